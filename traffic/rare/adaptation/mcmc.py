"""From one hit, which may lie far out, to a first proposal for its failure mode.

The inputs that the hit can do without are set to their medians. A Markov chain then draws from the
nominal distribution given the event, by preconditioned Crank-Nicolson moves (Cotter et al. 2013).
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from math import exp, sqrt

import numpy as np
from numpy.typing import NDArray

from traffic.randomness import Input, Script, Seed, Trace
from traffic.rare import tuning
from traffic.rare.budget import Meter
from traffic.rare.importance import Gaussian, Placement, fit_axes
from traffic.rare.paths import Array, Sample, hit_on
from traffic.rare.problem import Problem
from traffic.rare.survey import Survey

type Columns = NDArray[np.intp]

_BISECTIONS = 6
_TRIES = 100
_STATES_SHOWN = 8  # of the chain's second half, by which to judge whether it is covered
_FEW_INPUTS = 3  # whose spread a chain can be trusted to have explored
_MARGIN = 1.1  # times a point on the event's boundary, which is then safely inside


def first_proposal(
    survey: Survey, start: Sample, paths: int, seed: Seed, problem: Problem, meter: Meter
) -> tuple[Gaussian, list[Sample]] | None:
    """With a few typical hits. None if the `start` is no hit when it is run again."""
    chain = _Chain(start, seed, problem, meter)
    if not chain.move_to(chain.z):
        return None
    needed = chain.reduce(paths // 2)
    point = chain.z.copy()
    states, samples, is_rest_free = chain.walk(needed, paths - chain.paths)
    columns = needed if is_rest_free else np.arange(len(point))
    values = states[:, columns]
    mean, weights = values.mean(axis=0), np.full(len(values), tuning.SETTLED_HITS / len(values))
    axes, scales = fit_axes(values - mean, weights, mean)
    is_kept = (scales > 1.0) | (len(columns) <= _FEW_INPUTS)
    scales = np.where(scales < 1.0, np.minimum(2.0 * scales, 1.0), scales)
    proposal = Gaussian(
        tuple(chain.inputs[at] for at in columns),
        tuple(mean.tolist()),
        tuple(map(tuple, axes[is_kept].tolist())),
        tuple(scales[is_kept].tolist()),
    )
    pattern = Gaussian(tuple(chain.inputs[at] for at in needed), tuple(point[needed].tolist()))
    symmetries = _symmetries(pattern, survey, is_rest_free)
    symmetric = next(filter(chain.holds_elsewhere, symmetries), None)
    # A chain that has wandered far from the pattern can leave a mean that is no hit at all.
    candidates = [proposal, Gaussian(tuple(chain.inputs), tuple(chain.z.tolist()))]
    if symmetric:
        # The chain may have crossed to a mirror image, and a mean of the two is no hit either.
        own = values[np.all(states[:, needed] * point[needed] > 0.0, axis=1)]
        centre = own.mean(axis=0) if len(own) else point[columns]
        one_side = replace(proposal, mean=tuple(centre.tolist()))
        candidates.insert(0, _with_placements(one_side, symmetric))
    return next(filter(chain.is_met_by, candidates), candidates[0]), samples


class _Chain:
    """Its state `z` is always a hit. Inputs that the start didn't draw are left to chance."""

    def __init__(self, start: Sample, seed: Seed, problem: Problem, meter: Meter) -> None:
        self._seed, self._problem, self._meter, self._rng = seed, problem, meter, seed.numpy()
        self._lengths = {source: len(z) for source, z in start.trace.items() if source.site >= 0}
        self.inputs = [Input(s, at) for s, length in self._lengths.items() for at in range(length)]
        self.z = np.array([start.trace[source][at] for source, at in self.inputs])
        self._start_seed, self.sample, self.paths = start.seed, start, 0

    def _hit(self, trace: Trace) -> Sample | None:
        self.paths += 1
        seed = self._seed.at(self.paths) if self.paths > 1 else self._start_seed
        return hit_on(self._problem, seed, Script(trace), self._meter)

    def move_to(self, z: Array) -> bool:
        parts = np.split(z, np.cumsum(list(self._lengths.values()))[:-1])
        sample = self._hit(
            {s: part.tolist() for s, part in zip(self._lengths, parts, strict=False)}
        )
        if sample is not None:
            self.z, self.sample = z, sample
        return sample is not None

    def reduce(self, paths: int) -> Columns:
        """Group testing, with the ordinary values first. Gives the columns that are needed."""
        is_far, needed = np.abs(self.z) > tuning.BODY, list[int]()
        waiting = [group for group in map(np.flatnonzero, (~is_far, is_far)) if len(group)]
        while waiting:
            group = waiting.pop(0)
            z = self.z.copy()
            z[group] = 0.0
            if self.paths >= paths or not self.move_to(z):
                if len(group) == 1 or self.paths >= paths:
                    needed += group.tolist()
                else:
                    waiting += np.array_split(group, 2)
        start, inside, outside = self.z, 1.0, 0.0
        for _ in range(_BISECTIONS):
            middle = 0.5 * (inside + outside)
            inside, outside = (
                (middle, outside) if self.move_to(middle * start) else (inside, middle)
            )
        return np.array(sorted(needed), np.intp)

    def walk(self, needed: Columns, paths: int) -> tuple[Array, list[Sample], bool]:
        """The states of its second half, a few of their paths, and whether the rest moved freely.

        Each kind of move has its own step size, which adapts to the usual rate of acceptance.
        """
        rest, rng = np.setdiff1d(np.arange(len(self.z)), needed), self._rng
        steps, states, samples = {"needed": 0.3, "one": 0.5, "rest": 0.7, "all": 0.2}, [], []
        moves = ["needed", "one", "needed", "all", "rest", "needed", "one", "mirror"]
        for number in range(max(paths, 2 * _STATES_SHOWN)):
            move, z = moves[number % len(moves)], self.z.copy()
            one = rng.permutation(needed)[:1]
            if move == "mirror":
                z[needed] *= rng.choice((-1.0, 1.0), len(needed))
                self.move_to(z)
            elif len(
                at := {"needed": needed, "one": one, "rest": rest}.get(move, np.arange(len(z)))
            ):
                z[at] = sqrt(1.0 - steps[move] ** 2) * z[at] + steps[move] * rng.standard_normal(
                    len(at)
                )
                steps[move] = min(
                    1.0, steps[move] * exp(self.move_to(z) - tuning.ACCEPTANCE) ** 0.6
                )
            states.append(self.z)
            samples.append(self.sample)
        half = len(states) // 2
        shown = samples[half :: half // _STATES_SHOWN]
        return np.array(states[half:]), shown, steps["rest"] > 0.5 or not len(rest)

    def is_met_by(self, proposal: Gaussian) -> bool:
        """Whether any of a few paths from the proposal hits."""
        scripts = (proposal.script(self._seed.at(0, self.paths)) for _ in range(_TRIES))
        return any(self._hit(each.values) for each in scripts)

    def holds_elsewhere(self, pattern: Gaussian) -> bool:
        """Whether it hits at two or more of a few other placements: the nearest, and any."""
        others = [p for p in pattern.placements if p != Placement(0, pattern.members)]
        nearest = sorted(others, key=lambda each: abs(each.shift))[:2]
        tried = [*nearest, *(others[at] for at in self._rng.permutation(len(others)))]
        hits = 0
        for placement in list(dict.fromkeys(tried))[: tuning.SYMMETRY_TESTS]:
            trace = {source: [0.0] * length for source, length in self._lengths.items()}
            for which, z in zip(pattern.inputs, pattern.mean, strict=True):
                source, occurrence = pattern.placed(which, placement)
                drawn = trace.setdefault(source, [])
                drawn += [0.0] * (occurrence + 1 - len(drawn))
                drawn[occurrence] = _MARGIN * z
            hits += self._hit(trace) is not None
        return hits >= min(2, len(others)) > 0


def _symmetries(pattern: Gaussian, survey: Survey, is_rest_free: bool) -> Iterator[Gaussian]:
    """The pattern at each other member of its pools, or at each other time."""
    far = [each for each, z in zip(pattern.inputs, pattern.mean, strict=True) if abs(z) > 1.0]
    members = tuple(dict.fromkeys(each.source.owner for each in far if each.source.pool))
    if 0 < len(members) <= 2:
        pools = [survey.pools.get(each) for each in members]
        owners = [owner for owner, pool in survey.pools.items() if pool in pools]
        teams = (
            t for t in permutations(owners, len(members)) if [*map(survey.pools.get, t)] == pools
        )
        placements = [Placement(0, team) for team in teams]
        if len(placements) <= tuning.MOST_PLACEMENTS:
            yield replace(pattern, members=members, placements=tuple(placements))
    lengths = {each.source: each.length for each in survey.sources if each.length > 1}
    if times := [each.occurrence for each in pattern.inputs if each.source in lengths]:
        repeated = tuple(dict.fromkeys(e.source for e in pattern.inputs if e.source in lengths))
        longest = max(lengths[each] for each in repeated)
        shifts = sorted(range(-max(times), max(longest - min(times), 1)), key=abs)
        moved = tuple(map(Placement, sorted(shifts[: tuning.MOST_PLACEMENTS])))
        if is_rest_free or max(times) - min(times) < longest / 2:  # else it is no episode
            yield replace(pattern, repeated=repeated, placements=moved)


def _with_placements(proposal: Gaussian, pattern: Gaussian) -> Gaussian:
    """Only the pattern's inputs go with it."""
    means = dict(zip(proposal.inputs, proposal.mean, strict=True))
    pools = {each.source.pool for each in pattern.inputs if each.source.owner in pattern.members}
    own = [
        e for e in pattern.inputs if e.source.pool not in pools or e.source.owner in pattern.members
    ]
    count = len(pattern.placements)
    return replace(
        pattern,
        inputs=tuple(own),
        mean=tuple(means[each] for each in own),
        shares=(1.0 / count,) * count,
    )
