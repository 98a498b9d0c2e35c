"""Running one steered path, and what is kept of it."""

import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from math import inf
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from traffic.randomness import Chance, Clock, Guide, Input, Reading, Script, Seed, Source, Trace
from traffic.randomness.normal import z_to_uniform
from traffic.rare import tuning
from traffic.rare.budget import Meter, OutOfBudgetError
from traffic.rare.features import State, discrete_part, state_of
from traffic.rare.generators import adopt_generators
from traffic.rare.problem import Outcome, Particle, Problem, outcome_of
from traffic.rare.reruns import new_stamp
from traffic.support.errors import ControllerError

type Array = NDArray[np.float64]


class Moment(NamedTuple):
    """The start of a step. Draws that are made in building a path have step 0, and no state."""

    step: int
    seconds: float
    state: State
    discrete: int


@dataclass(slots=True)
class Draw:
    """One draw, or what one clock did in one step, with all that a proposal may depend on.

    Attributes:
        memory: How many draws the source has made in this step, how many in a row had the same
            outcome, that outcome, and the outcome of the step's last draw from any source. For a
            clock: the hazard that it has outlasted.
        cuts: For a choice: the uniform values at which its outcome changes.
        compared: Those with which the model compared it afterwards.
        exposure, fired: For a clock: the hazard that it used up, and whether it ran out.
    """

    source: Source
    moment: Moment
    memory: tuple[float, ...]
    cuts: Sequence[float] | None = None
    z: float = 0.0
    compared: tuple[float, ...] = ()
    exposure: float = 0.0
    fired: bool = False

    @property
    def earlier(self) -> int:
        """How many draws its source had made in this step."""
        return int(self.memory[0])

    @property
    def outcome(self) -> int:
        """Of a continuous draw: whether it is low, ordinary or high."""
        if cuts := self.cuts or self.compared:
            uniform = z_to_uniform(self.z)
            return sum([cut <= uniform for cut in cuts])
        return (self.z > -1.0) + (self.z > 1.0)

    @property
    def chances(self) -> list[float]:
        """Of a choice's outcomes."""
        return [
            high - low for low, high in pairwise((0.0, *sorted(self.cuts or self.compared), 1.0))
        ]

    @property
    def rare_outcome(self) -> tuple[float, float] | None:
        """Of a choice that has one: the uniform values between which it lies."""
        return rare_outcome_among(self.cuts or self.compared)

    @property
    def is_rare_outcome(self) -> bool:
        is_choice = bool(self.cuts or self.compared)
        return is_choice and self.chances[self.outcome] < tuning.RARE_OUTCOME


def rare_outcome_among(cuts: Sequence[float]) -> tuple[float, float] | None:
    outcomes = pairwise((0.0, *sorted(cuts), 1.0))
    return next((o for o in outcomes if 0.0 < o[1] - o[0] < tuning.RARE_OUTCOME), None)


@dataclass(eq=False)
class Sample:
    """A finished path.

    Attributes:
        seed: With the `trace`, it gives the same path again.
        moments, draws: Empty unless it was observed.
        lengths: How many of each source's values in the `trace` it used.
        outlasted, first_firings: Of its clocks, as a `Tape` has them.
        lowest_score: On its way, if that was asked for. Minus infinity if it hit.
        log_ratios: Those that proposals have worked out for it.
    """

    seed: Seed
    trace: dict[Source, list[float]]
    hit: bool
    steps: int
    outcome: Outcome | None = None
    unsteered: tuple[Source, ...] = ()
    moments: Sequence[Moment] = ()
    draws: Sequence[Draw] = ()
    readings: dict[Input, Reading] | None = None
    lengths: Mapping[Source, int] = field(default_factory=dict)
    outlasted: Mapping[Source, float] = field(default_factory=dict)
    first_firings: Mapping[Source, float] = field(default_factory=dict)
    lowest_score: float = inf
    log_ratios: dict[object, float] = field(default_factory=dict)

    def values(self, source: Source, count: int) -> list[float]:
        """The first so many. Inputs that the path never used are drawn now, as if it had."""
        drawn = self.trace.setdefault(source, [])
        if len(drawn) < count:
            free = random.Random(f"{self.seed}{source}{source.site}")
            drawn += [free.gauss() for _ in range(count)][len(drawn) :]
        return drawn


