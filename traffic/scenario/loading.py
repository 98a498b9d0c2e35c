"""A scenario, from its source to a validated whole."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from os.path import exists, isdir, isfile
from pathlib import Path
from typing import Any

import numpy as np

from traffic.agents import Vehicle, VehicleType
from traffic.agents.vehicle import BEHAVIOURS
from traffic.hybrid.delays import LAWS, Delay
from traffic.randomness import Chance
from traffic.scenario.cast import Role
from traffic.scenario.drawing import Recipe, Start
from traffic.scenario.formats.toml import check_nesting, read_table
from traffic.scenario.overrides import set_key
from traffic.scenario.parameters import Template, read_parameters
from traffic.scenario.schema import FORMAT, Document, EventTable, RoadTable, TimeTable, validate
from traffic.scenario.stage import CAST, Stage, with_expressions
from traffic.support.bundle import BUNDLED_FOLDER, bundled_names, bundled_path
from traffic.support.compiled import mention_if_uncompiled
from traffic.support.errors import InputError, match_name, suggestion
from traffic.support.marks import Immutable
from traffic.support.parameters import Table
from traffic.support.registry import is_bundled

_SECTIONS = (*Document.model_fields, "parameters")


@dataclass(frozen=True, repr=False)
class Scenario(Immutable):
    """A validated scene. Make one with `load_scenario`.

    Attributes:
        name: The bundled name or the file's stem.
        description: What it shows.
        road, time, event: Those tables, with their keys as attributes. A drawn key has a typical
            value; in a model's scenario, the value of that run.
    """

    name: str
    description: str
    road: RoadTable
    time: TimeTable
    event: EventTable
    _roles: tuple[Role, ...]
    _types: Mapping[str, VehicleType]
    _recipe: Recipe
    _written: Mapping[str, Any]
    _source: str
    _folder: Path

    @property
    def vehicle_names(self) -> list[str]:
        return [name for role in self._roles for name in role.names]

    @property
    def _possible_roles(self) -> list[Role]:
        return [*self._roles, *(role for stage in self._recipe.others for role in stage.roles)]

    def to_dict(self) -> dict[str, Any]:
        """The scenario with every default and its data written out. `load_scenario` reads it."""
        tables = {"road": self.road, "time": self.time, "event": self.event}
        resolved = {
            "format": FORMAT,
            "description": self.description,
            **{key: table.model_dump(mode="json") for key, table in tables.items()},
            "types": {role.type.name: role.type.model_dump() for role in self._possible_roles},
            **{
                section: {r.path[1]: r.resolved() for r in self._roles if r.path[0] == section}
                for section in CAST
            },
        }
        if parameters := self._recipe.parameters.written:
            resolved["parameters"] = parameters
        return dict(plain_data(with_expressions(resolved, self._recipe.template)))

    def _for_one_path(self, chance: Chance) -> tuple["Scenario", Start]:
        start = self._recipe.draw(chance)
        if start.stage is self._recipe.typical:
            return self, start
        _, road, time, _, roles, types = _fields_of(start.stage)
        return replace(self, road=road, time=time, _roles=roles, _types=types), start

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
    folder = Path()
    if isinstance(source, Scenario):
        if not overrides and not _is_stale(source):
            return source
        name, label, written = source.name, source._source, source._written
        folder = source._folder
    elif isinstance(source, Mapping):
        name, label, written = "scenario", "scenario", source
    else:
        label = str(source)
        # A folder of results may well bear the name of the bundled scene that it is about.
        is_own = isfile(label) or (exists(label) and not match_name(label, bundled_names()))
        if is_own and isdir(label):
            raise InputError(f"{label}: is a folder. To carry on a study, repeat its command.")
        path = Path(label) if is_own else bundled_path(label)
        name, written, folder = path.stem, read_table(path), path.parent.absolute()
    return scenario_from_table(written, name, label, overrides, folder)


def users_classes(scenario: Scenario) -> list[type]:
    """The behaviours and delay laws in a scenario, and their bases, that are not bundled."""
    used: list[type] = []
    for role in scenario._possible_roles:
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
    written: Mapping[str, Any],
    name: str,
    label: str,
    overrides: Mapping[str, Any] | None = None,
    folder: Path = Path(),
) -> Scenario:
    """`label` is what errors call the source, and `folder` is where its files are."""
    mention_if_uncompiled()
    try:
        check_nesting(written)
        check_nesting(overrides)
        table = plain_data(written)
        declared = _parameter_names(table)
        for key, value in (overrides or {}).items():
            first = key.partition(".")[0]
            is_short = match_name(first, declared) and not match_name(first, _SECTIONS)
            set_key(table, f"parameters.{key}" if is_short else key, plain_data(value))
        return _build(table, name, label, folder, _parameter_names(table) - declared)
    except InputError as error:
        raise type(error)(f"{label}: {error}") from None


def _parameter_names(table: Mapping[str, Any]) -> set[str]:
    section = table.get(match_name("parameters", table) or "")
    return set(section) if isinstance(section, dict) else set()


def plain_data(value: Any) -> Any:
    """A private copy, made of dictionaries and lists."""
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, Table):
        return value.model_dump()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain_data(item) for item in value] if isinstance(value, list | tuple) else value


def _build(table: dict[str, Any], name: str, label: str, folder: Path, added: set[str]) -> Scenario:
    """`added` are the parameters that only an override has made."""
    rest, key = dict(table), match_name("parameters", table)
    validate(Document, {k: v for k, v in rest.items() if str(k).casefold() == "format"})
    section = rest.pop(key) if key else {}
    # Without parameters, a dollar sign is plain text, as it always was.
    template = Template.of(rest, is_strict=key is not None)
    parameters = read_parameters(section, template, (folder, Path(), BUNDLED_FOLDER))
    used = {each.partition(".")[0] for each in parameters.spellings.values()}
    if unused := sorted(added - used - {"conditions"}):
        hint = suggestion(unused[0], set(parameters.written) - added)
        raise InputError(f"parameters.{unused[0]}: is new, and no key uses it. {hint}")
    recipe = Recipe.checked(parameters, template)
    assert recipe.typical is not None
    return Scenario(name, *_fields_of(recipe.typical), recipe, table, label, folder)


def _fields_of(
    stage: Stage,
) -> tuple[str, RoadTable, TimeTable, EventTable, tuple[Role, ...], Mapping[str, VehicleType]]:
    document = stage.document
    return document.description, document.road, document.time, stage.event, stage.roles, stage.types
