"""The tape from which a steered path reads its inputs, and on which they are recorded."""

import random
from dataclasses import dataclass, field
from math import nan

from traffic.copying import Immutable
from traffic.randomness.choices import Watched
from traffic.randomness.inputs import Input, Reading, Source, Trace


@dataclass(frozen=True)
class Script(Immutable):
    """What a path is told to draw. With no arguments it is left free, and only recorded.

    Attributes:
        values: The draws that are dictated.
        lean: Is added to the first draw of each source that is left free.
        watched: Whether to look for buried bands, which is slow.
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
        bands: For each source: buried bands of its uniform value that the model tells apart.
        readings: What each input came to, if the script asks for that.
    """

    def __init__(self, script: Script, free: random.Random) -> None:
        self._script, self.free = script, free
        self.trace: dict[Source, list[float]] = {}
        self.outlasted: dict[Source, float] = {}
        self.unsteered: dict[Source, None] = {}
        self.bands: dict[tuple[Source, float, float], None] = {}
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

    def watch(self, source: Source, uniform: float) -> float:
        if not self._script.watched:
            return uniform
        watched = Watched(uniform)
        watched.report = lambda low, high: self.bands.setdefault((source, low, high))
        return watched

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
