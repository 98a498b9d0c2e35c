"""The continuous part of a scene: all vehicles decide on the same state, then all move."""

from math import isfinite
from typing import Any

from traffic.agents.vehicle import HIT, Vehicle
from traffic.collisions import Blur, Collision, Contact, Event, pair_of
from traffic.errors import RunError
from traffic.hybrid import Timeline
from traffic.road import Road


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
        self._crashed: set[tuple[str, str]] = set()
        self._moved = False
        self._extras: list[tuple[Vehicle, str, Any]] = []
        self._contact: Contact | None = None
        self._elapsed = 0.0
        self.diffusion = 0.0

    def begin(self) -> None:
        vehicles = self._road.active_agents
        self._road.find_leaders()
        wanted = [v.control() if v.mode != HIT else -v.type.max_braking for v in vehicles]
        if None in wanted:
            name, time = vehicles[wanted.index(None)].name, self._timeline.time  # type: ignore[arg-type]
            raise RunError(f"control() of {name} returned nothing at {time:.3f} s")
        self._extras = extras = []
        for v, acceleration in zip(vehicles, wanted, strict=True):
            if acceleration > 0.0:
                if acceleration > v.type.max_acceleration:
                    acceleration = v.type.max_acceleration
            elif v.speed == 0.0 and acceleration <= 0.0:
                acceleration = 0.0
            elif acceleration < -v.type.max_braking:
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
            for v in vehicles:
                v.move(elapsed)

    def boundary(self) -> float | None:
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
        blur = Blur(self.diffusion, self._elapsed, self._timeline.chance)
        self._contact = self._event.first_contact(road, spread, blur, self._crashed)
        return None if self._contact is None else self._contact.fraction

    def cross_boundary(self) -> None:
        """Both vehicles are hit. Unless that is the event, they brake and the others drive on."""
        assert self._contact is not None
        _, first, second, excursion = self._contact
        self._contact = None
        strayed, distance = (second, excursion) if second._diffusion() else (first, -excursion)
        strayed.x += distance
        strayed.y += distance
        self._road.sort()
        pair = pair_of(first, second)
        self._crashed.add(pair)
        speed = first.relative_speed(second)
        first.note(f"collides with {second.name} at {speed:.2f} m/s")
        for vehicle in (first, second):
            if vehicle.mode != HIT:
                vehicle.halt(HIT)
        if self._event.counts(first, second):
            self.collision = Collision(self._timeline.time, pair, speed)
            self.running = False


def _frozen(value: Any) -> Any:
    """A value that `move` cannot change in place: a list or an array is copied."""
    return value.copy() if hasattr(value, "copy") else value
