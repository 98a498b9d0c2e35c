"""What a reference driver sees of the vehicles ahead."""

from math import cos, inf, sin
from typing import NamedTuple

from traffic.agents.vehicle import Vehicle


class Sighting(NamedTuple):
    """
    Attributes:
        gap, side: Between the bodies, along the road and across it (m). Negative is an overlap.
        speed: The other's, along the road (m/s).
        closing: The driver's speed less that.
        inward: The other's sideways speed towards the driver.
        is_hidden: Whether another stands squarely in front of it.
    """

    other: Vehicle
    gap: float
    side: float
    speed: float
    closing: float
    inward: float
    is_hidden: bool

    @property
    def ttc(self) -> float:
        return self.gap / self.closing if self.closing > 0.0 else inf


def look_ahead(driver: Vehicle, distance: float, uncovered_at: float) -> list[Sighting]:
    """At all whose centres are ahead, within `distance` (m).

    One is hidden until every nearer vehicle in the driver's path is `uncovered_at` (m) to its side.
    """
    found, screens, (own_along, own_across) = [], list[float](), _half_sizes(driver)
    for other in driver.road.near(driver, distance):  # from back to front
        if (dx := other.x - driver.x) < 0.0:
            continue
        dy, (along, across), (speed, sideways) = (
            other.y - driver.y,
            _half_sizes(other),
            other.velocity,
        )
        gap, side = dx - own_along - along, abs(dy) - own_across - across
        inward, closing = -sideways if dy > 0.0 else sideways, driver.speed - speed
        is_hidden = bool(screens) and any(abs(other.y - y) < uncovered_at for y in screens)
        found.append(Sighting(other, gap, side, speed, closing, inward, is_hidden))
        if side <= 0.0:
            screens.append(other.y)
    return found


def _half_sizes(vehicle: Vehicle) -> tuple[float, float]:
    """Along the road and across it (m)."""
    length, width = 0.5 * vehicle.length, 0.5 * vehicle.width
    if not vehicle.heading:
        return length, width
    along, across = abs(cos(vehicle.heading)), abs(sin(vehicle.heading))
    return length * along + width * across, length * across + width * along
