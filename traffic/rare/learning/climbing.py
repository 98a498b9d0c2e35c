"""One run of the pilot: splitting that chooses its own levels as it goes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import ceil, inf

from traffic.copying import copy_graph
from traffic.randomness.proposal import Proposal, shift_name
from traffic.randomness.seeds import Seed
from traffic.rare.problem import Problem
from traffic.rare.splitting import EVENT, Meter, OutOfBudgetError, Path, Split, split

SURVIVING_SHARE = 0.2  # near the most efficient fraction for a level
_ENOUGH_HITS = 0.1  # with this fraction hitting, a further level isn't worth its cost
_MOST_LEVELS = 60


@dataclass
class Sighting:
    """What became of one random input over some paths."""

    fired: int = 0
    outlasted: int = 0
    furthest: float = -inf  # the z up to which it was outlasted

    def add(self, other: "Sighting") -> None:
        self.fired += other.fired
        self.outlasted += other.outlasted
        self.furthest = max(self.furthest, other.furthest)


@dataclass
class Climb:
    """A pilot run and what it saw. `stalled` says why it gave up before the event, if it did."""

    law: Proposal
    run: Split
    steps: int = 0
    sightings: dict[str, Sighting] = field(default_factory=dict)
    stalled: str = ""
    out_of_budget: bool = False

    @property
    def levels(self) -> tuple[float, ...]:
        return tuple(self.run.levels[:-1])

    @property
    def worth(self) -> float:
        """Roughly how many plain paths would give the precision of one of these particles.

        With a perfect score the divisor would grow with the number of levels. Real scores do far
        worse, and a route that claims more than it can deliver gives rare, huge trials.
        """
        if not self.run.hits:
            return 1.0
        return max(1.0, 1.0 / (self.run.reach * len(self.run.levels) ** 3))


def climb(
    problem: Problem, law: Proposal, particles: int, floor: float, seeds: Seed, meter: Meter
) -> Climb:
    """Split towards the event until the probability falls below `floor`; with 1, don't split."""
    result = Climb(law, Split(particles))
    ladder = _AdaptiveLadder(result, floor, meter)
    try:
        result.run = split(problem, law, particles, ladder, seeds, meter)
    except OutOfBudgetError:
        result.out_of_budget = True
    result.steps = meter.steps
    return result


class _AdaptiveLadder:
    """Scouts each path to its end, and sets the level at the score that the best fifth reach.

    A scout is an exact copy, so those that reached the level will do so again when they are run.
    """

    def __init__(self, result: Climb, floor: float, meter: Meter) -> None:
        self._result, self._floor, self._meter = result, floor, meter
        self._level, self._reach = inf, 1.0

    def __call__(self, stage: int, population: Iterable[Path]) -> tuple[float, Iterable[Path]]:
        if self._floor >= 1.0:
            return EVENT, [path for path in population if self._run_out(path, score=False) == EVENT]
        paths = list(population)
        scouts = [copy_graph(path) for path in paths]
        bests = [self._run_out(scout, score=True) for scout in scouts]
        hits = [scout for scout, best in zip(scouts, bests, strict=True) if best == EVENT]
        advanced = sorted(best for best in bests if EVENT < best < self._level)
        if len(hits) >= _ENOUGH_HITS * len(paths):
            return EVENT, hits
        all_tie = len(advanced) + len(hits) == len(paths) and advanced[0] == advanced[-1]
        if not advanced or all_tie:
            self._result.stalled = "" if hits else self._why_stuck(stage, bests)
            return EVENT, hits
        wanted = ceil(SURVIVING_SHARE * len(paths)) - len(hits)
        level = _quantile_level(advanced, wanted, len(paths) - len(hits))
        survivors = [path for path, best in zip(paths, bests, strict=True) if best <= level]
        self._reach *= len(survivors) / len(paths)
        if stage >= _MOST_LEVELS or self._reach < self._floor:
            self._result.stalled = (
                f"the levels crept to a score of {level:.4g}, at a probability of about "
                f"{self._reach:.0e}, without reaching the event"
            )
            return EVENT, hits
        self._level = level
        return level, survivors

    def _why_stuck(self, stage: int, bests: list[float]) -> str:
        if self._reach == 1.0:
            return f"every path had the same best score, {min(bests):.4g}"
        return (
            f"the levels stopped advancing at a score of {self._level:.4g}, after {stage} of "
            f"them, at a probability of about {self._reach:.0e}"
        )

    def _run_out(self, path: Path, *, score: bool) -> float:
        """Run a path to its end, note its random inputs, and give its best score."""
        particle, best = path.particle, inf
        while not particle.hit:
            if score:
                best = min(best, path.score())
            if particle.ended:
                break
            path.step(self._meter)
        record, sightings = path.chance.record(), self._result.sightings
        for key in record.seen:
            sightings.setdefault(shift_name(key), Sighting()).fired += 1
        for key, z in record.outlasted.items():
            sightings.setdefault(shift_name(key), Sighting()).add(Sighting(0, 1, z))
        return EVENT if particle.hit else best


def _quantile_level(scores: list[float], wanted: int, missed: int) -> float:
    """The `wanted`-th best score. If all who `missed` tie with it, the next better one."""
    level = scores[min(wanted, len(scores)) - 1]
    better = [score for score in scores if score < level]
    return better[-1] if better and level == scores[-1] and len(scores) == missed else level
