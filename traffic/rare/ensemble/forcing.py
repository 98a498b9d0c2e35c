"""Splitting one stage of a particle into its ordinary part and the rest.

The parent takes each draw from the *body* of its distribution. Its clone repeats those draws up to
one that is picked at random, and takes that from outside the body. Weighted by the probabilities
of those parts, the two together stand for the whole distribution. Draws to which only the
clone comes, such as the size of a failure, are often taken from outside the body too, and so are
the later choices of other sources.
"""

import random
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from math import exp, pi, sqrt
from typing import NamedTuple

from traffic.randomness import Guide, Source, uniform_to_z, z_to_uniform
from traffic.rare import tuning
from traffic.rare.thresholds import ANY, Cuts, Situation, merged, wider_situations

type Interval = tuple[float, float]  # of a uniform value
type Threshold = tuple[Source, Situation, Cuts]

# Numbers whose continued fractions have only small terms. Their multiples spread evenly.
_INCREMENTS = [(sqrt(5) - 1) / 2, sqrt(2) - 1, sqrt(3) - 1, sqrt(7) - 2, (sqrt(17) - 3) / 2]


class Decision(NamedTuple):
    """One draw of the parent.

    Attributes:
        weight: The parent's before it, as a share of that at the start of the stage.
        rest: The outcomes outside the body; or for a continuous draw, the z at which that ends.
    """

    source: Source
    z: float
    weight: float
    rest: Sequence[Interval] | float


