"""Drawing the values of all parameters for one path."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from traffic.randomness import Chance, Source
from traffic.scenario.distributions import KEY, Distribution, read_distribution
from traffic.scenario.parameters.expressions import Expression, Value, Values
from traffic.scenario.parameters.laws import Choice, Joint, Normals
from traffic.scenario.parameters.recorded import DataTable
from traffic.scenario.parameters.template import Template, at_key
from traffic.scenario.schema import validate
from traffic.support.errors import InputError, match_name
from traffic.support.marks import Immutable

SECTION, CONDITIONS = "parameters", "conditions"
TRIES = 1000

type Law = Distribution | Choice | Joint


class UnmetConditionError(InputError):
    """Values that the scenario's own conditions or bounds rule out."""


def read_law(table: Mapping[str, Any], name: str) -> Law:
    rest = dict(table)
    kind = str(rest.pop(match_name(KEY, rest) or KEY, "")).strip().casefold()
    if kind == "normal" and isinstance(rest.get(match_name("mean", rest) or ""), Mapping):
        return validate(Normals, rest, SECTION, name)
    if kind == "choice":
        return validate(Choice, rest, SECTION, name)
    if kind == "table":
        return validate(DataTable, rest, SECTION, name)
    return read_distribution(table, SECTION, name, others=("choice", "table"))


@dataclass(frozen=True)
class Parameter:
    """A constant, an expression or a law.

    Attributes:
        outputs: The names by which its values are known.
        law: Unless it has none, or one that depends on drawn values.
        fixed: Outputs that have these values, whatever is drawn.
    """

    name: str
    template: Template
    outputs: tuple[str, ...]
    law: Law | None = None
    fixed: Values = field(default_factory=dict)

    @property
    def has_law(self) -> bool:
        return isinstance(self.template.table, dict)

    def draw(self, values: Values, chance: Chance | None) -> dict[str, Value]:
        """Given the `values` that it needs. With no `chance`, it is at its median."""
        if not self.has_law:
            return {self.name: self.template.filled(values)}
        law = self.law or read_law(self.template.filled(values), self.name)
        if isinstance(law, Joint):
            return {**self._drawn_together(law, chance), **self.fixed}
        is_choice = isinstance(law, Choice)
        source = Source("", self.name, "uniform" if is_choice else "normal")
        cuts = law.layout[1] if isinstance(law, Choice) else None
        value = law.value_at(chance.draw(source, cuts) if chance else 0.0)
        if chance:
            chance.tell(source, repr(value) if is_choice else float(value))
        return {self.name: value, **self.fixed}

    def _drawn_together(self, law: Joint, chance: Chance | None) -> dict[str, Value]:
        outputs, sources = dict(zip(law.names, self.outputs, strict=True)), dict[str, Source]()

        def take(part: str | None, cuts: Sequence[float] | None) -> float:
            name = outputs[part] if part else f"the part of the rows of {self.name}"
            sources[name] = Source("", name, "normal" if cuts is None else "uniform")
            return chance.draw(sources[name], cuts) if chance else 0.0

        drawn = dict(zip(self.outputs, law.values_from(take), strict=True))
        for name, value in drawn.items() if chance else ():
            is_label = sources[name].kind == "uniform" or isinstance(value, str)
            chance.tell(sources[name], repr(value) if is_label else float(value))  # type: ignore[union-attr]
        if not law.is_within_bounds(list(drawn.values())):
            raise UnmetConditionError(f"{SECTION}.{self.name}: its min and max are hardly ever met")
        return drawn


@dataclass(frozen=True)
class Group:
    """Parameters that conditions or expressions tie together, each after those that it needs."""

    members: Sequence[Parameter]
    conditions: Sequence[Expression]

    def draw(self, known: Values, chance: Chance | None, spellings: Mapping[str, str]) -> Values:
        values = dict(known)
        for member in self.members:
            values |= member.draw(_Spelt(values, spellings), chance)
        for condition in self.conditions:
            holds = at_key((SECTION, CONDITIONS), condition, _Spelt(values, spellings))
            if not isinstance(holds, bool):
                raise InputError(
                    f"{SECTION}.{CONDITIONS}: {condition.text!r:.100} compares nothing"
                )
            if not holds:
                how = "is hardly ever met" if chance else "is not met"
                raise UnmetConditionError(f"{SECTION}.{CONDITIONS}: {condition.text!r:.200} {how}")
        return values


class _Spelt(Mapping[str, Value]):
    """Values under any spelling that the scenario uses."""

    def __init__(self, values: Values, spellings: Mapping[str, str]) -> None:
        self._values, self._spellings = values, spellings

    def __getitem__(self, name: str) -> Value:
        return self._values[self._spellings.get(name, name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


@dataclass(frozen=True)
class Parameters(Immutable):
    """
    Attributes:
        written: The table, with the data of its files in it.
        groups: Of the drawn ones. A failed condition has only its own group drawn again, which
            leaves every other value one input for the estimator.
        spellings: From a name as it is used to the name as it is declared.
        notices: What the user should know about the files of its tables.
    """

    written: Mapping[str, Any]
    constants: Values
    groups: Sequence[Group]
    spellings: Mapping[str, str]
    notices: Sequence[str] = ()

    @property
    def tables(self) -> dict[str, DataTable]:
        return {name: law for name, law in self.laws.items() if isinstance(law, DataTable)}

    @property
    def laws(self) -> dict[str, Law]:
        members = (member for group in self.groups for member in group.members)
        return {member.name: member.law for member in members if member.law is not None}

    def is_drawn(self, name: str) -> bool:
        return self.spellings[name] not in self.constants

    def draw(self, chance: Chance | None) -> Values:
        """With no `chance`, each is at its median."""
        values = self.constants
        for group in self.groups:
            for tries_left in reversed(range(TRIES if chance else 1)):
                try:
                    values = group.draw(values, chance, self.spellings)
                    break
                except UnmetConditionError:
                    if not tries_left:
                        raise
        return self.spelt(values)

    def options(self) -> Iterator[tuple[str, Sequence[Value]]]:
        """The possible values of each choice, and of each discrete column of a table."""
        for name, law in self.laws.items():
            if isinstance(law, Choice):
                yield name, law.layout[0]
            elif isinstance(law, DataTable):
                yield from ((f"{name}.{column}", own) for column, own in law.options())

    def fixing(self, values: Values) -> "Parameters":
        """With some of the drawn values fixed."""

        def fixed(each: Parameter) -> Parameter:
            return replace(
                each, fixed={name: values[name] for name in each.outputs if name in values}
            )

        groups = [replace(group, members=list(map(fixed, group.members))) for group in self.groups]
        return replace(self, groups=groups)

    def spelt(self, values: Values) -> Values:
        return _Spelt(values, self.spellings)
