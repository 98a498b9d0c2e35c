"""The vehicle that every behaviour builds on."""

from math import hypot, inf
from random import Random
from typing import Annotated, Any, ClassVar, NoReturn, Protocol, cast

import numpy as np
from mesa.experimental.continuous_space import ContinuousSpaceAgent
from numpy.typing import NDArray
from pydantic import Field

from traffic.agents.inspection import inspect_class
from traffic.agents.types import VehicleType
from traffic.hybrid import HybridAgent, Timeline, as_number, described
from traffic.physics.dynamics import State, glide_step, road_velocity, travel
from traffic.physics.outlines import SEPARATIONS, Body
from traffic.physics.ttc import Motion, footprint_ttc
from traffic.randomness import Noise
from traffic.road.space import Road
from traffic.road.wreck import Wreck
from traffic.support.copying import CopiedByAttributes
from traffic.support.errors import RunError
from traffic.support.parameters import Lane, Table
from traffic.support.registry import Registry

BEHAVIOURS: Registry["Vehicle"] = Registry("behaviour")

HIT = "hit"
LEFT, OFF, RIGHT = 1, 0, -1
_SETTLED_WITHIN = 0.1  # m of the lane's centre

Speed = Annotated[float, Field(ge=0, le=500)]


class World(Protocol):
    """What a vehicle may know of the model that it drives in."""

    space: Road["Vehicle"]
    timeline: Timeline
    dt: float
    total_steps: int

    def forget(self, vehicle: "Vehicle") -> None: ...


