"""The stopping rule."""

from collections.abc import Iterable
from math import ceil

from traffic.rare import tuning
from traffic.rare.inference.result import Estimate
from traffic.rare.inference.summary import summarise
from traffic.rare.inference.tally import Tally
from traffic.rare.plan import Plan
from traffic.rare.settings import Settings
from traffic.rare.trials import Trial


class Ledger:
    """Counts trials in the order of their numbers, and decides when there are enough.

    Counting them as they finish would favour short ones. The error is looked at only at a few,
    widely spaced counts, since stopping as soon as it looks small makes intervals too narrow.

    Attributes:
        goal: The number of trials at which to look again.
    """

    def __init__(self, settings: Settings, plan: Plan, stored: Iterable[Trial] = ()) -> None:
        """Counts as many of the `stored` trials as a fresh run would."""
        self._settings, self.plan, self.tally = settings, plan, Tally(plan)
        self._stored, self._early = iter(stored), dict[int, Trial]()
        self.over_budget, most = False, settings.most_trials
        are_dear = plan.ensemble_leads and not plan.gives_up
        fewest = tuning.FEWEST_ENSEMBLES if are_dear else tuning.FEWEST_TRIALS
        self.goal = min(most, fewest) if settings.target_error else most
        self._catch_up()

    @property
    def complete(self) -> bool:
        return len(self.tally) >= self.goal

    @property
    def steps(self) -> int:
        return self.plan.pilot_steps + self.tally.steps

    def lacks(self, number: int) -> bool:
        return number >= len(self.tally) and number not in self._early

    def add(self, trial: Trial) -> None:
        if self.lacks(trial.number):
            self._early[trial.number] = trial
        self._catch_up()

    def _catch_up(self) -> None:
        while not (self.complete or self.over_budget):
            if following := self._early.pop(len(self.tally), None):
                self._count(following)
            elif stored := next(self._stored, None):
                if self.lacks(stored.number):
                    self._early[stored.number] = stored
            else:
                return

    def _count(self, trial: Trial) -> None:
        allowed = self._settings.max_steps
        # Paths that take no steps would never use up a budget of them.
        paths = len(self.tally) * sum(each.particles for each in self.plan.populations)
        if allowed and max(self.steps + trial.total_steps, paths) > allowed:
            self.over_budget = True
            return
        self.tally.add(trial)
        if self.complete:
            self.goal = min(self._trials_wanted(), self._settings.most_trials)

    def _trials_wanted(self) -> int:
        tally, target = self.tally, self._settings.target_error
        count, error = len(tally), tally.relative_error
        if target is None or (error is None and self.plan.gives_up):
            return count
        if error is None:
            return 4 * count
        shortfall = max((error / target) ** 2, tuning.FEWEST_NONZERO / tally.nonzero)
        if self.plan.ensemble_leads:  # whose hits count as one in each trial
            shortfall = max(shortfall, tuning.FEW_HITS / tally.effective_ancestors)
        return count if shortfall <= 1.0 else ceil(count * min(2.5, max(1.2, 1.15 * shortfall)))

    def result(self, stopped_by: str) -> Estimate:
        """`stopped_by` is the reason to give if the trials are not complete."""
        tally, target = self.tally, self._settings.target_error
        if self.complete:
            missed = target and tally.relative_error and tally.relative_error > target
            stopped_by = "the limit on --trials was reached" if missed else ""
        return summarise(tally, self._settings, stopped_by)