class Forcing(Guide):
    """Decides the draws of whichever particle is being advanced.

    Attributes:
        weight: The factor by which that particle's weight changes.
        continuous: The source and the z of its continuous draws. Of a start, only a forced one.
        has_first_draw: Whether the parent drew from a continuous source that was new to it.
    """

    watches = True

    def __init__(self, rng: random.Random, reach: float, known: Iterable[Threshold]) -> None:
        self._rng, self._reach = rng, reach
        self._thresholds = {(source, situation): cuts for source, situation, cuts in known}
        self._seen: dict[tuple[Source, int, int], dict[float, None]] = defaultdict(dict)
        self.begin_stage()
        self.begin_parent(0)

    @property
    def thresholds(self) -> list[Threshold]:
        """Without those of a discrete state that are the same as in any other."""
        known = self._thresholds
        return [
            (source, (step, discrete, earlier), cuts)
            for (source, (step, discrete, earlier)), cuts in known.items()
            if discrete == ANY or cuts != known[source, (ANY, ANY, earlier)]
        ]

    def begin_stage(self) -> None:
        """Thresholds change only now. Within a stage the parents' draws depend on each other."""
        while self._seen:
            (source, discrete, earlier), seen = self._seen.popitem()
            for key in ((source, each) for each in wider_situations(ANY, discrete, earlier)):
                self._thresholds[key] = merged(self._thresholds.get(key, ()), list(seen))
        self._sequences: dict[object, tuple[float, float]] = {}
        self._parents = 0

    def _uniform(self, key: object, index: int) -> float:
        """Uniform, but evenly spread over the neighbouring particles that draw with that key.

        Each key has a randomly shifted Kronecker sequence, as in array-RQMC (L'Ecuyer et al. 2008).
        """
        if key not in self._sequences:
            self._sequences[key] = self._rng.random(), self._rng.choice(_INCREMENTS)
        shift, increment = self._sequences[key]
        return (shift + index * increment) % 1.0

    def begin_parent(
        self, discrete: int, has_clone: bool = True, drawn: Container[Source] | None = None
    ) -> None:
        """
        Args:
            discrete: Stands for its state, on which thresholds may depend.
            drawn: The sources that it has drawn from before. None for a start.
        """
        self._parents += 1
        self._discrete, self.weight, self._is_parent = discrete, 1.0, has_clone
        self._drawn, self.has_drawn, self.has_first_draw = drawn, False, False
        self._decisions: list[Decision] = []
        self._coming: list[float] = []
        self._earlier: dict[Source, int] = {}  # draws in this stage, before the latest
        self._earlier_of_parent, self._chance_to_force = self._earlier, 0.0
        self._forced: Source | None = None
        self.continuous: list[tuple[Source, float]] = []

    def begin_clone(self, number: int, clones: int) -> bool:
        """Of the last parent. Each source is equally likely. Says whether any can be forced."""
        where = (number + self._uniform("clone", self._parents)) / clones  # the draw and its value
        places = [at for at, each in enumerate(self._decisions) if each.rest]
        if not places:
            return False
        sources = list(dict.fromkeys(self._decisions[at].source for at in places))
        which, where = divmod(where * len(sources), 1.0)
        source = sources[int(which)]
        own = [at for at in places if self._decisions[at].source == source]
        # Only a clone that leaves its parent at the first of these can have all of them forced.
        turns = own + own[:1] * (len(own) - 1) * (source.kind == "uniform")
        which, where = divmod(where * len(turns), 1.0)
        at = turns[int(which)]
        decision = self._decisions[at]
        z, weight = self._outside(decision.rest, where)
        self.weight = decision.weight * weight * len(sources) * len(turns) / turns.count(at)
        is_continuous = isinstance(decision.rest, float) and source.kind != "clock"
        self.continuous = [(source, z)] * is_continuous
        self._coming = [z, *(each.z for each in reversed(self._decisions[:at]))]
        self._is_parent, self._earlier, self._chance_to_force = False, {}, tuning.FORCED_AGAIN
        self._forced, self._chance_of_many = source, tuning.MANY_AT_ONCE
        self._repeats = self._rare_repeats = 0  # later choices of that source; and the forced ones
        return True

    def draw(self, source: Source, given: float, cuts: Sequence[float] | None) -> float:
        self.has_drawn = True
        earlier = self._earlier[source] = self._earlier.get(source, -1) + 1
        if self._coming:
            return self._coming.pop()
        if not self._is_parent:
            if earlier > self._earlier_of_parent.get(source, -1):
                return self._new_draw(source, cuts)
            if source == self._forced:
                return self._repeated_draw(source, cuts)
            if source.kind != "clock" and (cuts := self._foreseen(source, cuts)):
                return self._new_draw(source, cuts)  # two faults may have to come in one step
            return self._rng.gauss()
        cuts = self._foreseen(source, cuts)
        rest: Sequence[Interval] | float = ()
        uniform = self._uniform((source, len(self._decisions)), self._parents)
        if self.weight < tuning.LEAST_BODY:
            z, mass = self._rng.gauss(), 1.0
        elif cuts is None:
            z, mass, rest = self._within_body(source, uniform)
        else:
            z, mass, rest = _within(cuts, uniform)
        self._decisions.append(Decision(source, z, self.weight, rest))
        self.weight *= mass
        return z

    def _foreseen(self, source: Source, cuts: Sequence[float] | None) -> Cuts | None:
        if cuts is not None:
            return tuple(cuts)
        if (source, (ANY, ANY, ANY)) not in self._thresholds:
            return None
        situations = wider_situations(ANY, self._discrete, self._earlier[source])
        return next(filter(None, (self._thresholds.get((source, each)) for each in situations)))

    def _new_draw(self, source: Source, cuts: Sequence[float] | None) -> float:
        """Of a clone. Each further one is half as likely to be forced, which bounds the weight."""
        chance, rng, cuts = self._chance_to_force, self._rng, self._foreseen(source, cuts)
        rest: Sequence[Interval] | float
        if cuts is None:
            z, mass, rest = _within_tails(tuning.BODY, rng.random())
        else:
            z, mass, rest = _within(cuts, rng.random())
        if chance <= 1.0 - mass or source.kind == "clock" or not rest:
            return rng.gauss()
        self._chance_to_force /= 2.0
        if rng.random() >= chance:
            self.weight *= mass / (1.0 - chance)
            return z
        z, mass = self._outside(rest, rng.random())
        self.weight *= mass / chance
        self.continuous += [(source, z)] * (cuts is None)
        return z

    def _repeated_draw(self, source: Source, cuts: Sequence[float] | None) -> float:
        """Of a clone, from the source that was forced. Several parts of a kind may have to fail at
        once, so some clones force these by Laplace's rule of succession, under which any number
        of them is about as likely as any other. That is a mixture, which bounds the weight."""
        rng, cuts = self._rng, self._foreseen(source, cuts)
        z, mass, rest = _within(cuts, rng.random()) if cuts else (0.0, 1.0, [])
        if not rest or mass <= 0.5:
            return rng.gauss()
        self._repeats += 1
        of_many = self._chance_of_many * (self._rare_repeats + 2) / (self._repeats + 2)
        chance = of_many + (1.0 - self._chance_of_many) * (1.0 - mass)
        if rng.random() >= chance:
            self.weight *= mass / (1.0 - chance)
            self._chance_of_many = (self._chance_of_many - of_many) / (1.0 - chance)
            return z
        z, mass = self._outside(rest, rng.random())
        self.weight *= mass / chance
        self._chance_of_many, self._rare_repeats = of_many / chance, self._rare_repeats + 1
        return z

    def compared(self, source: Source, threshold: float, later: int = 0) -> None:
        earlier = max(0, self._earlier.get(source, 0) - later)
        self._seen[source, self._discrete, earlier][threshold] = None

    def _within_body(self, source: Source, uniform: float) -> tuple[float, float, float]:
        """A z, the probability of the body, and its end. One draw that may decide all gets a
        narrow body, and so leaves more to the clones."""
        is_new = self._drawn is not None and source not in self._drawn and source.kind != "clock"
        end = tuning.NARROW_BODY if is_new and not self.has_first_draw else tuning.BODY
        self.has_first_draw |= is_new
        z, mass, _ = _within_tails(end, uniform)
        self.continuous += [(source, z)] * is_new
        return z, mass, end

    def _outside(self, rest: Sequence[Interval] | float, where: float) -> tuple[float, float]:
        """A z and its weight. Each rare outcome is equally likely, and so is any depth of tail."""
        if not isinstance(rest, float):
            low, high = rest[int(where * len(rest))]
            return uniform_to_z(low + (high - low) * self._rng.random()), (high - low) * len(rest)
        side, where = divmod(2.0 * where, 1.0)
        span, even = self._reach - rest, 1.0 - tuning.WIDE_SHARE
        tail = z_to_uniform(-rest)
        z = rest + span * where / even
        if where >= even:  # the nominal tail, which goes on beyond the reach
            z = -uniform_to_z(tail * self._rng.random())
        nominal = exp(-0.5 * z * z) / sqrt(2.0 * pi)
        density = even * (z <= self._reach) / span + (1.0 - even) * nominal / tail
        return (z if side else -z), 2.0 * nominal / density


def _within_tails(end: float, uniform: float) -> tuple[float, float, float]:
    """A z from the middle of a continuous draw, the probability of that part, and its `end`."""
    tail = z_to_uniform(-end)
    return uniform_to_z(tail + (1.0 - 2.0 * tail) * uniform), 1.0 - 2.0 * tail, end


def _within(cuts: Cuts, uniform: float) -> tuple[float, float, list[Interval]]:
    """A z from the common outcomes, their probability, and the other outcomes."""
    body, mass, rest = _parted(cuts)
    left = mass * uniform
    for low, high in body:
        if left < high - low:
            break
        left -= high - low
    return uniform_to_z(min(low + left, high)), mass, rest


@lru_cache(maxsize=4096)
def _parted(cuts: Cuts) -> tuple[list[Interval], float, list[Interval]]:
    outcomes = list(pairwise((0.0, *cuts, 1.0)))
    least = min(tuning.COMMON_OUTCOME, 0.5 * max(high - low for low, high in outcomes))
    body = [(low, high) for low, high in outcomes if high - low >= least]
    rest = [(low, high) for low, high in outcomes if 0.0 < high - low < least]
    return body, sum(high - low for low, high in body), rest