class Vehicle(CopiedByAttributes, HybridAgent, ContinuousSpaceAgent):
    """A vehicle that holds its speed and its lane: the behaviour `steady`, and the base of all.

    A behaviour overrides what it needs of `Parameters`, `mode`, `transitions`, `setup`, `step`,
    `control` and `move`. Scenario files know it by its class name in snake case, or by
    `class Mine(Vehicle, name="...")`. Whatever it keeps in its attributes is cloned with it.

    Attributes:
        params: Its validated `Parameters`.
        type: Its `VehicleType`.
        x, y: Its centre (m).
        heading: Its angle to the road (rad), positive to the left.
        speed, lateral_velocity: Its velocity along and across its body (m/s).
        yaw_rate: rad/s.
        acceleration: What `control` last asked for, within the type's limits (m/s2).
        target_lane: The lane that it steers for.
        indicator: 1 for left, -1 for right, 0 for off.
        leader: The nearest vehicle ahead in the lanes that it is in or aims at, if any.
        road: The `Road`.
        continuous: Names of further attributes that `move` changes.
    """

    class Parameters(Table):
        lane: Lane = 0
        x: float = Field(default=0.0, ge=-1e7, le=1e7)  # m
        offset: float = Field(default=0.0, ge=-100, le=100)  # m left of the lane's centre
        speed: Speed = 20.0  # m/s

    behaviour: ClassVar[str]
    continuous: ClassVar[tuple[str, ...]] = ()
    mode = "driving"
    lane_change_time = 4.0  # s
    # What each step reads sits together in slots, which keeps a large scene in the processor's
    # cache. A behaviour's own attributes go to the usual __dict__.
    __slots__ = (
        "_lanes_at",
        "_lanes_target",
        "_start",
        "_step_end_guards",
        "_timeline",
        "_wreck",
        "acceleration",
        "heading",
        "indicator",
        "lanes",
        "lateral_velocity",
        "leader",
        "length",
        "road",
        "speed",
        "target_lane",
        "type",
        "width",
        "x",
        "y",
        "yaw_rate",
    )

    def __init_subclass__(cls, name: str | None = None, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)  # type: ignore[no-untyped-call]
        parent = next(base for base in cls.__mro__[1:] if issubclass(base, Vehicle))
        inspect_class(cls, parent, Vehicle.__slots__)
        cls.behaviour = BEHAVIOURS.add(cls, name)

    def __init__(
        self,
        model: World,
        name: str,
        params: Parameters,
        vehicle_type: VehicleType,
        fleet: str = "",
    ) -> None:
        self._name, self._pool = name, fleet
        self.params: Any = params
        self.type = vehicle_type
        self.length, self.width = vehicle_type.length, vehicle_type.width
        self.road = model.space
        self.x = params.x
        self.y = self.road.centre_of(params.lane) + params.offset
        self.speed = params.speed
        self.heading = self.lateral_velocity = self.yaw_rate = self.acceleration = 0.0
        self.target_lane = params.lane
        self.indicator = OFF
        self.leader: Vehicle | None = None
        self.lanes: tuple[int, ...] = ()
        self._lanes_at, self._lanes_target = inf, -1
        self._start = self.state
        self._wreck: Wreck | None = None
        self.join(model.timeline)
        super().__init__(model.space, model)
        self._mesa_index = None

    # What a behaviour overrides.

    def setup(self) -> None:
        """Create your own state. Called once, when all vehicles are on the road."""

    def step(self) -> None:
        """Look around, draw noise, keep notes. Called once, at the start of each step."""

    def control(self) -> float:
        """The acceleration wanted (m/s2). Asked at each step and around anyone's transition."""
        return 0.0

    def move(self, dt: float) -> None:
        """Advance the continuous state by `dt` seconds.

        To find the time of an event the model puts `state` and the attributes named in
        `continuous` back and calls this again, so it must change nothing else.
        """
        target_y = self.target_lane * self.road.lane_width
        if self.y == target_y and self.heading == 0.0:
            distance, self.speed = travel(self.speed, self.acceleration, dt)
            self.x += distance
            return
        self.state = glide_step(self.state, target_y, self.acceleration, dt, self.lane_change_time)
        if abs(self.y - target_y) < 1e-3 and abs(self.heading) < 1e-4:  # back to the fast case
            self.y, self.heading, self.yaw_rate = target_y, 0.0, 0.0

    @classmethod
    def longest_step(cls, params: Any, vehicle_type: VehicleType) -> float:
        """The longest `time.step` (s) that the dynamics can follow. Longer ones are refused."""
        return 0.5 if params.offset else inf

    # What a behaviour can use.

    @property
    def name(self) -> str:  # type: ignore[override]
        """Its name in the scenario. Events go by it, so it cannot be changed."""
        return self._name

    @property
    def state(self) -> State:
        """(x, y, heading, speed, lateral_velocity, yaw_rate)."""
        return self.x, self.y, self.heading, self.speed, self.lateral_velocity, self.yaw_rate

    @state.setter
    def state(self, state: State) -> None:
        try:
            self.x, self.y, self.heading, self.speed, self.lateral_velocity, self.yaw_rate = state
        except (TypeError, ValueError):
            raise TypeError("state is a vehicle's six numbers. Call yours something else") from None

    @property
    def velocity(self) -> tuple[float, float]:
        """(dx/dt, dy/dt) in m/s, without the noise."""
        return road_velocity(self.state)

    @property
    def lane(self) -> int:
        """The lane that its centre is in."""
        return self.road.lane_at(self.y)

    @property
    def settled(self) -> bool:
        """Whether it is on the centre of its target lane."""
        return abs(self.y - self.target_lane * self.road.lane_width) <= _SETTLED_WITHIN

    @property
    def gap(self) -> float:
        """The distance (m) from its front to its leader's rear; infinite with no leader."""
        return inf if self.leader is None else self.gap_to(self.leader)

    def gap_to(self, ahead: "Vehicle") -> float:
        """The distance (m) along the road from its front to the rear of `ahead`."""
        return ahead.x - self.x - 0.5 * (ahead.length + self.length)

    def ttc(self, other: "Vehicle | None") -> float:
        """The time (s) until the footprints touch at constant velocity; infinite for None."""
        return inf if other is None else footprint_ttc(self._motion(), other._motion())

    def separation(self, other: "Vehicle", shape: str = "ellipse") -> float:
        """The factor by which both outlines must grow to touch: 1 is a collision."""
        return SEPARATIONS[shape](other.x - self.x, other.y - self.y, self.body, other.body)

    def relative_speed(self, other: "Vehicle") -> float:
        """The size (m/s) of the difference of the two velocities."""
        (vx, vy), (other_vx, other_vy) = self.velocity, other.velocity
        return hypot(vx - other_vx, vy - other_vy)

    def change_lane(self, lane: int) -> None:
        """Indicate, and steer for `lane`."""
        self.target_lane = lane
        self.indicator = LEFT if self.road.centre_of(lane) > self.y else RIGHT

    def cancel_indicator(self) -> None:
        self.indicator = OFF

    @property
    def random(self) -> Random:
        """A standard-library generator."""
        return self._timeline.chance.random_of(self._name, self._pool)

    @property
    def rng(self) -> np.random.Generator:
        """A NumPy generator."""
        return self._timeline.chance.rng_of(self._name, self._pool)

    def noise(self, name: str) -> Noise:
        """Open a named stream of standard normal noise. `draw()` it in `step`."""
        return Noise(self._timeline.chance, self._input_source(name, "normal"))

    def normal(self, name: str) -> float:
        """Draw one named standard normal value."""
        return self._timeline.chance.draw(self._input_source(name, "normal"))

    def _number_from(self, hook: str, answer: Any) -> float:
        number = as_number(answer)
        if not isinstance(number, float):
            raise RunError(
                f"{hook}() of {self.name} returned {described(answer)} at {self.time:.3f} s. It "
                "must return one number."
            )
        return number

    def _diffusion(self) -> float:
        """The strength (m/sqrt(s)) of the Brownian motion that `move` adds to both x and y."""
        return 0.0

    def remove(self) -> None:
        """Take the vehicle off the road."""
        self.halt()
        if self.space is not None:
            self.model.forget(self)
            super().remove()
            self.leader = None

    @classmethod
    def create_agents(cls, *_: Any, **__: Any) -> NoReturn:
        """Mesa's ways of making many agents would leave them without a name, a type and a start."""
        raise TypeError("make vehicles with model.add_vehicle(), or as a fleet of the scenario")

    from_dataframe = create_agents

    @property
    def body(self) -> Body:
        return self.length, self.width, self.heading

    @property
    def position(self) -> NDArray[np.float64]:
        """(x, y), as Mesa's spaces expect. Assign to the whole of it, or to `x` or `y`."""
        position = np.array((self.x, self.y))
        position.flags.writeable = False  # a change to this copy would be lost
        return position

    @position.setter
    def position(self, value: NDArray[np.float64]) -> None:
        self.road.put(self, value)

    def _motion(self) -> Motion:
        vx, vy = self.velocity
        return Motion((self.x, vx), (self.y, vy), self.body)

    def __getstate__(self) -> Any:
        # Pickling a chain of leaders would overflow the stack, so the road keeps those.
        attributes, slots = cast(Any, super().__getstate__())
        return attributes, {k: v for k, v in slots.items() if k != "leader" or v is None}

    def __repr__(self) -> str:
        return f"<{self.behaviour} {self.name!r} at x={self.x:.2f} y={self.y:.2f}, {self.mode}>"


Vehicle.behaviour = BEHAVIOURS.add(Vehicle, "steady")
