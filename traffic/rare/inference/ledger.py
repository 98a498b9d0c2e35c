"""The stopping rule."""

from collections.abc import Iterable
from math import ceil

from traffic.rare.inference.result import Estimate
from traffic.rare.inference.summary import summarise
from traffic.rare.inference.tally import Tally
from traffic.rare.sampling.plan import Plan, Trial
from traffic.rare.settings import Settings

_FEWEST_TRIALS = 30  # before a standard error is believed
_FEWEST_NONZERO = 20


class Ledger:
    """Counts trials in the order of their numbers, and decides when there are enough.

    Counting them as they finish would favour short ones. The error is looked at only at a few,
    widely spaced counts, since stopping as soon as it looks small makes intervals too narrow.
    """

    def __init__(self, plan: Plan, settings: Settings, stored: Iterable[Trial] = ()) -> None:
        self.tally = Tally(plan)
        self.over_budget = False
        self._settings = settings
        self._early: dict[int, Trial] = {}
        most = settings.most_trials
        self.goal = min(most, _FEWEST_TRIALS) if settings.target_error else most
        for trial in stored:
            self.add(trial)
            if self.complete or self.over_budget:
                break

    @property
    def complete(self) -> bool:
        return len(self.tally) >= self.goal

    @property
    def steps(self) -> int:
        return self.tally.plan.pilot_steps + self.tally.steps

    def lacks(self, number: int) -> bool:
        return number >= len(self.tally) and number not in self._early

    def add(self, trial: Trial) -> None:
        if self.lacks(trial.number):
            self._early[trial.number] = trial
        while not self.complete and (following := self._early.get(len(self.tally))):
            allowed = self._settings.max_steps
            if allowed and self.steps + following.total_steps > allowed:
                self.over_budget = True
                return
            self.tally.add(self._early.pop(following.number))
            if self.complete:
                self.goal = min(self._wanted(), self._settings.most_trials)

    def _wanted(self) -> int:
        tally, target = self.tally, self._settings.target_error
        count, error = len(tally), tally.relative_error
        if target is None or (error is None and not tally.plan.found_event):
            return count
        if error is None:
            return 4 * count
        shortfall = max((error / target) ** 2, _FEWEST_NONZERO / tally.nonzero)
        return count if shortfall <= 1.0 else ceil(count * min(4.0, max(1.2, 1.15 * shortfall)))

    def result(self, stopped_by: str) -> Estimate:
        """`stopped_by` is the reason to give if the trials are not complete."""
        target, error = self._settings.target_error, self.tally.relative_error
        if self.complete:
            missed = target and error and error > target
            stopped_by = "the limit on --trials was reached" if missed else ""
        return summarise(self.tally, self._settings, stopped_by)
