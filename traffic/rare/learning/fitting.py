"""From the pilot's weighted hits to proposals: the cross-entropy step, one route at a time.

A route is a set of inputs that are unusual together. The mildest hit that no earlier anchor
explains becomes an anchor, so a second route is kept even while its hits weigh next to nothing,
as they do until the pilot has found its edge.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import hypot, sqrt

from traffic.randomness.proposal import DRAWN, Drift, Normal, Proposal, Shift
from traffic.rare.learning.drifts import fit_drifts
from traffic.rare.learning.pools import fit_pools
from traffic.rare.learning.samples import Point, Sample, independent_hits

_UNUSUAL = 3.0  # z
_EXPLAINED_WITHIN = 1.5  # z; also the distance within which two routes are one
_MOST_ROUTES = 12
_SIGNIFICANT = 3.0  # standard errors


@dataclass(eq=False)
class Cluster:
    """The hits that took one route."""

    samples: list[Sample]

    @cached_property
    def mass(self) -> float:
        return sum(sample.weight for sample in self.samples)

    @cached_property
    def size(self) -> float:
        """The effective number of independent hits."""
        return independent_hits(self.samples)

    @cached_property
    def shifted(self) -> dict[str, tuple[float, float]]:
        """The mean and the spread of each input that clearly differs from its true law."""
        found = {}
        for key in dict.fromkeys(key for sample in self.samples for key in sample.point):
            having = [sample for sample in self.samples if key in sample.point]
            total = sum(sample.weight for sample in having)
            if total < 0.25 * self.mass:
                continue
            mean = sum(sample.weight * sample.point[key] for sample in having) / total
            size = independent_hits(having)
            if abs(mean) < max(_SIGNIFICANT / sqrt(size), 0.3):
                continue
            squares = (
                s.weight * ((s.point[key] - mean) ** 2 + s.variance.get(key, 0.0)) for s in having
            )
            # Widened, and pulled towards 1 while there are few hits to go by.
            found[key] = mean, sqrt((1.5 * size * sum(squares) / total + 1.0) / (size + 1.0))
        return found

    @cached_property
    def drifts(self) -> tuple[Drift, ...]:
        return fit_drifts(self.samples)

    @cached_property
    def pools(self) -> dict[str, Shift]:
        return fit_pools(self.samples)

    @property
    def is_route(self) -> bool:
        """Whether any law seems better for these hits than the true one."""
        return bool(self.shifted or self.drifts or self.pools)

    @property
    def centre(self) -> Point:
        return {key: mean for key, (mean, _) in self.shifted.items()}

    @property
    def name(self) -> str:
        strongest = sorted(self.centre.items(), key=lambda item: -abs(item[1]))
        strongest += [(name, shift[-1].mean) for name, shift in self.pools.items()]
        parts = [_describe(key, z) for key, z in strongest[:3]]
        return ", ".join(parts) + (", ..." if len(strongest) > 3 else "") or "drifting noise"

    def proposal(self, unshifted_share: float) -> Proposal:
        """Each input gets a fitted part, a wide part and a little of its true law."""
        shifts = dict(self.pools)
        share = unshifted_share / sqrt(len(self.shifted) or 1)
        for key, (mean, sd) in self.shifted.items():
            shifts[key] = (
                Normal(0.6 * (1.0 - share), mean, sd),
                Normal(0.4 * (1.0 - share), mean, max(1.0, 1.2 * sd)),
                Normal(share, 0.0, 1.0),
            )
        return Proposal(shifts, drifts=self.drifts)


def find_clusters(samples: Sequence[Sample]) -> list[Cluster]:
    """Group hits by route, heaviest first."""
    samples = [sample for sample in samples if sample.weight > 0.0]
    anchors: list[Point] = [{}]
    unusual = [{k: z for k, z in s.point.items() if abs(z) > _UNUSUAL} for s in samples]
    for point, sample in sorted(zip(unusual, samples, strict=True), key=lambda p: _norm(p[0])):
        is_new = point and not any(_explains(anchor, sample.point) for anchor in anchors[1:])
        if is_new and len(anchors) <= 2 * _MOST_ROUTES:
            anchors.append(point)

    groups: dict[int, list[Sample]] = defaultdict(list)
    for sample in samples:
        fits = [_fit(anchor, sample.point) for anchor in anchors]
        groups[fits.index(max(fits))].append(sample)

    clusters: list[Cluster] = []
    for cluster in sorted(map(Cluster, groups.values()), key=lambda each: -each.mass):
        twin = next((i for i, kept in enumerate(clusters) if _alike(kept, cluster)), None)
        if twin is None:
            clusters.append(cluster)
        else:
            clusters[twin] = Cluster(clusters[twin].samples + cluster.samples)
    return clusters[:_MOST_ROUTES]


def _describe(key: str, z: float) -> str:
    words = ("low", "high") if DRAWN in key else ("early", "late")
    return f"{key.replace(DRAWN, '').removesuffix(' #1')} {words[z > 0]}"


def _norm(point: Point) -> float:
    return hypot(*point.values())


def _explains(anchor: Point, point: Point) -> bool:
    """Whether `point` is about as far out as `anchor`, or further, in each of its inputs."""
    return all(
        point.get(key, 0.0) * z / abs(z) >= abs(z) - _EXPLAINED_WITHIN for key, z in anchor.items()
    )


def _fit(anchor: Point, point: Point) -> float:
    """The log likelihood ratio of `point` under a unit normal at `anchor`."""
    return sum(z * (point.get(key, 0.0) - 0.5 * z) for key, z in anchor.items())


def _alike(first: Cluster, second: Cluster) -> bool:
    one, other = first.centre, second.centre
    gaps = {key: one.get(key, 0.0) - other.get(key, 0.0) for key in one | other}
    return _norm(gaps) < _EXPLAINED_WITHIN
