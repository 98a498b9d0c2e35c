"""The tape from which a steered path reads its inputs, and on which they are recorded."""

import math
import random
from collections.abc import Sequence
from math import nan
from typing import Any

from traffic.randomness.choices import Watched
from traffic.randomness.inputs import BACKGROUND, Input, Reading, Script, Source

_TURN = 6.283185307179586  # rad


def gauss(free: random.Random) -> float:
    """`free.gauss()`, number for number. That one is Python, and slower than a vehicle's step."""
    spare = free.gauss_next  # type: ignore[attr-defined]
    if spare is not None:
        free.gauss_next = None  # type: ignore[attr-defined]
        return float(spare)
    angle = float(free.random()) * _TURN
    radius = math.sqrt(-2.0 * math.log(1.0 - float(free.random())))
    free.gauss_next = math.sin(angle) * radius  # type: ignore[attr-defined]
    return math.cos(angle) * radius


class Tape:
    """Follows a script as far as that goes, and the nominal distribution beyond it.

    Attributes:
        trace: Every input so far.
        outlasted: The hazard that each source's clocks have used up, one after the other. It is NaN
            while one of them runs, and once one has run out.
        first_firings: That sum at the moment when the first ran out.
        unsteered: The draws that went past the tape.
        seeds: Whole numbers that were drawn from a range so wide that they must be seeds.
        readings: What each input came to, if the script asks for that.
        roles: If it is set: the owners whose draws are inputs, each with the name that they go by.
            All others draw from the `background` generator, as do the sources `left_alone`.
        to_report: Names of sources. Each of their draws goes into `reports` with its z, whoever
            owns it, and so does each of their clocks that runs out, with NaN.
    """

    def __init__(self, script: Script, free: random.Random) -> None:
        self._script, self.free, self.guide, self._lean = script, free, script.guide, script.lean
        self._is_watched = script.guide is not None and script.guide.watches
        self.trace: dict[Source, list[float]] = {}
        self.outlasted: dict[Source, float] = {}
        self.first_firings: dict[Source, float] = {}
        self.unsteered: tuple[Source, ...] = ()
        self.seeds: tuple[tuple[Source, int], ...] = ()
        self.readings: dict[Input, Reading] | None = {} if script.narrated else None
        self.roles: Any = None
        self.left_alone: Any = ()
        self.background: Any = None
        self.to_report: Any = ()
        self.reports: list[tuple[Source, float]] = []

    def named(self, source: Source) -> Source:
        """As this tape knows it. The other methods, but for `report`, take sources so named."""
        if self.roles is None:
            return source
        role = self.roles.get(source.owner)
        if role is None or source.name in self.left_alone:
            return BACKGROUND
        return Source(role, source.name, source.kind, "", source.site)

    def report(self, source: Source, z: float) -> float:
        """`source` is as its owner knows it. Gives the `z` back."""
        if self.to_report and source.name in self.to_report:
            self.reports.append((source, z))
        return z

    def draw(self, source: Source, cuts: Sequence[float] | None = None) -> float:
        """`cuts` are the uniform values at which the outcome changes, if those are known."""
        if source is BACKGROUND:
            return gauss(self.background)
        given = self._script.values
        return self._next(
            source, self._drawn_from(source), given.get(source) if given else None, cuts
        )

    def _drawn_from(self, source: Source) -> list[float]:
        drawn = self.trace.get(source)
        if drawn is None:
            drawn = self.trace[source] = []
        return drawn

    def _next(self, source: Source, drawn: list[float], given: Any, cuts: Any) -> float:
        count = len(drawn)
        z = float(given[count]) if given is not None and count < len(given) else nan
        if self.guide is not None:
            z = self.guide.draw(source, z, cuts)
        if z != z:
            z = gauss(self.free) + (0.0 if count else self._lean)
        drawn.append(z)
        return z

    def watch(self, source: Source, value: float, scale: tuple[float, float] | None) -> float:
        """The value of the source's latest draw: uniform, or normal with that mean and `scale`."""
        if not self._is_watched or source is BACKGROUND:
            return value
        watched = Watched(value)
        watched.origin = self.guide, source, scale
        return watched

    def count(self, source: Source) -> int:
        return len(self.trace.get(source, ()))

    def is_dictated(self, which: Input) -> bool:
        given = self._script.values.get(which.source, ())
        return which.occurrence < len(given) and given[which.occurrence] == given[which.occurrence]

    def tell(self, source: Source, reading: Reading, occurrence: int | None = None) -> None:
        """Say what an input came to: by default, the source's latest."""
        if self.readings is not None and source is not BACKGROUND:
            occurrence = self.count(source) - 1 if occurrence is None else occurrence
            self.readings[Input(source, occurrence)] = reading


class Noise:
    """A stream of independent standard normal draws."""

    def __init__(self, free: random.Random, tape: Tape | None, source: Source) -> None:
        self._free, self._tape, self._source, self._named = free, tape, source, source
        self._drawn: list[float] | None = None  # its row of the trace, which is slow to look up
        self._given: Sequence[float] | None = None

    def draw(self) -> float:
        z = self.unwatched()
        if self._tape is None:
            return z
        return self._tape.watch(self._tape.named(self._source), z, (0.0, 1.0))

    def unwatched(self) -> float:
        """For a draw that is never compared with a threshold."""
        if self._tape is None:
            return gauss(self._free)
        if self._drawn is None:
            self._named = self._tape.named(self._source)
            if self._named is BACKGROUND:
                return gauss(self._tape.background)
            self._drawn = self._tape._drawn_from(self._named)
            self._given = self._tape._script.values.get(self._named)
        return self._tape._next(self._named, self._drawn, self._given, None)
