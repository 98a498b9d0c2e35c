"""The road: a continuous Mesa space with lanes. x points forward, y left; lane 0 is rightmost."""

from math import isfinite
from random import Random
from typing import Any, NoReturn, Protocol

import numpy as np
from mesa.experimental.continuous_space import ContinuousSpace
from numpy.typing import NDArray

from traffic.road.core import Core
from traffic.road.lanes import Lanes
from traffic.support.marks import CopiedByAttributes


class Occupant(Protocol):
    """What the road needs of a vehicle."""

    x: float
    y: float
    speed: float
    _its_core: Core


class Road[V: Occupant](CopiedByAttributes, ContinuousSpace):
    """A straight, endless road. The centre of lane 0 is at y = 0.

    Vehicles hold their own positions as plain floats. Mesa's position array is built from those
    on demand, so stepping pays nothing for it and a copy has no stale view.

    Attributes:
        layout: The `Lanes`, on which the step works.
    """

    def __init__(self, lanes: int, lane_width: float, random: Random, horizon: float) -> None:
        self._horizon = horizon
        self.lanes = lanes
        self.lane_width = lane_width
        self.layout = Lanes(lanes, lane_width)
        self.random = random
        self.ndims = 2
        self.active_agents: list[V] = []

    @property
    def order(self) -> list[V]:
        """The vehicles from back to front."""
        return [core.agent for core in self.layout.order]

    @property
    def longest(self) -> float:
        """The greatest length or width (m) of a vehicle."""
        return self.layout.longest

    def centre_of(self, lane: int) -> float:
        """The y (m) of a lane's centre."""
        return lane * self.lane_width

    def lane_at(self, y: float) -> int:
        """The lane whose centre is nearest to `y`."""
        return min(max(round(y / self.lane_width), 0), self.lanes - 1)

    def neighbours(self, vehicle: V, lane: int) -> tuple[V | None, V | None]:
        """The nearest vehicles behind and ahead in `lane`, counting those that aim at it."""
        behind = self.layout.neighbour(vehicle._its_core, lane, -1)
        ahead = self.layout.neighbour(vehicle._its_core, lane, 1)
        return behind.agent if behind else None, ahead.agent if ahead else None

    def near(self, vehicle: V, distance: float) -> list[V]:
        """The other vehicles whose centres are within `distance` (m) along the road."""
        return [core.agent for core in self.layout.near(vehicle._its_core, distance)]

    def put(self, vehicle: V, position: Any) -> None:
        """Move a vehicle to (x, y). Its own dynamics may take it off the road, but nothing else."""
        x, y = map(float, position)
        if not (self.layout.is_moving or self.in_bounds((x, y))):
            raise ValueError(f"point {position} is outside the bounds of the road")
        vehicle.x, vehicle.y = x, y
        if not self.layout.is_moving:
            self.layout.sort()
            self.layout.find_leaders()

    # What follows stands in for the parts of ContinuousSpace that keep a position array.

    def _add_agent(self, agent: Any) -> int:
        if not hasattr(agent, "_its_core"):
            agent.model.deregister_agent(agent)
            raise TypeError("only vehicles can be on the road. Make other agents as mesa.Agent.")
        self.layout.add(agent._its_core)
        self.active_agents.append(agent)
        return len(self.active_agents) - 1

    def _remove_agent(self, agent: Any) -> None:
        self.active_agents.remove(agent)
        self.layout.remove(agent._its_core)

    @property
    def agent_positions(self) -> NDArray[np.float64]:  # type: ignore[override]
        positions = np.array([(v.x, v.y) for v in self.active_agents]).reshape(-1, 2)
        positions.flags.writeable = False  # a change to this copy would be lost
        return positions

    @property
    def _agent_positions(self) -> NDArray[np.float64]:  # type: ignore[override]
        return self.agent_positions

    @property
    def _agent_to_index(self) -> dict[Any, int]:  # type: ignore[override]
        return {vehicle: index for index, vehicle in enumerate(self.active_agents)}

    @property
    def dimensions(self) -> NDArray[np.float64]:  # type: ignore[override]
        """The road has no ends. For pictures, this gives the part that a run is likely to use."""
        vehicles = self.active_agents
        back = min([v.x for v in vehicles], default=0.0) - self.longest
        front = max([v.x + v.speed * self._horizon for v in vehicles], default=1.0) + self.longest
        return np.array([[back, front], self._sides])

    @property
    def _sides(self) -> tuple[float, float]:
        return -0.5 * self.lane_width, (self.lanes - 0.5) * self.lane_width

    @property
    def size(self) -> NDArray[np.float64]:  # type: ignore[override]
        return np.asarray(np.ptp(self.dimensions, axis=1))

    @property
    def center(self) -> NDArray[np.float64]:  # type: ignore[override]
        return np.asarray(self.dimensions.mean(axis=1))

    @property
    def torus(self) -> bool:
        return False

    @torus.setter
    def torus(self, wraps: bool) -> None:
        if wraps:
            self.torus_correct(None)

    def torus_correct(self, point: Any) -> NoReturn:
        raise ValueError("the road is straight and endless: it cannot be a torus")

    def in_bounds(self, point: Any) -> bool:
        return isfinite(point[0]) and bool(self._sides[0] <= point[1] <= self._sides[1])

    def get_k_nearest_agents(self, point: Any, k: int = 1) -> tuple[list[V], NDArray[np.float64]]:
        """The `k` nearest vehicles, nearest first. Mesa's own fails when asked for all of them."""
        distances, vehicles = self.calculate_distances(point)
        nearest = np.argsort(distances, kind="stable")[:k]
        return [vehicles[index] for index in nearest], distances[nearest]