class Tilt(Protocol):
    """Decides the draws of an observed path."""

    def z_for(self, draw: Draw, rng: random.Random) -> float: ...

    def hazard_factor(self, draw: Draw) -> float: ...


class Observer(Guide):
    """Notes each draw, and the state before it. With a `tilt`, that decides the draws, but for
    those of the first `delay` steps.

    What follows a step without a draw is no news. So unless it `sees_all`, it does not look then.
    """

    watches = True

    def __init__(
        self,
        seed: Seed,
        ignored: Collection[str],
        tilt: Tilt | None = None,
        sees_all: bool = False,
        delay: int = 0,
    ) -> None:
        self._sees_all, self._delay, self._later_tilt = sees_all, delay, tilt
        self.moments, self.draws = [Moment(0, 0.0, {}, 0)], list[Draw]()
        self._ignored, self._tilt, self._rng = ignored, tilt, seed.at(1).python()
        self._latest: dict[Source, Draw] = {}
        self._previous: Draw | None = None
        self._clocks: dict[Clock, tuple[Draw, float]] = {}  # each with its factor

    def begin_step(self, particle: Particle) -> None:
        last, step = self.moments[-1], len(self.moments)
        state, discrete = last.state, last.discrete
        if self._sees_all or step == 1 or (self.draws and self.draws[-1].moment is last):
            state = state_of(particle, self._ignored)
            discrete = discrete_part(state)
        seconds = float(getattr(particle, "seconds", step - 1))
        self.moments.append(Moment(step, seconds, state, discrete))
        self._previous, self._tilt = None, self._later_tilt if step > self._delay else None
        for clock, (draw, factor) in list(self._clocks.items()):
            draw.exposure = clock.hazard - draw.memory[0]
            self._expose(clock, factor)

    def draw(self, source: Source, given: float, cuts: Sequence[float] | None) -> float:
        if source.kind == "clock":
            return given
        moment, last = self.moments[-1], self._latest.get(source)
        before = -1 if self._previous is None else self._previous.outcome
        memory: tuple[float, ...] = (0, 0, -1, before)
        if last is not None:
            outcome, count = last.outcome, (last.memory[0] + 1) * (last.moment is moment)
            memory = count, 1 + last.memory[1] * (outcome == last.memory[2]), outcome, before
        draw = self._latest[source] = self._previous = Draw(source, moment, memory, cuts)
        if given == given:
            draw.z = given
        else:
            draw.z = self._tilt.z_for(draw, self._rng) if self._tilt else self._rng.gauss()
        self.draws.append(draw)
        return draw.z

    def compared(self, source: Source, threshold: float, later: int = 0) -> None:
        draw = self._latest.get(source)
        if later:
            own = (each for each in reversed(self.draws) if each.source == source)
            draw = next(islice(own, later, None), None)
        if draw and threshold not in draw.compared:
            draw.compared += (threshold,)

    def clock_started(self, clock: Clock) -> None:
        self._expose(clock, 1.0)

    def clock_stopped(self, clock: Clock, fired: bool) -> None:
        draw, factor = self._clocks.pop(clock)
        draw.fired = fired or clock.hazard >= clock.threshold
        draw.exposure = (clock.threshold if draw.fired else clock.hazard) - draw.memory[0]
        if not draw.fired and factor != 1.0:
            clock.record_threshold(clock.hazard + self._rng.expovariate(1.0))

    def _expose(self, clock: Clock, before: float) -> None:
        """A clock has no memory, so what is left of it can be drawn again at another rate."""
        draw = Draw(clock.source, self.moments[-1], (clock.hazard,))
        factor = self._tilt.hazard_factor(draw) if self._tilt else 1.0
        if factor != before:
            clock.move_threshold(clock.hazard + self._rng.expovariate(factor))
        self._clocks[clock] = draw, factor
        self.draws.append(draw)


