"""Running single paths inside one job, and noting what they draw."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import hypot, inf

from traffic.randomness import Chance, Script, Seed, Source, Tape, Trace
from traffic.rare.learning.findings import Breakdown, Pushes
from traffic.rare.problem import Problem
from traffic.rare.splitting import Meter, OutOfBudgetError, Path

_MOST_CONTEXT_PUSHES = 40


@dataclass(frozen=True)
class Sample:
    """One path. `score` is the lowest along it, if that was asked for."""

    hit: bool
    trace: Trace
    score: float = inf
    tape: Tape | None = field(default=None, compare=False)


@dataclass
class Sightings:
    """What a job's paths showed of the problem, and what they cost.

    Attributes:
        counts: The most draws from each source.
        contexts: For each source: the fewest pushes under which it was drawn from.
    """

    counts: dict[Source, int] = field(default_factory=dict)
    outlasted: dict[Source, float] = field(default_factory=dict)
    contexts: dict[Source, Pushes] = field(default_factory=dict)
    bands: dict[tuple[Source, float, float], None] = field(default_factory=dict)
    unsteered: dict[Source, None] = field(default_factory=dict)
    breakdown: Breakdown | None = None
    lowest_score: float = inf
    paths: int = 0
    steps: int = 0


class Bench:
    """A job's problem, budget and seeds.

    Attributes:
        rng: For the job's own choices.
    """

    def __init__(
        self, problem: Problem, meter: Meter, seeds: Seed, ordinary: frozenset[Source]
    ) -> None:
        """`ordinary` are the sources that need no context."""
        self.problem, self.meter, self.seeds, self._ordinary = problem, meter, seeds, ordinary
        self.rng = seeds.numpy()
        self.sightings = Sightings()

    def next_seed(self) -> Seed:
        return self.seeds.at(self.sightings.paths)

    def run(self, script: Script, seed: Seed | None = None, *, scored: bool = False) -> Sample:
        """Follow a script. Whatever that leaves open is drawn from `seed`, or else afresh."""
        chance = Chance(seed or self.next_seed(), script)
        self.sightings.paths += 1
        self.meter.check_time()
        path, best = Path(self.problem(chance), chance, 0), inf
        particle = path.particle
        while not particle.hit:
            if scored:
                best = min(best, path.score())
            if particle.ended:
                break
            path.step(self.meter)
        trace, tape = chance.finished_trace(), chance.tape
        assert tape is not None
        self._note(tape)
        self.sightings.lowest_score = min(self.sightings.lowest_score, best)
        return Sample(bool(particle.hit), trace, best, tape)

    def attempt(
        self, script: Script, seed: Seed, pushes: Callable[[], Pushes], *, scored: bool = False
    ) -> Sample:
        """Like `run`, for a path so unlikely that the model may not have been written for it."""
        sightings = self.sightings
        try:
            sample = self.run(script, seed, scored=scored)
        except OutOfBudgetError:
            raise
        except Exception as error:
            sizes = [abs(z) for _, z in pushes()] or [0.0]
            if not sightings.breakdown or hypot(*sizes) < sightings.breakdown.distance:
                sightings.breakdown = Breakdown(str(error)[:300], hypot(*sizes), max(sizes))
            return Sample(False, {})
        if not self._ordinary.issuperset(sample.trace):
            context = pushes()
            for source in (each for each in sample.trace if each not in self._ordinary):
                known = sightings.contexts.get(source)
                if len(context) <= (len(known) if known else _MOST_CONTEXT_PUSHES):
                    sightings.contexts[source] = context
        return sample

    def _note(self, tape: Tape) -> None:
        sightings = self.sightings
        counts, outlasted = sightings.counts, sightings.outlasted
        for source, values in tape.trace.items():
            if len(values) > counts.get(source, 0):
                counts[source] = len(values)
        for source, hazard in tape.outlasted.items():
            outlasted[source] = max(hazard, outlasted.get(source, 0.0))
        sightings.bands |= dict.fromkeys(tape.buried_bands())
        sightings.unsteered |= tape.unsteered
