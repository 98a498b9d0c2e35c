"""The stopping rule."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import ceil

from traffic.rare.inference.result import Estimate
from traffic.rare.inference.summary import summarise
from traffic.rare.inference.tally import Tally
from traffic.rare.learning import Revision, Standing
from traffic.rare.sampling import Plan, Trial
from traffic.rare.settings import Settings

_FEWEST_TRIALS = 30  # before a standard error is believed
_FEWEST_NONZERO = 20


class Ledger:
    """Counts trials in the order of their numbers, and decides when there are enough.

    Counting them as they finish would favour short ones. The error is looked at only at a few,
    widely spaced counts, since stopping as soon as it looks small makes intervals too narrow.

    Attributes:
        revision: The one in force.
        tally: The trials of its count.
    """

    def __init__(
        self,
        settings: Settings,
        revisions: Sequence[Revision] = (),
        stored_trials: Callable[[Revision], Iterable[Trial]] = lambda _: (),
    ) -> None:
        """Goes through stored `revisions` and their trials, as far as a fresh run would."""
        self._settings, self._stored_trials = settings, stored_trials
        self._coming = deque(revisions[1:])
        self.over_budget = False
        self._begin_count(revisions[0] if revisions else Revision(Plan(())))
        self._catch_up()

    def _begin_count(self, revision: Revision) -> None:
        self.revision, self.tally = revision, Tally(revision.plan)
        self._early: dict[int, Trial] = {}
        self._stored: Iterator[Trial] = iter(self._stored_trials(revision))
        most = self._settings.most_trials
        self._wanted = min(most, _FEWEST_TRIALS) if self._settings.target_error else most

    @property
    def review_is_due(self) -> bool:
        return len(self.tally) == self.revision.next_review

    @property
    def complete(self) -> bool:
        return len(self.tally) >= self._wanted and not self.review_is_due

    @property
    def goal(self) -> int:
        """The number of trials at which to look again."""
        return min(self._wanted, self.revision.next_review or self._wanted)

    @property
    def steps(self) -> int:
        return self.revision.earlier_steps + self.tally.steps

    def standing(self) -> Standing:
        tally = self.tally
        return Standing(len(tally), tally.steps, tally.relative_error, tally.outliers())

    def lacks(self, number: int) -> bool:
        return number >= len(self.tally) and number not in self._early

    def add(self, trial: Trial, count: int) -> None:
        if count == self.revision.count and self.lacks(trial.number):
            self._early[trial.number] = trial
        self._catch_up()

    def revise(self, revision: Revision) -> None:
        self._coming.append(revision)
        self._catch_up()

    def _catch_up(self) -> None:
        while not (self.complete or self.over_budget):
            if self.review_is_due:
                if not self._coming:
                    return
                revision = self._coming.popleft()
                if revision.count != self.revision.count:
                    self._begin_count(revision)
                self.revision = revision
            elif following := self._early.pop(len(self.tally), None):
                self._count(following)
            elif stored := next(self._stored, None):
                if self.lacks(stored.number):
                    self._early[stored.number] = stored
            else:
                return

    def _count(self, trial: Trial) -> None:
        allowed = self._settings.max_steps
        # Paths that take no steps would never use up a budget of them.
        paths = len(self.tally) * sum(each.particles for each in self.revision.plan.populations)
        if allowed and max(self.steps + trial.total_steps, paths) > allowed:
            self.over_budget = True
            return
        self.tally.add(trial)
        if len(self.tally) >= self._wanted:
            self._wanted = min(self._trials_wanted(), self._settings.most_trials)

    def _trials_wanted(self) -> int:
        tally, target = self.tally, self._settings.target_error
        count, error = len(tally), tally.relative_error
        if target is None or (error is None and self.revision.gives_up):
            return count
        if error is None:
            return 4 * count
        shortfall = max((error / target) ** 2, _FEWEST_NONZERO / tally.nonzero)
        return count if shortfall <= 1.0 else ceil(count * min(4.0, max(1.2, 1.15 * shortfall)))

    def result(self, stopped_by: str, *, was_interrupted: bool = False) -> Estimate:
        """`stopped_by` is the reason to give if the trials are not complete."""
        tally, findings, target = self.tally, self.revision.findings, self._settings.target_error
        if self.complete:
            missed = target and tally.relative_error and tally.relative_error > target
            stopped_by = "the limit on --trials was reached" if missed else ""
        elif target and findings and not (findings.routes or tally.nonzero or was_interrupted):
            stopped_by *= len(tally) < _FEWEST_TRIALS  # with no hit, the budget is the proper end
        return summarise(tally, self.revision, self._settings, stopped_by)
