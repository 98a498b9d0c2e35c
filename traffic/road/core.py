"""A vehicle's core: its numbers, and what it does at every step.

A vehicle has two halves. The Mesa agent is what users see and extend. The core is compiled, and is
what the step works on. It calls the agent only for a hook that a user has overridden.
"""

import math
from math import inf, nan
from typing import TYPE_CHECKING, Any

from traffic.hybrid import as_number, described
from traffic.hybrid.automaton import Automaton
from traffic.hybrid.timeline import Timeline
from traffic.physics.dynamics import State, glide_step, road_velocity, travel
from traffic.physics.outlines import Body, outline_separation
from traffic.support.errors import RunError

if TYPE_CHECKING:
    from traffic.road.collisions import Wreck
    from traffic.road.lanes import Lanes

_SETTLED_WITHIN = 0.1  # m of the lane's centre


class Core(Automaton):
    """Holds its speed and its lane. `Vehicle` explains the attributes that it passes on.

    Attributes:
        place: Its index among its `peers`, which are all on the road.
        leader_place: Its leader's, or -1. A chain of references would be too deep to pickle.
        right_lane, left_lane: The outermost lanes that it is in or aims at.
        start, step_start: Its state when the stretch began, and when the step did.
        pilot: While it has one, that moves it, and its behaviour waits.
        is_named: Whether the event names it.
        wanted, wished: Its wish (m/s2) now, and just before the last transitions inside the step.
    """

    def __init__(
        self, agent: Any, name: str, pool: str, timeline: Timeline, lanes: "Lanes"
    ) -> None:
        Automaton.__init__(self, agent, name, pool, timeline)
        self.peers, self.lane_width = lanes.members, lanes.width
        self.place = self.leader_place = -1
        self.right_lane, self.left_lane, self.lanes_at, self.lanes_target = 0, -1, inf, -1
        self.heading = self.lateral_velocity = self.yaw_rate = self.acceleration = 0.0
        self.indicator, self.is_named, self.wanted, self.wished = 0, False, nan, nan
        self.wreck: Wreck | None = None
        self.pilot: Any = None
        self._find_overrides()

    def enter(self, params: Any, vehicle_type: Any) -> None:
        """Take its place at the start."""
        self.configure(params, vehicle_type)
        self.length: float = vehicle_type.length
        self.width: float = vehicle_type.width
        self.x: float = params.x
        self.y: float = params.lane * self.lane_width + params.offset
        self.speed: float = params.speed
        self.target_lane: int = params.lane
        self.start = self.step_start = self.state()

    def configure(self, params: Any, vehicle_type: Any) -> None:
        """Read into plain numbers what each step needs."""
        self.params, self.type = params, vehicle_type
        self.max_acceleration: float = vehicle_type.max_acceleration
        self.max_braking: float = vehicle_type.max_braking

    # What the core of a behaviour overrides.

    def step(self) -> None:
        pass

    def control(self) -> float:
        return 0.0

    def move(self, dt: float) -> None:
        target_y = self.target_y()
        if self.y == target_y and self.heading == 0.0:
            distance, self.speed = travel(self.speed, self.acceleration, dt)
            self.x += distance
            return
        duration = self.agent.lane_change_time
        self.set_state(glide_step(self.state(), target_y, self.acceleration, dt, duration))
        if abs(self.y - target_y) < 1e-3 and abs(self.heading) < 1e-4:  # back to the fast case
            self.y, self.heading, self.yaw_rate = target_y, 0.0, 0.0

    def diffusion(self) -> float:
        """The strength (m/sqrt(s)) of the Brownian motion that `move` adds to both x and y."""
        return 0.0

    def strongest_diffusion(self) -> float:
        return 0.0

    # What the step calls: the user's hook if there is one, and else the method above.

    def take_step(self) -> None:
        if self.pilot is not None:
            return
        self._notice_overrides()
        if self.is_overridden("step"):
            self.agent.step()
            self._notice_overrides()
        else:
            self.step()

    def wish(self) -> float:
        if self.wreck is not None:
            return -self.wreck.braking
        if self.pilot is not None:
            return float(self.pilot.control())
        if self.is_overridden("control"):
            return self.number_from("control", self.agent.control())
        return self.control()

    def advance(self, dt: float) -> None:
        if self.wreck is not None:
            self.wreck.slide(self, dt)
        elif self.pilot is not None:
            self.pilot.move(dt)
        elif self.is_overridden("move"):
            self.agent.move(dt)
        else:
            self.move(dt)

    def arm(self) -> None:
        self._notice_overrides()
        if self.pilot is None:
            Automaton.arm(self)

    def is_settled(self) -> bool:
        return bool(self.agent.settled) if self.is_overridden("settled") else self.settled()

    def is_overridden(self, hook: str) -> bool:
        return self._is_extended and hook in self._overridden

    def _notice_overrides(self) -> None:
        """A hook may also be assigned to one agent, at any time."""
        if len(self.agent.__dict__) != self._attribute_count:
            self._find_overrides()

    def _find_overrides(self) -> None:
        kind, own = type(self.agent), self.agent.__dict__
        self._overridden: tuple[str, ...] = ()
        for hook, bundled in kind._bundled_hooks.items():
            if hook in own or getattr(kind, hook) is not bundled:
                self._overridden += (hook,)
        self._is_extended, self._attribute_count = bool(self._overridden), len(own)

    def number_from(self, hook: str, answer: Any) -> float:
        if type(answer) is float:
            return answer
        number = as_number(answer)
        if not isinstance(number, float):
            raise RunError(
                f"{hook}() of {self.name} returned {described(answer)} at "
                f"{self.timeline.time:.3f} s. It must return one number."
            )
        return number

    # What it knows.

    def state(self) -> State:
        return self.x, self.y, self.heading, self.speed, self.lateral_velocity, self.yaw_rate

    def set_state(self, state: State) -> None:
        self.x, self.y, self.heading, self.speed, self.lateral_velocity, self.yaw_rate = state

    def velocity(self) -> tuple[float, float]:
        return road_velocity(self.state())

    def body(self) -> Body:
        return self.length, self.width, self.heading

    def target_y(self) -> float:
        return self.target_lane * self.lane_width

    def settled(self) -> bool:
        return abs(self.y - self.target_y()) <= _SETTLED_WITHIN

    def leader(self) -> "Core | None":
        return None if self.leader_place < 0 else self.peers[self.leader_place]

    @property
    def leading_agent(self) -> Any:
        leader = self.leader()
        return None if leader is None else leader.agent

    @property
    def gap(self) -> float:
        leader = self.leader()
        return inf if leader is None else self.gap_to(leader)

    def gap_to(self, ahead: "Core") -> float:
        return ahead.x - self.x - 0.5 * (ahead.length + self.length)

    def separation(self, other: "Core", as_ellipses: bool) -> float:
        dx, dy = other.x - self.x, other.y - self.y
        return outline_separation(dx, dy, self.body(), other.body(), as_ellipses)

    def relative_speed(self, other: "Core") -> float:
        vx, vy = self.velocity()
        other_vx, other_vy = other.velocity()
        return math.sqrt((vx - other_vx) * (vx - other_vx) + (vy - other_vy) * (vy - other_vy))
