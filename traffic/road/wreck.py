"""Vehicles that have collided. They stay together as they met, and slide to rest along the road."""

from math import cos, sin
from typing import Any

from traffic.physics.dynamics import travel


class Wreck:
    """
    Attributes:
        braking: What all their brakes give together (m/s2).
    """

    def __init__(self, *met: Any) -> None:
        """A perfectly inelastic impact of those vehicles, and of any wrecks that they are in."""
        self.members: list[Any] = [
            v for one in met for v in (one._wreck.members if one._wreck else [one])
        ]
        mass = sum(each.type.mass for each in self.members)
        speed = sum(each.type.mass * each.velocity[0] for each in self.members) / mass
        self.braking = sum(each.type.mass * each.type.max_braking for each in self.members) / mass
        for each in self.members:
            each._wreck, each.target_lane, each.yaw_rate = self, each.lane, 0.0
            _set_speed(each, max(0.0, speed))

    @staticmethod
    def slide(vehicle: Any, dt: float) -> None:
        distance, speed = travel(vehicle.velocity[0], vehicle.acceleration, dt)
        vehicle.x += distance
        _set_speed(vehicle, speed)


def _set_speed(vehicle: Any, along_the_road: float) -> None:
    vehicle.speed = along_the_road * cos(vehicle.heading)
    vehicle.lateral_velocity = 0.0 - along_the_road * sin(vehicle.heading)
