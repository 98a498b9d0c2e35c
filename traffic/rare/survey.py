"""What is usual in a problem, as a few plain paths show it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from traffic.randomness import Script, Seed, Source
from traffic.rare import tuning
from traffic.rare.budget import Meter
from traffic.rare.explanation import Usual, usual_traits
from traffic.rare.features import SCORE, agents_of
from traffic.rare.paths import Observer, Sample, run_path, started
from traffic.rare.problem import Problem

_FEW = 5  # starts, to see what a particle is made of
_USUAL_PATHS = 0.9  # of them all
_MOST_COUNTED = 12  # values of a number that only rises, beyond which it is a tally and no state


class SourceFacts(NamedTuple):
    """
    Attributes:
        length: The most draws that one path made.
        exposure: The most hazard that one clock outlasted.
        rare_outcome: Of a choice that has one: the uniform values between which it lies.
        most_hazard, mean_hazard: That a path's clocks, or its rare outcomes, outlasted together.
            For clocks, the most leaves out the longest tenth of the paths.
    """

    source: Source
    length: int
    exposure: float
    rare_outcome: tuple[float, float] | None = None
    most_hazard: float = 0.0
    mean_hazard: float = 0.0


@dataclass(frozen=True)
class Survey:
    """
    Attributes:
        path_steps: The mean length of a path.
        ignored: The features that only count time or keep a log.
        has_memory: Whether repeated choices are made, or the discrete state keeps changing.
        start_is_drawn: Whether values other than clocks are drawn before the first step.
        usual: How often each trait of a path comes, and with which values.
        is_repeatable: Whether the same inputs gave the same path.
        agents: Their names, in the order in which the particles list them.
        bulk: How many agents are copied with a particle.
    """

    paths: int = 0
    hits: int = 0
    path_steps: float = 1.0
    sources: tuple[SourceFacts, ...] = ()
    ignored: tuple[str, ...] = ()
    has_memory: bool = False
    start_is_drawn: bool = False
    usual: Mapping[str, Usual] = field(default_factory=dict)
    unsteered: tuple[Source, ...] = ()
    lowest_score: float | None = None
    is_repeatable: bool = True
    time_unit: str = "steps"
    agents: tuple[str, ...] = ()
    bulk: int = 1

    @cached_property
    def pools(self) -> dict[str, str]:
        """The pool of each owner that has one."""
        return {each.source.owner: each.source.pool for each in self.sources if each.source.pool}

    @cached_property
    def failures(self) -> frozenset[Source]:
        """The clocks that seldom run out."""
        return frozenset(s.source for s in self.sources if 0.0 < s.exposure < tuning.RARE_EVENT)

    def failures_in(self, sample: Sample) -> frozenset[Source]:
        """Those that ran out on an observed path, and the choices that had a rare outcome."""
        return frozenset(
            draw.source
            for draw in sample.draws
            if (draw.fired and draw.source in self.failures) or draw.is_rare_outcome
        )

    @property
    def stride(self) -> int:
        """The steps in one stage of an ensemble."""
        return 1 if self.has_memory else ceil(self.path_steps / tuning.STAGES)

    def paths_for(self, size: tuning.Size) -> int:
        inputs = sum(each.length for each in self.sources)
        most = min(size.most, size.for_each_input * max(1, inputs))
        return int(np.clip(size.steps / self.path_steps, size.fewest, most))


def survey(seed: Seed, problem: Problem, meter: Meter) -> Survey:
    (steps_allowed, fewest, most, _), samples = tuning.SURVEY, list[Sample]()
    ignored: tuple[str, ...] = ()
    while len(samples) < fewest or (len(samples) < most and meter.steps < steps_allowed):
        own = seed.at(len(samples))
        ignored = tuple(_ignored(samples[0])) if len(samples) == 1 else ignored
        script = Script(guide=Observer(own, ignored, sees_all=True), narrated=True)
        samples.append(run_path(problem, own, script, meter))
    again = run_path(problem, samples[0].seed, Script(samples[0].trace), meter)
    first, *samples = samples
    lengths, exposures, pools = Counter[Source](), dict[Source, float](), {}
    for sample in samples:
        lengths |= {source: len(drawn) for source, drawn in sample.trace.items()}
        for draw in (
            each for each in sample.draws if each.source.kind == "clock" and not each.fired
        ):
            exposures[draw.source] = max(
                exposures.get(draw.source, 0.0), draw.memory[0] + draw.exposure
            )
    pools = {source.owner: source.pool for source in lengths if source.pool}
    particles = [started(problem, each.seed, Script())[0] for each in samples[:_FEW]]
    agents = max((tuple(agents_of(each)) for each in particles), key=len)
    steps = max(1.0, float(np.mean([each.steps for each in samples])))
    changes = np.mean(
        [sum(a.discrete != b.discrete for a, b in pairwise(s.moments[1:])) for s in samples]
    )
    choices = [d for each in samples for d in each.draws if d.cuts or d.compared]
    rare = {d.source: outcome for d in choices if (outcome := d.rare_outcome)}
    chooses = {d.source for d in choices if d.moment.step > 2}
    return Survey(
        paths=len(samples),
        hits=sum(each.hit for each in samples),
        path_steps=steps,
        sources=tuple(
            SourceFacts(s, n, exposures.get(s, 0.0), rare.get(s), *_hazards(s, rare, samples))
            for s, n in lengths.items()
        ),
        ignored=ignored,
        has_memory=bool(changes > 0.1 * steps + 2) or any(lengths[each] > 2 for each in chooses),
        start_is_drawn=any(not d.moment.step and d.source.kind != "clock" for d in first.draws),
        usual=usual_traits(samples, pools),
        unsteered=tuple(dict.fromkeys(each for sample in samples for each in sample.unsteered)),
        time_unit="s" if hasattr(particles[0], "seconds") else "steps",
        agents=agents,
        bulk=getattr(particles[0], "bulk", len(agents)),
        lowest_score=_lowest_score(samples),
        is_repeatable=(again.steps, again.hit, again.trace)
        == (first.steps, first.hit, first.trace),
    )


def _hazards(
    source: Source, rare_outcomes: Mapping[Source, tuple[float, float]], samples: Sequence[Sample]
) -> tuple[float, float]:
    if outcome := rare_outcomes.get(source):
        totals = [each.lengths.get(source, 0) * (outcome[1] - outcome[0]) for each in samples]
        return max(totals), sum(totals) / len(samples)
    hazards = (each.outlasted.get(source, 0.0) for each in samples)
    totals = sorted(each for each in hazards if 0.0 < each < np.inf) or [0.0]
    # A few long paths must not give two clocks different scales of time.
    return totals[int(_USUAL_PATHS * len(totals))], sum(totals) / len(samples)


def _ignored(sample: Sample) -> Iterator[str]:
    states = [moment.state for moment in sample.moments[1:]]
    for name in states[-1] if states else ():
        values = [int(each[name]) for each in states if type(each.get(name)) is int]
        ordered = sorted(values)
        is_counting = len(set(values)) > _MOST_COUNTED and values in (ordered, ordered[::-1])
        if is_counting and not name.startswith("len("):
            yield name
        elif is_counting and values[-1] != values[-2]:  # it is still growing, so it is no window
            yield name[len("len(") : -1]


def _lowest_score(samples: Sequence[Sample]) -> float | None:
    scores = [float(m.state[SCORE]) for each in samples for m in each.moments[1:]]
    return min(filter(np.isfinite, scores), default=None)
