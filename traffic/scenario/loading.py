"""A scenario, from its source to a validated whole."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from os.path import exists, isdir, isfile
from pathlib import Path
from typing import Any

import numpy as np

from traffic.agents import Vehicle, VehicleType
from traffic.agents.vehicle import BEHAVIOURS
from traffic.hybrid.delays import LAWS, Delay
from traffic.randomness import Chance, Seed
from traffic.scenario.cast import Role, read_role, read_types
from traffic.scenario.formats.toml import check_nesting, read_table
from traffic.scenario.overrides import set_key
from traffic.scenario.placement import draw_start, refuse_overlap
from traffic.scenario.schema import FORMAT, Document, EventTable, RoadTable, TimeTable, validate
from traffic.support import limits
from traffic.support.bundle import bundled_names, bundled_path
from traffic.support.compiled import mention_if_uncompiled
from traffic.support.errors import InputError, match_name, suggestion
from traffic.support.marks import Immutable
from traffic.support.parameters import Table
from traffic.support.registry import is_bundled


@dataclass(frozen=True, repr=False)
class Scenario(Immutable):
    """A validated scene. Make one with `load_scenario`.

    Attributes:
        name: The bundled name or the file's stem.
        description: What it shows.
        road, time, event: Those tables, with their keys as attributes.
    """

    name: str
    description: str
    road: RoadTable
    time: TimeTable
    event: EventTable
    _roles: tuple[Role, ...]
    _types: Mapping[str, VehicleType]
    _written: Mapping[str, Any]
    _source: str

    @property
    def vehicle_names(self) -> list[str]:
        return [name for role in self._roles for name in role.names]

    def to_dict(self) -> dict[str, Any]:
        """The scenario with every default written out. `load_scenario` reads it back."""
        tables = {"road": self.road, "time": self.time, "event": self.event}
        return {
            "format": FORMAT,
            "description": self.description,
            **{key: table.model_dump(mode="json") for key, table in tables.items()},
            "types": {role.type.name: role.type.model_dump() for role in self._roles},
            **{
                section: {r.path[1]: r.resolved() for r in self._roles if r.path[0] == section}
                for section in ("vehicles", "fleets")
            },
        }

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r} with {len(self.vehicle_names)} vehicles>"


type ScenarioSource = Scenario | str | PathLike[str] | Mapping[str, Any]


def load_scenario(source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a scenario.

    Args:
        source: A TOML file, a bundled name, a dictionary of the same shape, or a `Scenario`.
        overrides: New values by dotted path, such as `{"vehicles.ER.awareness": 1.7375}`.

    Raises:
        InputError: With the file, the key and the cause.
    """
    written: Mapping[str, Any]
    if isinstance(source, Scenario):
        if not overrides and not _is_stale(source):
            return source
        name, label, written = source.name, source._source, source._written
    elif isinstance(source, Mapping):
        name, label, written = "scenario", "scenario", source
    else:
        label = str(source)
        # A folder of results may well bear the name of the bundled scene that it is about.
        is_own = isfile(label) or (exists(label) and not match_name(label, bundled_names()))
        if is_own and isdir(label):
            raise InputError(f"{label}: is a folder. To carry on a study, repeat its command.")
        path = Path(label) if is_own else bundled_path(label)
        name, written = path.stem, read_table(path)
    return scenario_from_table(written, name, label, overrides)


def users_classes(scenario: Scenario) -> list[type]:
    """The behaviours and delay laws in a scenario, and their bases, that are not bundled."""
    used: list[type] = []
    for role in scenario._roles:
        used += [role.behaviour, *(type(v) for _, v in role.typical if isinstance(v, Delay))]
    bases = (base for kind in used for base in kind.__mro__ if issubclass(base, Vehicle | Delay))
    return [base for base in dict.fromkeys(bases) if not is_bundled(base)]


def _is_stale(scenario: Scenario) -> bool:
    """Whether a class that it uses has been defined again since, as happens in a notebook."""
    delays = [v for role in scenario._roles for _, v in role.typical if isinstance(v, Delay)]
    behaviours = (role.behaviour for role in scenario._roles)
    return any(BEHAVIOURS.latest(kind) is not kind for kind in behaviours) or any(
        LAWS.latest(type(delay)) is not type(delay) for delay in delays
    )


def scenario_from_table(
    written: Mapping[str, Any], name: str, label: str, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """`label` is what errors call the source."""
    mention_if_uncompiled()
    try:
        check_nesting(written)
        check_nesting(overrides)
        table = plain_data(written)
        for key, value in (overrides or {}).items():
            set_key(table, key, plain_data(value))
        return _build(table, name, label)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def plain_data(value: Any) -> Any:
    """A private copy, made of dictionaries and lists."""
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, Table):
        return value.model_dump()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain_data(item) for item in value] if isinstance(value, list | tuple) else value


def _build(table: dict[str, Any], name: str, label: str) -> Scenario:
    document = validate(Document, table)
    _refuse_crowd(len(document.vehicles) + len(document.fleets), "vehicles")
    types = read_types(document)
    roles = tuple(
        read_role(section, key, document, types)
        for section in ("vehicles", "fleets")
        for key in getattr(document, section)
    )
    if not roles:
        raise InputError("vehicles: there are none. Add a table such as [vehicles.car].")
    _refuse_crowd(sum(role.fleet.count if role.fleet else 1 for role in roles), "fleets")
    names = Counter(name for role in roles for name in role.names)
    if (commonest := names.most_common(1)[0])[1] > 1:
        raise InputError(f"fleets: two vehicles would be called '{commonest[0]}'")
    event = _spell_event(document.event, list(names))
    refuse_overlap(draw_start(roles, document.road, Chance(Seed(0))), document.road)
    return Scenario(
        name, document.description, document.road, document.time, event, roles, types, table, label
    )


def _refuse_crowd(count: int, key: str) -> None:
    if count > limits.VEHICLES:
        raise InputError(
            f"{key}: {count:,} vehicles are more than the limit of {limits.VEHICLES:,}"
        )


def _spell_event(event: EventTable, names: list[str]) -> EventTable:
    if event.between is None:
        return event
    between: dict[str, None] = {}
    for given in event.between:
        name = match_name(given, names)
        if name is None:
            hint = suggestion(given, names)
            raise InputError(f"event.between: there is no vehicle {given!r:.110}. {hint}")
        if name in between:
            raise InputError(f"event.between: names '{name}' twice")
        between[name] = None
    return event.model_copy(update={"between": tuple(between)})
