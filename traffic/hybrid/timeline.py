"""The execution of a hybrid system: continuous motion, stopped at each transition."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Protocol

from traffic.hybrid.answers import as_number
from traffic.hybrid.delays import Delay, Fixed
from traffic.randomness import Chance, Clock, Reading, Source
from traffic.support import limits
from traffic.support.copying import Immutable
from traffic.support.errors import RunError

SAME_INSTANT = 1e-9  # s
_LOCATED_WITHIN = 1e-4  # s


@dataclass(frozen=True)
class Happening(Immutable):
    """A change of mode, or (with no `source` and `target`) something else worth telling."""

    time: float
    vehicle: str
    text: str
    source: str | None = None
    target: str | None = None


class Flow(Protocol):
    """The continuous part of a hybrid system."""

    running: bool

    def begin(self) -> None:
        """Remember the state as the start of a stretch. At the start of a step, choose controls."""

    def before_jumps(self) -> None:
        """Transitions are about to fire inside a step."""

    def place(self, elapsed: float) -> None:
        """Put the state where it is `elapsed` seconds into the stretch. May be called again."""

    def boundary(self, ends_step: bool) -> float | None:
        """The fraction of the stretch at which the state first left its domain, if it did."""

    def cross_boundary(self) -> None:
        """Act on that, now that the state has been placed there."""


class Watcher(Protocol):
    """What the timeline needs of an agent."""

    name: str

    def _triggered(self) -> bool: ...
    def _fire_guard(self, step_ends: bool) -> bool: ...


class _DelayClock(Clock):
    """A clock whose rate depends only on its age, so that its end follows from its threshold."""

    def __init__(self, timer: "Timer", law: Delay, origin: float, source: Source) -> None:
        self._timer, self._law, self._origin = timer, law, origin
        age = timer.timeline.time - origin
        self._hazard_before = law.cumulative_hazard(age) if age > 0.0 else 0.0
        super().__init__(timer.timeline.chance, source)

    @property
    def hazard(self) -> float:
        age = self._timer.timeline.time - self._origin
        return 0.0 if age < 0.0 else self._law.cumulative_hazard(age) - self._hazard_before

    def reading(self, fired: bool) -> Reading:
        return Reading(self._timer.due - self._origin, "s", self._timer.due)

    def _set_threshold(self, threshold: float) -> None:
        self.threshold = threshold
        self._timer.set_due(self._origin + self._law.age_at(self._hazard_before + threshold))


class Timer:
    """An action that waits for a fixed or random delay, counted from `origin`."""

    def __init__(
        self,
        timeline: "Timeline",
        source: Source,
        delay: Delay | float,
        origin: float,
        action: Callable[[], object],
        located: bool = True,
    ) -> None:
        self.timeline, self.source, self.action, self.located = timeline, source, action, located
        self.clock: Clock | None = None
        timeline.timers[self] = None
        if isinstance(delay, Delay) and not isinstance(delay, Fixed):
            self.clock = _DelayClock(self, delay, origin, source)
        else:
            self.set_due(origin + (delay.scale if isinstance(delay, Fixed) else delay))

    def set_due(self, time: float) -> None:
        if time != time:
            raise RunError(f"the delay of {self.source} is NaN at {self.timeline.time:.3f} s")
        self.due = time
        self.timeline.next_stop = -inf  # makes the timeline look at its timers again

    def stop(self, *, fired: bool = False) -> None:
        self.timeline.timers.pop(self, None)
        if self.clock is not None:
            self.clock.stop(fired=fired)


class RateClock(Clock):
    """A clock whose rate depends on the state, integrated by the trapezoid rule."""

    def __init__(
        self,
        timeline: "Timeline",
        source: Source,
        rate: Callable[[], float],
        action: Callable[[], None],
    ) -> None:
        super().__init__(timeline.chance, source)
        self._timeline, self.source, self._rate, self.action = timeline, source, rate, action
        self._origin = timeline.time
        timeline.rate_clocks[self] = None

    def begin(self) -> None:
        self._start, self._start_rate = self._timeline.time, self._checked_rate()

    def commit(self) -> None:
        self._hazard += self._gathered()

    def _triggered(self) -> bool:
        return self._hazard + self._gathered() >= self.threshold

    def stop(self, *, fired: bool = False) -> None:
        self._timeline.rate_clocks.pop(self, None)
        super().stop(fired=fired)

    def reading(self, fired: bool) -> Reading | None:
        now = self._timeline.time
        return Reading(now - self._origin, "s", now) if fired else None

    def _gathered(self) -> float:
        elapsed = self._timeline.time - self._start
        return 0.5 * (self._start_rate + self._checked_rate()) * elapsed

    def _checked_rate(self) -> float:
        rate = self._rate()
        if type(rate) is not float:
            rate = as_number(rate)
        if not (isinstance(rate, float) and 0.0 <= rate <= limits.RATE):
            raise RunError(
                f"the rate of {self.source} is {rate!r:.40} at {self._timeline.time:.3f} s. It "
                f"must be a number of events a second, up to the limit of {limits.RATE:,}."
            )
        return rate


class Timeline:
    """The simulation clock, and all that is waiting to happen."""

    def __init__(self, chance: Chance) -> None:
        self.chance = chance
        self.time = 0.0
        self.log: list[Happening] = []
        # Dictionaries serve as ordered sets: the order of firing must not depend on addresses.
        self.timers: dict[Timer, None] = {}
        self.rate_clocks: dict[RateClock, None] = {}
        self.guarded: dict[Watcher, None] = {}  # agents with guards to locate
        self.checked: dict[Watcher, None] = {}  # agents with guards for the end of a step
        self.next_stop = -inf
        self._next_due = inf  # of any timer, located or not
        self.jumps: dict[str, int] = {}  # in this step, by agent

    def run_until(self, end: float, flow: Flow) -> None:
        """Take one step, in as many stretches as there are transitions inside it."""
        self.jumps.clear()
        if self.next_stop <= self.time:
            self.settle()
        while self.time < end:
            triggered = self._stretch(end, flow)
            if not flow.running:
                return
            if triggered or min(self.next_stop, self._next_due) <= self.time + SAME_INSTANT:
                if self.time < end:
                    flow.before_jumps()
                self.settle()
        fired = [agent for agent in tuple(self.checked) if agent._fire_guard(True)]
        if fired:
            self.settle()

    def _stretch(self, end: float, flow: Flow) -> bool:
        """Move on to the next timer or the step's `end`. Say if a guard or boundary came first."""
        start, stop = self.time, self.next_stop if self.next_stop < end - SAME_INSTANT else end
        flow.begin()
        for clock in self.rate_clocks:
            clock.begin()
        self.time = stop
        flow.place(stop - start)
        watched: list[Watcher | RateClock] = [*self.guarded, *self.rate_clocks]
        triggered = [each for each in watched if each._triggered()]
        if triggered:
            self._locate(start, triggered, flow)
        fraction = flow.boundary(self.time == end)
        if fraction is not None:
            self.time = start + fraction * (self.time - start)
            flow.place(self.time - start)
        for clock in self.rate_clocks:
            clock.commit()
        if fraction is not None:
            flow.cross_boundary()
        return bool(triggered) or fraction is not None

    def _locate(self, start: float, triggered: list[Watcher | RateClock], flow: Flow) -> None:
        """Bisect for the first instant at which one of `triggered` holds, and go there."""
        before, after = start, self.time
        while after - before > _LOCATED_WITHIN:
            self.time = 0.5 * (before + after)
            flow.place(self.time - start)
            if any(each._triggered() for each in triggered):
                after = self.time
            else:
                before = self.time
        self.time = after
        flow.place(after - start)

    def settle(self) -> None:
        """Fire all that is due at this instant, and all that this sets off."""
        while fired := self._fire_round():
            for name in fired:
                self.jumps[name] = jumps = self.jumps.get(name, 0) + 1
                if jumps > limits.TRANSITIONS_IN_A_STEP:
                    raise RunError(
                        f"the transitions of {name} keep firing at {self.time:.3f} s: past the "
                        f"limit of {limits.TRANSITIONS_IN_A_STEP:,} in one step. Does a guard stay "
                        "true after its transition, or do two guards undo each other?"
                    )
        self.next_stop = min([timer.due for timer in self.timers if timer.located], default=inf)
        self._next_due = min([timer.due for timer in self.timers], default=inf)

    def _fire_round(self) -> list[str]:
        """Fire what is due, once each. Gives the name of each one's owner."""
        fired = []
        now = self.time + SAME_INSTANT
        due: list[Timer | RateClock] = [timer for timer in self.timers if timer.due <= now]
        due += [clock for clock in self.rate_clocks if clock.remaining <= 0.0]
        for each in due:
            if each in self.timers or each in self.rate_clocks:  # an earlier one may have ended it
                each.stop(fired=True)
                each.action()
                fired.append(each.source.owner or each.source.name)
        for agent in tuple(self.guarded):
            if agent._fire_guard(False):
                fired.append(agent.name)
        return fired
