"""Drawing one start of a scene: parameters from their distributions, fleets into free places."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import ceil, floor, inf
from typing import NamedTuple

from traffic.agents.vehicle import Vehicle, World
from traffic.physics.outlines import rectangle_separation
from traffic.randomness import Chance, Source, z_to_uniform
from traffic.scenario.cast import Role
from traffic.scenario.overrides import dotted
from traffic.scenario.schema import RoadTable
from traffic.support.errors import InputError

_TRIES = 200
_VEHICLES_TRIED = 20_000  # over all tries, so that a large hopeless scene fails quickly too

type _Draw = Callable[[Role, str], Vehicle.Parameters]


class Entrant(NamedTuple):
    name: str
    role: Role
    params: Vehicle.Parameters

    def build(self, world: World) -> Vehicle:
        name, role, params = self
        return role.behaviour(world, name, params, role.type, role.path[1] if role.fleet else "")


def draw_start(roles: Sequence[Role], road: RoadTable, chance: Chance) -> list[Entrant]:
    """Draw until nothing overlaps, so that the start's law is conditioned on that.

    Only what could mend an overlap is drawn again. That gives the same law, and leaves every other
    value one input, which the estimator can steer.
    """
    if not any(role.draws or role.fleet for role in roles):  # checked once, on loading
        return [Entrant(role.path[1], role, role.typical) for role in roles]
    kept = {
        name: _until_valid(partial(role.draw, chance, name), _TRIES)
        for role in roles
        if not (role.varies_along or role.varies_across)
        for name in role.names
    }

    def draw(role: Role, name: str) -> Vehicle.Parameters:
        return kept[name] if name in kept else role.draw(chance, name)

    placed: dict[str, Entrant] = {}
    for group in _able_to_overlap(roles, road):
        size = sum(role.fleet.count if role.fleet else 1 for role in group)
        attempt = partial(_try_start, group, road, draw, chance)
        entrants = _until_valid(attempt, min(_TRIES, _VEHICLES_TRIED // size))
        placed |= {entrant.name: entrant for entrant in entrants}
    in_order = sorted(roles, key=lambda role: role.fleet is not None)
    return [placed[name] for role in in_order for name in role.names]


def _until_valid[T](attempt: Callable[[], T], tries: int) -> T:
    for _ in range(tries):
        with suppress(InputError):
            return attempt()
    return attempt()


def _able_to_overlap(roles: Sequence[Role], road: RoadTable) -> list[list[Role]]:
    """The roles in groups that are always clear of each other sideways."""
    if any(role.fleet or role.varies_across for role in roles):
        return [list(roles)]

    def right_side(role: Role) -> float:
        return role.typical.lane * road.lane_width + role.typical.offset - 0.5 * role.type.width

    groups: list[list[Role]] = []
    left_side = -inf
    for role in sorted(roles, key=right_side):
        if right_side(role) > left_side:
            groups.append([])
        groups[-1].append(role)
        left_side = max(left_side, right_side(role) + role.type.width)
    return groups


def _try_start(
    roles: Sequence[Role], road: RoadTable, draw: _Draw, chance: Chance
) -> list[Entrant]:
    entrants = [Entrant(r.path[1], r, draw(r, r.path[1])) for r in roles if not r.fleet]
    for role in roles:
        if role.fleet:
            places = _place_fleet(role, road, entrants, chance)
            for name, place in zip(role.names, places, strict=True):
                entrants.append(Entrant(name, role, draw(role, name).model_copy(update=place)))
    refuse_overlap(entrants, road)
    return entrants


def _place_fleet(
    role: Role, road: RoadTable, present: Sequence[Entrant], chance: Chance
) -> list[dict[str, float]]:
    """Cut each lane into places one vehicle and one spacing long, and fill some at random."""
    fleet = role.fleet
    assert fleet is not None
    pitch = role.type.length + fleet.spacing
    per_lane = floor((fleet.end - fleet.start) / pitch) + 1
    slack = fleet.end - fleet.start - (per_lane - 1) * pitch
    lanes = sorted(set(fleet.lanes or range(road.lanes)))
    phases = Source(role.path[1], "first place of a lane", "uniform")
    first_x = {lane: fleet.start + slack * z_to_uniform(chance.draw(phases)) for lane in lanes}

    taken: set[int] = set()
    for _, other, params in present:
        if params.lane in first_x:
            clear = 0.5 * (other.type.length + role.type.length) + fleet.spacing
            offset = params.x - first_x[params.lane]
            low = max(floor((offset - clear) / pitch) + 1, 0)
            high = min(ceil((offset + clear) / pitch), per_lane)
            taken.update(lanes.index(params.lane) * per_lane + n for n in range(low, high))
    places = len(lanes) * per_lane
    if places - len(taken) < fleet.count:
        raise InputError(
            f"{dotted(*role.path, 'count')}: {fleet.count} vehicles don't fit; there is room for "
            f"{places - len(taken)}. Move start and end apart, or reduce spacing."
        )
    filled, chosen = sorted(taken), []
    for name in role.names:
        source = Source(name, "place on the road", "uniform", role.path[1])
        rank = int((places - len(filled)) * z_to_uniform(chance.draw(source)))
        # The place with `rank` free ones before it.
        before = bisect_right(range(len(filled)), rank, key=lambda index: filled[index] - index)
        filled.insert(before, place := rank + before)
        lane = lanes[place // per_lane]
        chosen.append({"lane": lane, "x": first_x[lane] + place % per_lane * pitch})
        chance.tell(source, chosen[-1]["x"], "m")
    return chosen


def refuse_overlap(entrants: Sequence[Entrant], road: RoadTable) -> None:
    longest = max(entrant.role.type.length for entrant in entrants)
    ordered = sorted(entrants, key=lambda entrant: entrant.params.x)
    for index, (name, role, params) in enumerate(ordered):
        for later in range(index + 1, len(ordered)):
            other_name, other, theirs = ordered[later]
            dx = theirs.x - params.x
            if dx >= longest:
                break
            dy = (theirs.lane - params.lane) * road.lane_width + theirs.offset - params.offset
            bodies = [(each.type.length, each.type.width, 0.0) for each in (role, other)]
            if rectangle_separation(dx, dy, *bodies) < 1.0:
                raise InputError(
                    f"{dotted(*other.path, 'x')}: {other_name} overlaps {name} "
                    f"({dotted(*role.path)}) at the start"
                )
