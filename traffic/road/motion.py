"""The continuous part of a scene: all vehicles decide on the same state, then all move."""

from math import isfinite
from typing import Any

from traffic.agents.vehicle import HIT, Vehicle
from traffic.hybrid import Timeline
from traffic.physics.dynamics import State
from traffic.road.collisions import Collision, Event, pair_of
from traffic.road.contacts import Blur, Contact, first_contact
from traffic.road.space import Road
from traffic.road.wreck import Wreck
from traffic.support.errors import RunError


class TrafficFlow:
    """The `Flow` that a model's timeline drives.

    Attributes:
        running: False once the event has happened.
        collision: The event, if it has.
        diffusion: No vehicle's is stronger (m/sqrt(s)).
    """

    def __init__(self, road: Road[Vehicle], timeline: Timeline, event: Event) -> None:
        self._road, self._timeline, self._event = road, timeline, event
        self.running = True
        self.collision: Collision | None = None
        self._moved = False
        self._extras: list[tuple[Vehicle, str, Any]] = []
        self._contact: Contact | None = None
        self._elapsed = 0.0
        self.diffusion = 0.0
        self._step_began = 0.0
        self._step_starts: dict[Vehicle, State] = {}  # kept only once the step has been cut
        self._before_jumps: dict[Vehicle, float] | None = None
        self._jumps_before: dict[str, int] = {}
        self._is_blurred = False  # whether this step's excursions are still to be drawn

    def start_step(self) -> None:
        self._step_began, self._step_starts = self._timeline.time, {}
        self._before_jumps, self._is_blurred = None, True

    def before_jumps(self) -> None:
        self._before_jumps = dict(zip(self._road.active_agents, self._wanted(), strict=True))
        self._jumps_before = dict(self._timeline.jumps)

    def _wanted(self) -> list[float]:
        vehicles = self._road.active_agents
        self._road.find_leaders()
        wanted = [-v._wreck.braking if v._wreck else v.control() for v in vehicles]
        if set(map(type, wanted)) != {float}:
            wanted = [
                v._number_from("control", each) for v, each in zip(vehicles, wanted, strict=True)
            ]
        return wanted

    def begin(self) -> None:
        vehicles, wanted = self._road.active_agents, self._wanted()
        if (before := self._before_jumps) is not None:
            # One whom others' transitions leave with the same wish drives on as if there were none.
            jumped = {name for name, _ in self._timeline.jumps.items() - self._jumps_before.items()}
            wanted = [
                v.acceleration
                if before.get(v) == wish and not (v._wreck or v.name in jumped)
                else wish
                for v, wish in zip(vehicles, wanted, strict=True)
            ]
            if self.diffusion and not self._step_starts:
                self._step_starts = {v: v._start for v in vehicles}
        self._extras = extras = []
        for v, acceleration in zip(vehicles, wanted, strict=True):
            if acceleration > 0.0:
                if acceleration > v.type.max_acceleration:
                    acceleration = v.type.max_acceleration
            elif v.speed == 0.0 and acceleration <= 0.0:
                acceleration = 0.0
            elif acceleration < -v.type.max_braking and not v._wreck:
                acceleration = -v.type.max_braking
            v.acceleration = acceleration
            v._start = v.x, v.y, v.heading, v.speed, v.lateral_velocity, v.yaw_rate
            if v.continuous:
                extras += [(v, name, _frozen(getattr(v, name))) for name in v.continuous]
        self._moved = False

    def place(self, elapsed: float) -> None:
        vehicles = self._road.active_agents
        if self._moved:
            for v in vehicles:
                v.x, v.y, v.heading, v.speed, v.lateral_velocity, v.yaw_rate = v._start
            for v, name, value in self._extras:
                setattr(v, name, _frozen(value))
        self._moved, self._elapsed = True, elapsed
        if elapsed > 0.0:
            self._road.is_moving = True
            for v in vehicles:
                v.move(elapsed) if v._wreck is None else v._wreck.slide(v, elapsed)
            self._road.is_moving = False

    def boundary(self, ends_step: bool) -> float | None:
        road = self._road
        vehicles = road.active_agents
        # Adding zero times the rest of the state lets one sum reveal a NaN anywhere.
        travelled = [v.x - v._start[0] + 0.0 * (v.y + v.heading + v.speed) for v in vehicles]
        if not isfinite(sum(travelled)):
            culprit = next(v for v in vehicles if not isfinite(sum(v.state)))
            raise RunError(
                f"the state of {culprit.name} turned NaN or infinite at {self._timeline.time:.3f} "
                f"s: (x, y, heading, speed) = {culprit.state[:4]}"
            )
        road.sort()
        spread = max(travelled) - min(travelled) if travelled else 0.0
        blur = None
        if self.diffusion and ends_step and self._is_blurred:
            # Drawn once for the whole step, so that it doesn't matter what has cut it, or where.
            seconds, self._is_blurred = self._timeline.time - self._step_began, False
            blur = Blur(self.diffusion, seconds, self._step_starts, self._timeline.chance)
        self._contact = first_contact(road, self._event, self._elapsed, spread, blur)
        return None if self._contact is None else self._contact.fraction

    def cross_boundary(self) -> None:
        """Both vehicles are hit. Unless that is the event, the others drive on."""
        assert self._contact is not None
        _, first, second, excursion = self._contact
        self._contact = None
        strayed, distance = (second, excursion) if second._diffusion() else (first, -excursion)
        strayed.x += distance
        strayed.y += distance
        self._road.sort()
        speed, counts = first.relative_speed(second), self._event.counts(first, second)
        first.note(f"collides with {second.name} at {speed:.2f} m/s")
        for vehicle in (first, second):
            if vehicle.mode != HIT:
                vehicle.halt(HIT)
        if not counts or self._event.shape == "rectangle":  # ellipses touch before bodies do
            Wreck(first, second)
        if counts:
            self.collision = Collision(self._timeline.time, pair_of(first, second), speed)
            self.running = False


def _frozen(value: Any) -> Any:
    """A value that `move` cannot change in place: a list or an array is copied."""
    return value.copy() if hasattr(value, "copy") else value
