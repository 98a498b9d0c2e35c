"""An incident in words."""

import numpy as np

from traffic.rare.learning.crowds.patterns import Evidence, Pattern
from traffic.rare.sampling import Array

_WORTH_TELLING = 1.0  # the logarithm of how much likelier the law makes what is told


def story_of(pattern: Pattern, hits: Evidence, weights: Array) -> tuple[str, str]:
    """The story, and a signature that is the same for incidents that are one cause."""
    census, factors = pattern.census, pattern.factors
    firings, hazard = (np.tensordot(weights, each, 2) for each in (hits.firings, hits.hazard))
    gains = firings * np.log(factors) - (factors - 1.0) * hazard
    clauses = []
    for place, at in np.argwhere(gains.sum(axis=-1) > _WORTH_TELLING).tolist():
        pool, name = pattern.kinds[at]
        who = census.places[place - 1] if place else f"any {pool or 'one of them'}"
        longest = hits.delays[:, :, place, at].max(axis=-1)
        seconds = float((weights * longest).sum() / max((weights * (longest > 0.0)).sum(), 1e-300))
        if census.is_failure((pool, name)):
            what = "happens"
        else:
            way = "long" if hazard[place, at].sum() > firings[place, at].sum() else "short"
            what = f"is {way}" + (f", around {seconds:.2g} s" if seconds else "")
        telling = gains[place, at].clip(min=0.0)
        when = float(telling @ np.arange(len(telling)) / telling.sum())
        clauses.append((when, f"{who}: {name} {what}", f"{place} {pool} {name}"))
    clauses.sort()
    story = "; then ".join(text for _, text, _ in clauses) or "no clock is far from usual"
    return story, "; ".join(sorted(mark for *_, mark in clauses))
