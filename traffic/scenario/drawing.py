"""From a scenario with drawn parameters to the stage and the start of one path."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from traffic.randomness import Chance, Seed
from traffic.scenario.parameters import Parameters, Template, UnmetConditionError, Values
from traffic.scenario.placement import Entrant, draw_start, refuse_missing_lanes, refuse_overlap
from traffic.scenario.stage import Stage, read_stage
from traffic.support.errors import InputError
from traffic.support.marks import Immutable

_TRIES = 200
_TRIES_OF_A_CHOICE, _CHOICES_TRIED, _ROWS_TRIED = 20, 100, 300


class Start(NamedTuple):
    values: Values
    stage: Stage
    entrants: list[Entrant]


@dataclass(frozen=True)
class Recipe(Immutable):
    """A scenario's parameters, and the rest of it.

    Attributes:
        typical: The stage at the medians, or else at some valid draw.
        others: Stages that a choice may give, whose behaviours and types may differ from it.
    """

    parameters: Parameters
    template: Template
    typical: Stage | None = None
    others: tuple[Stage, ...] = ()

    @classmethod
    def checked(cls, parameters: Parameters, template: Template) -> "Recipe":
        recipe = cls(parameters, template)
        if keys := next((k for k in recipe._drawn_keys if str(k[0]).casefold() == "event"), None):
            raise InputError(f"event.{keys[1]}: is the question, so it cannot be drawn")
        chance = Chance(Seed(0))
        recipe = replace(recipe, typical=recipe._first_stage(chance))
        return replace(recipe, others=tuple(recipe._each_choice(chance)))

    def _first_stage(self, chance: Chance) -> Stage:
        try:
            return self._start(self.parameters.draw(None), chance).stage
        except InputError as at_the_medians:
            if isinstance(at_the_medians, UnmetConditionError):
                return self.draw(chance).stage
            with suppress(InputError):
                if self.parameters.groups:
                    return self.draw(chance).stage
            raise

    @cached_property
    def _drawn_keys(self) -> list[tuple[str | int, ...]]:
        blanks = self.template.blanks.items()
        return [keys for keys, each in blanks if any(map(self.parameters.is_drawn, each.names))]

    def draw(self, chance: Chance) -> Start:
        """Values that a key refuses, or with which vehicles overlap, are drawn again."""
        if self.typical and not self.parameters.groups:
            entrants = draw_start(self.typical.roles, self.typical.road, chance)
            return Start(self.parameters.constants, self.typical, entrants)
        for _ in range(_TRIES - 1):
            try:
                return self._start(self.parameters.draw(chance), chance)
            except UnmetConditionError:
                raise
            except InputError:
                continue
        return self._start(self.parameters.draw(chance), chance)

    def refusals(self, draws: int, with_overlaps: bool = False) -> Iterator[InputError]:
        """Of that many draws: the errors of those that a key refuses, or whose start is."""
        chance = Chance(Seed(0))
        for _ in range(draws if self.parameters.groups else 0):
            try:
                values = self.parameters.draw(chance)
                self._start(values, chance) if with_overlaps else self._stage(values)
            except InputError as error:
                yield error

    def refused_rows(self) -> Iterator[tuple[str, int, InputError]]:
        """The recorded scenes that cannot start: a table's name, the row's number, and why.

        Of a large table, only the outermost rows are tried.
        """
        chance = Chance(Seed(0))
        for name, table in self.parameters.tables.items():
            outputs, rows = [f"{name}.{column}" for column in table.names], table.rows.values
            extremes = (abs(rows - rows.mean(axis=0)) / (rows.std(axis=0) + 1e-300)).max(axis=1)
            for place in (-extremes).argsort()[:_ROWS_TRIED].tolist():
                number, values = table.row(place)
                fixed = self.parameters.fixing(dict(zip(outputs, values, strict=True)))
                if error := self._refusal(fixed, chance):
                    yield name, number, error

    def _refusal(self, fixed: Parameters, chance: Chance) -> InputError | None:
        """None if some draw of the other values is accepted, or the conditions rule it out."""
        for _ in range(_TRIES_OF_A_CHOICE):
            try:
                self._start(fixed.draw(chance), chance)
            except UnmetConditionError:
                break
            except InputError as error:
                refusal = error
            else:
                break
        else:
            return refusal
        return None

    def _stage(self, values: Values) -> Stage:
        return read_stage(self.template.filled(values), self.typical)

    def _start(self, values: Values, chance: Chance) -> Start:
        stage = self._stage(values)
        entrants = draw_start(stage.roles, stage.road, chance)
        refuse_overlap(entrants, stage.road)
        refuse_missing_lanes(
            [each for each in entrants if each.name not in stage.starts], stage.road
        )
        return Start(values, stage, entrants)

    def _each_choice(self, chance: Chance) -> Iterator[Stage]:
        """A slip in a rare value would otherwise be drawn again, and never be seen."""
        for name, values in self.parameters.options():
            for value in values[:_CHOICES_TRIED]:
                fixed, error = self.parameters.fixing({name: value}), None
                for _ in range(_TRIES_OF_A_CHOICE):
                    try:
                        yield self._stage(fixed.draw(chance))
                        break
                    except UnmetConditionError:
                        break  # the user has ruled it out
                    except InputError as refusal:
                        error = refusal
                else:
                    raise InputError(f"{error} (when {name} is {value!r:.40})")