def started(problem: Problem, seed: Seed, script: Script) -> tuple[Particle, Chance]:
    chance = Chance(seed, script)
    particle = problem(chance)
    new_stamp()
    if chance.tape and chance.tape.seeds:
        adopt_generators(particle, chance)
    return particle, chance


def take_step(particle: Particle, chance: Chance, meter: Meter) -> None:
    meter.tick()
    particle.step()
    if chance.tape and chance.tape.seeds:
        adopt_generators(particle, chance)


def run_path(problem: Problem, seed: Seed, script: Script, meter: Meter) -> Sample:
    meter.check_time()
    (particle, chance), before, guide = started(problem, seed, script), meter.steps, script.guide
    observer = guide if isinstance(guide, Observer) else None
    while not (particle.hit or particle.ended):
        if observer:
            observer.begin_step(particle)
        take_step(particle, chance, meter)
    sample = finished(particle, chance, seed, meter.steps - before)
    for source, values in script.values.items():  # what it was told but never asked for counts too
        drawn = sample.trace.setdefault(source, [])
        drawn += values[len(drawn) :]
    if observer:
        sample.moments, sample.draws = observer.moments, observer.draws
    return sample


def hit_on(problem: Problem, seed: Seed, script: Script, meter: Meter) -> Sample | None:
    """For a search: the path if it hits. One on which the model breaks down does not."""
    try:
        sample = run_path(problem, seed, script, meter)
    except Exception as error:
        tolerate(error)
        return None
    return sample if sample.hit else None


def scored_path(problem: Problem, seed: Seed, script: Script, meter: Meter) -> Sample:
    """With its lowest score. That of a path on which the model breaks down is infinite."""
    meter.check_time()
    lowest, before = inf, meter.steps
    try:
        particle, chance = started(problem, seed, script)
        while not (particle.hit or particle.ended):
            take_step(particle, chance, meter)
            lowest = min(lowest, particle.score())
    except Exception as error:
        tolerate(error)
        return Sample(seed, {}, False, 0)
    sample = finished(particle, chance, seed, meter.steps - before)
    sample.lowest_score = -inf if sample.hit else lowest
    return sample


def finished(particle: Particle, chance: Chance, seed: Seed, steps: int) -> Sample:
    tape, outcome = chance.finished_tape(), outcome_of(particle) if particle.hit else None
    return Sample(
        seed,
        tape.trace,
        bool(particle.hit),
        steps,
        outcome,
        tape.unsteered,
        readings=tape.readings,
        lengths={source: len(drawn) for source, drawn in tape.trace.items()},
        outlasted=tape.outlasted,
        first_firings=tape.first_firings,
    )


def observed(
    problem: Problem, sample: Sample, ignored: Collection[str], meter: Meter, narrated: bool = False
) -> Sample:
    """The same path again, with its states and draws."""
    observer = Observer(sample.seed, ignored, sees_all=narrated)
    script = Script(sample.trace, guide=observer, narrated=narrated)
    return run_path(problem, sample.seed, script, meter)


def rerun(problem: Problem, seed: Seed, trace: Trace, steps: float = inf) -> Iterator[Particle]:
    """The particle of a path, at its start and after each of up to that many steps."""
    (particle, chance), meter = started(problem, seed, Script(trace)), Meter()
    yield particle
    while meter.steps < steps and not (particle.hit or particle.ended):
        take_step(particle, chance, meter)
        yield particle


def tolerate(error: Exception) -> str:
    """A model may break down at values that hardly ever occur. Gives the message, or raises."""
    if isinstance(error, OutOfBudgetError | ControllerError | MemoryError):
        raise error
    return str(error)[:300]
