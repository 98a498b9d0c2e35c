"""The collision in question, and how near a scene is to it."""

from collections.abc import Sequence
from math import inf

from traffic.physics.constants import ELLIPSE_SEMI_AXIS
from traffic.physics.outlines import outline_separation
from traffic.road.core import Core
from traffic.road.lanes import Lanes

_LOOK_AHEAD = 1.5  # s


class Event:
    """Who counts, and with which outline."""

    def __init__(self, lanes: Lanes, names: Sequence[str], shape: str) -> None:
        self._lanes, self.names = lanes, tuple(names)
        self._needed = min(len(names), 2)  # how many of a pair must be among the names
        self.as_ellipses = shape == "ellipse"

    def counts(self, first: Core, second: Core) -> bool:
        return first.is_named + second.is_named >= self._needed

    def separation(self) -> float:
        """The smallest separation of any pair that counts."""
        return self._smallest(0.0)

    def approach(self) -> float:
        """Like `separation`, but averaged with what each pair is heading for in the next 1.5 s.

        Two pairs equally far apart are not equally at risk when one closes and the other parts.
        """
        return self._smallest(_LOOK_AHEAD)

    def _smallest(self, look_ahead: float) -> float:
        lanes, smallest = self._lanes, inf
        count = len(lanes.order)
        for rank in range(count):
            first = lanes.at(rank)
            if first.is_named:
                for other in range(count):
                    second = lanes.at(other)
                    if other > rank if second.is_named else self._needed == 1:
                        smallest = self._lower(smallest, first, second, look_ahead)
            elif not self._needed:
                # The nearest in any lane is among the next few along the road, or is the leader.
                leader = first.leader()
                for other in range(rank + 1, min(count, rank + 1 + 2 * lanes.count)):
                    second = lanes.at(other)
                    smallest = self._lower(smallest, first, second, look_ahead)
                    leader = None if second is leader else leader
                if leader is not None:
                    smallest = self._lower(smallest, first, leader, look_ahead)
        return smallest

    def _lower(self, smallest: float, first: Core, second: Core, look_ahead: float) -> float:
        """The pair's score, if that is below `smallest`."""
        dx, dy = second.x - first.x, second.y - first.y
        lengths, widths = first.length + second.length, first.width + second.width
        # This much distance along the road keeps even the average above the smallest so far.
        if abs(dx) >= 2.0 * ELLIPSE_SEMI_AXIS * (lengths + widths) * smallest:
            return smallest
        now = first.separation(second, self.as_ellipses)
        if not look_ahead or 0.5 * now >= smallest:
            return min(smallest, now)
        vx1, vy1 = first.velocity()
        vx2, vy2 = second.velocity()
        vx, vy = vx2 - vx1, vy2 - vy1
        # The time of closest approach, with distances in the pair's own lengths and widths.
        aspect = (lengths / widths) * (lengths / widths)
        closing = -(dx * vx + aspect * dy * vy)
        if closing <= 0.0:
            return min(smallest, now)
        time = min(look_ahead, closing / (vx * vx + aspect * vy * vy))
        dx, dy = dx + vx * time, dy + vy * time
        later = outline_separation(dx, dy, first.body(), second.body(), self.as_ellipses)
        return min(smallest, 0.5 * (now + min(now, later)))
