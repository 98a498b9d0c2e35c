"""What the clocks of a crowd did, beat by beat, and a way to make them run faster or slower.

A clock uses up hazard until it reaches its Exp(1) threshold. Multiplying its rate by k for a while
makes a path in which it used H and fired n times likelier by k^n exp(-(k - 1) H). So those two
numbers, for each source and beat, are all that the weight of such a path needs.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from traffic.randomness.inputs import Source
from traffic.support.marks import mark_immutable

if TYPE_CHECKING:
    from traffic.randomness.clock import Clock

_BEAT = 1.0 - 1e-9  # s. A beat ends with the first step to reach that


class Neighbours(NamedTuple):
    """One owner's surroundings.

    Attributes:
        cast: Who is in each place, beginning with itself. "" stands for nobody.
        slack: How much would have to go wrong for it to meet the event. Positive; lower is nearer.
    """

    cast: tuple[str, ...]
    slack: float


@mark_immutable
class Beat(dict[str, Neighbours]):
    """Everyone's neighbours as a beat begins. The copies of a path share it."""


# Given the beats so far: the factors for the rates of clocks in the last, by their owner and name.
type Tempo = Callable[[list[Beat]], Mapping[tuple[str, str], float]]


class Entries:
    """One source's part of the logbook.

    Attributes:
        hazard: How much its clocks used in each beat.
        firings: The beats in which one ran out.
        delays: For each that has stopped: the beat, and its whole delay (s).
    """

    def __init__(self) -> None:
        self.hazard: list[float] = []
        self.firings: list[int] = []
        self.delays: list[tuple[int, float]] = []


class _Watch:
    """A running clock: how much of its hazard is in the book, and its present factor."""

    def __init__(self, entries: Entries, booked: float) -> None:
        self.entries, self.booked, self.factor = entries, booked, 1.0


class Logbook:
    """
    Attributes:
        due: When the next beat begins (s).
    """

    def __init__(self, running: Iterable["Clock"]) -> None:
        self.entries: dict[Source, Entries] = {}
        self.beats: list[Beat] = []
        self.due = 0.0
        self._tempo: Tempo | None = None
        self._factors: Mapping[tuple[str, str], float] = {}
        # One that has run out already is past being hurried or held back.
        self._watches = {
            clock: self._watch(clock, clock.hazard) for clock in running if clock.remaining > 0.0
        }

    def next_beat(self, now: float, crowd: Mapping[str, Neighbours]) -> None:
        for clock, watch in list(self._watches.items()) if self.beats else ():
            if self._book(clock, watch, False):
                del self._watches[clock]
        self.beats.append(Beat(crowd))
        self.due = now + _BEAT
        if self._tempo:
            self.follow(self._tempo)

    def follow(self, tempo: Tempo) -> None:
        """From the beat that has just begun."""
        self._tempo, self._factors = tempo, tempo(self.beats)
        for clock, watch in self._watches.items():
            if (factor := self._factors.get(clock.source[:2], 1.0)) != watch.factor:
                self._tune(clock, watch, factor)

    def start(self, clock: "Clock") -> None:
        watch = self._watches[clock] = self._watch(clock, 0.0)
        self._tune(clock, watch, self._factors.get(clock.source[:2], 1.0))

    def stop(self, clock: "Clock", fired: bool) -> None:
        watch = self._watches.pop(clock, None)
        if watch is None:
            return
        if not self._book(clock, watch, fired):
            self._tune(clock, watch, 1.0)  # what was never used keeps its true law
        if (reading := clock.reading(fired)) and reading.unit == "s":
            watch.entries.delays.append((len(self.beats) - 1, float(reading.value)))

    def _watch(self, clock: "Clock", booked: float) -> _Watch:
        return _Watch(self.entries.setdefault(clock.source, Entries()), booked)

    def _book(self, clock: "Clock", watch: _Watch, fired: bool) -> bool:
        """Enter the hazard used since the last entry. Says whether the clock has run out."""
        used = clock.threshold if fired else min(clock.hazard, clock.threshold)
        beats, hazard = len(self.beats), watch.entries.hazard
        while len(hazard) < beats:
            hazard.append(0.0)
        hazard[-1] += used - watch.booked
        watch.booked = used
        if used >= clock.threshold:
            watch.entries.firings.append(beats - 1)
        return bool(used >= clock.threshold)

    @staticmethod
    def _tune(clock: "Clock", watch: _Watch, factor: float) -> None:
        """Running k times as fast is the same as having 1 / k as much left."""
        if factor != watch.factor:
            left = (clock.threshold - watch.booked) * watch.factor / factor
            clock.move_threshold(watch.booked + left)
            watch.factor = factor


class LoggedTrace(dict[Source, list[float]]):
    """The trace of a finished path in a crowd, with what its logbook holds."""

    entries: dict[Source, Entries]
    beats: list[Beat]
