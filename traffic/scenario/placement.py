"""Drawing one start of a scene: parameters from their distributions, fleets into free places."""

from collections.abc import Sequence
from math import ceil, floor
from typing import NamedTuple

from traffic.agents.vehicle import Vehicle, World
from traffic.errors import InputError
from traffic.physics.outlines import rectangle_separation
from traffic.randomness.chance import Chance
from traffic.scenario.cast import Role
from traffic.scenario.overrides import dotted
from traffic.scenario.schema import RoadTable

_TRIES = 200
_VEHICLES_TRIED = 20_000  # over all tries, so that a large hopeless scene fails quickly too


class Entrant(NamedTuple):
    name: str
    role: Role
    params: Vehicle.Parameters

    def build(self, world: World) -> Vehicle:
        name, role, params = self
        return role.behaviour(world, name, params, role.type, role.path[1] if role.fleet else "")


def draw_start(roles: Sequence[Role], road: RoadTable, chance: Chance) -> list[Entrant]:
    """Draw until nothing overlaps, so that the start's law is conditioned on that."""
    if not any(role.draws or role.fleet for role in roles):  # checked once, on loading
        return [Entrant(role.path[1], role, role.typical) for role in roles]
    size = sum(role.fleet.count if role.fleet else 1 for role in roles)
    for _ in range(min(_TRIES, _VEHICLES_TRIED // size)):
        try:
            return _try_start(roles, road, chance)
        except InputError:
            continue
    return _try_start(roles, road, chance)


def _try_start(roles: Sequence[Role], road: RoadTable, chance: Chance) -> list[Entrant]:
    entrants = [Entrant(r.path[1], r, r.draw(chance.normal)) for r in roles if not r.fleet]
    for role in roles:
        if role.fleet:
            entrants += _place_fleet(role, road, entrants, chance)
    refuse_overlap(entrants, road)
    return entrants


def _place_fleet(
    role: Role, road: RoadTable, present: Sequence[Entrant], chance: Chance
) -> list[Entrant]:
    """Cut each lane into places one vehicle and one spacing long, and fill some at random."""
    fleet = role.fleet
    assert fleet is not None
    pitch = role.type.length + fleet.spacing
    per_lane = floor((fleet.end - fleet.start) / pitch) + 1
    slack = fleet.end - fleet.start - (per_lane - 1) * pitch
    lanes = sorted(set(fleet.lanes or range(road.lanes)))
    first_x = {lane: fleet.start + slack * chance.random.random() for lane in lanes}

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
    drawn = chance.random.sample(range(places), fleet.count + len(taken))
    chosen = [place for place in drawn if place not in taken][: fleet.count]

    entrants = []
    for name, place in zip(role.names, chosen, strict=True):
        lane = lanes[place // per_lane]
        # Too many to shift one by one, a fleet's values come from the plain generator.
        params = role.draw(lambda _: chance.random.gauss())
        position = {"lane": lane, "x": first_x[lane] + place % per_lane * pitch}
        entrants.append(Entrant(name, role, params.model_copy(update=position)))
    return entrants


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
