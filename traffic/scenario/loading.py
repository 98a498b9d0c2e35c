"""A scenario, from its source to a validated whole."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from os.path import exists, isdir, isfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from traffic.agents import Vehicle, VehicleType
from traffic.agents.vehicle import BEHAVIOURS
from traffic.hybrid.delays import LAWS, Delay
from traffic.randomness import Chance
from traffic.road.geometry.corridor import Corridor
from traffic.scenario.cast import Role
from traffic.scenario.drawing import Recipe, Start
from traffic.scenario.ego import drop_keys_of_former_driver, ego_of
from traffic.scenario.formats.openscenario import Variation, import_file, is_openscenario
from traffic.scenario.formats.text import SourceFile, noting_files
from traffic.scenario.formats.toml import check_nesting, read_table
from traffic.scenario.migration import with_road_of_layout
from traffic.scenario.overrides import dotted, set_key
from traffic.scenario.parameters import Template, read_parameters
from traffic.scenario.parameters.recorded.files import Frame
from traffic.scenario.plugins import with_controllers_loaded
from traffic.scenario.roads import RoadTable, laid_out, with_file_read
from traffic.scenario.schema import FORMAT, Document, EventTable, TimeTable, validate
from traffic.scenario.stage import CAST, PLACED, Stage, with_expressions
from traffic.storyboard.schema import Story
from traffic.support.bundle import BUNDLED_FOLDER, bundled_names, bundled_path
from traffic.support.compiled import mention_if_uncompiled
from traffic.support.errors import InputError, match_name, suggestion
from traffic.support.marks import Immutable
from traffic.support.parameters import Table
from traffic.support.registry import is_bundled

_SECTIONS = (*Document.model_fields, "parameters")
_EGO_BEHAVIOUR = "ego.behaviour"
_NO_SCENARIOS = {".xodr": "a road", ".csv": "a table", ".xlsx": "a table"}


class _Origin(NamedTuple):
    """`label` is what errors call it. An imported `file` is read again if a parameter that chose
    its road or an entry changes, with all the `overrides` so far. `files` are all those read."""

    label: str
    folder: Path = Path()
    file: Path | None = None
    overrides: Mapping[str, Any] = {}
    variation: Variation | None = None
    files: Mapping[Path, SourceFile] = {}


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
    _recipe: Recipe = field(compare=False)
    _written: Mapping[str, Any]
    _origin: _Origin = field(compare=False)

    @property
    def vehicle_names(self) -> list[str]:
        return [name for role in self._roles for name in role.names]

    @property
    def _story(self) -> Story | None:
        return self._recipe.typical.story if self._recipe.typical else None

    @property
    def _corridor(self) -> Corridor:
        return laid_out(self.road)

    @property
    def _possible_roles(self) -> list[Role]:
        return [*self._roles, *(role for stage in self._recipe.others for role in stage.roles)]

    def to_dict(self) -> dict[str, Any]:
        """The scenario with every default and its data written out. `load_scenario` reads it."""
        tables = {"time": self.time, "event": self.event}
        resolved: dict[str, Any] = {
            "format": FORMAT,
            "description": self.description,
            "road": self.road.written(),
            **{key: table.model_dump(mode="json") for key, table in tables.items()},
            "types": {role.type.name: role.type.model_dump() for role in self._possible_roles},
            **{
                section: {r.path[1]: r.resolved() for r in self._roles if r.path[0] == section}
                for section in CAST
            },
        }
        if not resolved["flows"]:
            del resolved["flows"]
        if self._story:
            resolved["story"] = self._written[match_name("story", self._written) or ""]
            for name in self._story.entities:
                own = resolved["vehicles"][name]
                resolved["vehicles"][name] = {key: own[key] for key in own if key not in PLACED}
        if parameters := self._recipe.parameters.written:
            resolved["parameters"] = parameters
        return dict(plain_data(with_expressions(resolved, self._recipe.template)))

    def _single(self) -> "Scenario":
        """Itself, unless it stands for the many scenes of a variation file."""
        if variation := self._origin.variation:
            raise InputError(
                f"{self._origin.label}: lists {variation.size:,} combinations, so it is for sweep. "
                "To compare drivers, add --vary ego=A,B to that. For one combination, use its "
                "ScenarioFile with --set."
            )
        return self

    def _for_one_path(self, chance: Chance) -> tuple["Scenario", Start]:
        start = self._recipe.draw(chance)
        if start.stage is self._recipe.typical:
            return self, start
        _, road, time, _, roles, types = _fields_of(start.stage)
        return replace(self, road=road, time=time, _roles=roles, _types=types), start

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r} with {len(self.vehicle_names)} vehicles>"


type ScenarioSource = Scenario | str | PathLike[str] | Mapping[str, Any]


def load_scenario(
    source: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    ego: str | PathLike[str] | type[Vehicle] | None = None,
) -> Scenario:
    """Read and validate a scenario.

    Args:
        source: A TOML or OpenSCENARIO file, a bundled name, a dictionary like the TOML, or a
            `Scenario`.
        overrides: New values by dotted path, such as `{"vehicles.ER.awareness": 1.7375}`. A
            parameter's name alone will do, and `ego` stands for that vehicle or its behaviour.
        ego: The behaviour that drives the ego, or the path of an ONNX file or an FMU.

    Raises:
        InputError: With the file, the key and the cause.
    """
    (ego,) = with_controllers_loaded("ego", [ego])
    overrides = ({} if ego is None else {_EGO_BEHAVIOUR: ego}) | dict(overrides or {})
    if isinstance(source, Scenario) and not overrides and not _is_stale(source):
        return source
    with noting_files() as files:
        scenario = _loaded(source, overrides)
    files.pop(Path(__file__).absolute().with_name("types.toml"), None)  # a part of the code
    earlier = source._origin.files if isinstance(source, Scenario) else {}
    return replace(scenario, _origin=scenario._origin._replace(files={**earlier, **files}))


def _loaded(source: ScenarioSource, overrides: Mapping[str, Any]) -> Scenario:
    if isinstance(source, Scenario):
        origin = source._origin
        if origin.file and source._story and _any_of(source._story.fixed, overrides):
            return _imported(origin.file, origin.label, {**origin.overrides, **overrides})
        origin = origin._replace(overrides={**origin.overrides, **overrides})
        return _from_table(source._written, source.name, origin, overrides)
    if isinstance(source, Mapping):
        return scenario_from_table(source, "scenario", "scenario", overrides)
    label = str(source)
    # A folder of results may well bear the name of the bundled scene that it is about.
    is_own = isfile(label) or (exists(label) and not match_name(label, bundled_names()))
    if is_own and isdir(label):
        raise InputError(f"{label}: is a folder, and not a scenario")
    path = Path(label) if is_own else bundled_path(label)
    if what := _NO_SCENARIOS.get(path.suffix.lower()):
        raise InputError(f"{label}: is {what}. Give the scenario file that refers to it.")
    if is_openscenario(path):
        return _imported(path, label, overrides)
    origin = _Origin(label, path.parent.absolute())
    return _from_table(read_table(path), path.stem, origin, overrides)


def _imported(path: Path, label: str, overrides: Mapping[str, Any]) -> Scenario:
    check_nesting(overrides)
    table, variation = import_file(path, plain_data(overrides))
    origin = _Origin(label, path.parent.absolute(), path.absolute(), overrides, variation)
    return _from_table(table, path.stem, origin, overrides)


def _any_of(parameters: Collection[str], overrides: Mapping[str, Any]) -> bool:
    return any(match_name(key.removeprefix("parameters."), parameters) for key in overrides)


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
    written: Mapping[str, Any], name: str, label: str, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """`label` is what errors call the source."""
    return _from_table(written, name, _Origin(label), overrides or {})


def _from_table(
    written: Mapping[str, Any], name: str, origin: _Origin, overrides: Mapping[str, Any]
) -> Scenario:
    mention_if_uncompiled()
    try:
        check_nesting(written)
        check_nesting(overrides)
        table = plain_data(written)
        table = with_road_of_layout(table)
        declared = _parameter_names(table)
        if match_name("road.file", overrides):  # it takes the place of the road's other keys
            set_key(table, "road", {})
        for key, value in overrides.items():
            path = _in_full(key, table, declared)
            if key.casefold() in ("ego", _EGO_BEHAVIOUR) and not path.startswith("parameters."):
                drop_keys_of_former_driver(table, value)
            set_key(table, path, plain_data(value))
        return _build(table, name, origin, _parameter_names(table) - declared)
    except InputError as error:
        raise type(error)(f"{origin.label}: {error}") from None


def _in_full(key: str, table: Mapping[str, Any], parameters: Collection[str]) -> str:
    """The dotted path for a key that begins with a parameter's name, or with `ego`."""
    first, _, rest = key.partition(".")
    is_section = match_name(first, _SECTIONS) and key not in parameters
    if match_name(first, parameters) and not is_section and key != _EGO_BEHAVIOUR:
        return f"parameters.{key}"
    if first.casefold() == "road" and match_name("story", table):
        raise InputError(f"{key}: is set by the OpenDRIVE file, on whose lanes the story relies")
    if first.casefold() != "ego":
        if parameters and not is_section:
            hint = suggestion(first, [*parameters, *_SECTIONS])
            raise InputError(f"{first}: is no key and no parameter. {hint}")
        return key
    return f"{dotted('vehicles', ego_of(table))}.{rest or 'behaviour'}"


