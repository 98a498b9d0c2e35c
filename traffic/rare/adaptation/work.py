"""Running the pilot's jobs within its half of the budget.

Jobs are cut by the problem alone, so the number of workers cannot change the result.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from itertools import count

from traffic.randomness import Seed
from traffic.rare.budget import Budget, Meter, OutOfBudgetError
from traffic.rare.plan import PILOT
from traffic.rare.problem import Problem, is_nested
from traffic.rare.runner import Runner
from traffic.support.copying import seldom_collecting

type Task[T] = Callable[[Problem, Meter], T]

JOBS = 8  # into which a batch of paths is cut
_SHARE = 0.5


class Work:
    """
    Attributes:
        steps: Spent so far.
    """

    def __init__(
        self, runner: Runner, seed: int, budget: Budget, report: Callable[[int], None]
    ) -> None:
        self._runner, self._budget, self._report = runner, budget, report
        self._seeds, self.steps = map(Seed(seed, (PILOT,)).at, count()), 0
        self.is_nested, self._of_the_draw = is_nested(runner.problem), Seed(seed, (PILOT, 0, 0, 0))
        self.cost_of_a_draw = runner.problem.cost if is_nested(runner.problem) else 0

    def seed(self) -> Seed:
        """A new one each time."""
        return next(self._seeds)

    def run[T](self, tasks: Sequence[Task[T]]) -> list[T]:
        """The results in order. Raises `OutOfBudgetError` unless all are finished."""
        steps, seconds = self._budget.left(self.steps, _SHARE)
        limits = self._of_the_draw, steps // max(1, len(tasks)), seconds
        jobs = [partial(_metered, task, *limits) for task in tasks]
        results: dict[int, T] = {}
        with closing(self._runner.run(jobs, self._budget)) as finished:
            for at, (result, spent) in finished:
                self.steps += spent
                self._report(self.steps)
                results |= {at: result[0]} if result else {}
        if len(results) < len(tasks):
            raise OutOfBudgetError
        return [results[at] for at in range(len(tasks))]


def _metered[T](
    task: Task[T], seed: Seed, steps: float, seconds: float, problem: Problem
) -> tuple[list[T], int]:
    meter = Meter(steps, seconds)
    try:
        with seldom_collecting():
            drawn = problem.for_pilot(seed) if is_nested(problem) else problem
            return [task(drawn, meter)], meter.steps
    except OutOfBudgetError:
        return [], max(0, meter.steps - 1)
