"""One run of the ensemble."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from math import expm1, nan

import numpy as np

from traffic.randomness import Script, Seed, Source, z_to_hazard
from traffic.rare import tuning
from traffic.rare.budget import Meter
from traffic.rare.ensemble.allocation import Guidance
from traffic.rare.ensemble.forcing import Forcing, Threshold
from traffic.rare.ensemble.smoothing import Stage, Stakes, stakes_of
from traffic.rare.ensemble.strata import resample, stratify
from traffic.rare.ensemble.walker import Walker
from traffic.rare.features import discrete_part, state_of
from traffic.rare.paths import Array, Sample, finished, rerun, started, take_step, tolerate
from traffic.rare.problem import Problem
from traffic.rare.reruns import has_hidden_state, is_latest, new_stamp
from traffic.rare.weights import resampled


@dataclass(frozen=True)
class Ensemble:
    """The settings of a run.

    Attributes:
        size: About how many particles it has.
        starts: How many it begins with.
        stride: The steps in one stage.
        floor: A weight that is too small to matter.
        reach: How far out (sd) draws are forced.
        ignored: The features that only count time or keep a log.
        risks: By stage and stratum: how much of the risk was at stake there in earlier runs.
        thresholds: Those with which earlier runs saw draws compared.
    """

    size: int
    starts: int
    stride: int
    floor: float
    reach: float
    ignored: tuple[str, ...] = ()
    risks: Mapping[int, Mapping[int, float]] = field(default_factory=dict)
    thresholds: tuple[Threshold, ...] = ()

    def run(self, problem: Problem, seed: Seed, meter: Meter, kept: int) -> "EnsembleRun":
        """`kept` is the most hits to give, which are picked by weight."""
        return _System(self, problem, seed, meter).run(kept)


@dataclass
class EnsembleRun:
    """
    Attributes:
        weights: Of the `hits`. Their sum is the estimate.
        risks, thresholds: As in `Ensemble`.
        failure: The weight of the paths on which the model raised an error, and one message.
    """

    hits: list[Sample]
    weights: Array
    risks: Stakes
    thresholds: list[Threshold]
    unsteered: tuple[Source, ...]
    failure: tuple[float, str] | None


class _System:
    def __init__(self, settings: Ensemble, problem: Problem, seed: Seed, meter: Meter) -> None:
        self._settings, self._problem, self._seed, self._meter = settings, problem, seed, meter
        self._rng = seed.numpy()
        self._forcing = Forcing(seed.python(), settings.reach, settings.thresholds)
        self._hits: list[Walker] = []
        self._stages: list[Stage] = []
        self._unsteered: dict[Source, None] = {}
        self._failure: tuple[float, str] | None = None
        self._guidance = Guidance(settings.risks)
        self._reruns = has_hidden_state(problem)

    def run(self, kept: int) -> EnsembleRun:
        # What a start has drawn shows only after a step, so all of them take that one.
        starts = self._going_on(self._first_walkers())
        is_crowded = len(starts) > 2 * self._settings.size
        walkers = self._going_on(self._advanced([(each, 1) for each in starts], 1, not is_crowded))
        for stage in count(1):
            if not walkers:
                break
            chosen = self._resampled(walkers, stage)
            walkers = self._going_on(self._advanced(chosen, self._settings.stride))
        weights = np.array([each.weight for each in self._hits])
        places, weights = resampled(weights, kept, self._rng.random())
        picked = (self._hits[at] for at in places)
        hits = [finished(w.particle, w.chance, w.seed, w.steps) for w in picked]
        learnt = stakes_of(self._stages), self._forcing.thresholds
        return EnsembleRun(hits, weights, *learnt, tuple(self._unsteered), self._failure)

    def _first_walkers(self) -> Iterator[Walker]:
        """A parent has several clones, since its body matters less than their tails."""
        forcing, size, starts = self._forcing, self._settings.size, self._settings.starts
        clones = max(1, round(starts / size))
        for number in range(size):
            self._meter.check_time()
            forcing.begin_parent(0)
            yield from self._built(self._seed.at(number), 1.0 / size)
            for clone in range(clones):
                if forcing.begin_clone(clone, clones):
                    yield from self._built(self._seed.at(number), 1.0 / (size * clones))

    def _built(self, seed: Seed, weight: float) -> Iterator[Walker]:
        try:
            particle, chance = started(self._problem, seed, Script(guide=self._forcing))
        except Exception as error:
            self._note_failure(weight, error)
        else:
            yield self._weighed(Walker(particle, chance, seed, weight, stamp=new_stamp()))

    def _advanced(
        self, chosen: list[tuple[Walker, int]], steps: int, forces: bool = True
    ) -> Iterator[Walker]:
        """Each walker so many times: as a parent, and as that parent's clones."""
        forcing = self._forcing
        forcing.begin_stage()
        for walker, times in chosen:
            if not forces:
                forcing.begin_parent(walker.discrete, has_clone=False)
                yield from self._stepped(walker, steps)
                continue
            if snapshot := walker.snapshot:
                before = replace(walker, snapshot=None)
                forcing.begin_parent(walker.discrete, has_clone=False)
                advanced = list(self._stepped(walker, steps))
                if not forcing.has_drawn:
                    yield from advanced
                    continue
                walker = self._caught_up(snapshot, before)
            yield from self._offspring(walker, times, steps)

    def _caught_up(self, snapshot: Walker, walker: Walker) -> Walker:
        """The `walker` as it was, with the particle of its `snapshot`."""
        self._rewind(snapshot)
        for _ in range(walker.steps - snapshot.steps):
            take_step(snapshot.particle, snapshot.chance, self._meter)
        self._discard(walker)
        walker.particle, walker.chance = snapshot.particle, snapshot.chance
        walker.parts, walker.stamp = snapshot.parts, new_stamp()
        return walker

    def _offspring(self, walker: Walker, times: int, steps: int) -> Iterator[Walker]:
        forcing, share = self._forcing, walker.weight / times
        for left in reversed(range(times)):
            forcing.begin_parent(walker.discrete, drawn=walker.chance.tape.trace)  # type: ignore[union-attr]
            walker.weight = share
            for parent in self._stepped(walker.copied(), steps):
                if not forcing.has_drawn:  # so all would be alike
                    parent.weight, parent.snapshot = share * (left + 1), walker
                    yield parent
                    return
                yield parent
            clones = tuning.FIRST_DRAW_CLONES if forcing.has_first_draw else 1
            walker.weight = share / clones
            for number in reversed(range(clones)):
                if forcing.begin_clone(number, clones):
                    yield from self._stepped(walker.copied() if left or number else walker, steps)

    def _discard(self, walker: Walker) -> None:
        if not self._reruns:  # hidden state may refer to it
            walker.discard()

    def _rewind(self, walker: Walker) -> None:
        """State that is hidden from a copy is brought back by running the path again."""
        if self._reruns and not is_latest(walker.stamp):
            assert walker.chance.tape is not None
            trace = walker.chance.tape.trace
            deque(rerun(self._problem, walker.seed, trace, walker.steps), maxlen=0)

    def _stepped(self, walker: Walker, steps: int) -> Iterator[Walker]:
        particle, chance = walker.particle, walker.chance
        self._rewind(walker)
        walker.stamp, before, hazards = new_stamp(), walker.hazards, dict[Source, float]()
        try:
            for clock in chance.running_clocks:
                # It has no memory. Whether it runs out in this stage is like a choice.
                hazards[clock.source] = hazard = clock.hazard
                exposure = hazard - before.get(clock.source, 0.0)
                exposure = exposure if exposure >= 0.0 else hazard
                cuts = (-expm1(-exposure),) if 0.0 < exposure < 30.0 else None
                clock.move_threshold(
                    hazard + z_to_hazard(self._forcing.draw(clock.source, nan, cuts))
                )
            for _ in range(steps):
                if not (particle.hit or particle.ended):
                    take_step(particle, chance, self._meter)
                    walker.steps += 1
        except Exception as error:
            self._note_failure(walker.weight, error)
        else:
            walker.hazards = hazards
            yield self._weighed(walker)

    def _weighed(self, walker: Walker) -> Walker:
        walker.weight *= self._forcing.weight
        tape = walker.chance.tape
        assert tape is not None
        if early := [each for each in self._forcing.continuous if tape.count(each[0]) <= 2]:
            named = {f"z of {source}{source.site}": z for source, z in early}
            walker.early_draws = {**walker.early_draws, **named}
        self._unsteered |= dict.fromkeys(tape.unsteered)
        return walker

    def _note_failure(self, weight: float, error: Exception) -> None:
        before = self._failure[0] if self._failure else 0.0
        self._failure = before + weight * self._forcing.weight, tolerate(error)

    def _going_on(self, walkers: Iterator[Walker]) -> list[Walker]:
        going = []
        for walker in walkers:
            if walker.particle.hit and walker.weight:
                self._hits.append(walker)
                if self._stages:
                    self._stages[-1].hits.append((walker.stratum, walker.weight))
            elif not walker.particle.ended and walker.weight:
                going.append(walker)
            else:
                self._discard(walker)
        return going

    def _resampled(self, walkers: list[Walker], stage: int) -> list[tuple[Walker, int]]:
        """Those that go on, each with the number of particles that it is to become."""
        settings, states = self._settings, []
        for walker in walkers:
            states.append(state := state_of(walker.particle, settings.ignored))
            walker.discrete = discrete_part(state)
            state.update(walker.early_draws)
        weights = np.array([each.weight for each in walkers])
        found = sum(each.weight for each in self._hits)
        floor = max(settings.floor, tuning.NEGLIGIBLE**2 * found)
        strata = stratify(states, weights, floor)
        # When all that is left can add little to what has been found, the run dies out.
        size = settings.size * min(1.0, weights.sum() / max(floor, found))
        wanted = size * self._guidance.shares(strata, stage)
        parents, new = resample(strata.labels, weights, wanted, self._rng)
        origins = np.array([each.stratum for each in walkers])
        kept = np.bincount(strata.labels[parents], new, len(wanted))
        self._stages.append(Stage(strata, origins, weights, kept))
        places, repeats = np.unique(parents, return_counts=True)
        totals, chosen = np.bincount(parents, new), []
        for at in np.setdiff1d(np.arange(len(walkers)), places).tolist():
            self._discard(walkers[at])
        order = np.argsort(strata.labels[places], kind="stable")
        for at, times in zip(places[order].tolist(), repeats[order].tolist(), strict=True):
            walker = walkers[at]
            walker.weight = float(totals[at])
            walker.stratum = int(strata.labels[at])
            chosen.append((walker, times))
        return chosen
