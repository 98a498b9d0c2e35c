"""The tape from which a steered path reads its inputs, and on which they are recorded."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from math import nan
from statistics import NormalDist

from traffic.randomness.choices import Watched, is_buried
from traffic.randomness.inputs import Input, Reading, Source, Trace
from traffic.support.copying import Immutable

_QUANTILE = NormalDist().inv_cdf


@dataclass(frozen=True)
class Script(Immutable):
    """What a path is told to draw. With no arguments it is left free, and only recorded.

    Attributes:
        values: The draws that are dictated.
        lean: Is added to the first draw of each source that is left free.
        watched: Whether to note the thresholds that values are compared with, which is slow.
        narrated: Whether to keep a `Reading` of each input.
    """

    values: Trace = field(default_factory=dict)
    lean: float = 0.0
    watched: bool = False
    narrated: bool = False


class Tape:
    """Follows a script as far as that goes, and the true law beyond it.

    Attributes:
        trace: Every input so far.
        outlasted: For each clock that was stopped before it ran out: the most hazard that it saw.
        unsteered: The draws that went past the tape.
        cuts: If it is watched: the thresholds that each value was compared with.
        readings: What each input came to, if the script asks for that.
    """

    def __init__(self, script: Script, free: random.Random) -> None:
        self._script, self.free = script, free
        self.trace: dict[Source, list[float]] = {}
        self.outlasted: dict[Source, float] = {}
        self.unsteered: dict[Source, None] = {}
        self.cuts: dict[Input, list[float]] = {}
        self.readings: dict[Input, Reading] | None = {} if script.narrated else None

    def draw(self, source: Source) -> float:
        drawn = self.trace.get(source)
        if drawn is None:
            drawn = self.trace[source] = []
        given = self._script.values.get(source, ())
        z = given[len(drawn)] if len(drawn) < len(given) else nan
        if z != z:
            z = self.free.gauss(0.0 if drawn else self._script.lean)
        drawn.append(z)
        return z

    def watch(self, source: Source, value: float) -> float:
        """The value of the source's latest draw, which is its z or else uniform."""
        if not self._script.watched:
            return value
        watched = Watched(value)
        watched.report = partial(self.cut, source, len(self.trace[source]) - 1)
        return watched

    def cut(self, source: Source, occurrence: int, threshold: float) -> None:
        """Note a threshold on a draw's value at which the outcome changes."""
        if self._script.watched:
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
