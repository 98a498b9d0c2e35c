"""Who is who around one vehicle, and how tight its place is."""

from collections.abc import Iterable
from itertools import count
from math import inf
from operator import itemgetter
from typing import NamedTuple

from traffic.road.core import Core
from traffic.road.geometry.constants import NO_LANE
from traffic.road.lanes import Lanes
from traffic.study.windows.settings import WAVE_REACH

_ORDINALS = "second", "third", "fourth", *(f"{number}th" for number in range(5, 17))
SUBJECT = "the vehicle"
LEADERS = ("its leader", *(f"its {each} leader" for each in _ORDINALS))
FOLLOWERS = ("its follower", *(f"its {each} follower" for each in _ORDINALS))
_SOON = 2.0  # s
NEAR = 4  # leaders or followers
BESIDE = {
    (1, 1): "the one ahead on its left",
    (1, -1): "the one behind on its left",
    (-1, 1): "the one ahead on its right",
    (-1, -1): "the one behind on its right",
}


class Surroundings(NamedTuple):
    """
    Attributes:
        roles: By name.
        tightness: Its follower's time gap (s), its own (s), and the distance to the nearest vehicle
            in a lane beside it (m).
    """

    roles: dict[str, str]
    tightness: tuple[float, float, float]
    speed: float

    def at_its_tightest(self, others: Iterable["Surroundings"]) -> "Surroundings":
        """With the least of each time gap, here or at those other moments."""
        behind, ahead, _ = map(min, zip(*(each.tightness for each in (self, *others)), strict=True))
        return self._replace(tightness=(behind, ahead, self.tightness[2]))


def surroundings_of(core: Core, lanes: Lanes, follows_failures: bool) -> Surroundings:
    """A vehicle that the event names goes by its own name.

    If failures are followed, one that is named is their victim, and so needs its far leaders. Any
    other is the one that fails, and needs more of its followers.
    """
    roles = {core.name: core.name if core.is_named else SUBJECT}
    leaders = _in_line(core, lanes, 1, len(LEADERS) if follows_failures and core.is_named else NEAR)
    are_victims = follows_failures and not core.is_named
    followers = _in_line(core, lanes, -1, NEAR if are_victims else 1)
    in_line = [*zip(followers, FOLLOWERS, count()), *zip(leaders, LEADERS, count())]
    # The nearest come first, since a search tries those most. On a small ring they come twice.
    for other, role, _ in sorted(in_line if are_victims else in_line[::-1], key=itemgetter(2)):
        roles.setdefault(other.name, role)
    behind = _time_gap(followers[0], core) if followers else inf
    beside = inf
    for (side, way), role in BESIDE.items():
        lane = lanes.road.beside(core.target_lane, side, core.x)
        if lane != NO_LANE and (neighbour := lanes.neighbour(core, lane, way)):
            roles.setdefault(neighbour.name, role)
            beside = min(beside, abs(core.distance_to(neighbour.x)))
    ahead = _time_gap(core, leaders[0]) if leaders else inf
    return Surroundings(roles, (behind, ahead, beside), abs(core.speed))


def _in_line(core: Core, lanes: Lanes, way: int, most: int) -> list[Core]:
    """Its leaders (`way` 1) or its followers (-1). Past the first few, only those within reach."""
    found, last = list[Core](), core
    while len(found) < most:
        if way > 0:
            other = last.leading_agent and last.leading_agent._its_core
        else:
            other = lanes.neighbour(last, last.target_lane, way)
        if not other or (len(found) >= NEAR and abs(core.distance_to(other.x)) > WAVE_REACH):
            break
        found.append(last := other)
    return found


def _time_gap(follower: Core, leader: Core) -> float:
    """As it will be soon. One who has just cut in is near, but mostly draws away."""
    gap = follower.gap_to(leader) - _SOON * follower.closing_on(leader)
    return max(0.0, gap) / follower.speed if follower.speed > 0.0 else inf
