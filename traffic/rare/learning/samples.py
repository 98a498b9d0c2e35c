"""The pilot's hits, as weighted samples from the law of paths that reach the event."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import exp, pi, sqrt

from traffic.randomness.proposal import Record, is_pooled, log_tail

_WANTED_HITS = 10.0

type Point = dict[str, float]


@dataclass(eq=False)
class Sample:
    """One hit.

    Attributes:
        family: The pilot run and the ancestor in it. Hits of different families are independent.
        kind: That of its outcome, if it has one.
        point: Its z for each clock and drawn value that is not in a pool.
        variance: Of that z, for a clock that never fired.
    """

    record: Record
    family: tuple[int, int]
    kind: tuple[str, ...] = ()
    weight: float = 0.0
    point: Point = field(init=False)
    variance: Point = field(init=False)

    def __post_init__(self) -> None:
        """A clock that never fired stands at its mean, given how long it lasted."""
        self.point = {key: z for key, z in self.record.seen.items() if not is_pooled(key)}
        self.variance = {}
        for key, z in self.record.outlasted.items():
            if is_pooled(key):
                continue
            z = max(z, -10.0)
            mean = exp(-0.5 * z * z - log_tail(z)) / sqrt(2.0 * pi)
            self.point[key], self.variance[key] = mean, max(0.0, 1.0 + z * mean - mean * mean)


def _family_weights(samples: Sequence[Sample]) -> dict[tuple[int, int], float]:
    families: dict[tuple[int, int], float] = defaultdict(float)
    for sample in samples:
        families[sample.family] += sample.weight
    return families


def _effective_size(weights: Sequence[float]) -> float:
    """The number of equal weights that would be as informative."""
    total = sum(weights)
    return 1.0 / sum((weight / total) ** 2 for weight in weights)


def independent_hits(samples: Sequence[Sample]) -> float:
    return _effective_size(list(_family_weights(samples).values()))


def tempered(samples: Sequence[Sample]) -> tuple[list[float], float]:
    """Each sample's share, evened out until enough families count, and their effective number."""
    families = _family_weights(samples)
    for power in (1.0, 0.7, 0.5, 0.3, 0.0):
        evened = {family: weight**power for family, weight in families.items()}
        size = _effective_size(list(evened.values()))
        if size >= min(_WANTED_HITS, 0.7 * len(families)):
            break
    total = sum(evened.values())
    return [s.weight / families[s.family] * evened[s.family] / total for s in samples], size
