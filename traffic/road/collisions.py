"""What a collision leaves: its record, and a wreck."""

from dataclasses import dataclass
from math import cos, sin

from traffic.physics.dynamics import travel
from traffic.road.core import Core
from traffic.support.marks import Immutable

HIT = "hit"


@dataclass(frozen=True)
class Collision(Immutable):
    """Two vehicles that touched at `time` (s), at a relative speed of `impact_speed` (m/s).

    If the event is a near miss, they only came that near.
    """

    time: float
    vehicles: tuple[str, str]
    impact_speed: float


class Wreck:
    """Vehicles that have collided. They stay together as they met, and slide to rest.

    Attributes:
        braking: What all their brakes give together (m/s2).
    """

    def __init__(self, *met: Core) -> None:
        """A perfectly inelastic impact of those vehicles, and of any wrecks that they are in."""
        self.members: list[Core] = [
            core for one in met for core in (one.wreck.members if one.wreck else [one])
        ]
        mass = sum(each.type.mass for each in self.members)
        speed = sum(each.type.mass * each.velocity()[0] for each in self.members) / mass
        braking = sum(each.type.mass * each.type.max_braking for each in self.members)
        self.braking: float = braking / mass
        for each in self.members:
            each.wreck, each.target_lane, each.yaw_rate = self, each.agent.lane, 0.0
            _set_speed(each, max(0.0, speed))

    @staticmethod
    def slide(core: Core, dt: float) -> None:
        distance, speed = travel(core.velocity()[0], core.acceleration, dt)
        core.x += distance
        _set_speed(core, speed)


def _set_speed(core: Core, along_the_road: float) -> None:
    core.speed = along_the_road * cos(core.heading)
    core.lateral_velocity = 0.0 - along_the_road * sin(core.heading)
