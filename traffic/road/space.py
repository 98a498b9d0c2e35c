"""The road: a continuous Mesa space with lanes. x points forward, y left; lane 0 is rightmost."""

from bisect import bisect_left
from math import ceil, floor, isfinite
from operator import attrgetter
from random import Random
from typing import Any, NoReturn, Protocol

import numpy as np
from mesa.experimental.continuous_space import ContinuousSpace
from numpy.typing import NDArray

from traffic.support.copying import CopiedByAttributes

# A vehicle is in a lane while it could touch a truck that keeps to the lane's centre.
_WIDEST_HALF_WIDTH = 1.3  # m
_X = attrgetter("x")


class Occupant(Protocol):
    """What the road needs of a vehicle."""

    x: float
    y: float
    speed: float
    length: float
    width: float
    target_lane: int
    leader: Any
    type: Any
    lanes: tuple[int, ...]
    _lanes_at: float
    _lanes_target: int


class Road[V: Occupant](CopiedByAttributes, ContinuousSpace):
    """A straight, endless road. The centre of lane 0 is at y = 0.

    Vehicles hold their own positions as plain floats. Mesa's position array is built from those
    on demand, so stepping pays nothing for it and a copy has no stale view.

    Attributes:
        order: The vehicles from back to front, as of the last `sort`.
    """

    def __init__(self, lanes: int, lane_width: float, random: Random, horizon: float) -> None:
        self._horizon = horizon
        self.is_moving = False  # whether the vehicles are in their `move`
        self.hardest = 0.0  # m/s2 by which two vehicles' accelerations can differ
        self.lanes = lanes
        self.lane_width = lane_width
        self.random = random
        self.ndims = 2
        self.active_agents: list[V] = []
        self.order: list[V] = []
        self.longest = 0.0  # m, the greatest length or width of a vehicle

    def centre_of(self, lane: int) -> float:
        """The y (m) of a lane's centre."""
        return lane * self.lane_width

    def lane_at(self, y: float) -> int:
        """The lane whose centre is nearest to `y`."""
        return min(max(round(y / self.lane_width), 0), self.lanes - 1)

    def sort(self) -> None:
        """Order the vehicles along the road."""
        self.order.sort(key=_X)

    def find_leaders(self) -> None:
        """Give each vehicle, as its `leader`, the nearest one ahead in any of its `lanes`."""
        ahead: list[V | None] = [None] * self.lanes
        for vehicle in reversed(self.order):
            if vehicle.y != vehicle._lanes_at or vehicle.target_lane != vehicle._lanes_target:
                self._update_lanes(vehicle)
            leader = None
            for lane in vehicle.lanes:
                other = ahead[lane]
                if leader is None or (
                    other is not None and other.x - other.length / 2 < leader.x - leader.length / 2
                ):
                    leader = other
                ahead[lane] = vehicle
            vehicle.leader = leader

    def _update_lanes(self, vehicle: V) -> None:
        """A vehicle counts as in each lane that it reaches into, and in the one that it aims at."""
        y = vehicle._lanes_at = vehicle.y
        target = vehicle._lanes_target = vehicle.target_lane
        reach = (0.5 * vehicle.width + _WIDEST_HALF_WIDTH) / self.lane_width
        reach = 0.9 if reach > 0.9 else reach if reach > 0.5 else 0.5
        right, left = ceil(y / self.lane_width - reach), floor(y / self.lane_width + reach)
        if right == left == target:
            vehicle.lanes = (target,)
        elif 0 <= target < self.lanes:
            right = target if target < right else right if right > 0 else 0
            left = target if target > left else left if left < self.lanes else self.lanes - 1
            vehicle.lanes = tuple(range(right, left + 1))
        else:
            raise ValueError(f"there is no lane {target} to aim at")

    def neighbours(self, vehicle: V, lane: int) -> tuple[V | None, V | None]:
        """The nearest vehicles behind and ahead in `lane`, counting those that aim at it."""
        order = self.order
        rank = self._rank(vehicle)
        found: list[V | None] = [None, None]
        for side, ranks in enumerate((range(rank - 1, -1, -1), range(rank + 1, len(order)))):
            for index in ranks:
                other = order[index]
                if lane in other.lanes or other.target_lane == lane:
                    found[side] = other
                    break
        return found[0], found[1]

    def near(self, vehicle: V, distance: float) -> list[V]:
        """The other vehicles whose centres are within `distance` (m) along the road."""
        x = vehicle.x
        candidates = self.order
        if len(candidates) > 16:
            margin = distance + 50.0  # the order may be one stretch old
            first = bisect_left(candidates, x - margin, key=_X)
            candidates = candidates[first : bisect_left(candidates, x + margin, first, key=_X)]
        return [v for v in candidates if -distance <= v.x - x <= distance and v is not vehicle]

    def put(self, vehicle: V, position: Any) -> None:
        """Move a vehicle to (x, y). Its own dynamics may take it off the road, but nothing else."""
        x, y = map(float, position)
        if not (self.is_moving or self.in_bounds((x, y))):
            raise ValueError(f"point {position} is outside the bounds of the road")
        vehicle.x, vehicle.y = x, y
        if not self.is_moving:
            self.sort()
            self.find_leaders()

    def __getstate__(self) -> tuple[dict[str, Any], list[V | None]]:
        return vars(self), [vehicle.leader for vehicle in self.active_agents]

    def __setstate__(self, state: tuple[dict[str, Any], list[V | None]]) -> None:
        vars(self).update(state[0])
        for vehicle, leader in zip(self.active_agents, state[1], strict=True):
            vehicle.leader = leader

    def _rank(self, vehicle: V) -> int:
        rank = bisect_left(self.order, vehicle.x, key=_X)
        if rank < len(self.order) and self.order[rank] is vehicle:
            return rank
        return self.order.index(vehicle)

    # What follows stands in for the parts of ContinuousSpace that keep a position array.

    def _add_agent(self, agent: Any) -> int:
        if not hasattr(agent, "target_lane"):
            agent.model.deregister_agent(agent)
            raise TypeError("only vehicles can be on the road. Make other agents as mesa.Agent.")
        self.hardest = max(
            self.hardest, 2.0 * max(agent.type.max_braking, agent.type.max_acceleration)
        )
        self.active_agents.append(agent)
        self.order.append(agent)
        self.longest = max(self.longest, agent.length, agent.width)
        return len(self.active_agents) - 1

    def _remove_agent(self, agent: Any) -> None:
        self.active_agents.remove(agent)
        self.order.remove(agent)
        self.find_leaders()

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
