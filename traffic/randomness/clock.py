"""A clock: the random part of a spontaneous transition."""

from math import nan
from typing import TYPE_CHECKING

from traffic.randomness.inputs import BACKGROUND, Input, Reading, Source
from traffic.randomness.normal import hazard_to_z, z_to_hazard

if TYPE_CHECKING:
    from traffic.randomness.chance import Chance


class Clock:
    """The paper's remaining local time: Exp(1) worth of hazard, used up at a transition's rate.

    Attributes:
        outlasted: On a steered path: the hazard that the earlier clocks of its source used up. It
            is NaN if one of those has run out, or is still running.
    """

    def __init__(self, chance: "Chance", source: Source) -> None:
        self._chance, self._own_source = chance, source
        Clock.start_anew(self)

    def start_anew(self) -> None:
        """Count its hazard from now, and draw its threshold. That changes no distribution."""
        chance, self._hazard, self._occurrence = self._chance, 0.0, 0
        self.outlasted = nan
        if (tape := chance.tape) is None:
            self.source, chance._running[self] = self._own_source, None
            self._set_threshold(chance._free.expovariate(1.0))
            return
        self.source = tape.named(self._own_source)
        self._occurrence = tape.count(self.source)
        self._set_threshold(z_to_hazard(tape.draw(self.source)))
        if self.source is BACKGROUND:
            chance._running.pop(self, None)
        else:
            chance._running[self] = None
            self.outlasted, tape.outlasted[self.source] = tape.outlasted.get(self.source, 0.0), nan
            if tape.guide is not None:
                tape.guide.clock_started(self)

    @property
    def hazard(self) -> float:
        """The integral of the rate since the clock started."""
        return self._hazard

    @property
    def remaining(self) -> float:
        """The hazard still to be used up: the paper's q."""
        return self.threshold - self.hazard

    def advance(self, hazard: float) -> bool:
        """Use up `hazard` (rate times time). If that runs the clock out, stop it and say so."""
        self._hazard += hazard
        fired = self._hazard >= self.threshold
        if fired:
            self.stop(fired=True)
        return fired

    def stop(self, *, fired: bool = False) -> None:
        """End the clock, because it has run out or because its transition no longer applies."""
        if fired and self._chance.tape is not None:
            self._chance.tape.report(self._own_source, nan)
        if self._chance._running.pop(self, True) is None:
            self._write(fired)

    def reading(self, fired: bool) -> Reading | None:
        """What the clock came to, in the model's terms; None if that isn't known."""
        return Reading(self.threshold, "units of hazard")

    def _write(self, fired: bool) -> None:
        if (tape := self._chance.tape) is None:
            return
        if self.outlasted == self.outlasted:
            if fired or self.hazard >= self.threshold:
                tape.first_firings[self.source] = self.outlasted + self.threshold
            else:
                tape.outlasted[self.source] = self.outlasted + self.hazard
        if tape.guide is not None:
            tape.guide.clock_stopped(self, fired)
        if tape.readings is not None and (reading := self.reading(fired)):
            tape.tell(self.source, reading, self._occurrence)

    def _redraw(self) -> None:
        tape = self._chance.tape
        if tape is None or not tape.is_dictated(Input(self.source, self._occurrence)):
            self.move_threshold(self.hazard + self._chance._free.expovariate(1.0))

    def move_threshold(self, threshold: float) -> None:
        """The trace keeps the last one, with which the path can be run again."""
        self._set_threshold(threshold)
        self.record_threshold(threshold)

    def record_threshold(self, threshold: float) -> None:
        """In the trace alone. For a clock that was stopped, any beyond its hazard would do."""
        if (tape := self._chance.tape) is not None:
            tape.trace[self.source][self._occurrence] = hazard_to_z(threshold)

    def _set_threshold(self, threshold: float) -> None:
        self.threshold = threshold