def _parameter_names(table: Mapping[str, Any]) -> set[str]:
    section = table.get(match_name("parameters", table) or "")
    return set(section) if isinstance(section, dict) else set()


def plain_data(value: Any) -> Any:
    """A private copy, made of dictionaries and lists."""
    if isinstance(value, Frame) or hasattr(value, "iloc"):  # a DataFrame, without loading pandas
        if getattr(value, "ndim", 2) == 1:
            return value.tolist()
        return Frame({str(key): plain_data(column) for key, column in value.items()})
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, Table):
        return value.model_dump()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain_data(item) for item in value] if isinstance(value, list | tuple) else value


def _build(table: dict[str, Any], name: str, origin: _Origin, added: set[str]) -> Scenario:
    """`added` are the parameters that only an override has made."""
    rest, key = dict(table), match_name("parameters", table)
    validate(Document, {k: v for k, v in rest.items() if str(k).casefold() == "format"})
    section, folders = rest.pop(key) if key else {}, (origin.folder, Path(), BUNDLED_FOLDER)
    rest = with_file_read(rest, folders)
    # Without parameters, a dollar sign is plain text, as it always was.
    template = Template.of(rest, is_strict=key is not None)
    parameters = read_parameters(section, template, folders)
    used = {each.partition(".")[0] for each in parameters.spellings.values()}
    if unused := sorted(added - used - {"conditions"}):
        hint = suggestion(unused[0], set(parameters.written) - added)
        raise InputError(f"parameters.{unused[0]}: is new, and no key uses it. {hint}")
    recipe = Recipe.checked(parameters, template)
    assert recipe.typical is not None
    return Scenario(name, *_fields_of(recipe.typical), recipe, table, origin)


def _fields_of(
    stage: Stage,
) -> tuple[str, RoadTable, TimeTable, EventTable, tuple[Role, ...], Mapping[str, VehicleType]]:
    document = stage.document
    return document.description, document.road, document.time, stage.event, stage.roles, stage.types
