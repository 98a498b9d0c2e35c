"""The tape from which a steered path reads its inputs, and on which they are recorded."""

import math
import random
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from math import nan
from statistics import NormalDist

from traffic.randomness.choices import Watched, is_buried
from traffic.randomness.inputs import Input, Reading, Script, Source, Trace
from traffic.randomness.logbook import Logbook

_QUANTILE = NormalDist().inv_cdf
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
    """Follows a script as far as that goes, and the true law beyond it.

    Attributes:
        trace: Every input so far.
        outlasted: For each clock that was stopped before it ran out: the most hazard that it saw.
        unsteered: The draws that went past the tape.
        cuts: If it is watched: the thresholds that each value was compared with.
        logbook: In a crowd: what its clocks did in each beat.
        readings: What each input came to, if the script asks for that.
    """

    def __init__(self, script: Script, free: random.Random) -> None:
        self._script, self.free = script, free
        self._lean, self._is_watched = script.lean, script.watched
        self.logbook: Logbook | None = None
        self.trace: dict[Source, list[float]] = {}
        self.outlasted: dict[Source, float] = {}
        self.unsteered: dict[Source, None] = {}
        self.cuts: dict[Input, list[float]] = {}
        self.readings: dict[Input, Reading] | None = {} if script.narrated else None

    def draw(self, source: Source) -> float:
        return self._next(self._drawn_from(source), self._script.values.get(source, ()))

    def _drawn_from(self, source: Source) -> list[float]:
        drawn = self.trace.get(source)
        if drawn is None:
            drawn = self.trace[source] = []
        return drawn

    def _next(self, drawn: list[float], given: Sequence[float]) -> float:
        count = len(drawn)
        z = float(given[count]) if count < len(given) else nan
        if z != z:
            z = gauss(self.free) + (0.0 if count else self._lean)
        drawn.append(z)
        return z

    def watch(self, source: Source, value: float) -> float:
        """The value of the source's latest draw, which is its z or else uniform."""
        if not self._is_watched:
            return value
        watched = Watched(value)
        watched.report = partial(self.cut, source, len(self.trace[source]) - 1)
        return watched

    def cut(self, source: Source, occurrence: int, threshold: float) -> None:
        """Note a threshold on a draw's value at which the outcome changes."""
        if self._is_watched:
            self.cuts.setdefault(Input(source, occurrence), []).append(threshold)

    def buried_bands(self) -> Iterator[tuple[Source, float, float]]:
        for (source, _), cuts in self.cuts.items():
            if len(cuts) > 1 and source.kind == "uniform":
                yield from ((source, *band) for band in pairwise(sorted(cuts)) if is_buried(*band))

    def nearest_cuts(self) -> Trace:
        """For each draw: the nearest z at which the outcome changes, or NaN if none is known."""
        nearest: dict[Source, list[float]] = {}
        for (source, occurrence), cuts in self.cuts.items():
            if source.kind == "uniform":
                cuts = [_QUANTILE(cut) for cut in cuts if 0.0 < cut < 1.0]
            drawn = self.trace[source]
            found = min([(abs(cut - drawn[occurrence]), cut) for cut in cuts], default=(0.0, nan))
            nearest.setdefault(source, [nan] * len(drawn))[occurrence] = found[1]
        return nearest

    def count(self, source: Source) -> int:
        return len(self.trace.get(source, ()))

    def is_dictated(self, which: Input) -> bool:
        given = self._script.values.get(which.source, ())
        return which.occurrence < len(given) and given[which.occurrence] == given[which.occurrence]

    def tell(self, source: Source, reading: Reading, occurrence: int | None = None) -> None:
        """Say what an input came to: by default, the source's latest."""
        if self.readings is not None:
            occurrence = self.count(source) - 1 if occurrence is None else occurrence
            self.readings[Input(source, occurrence)] = reading

    def outlast(self, source: Source, hazard: float) -> None:
        if hazard > self.outlasted.get(source, 0.0):
            self.outlasted[source] = hazard


class Noise:
    """A stream of independent standard normal draws."""

    def __init__(self, free: random.Random, tape: Tape | None, source: Source) -> None:
        self._free, self._tape, self._source = free, tape, source
        self._drawn: list[float] | None = None  # its row of the trace, which is slow to look up
        self._given: Sequence[float] = ()

    def draw(self) -> float:
        z = self.unwatched()
        return z if self._tape is None else self._tape.watch(self._source, z)

    def unwatched(self) -> float:
        """For a draw that is never compared with a threshold."""
        if self._tape is None:
            return gauss(self._free)
        if self._drawn is None:
            self._drawn = self._tape._drawn_from(self._source)
            self._given = self._tape._script.values.get(self._source, ())
        return self._tape._next(self._drawn, self._given)
