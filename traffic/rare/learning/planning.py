"""From the pilot's evidence to a plan: which routes, with which levels and how many particles."""

from collections.abc import Sequence
from math import sqrt

from traffic.randomness.proposal import TRUE_LAW, Proposal, is_pooled
from traffic.rare.learning.evidence import NEGLIGIBLE, Evidence
from traffic.rare.learning.fitting import Cluster
from traffic.rare.sampling.plan import Plan, Route

PLAIN_PARTICLES, _SPLITTING_PARTICLES = 16, 100  # in one trial
_MANY_ROUTES, _MANY_INPUTS = 10, 80


def freeze(evidence: Evidence, explorer: Proposal | None, particles: int | None) -> Plan:
    """`particles` is the size of a trial, if the user has chosen one."""
    clusters = [c for c in evidence.clusters if c.is_route]
    true_share = evidence.true_law_share()
    guide = evidence.best_true_climb() if true_share > NEGLIGIBLE else None
    drafts = [("true law", TRUE_LAW, guide, true_share)]
    for cluster in clusters:
        if (share := cluster.mass / evidence.risk) > 1e-4:
            law = cluster.proposal(unshifted_share=0.03)
            drafts.append((cluster.name, law, evidence.latest_climb(cluster), share))
    if explorer:
        drafts.append(("exploring", explorer, None, 0.0))

    # Between equal shares and shares by risk: a small route's own share is the least certain.
    pulls = [sqrt(share) + 0.06 for _, _, _, share in drafts]
    if not evidence.samples:
        pulls[0] = 1.0
    routes = []
    for (name, law, guide, _), pull in zip(drafts, pulls, strict=True):
        levels, worth = (guide.levels, guide.worth) if guide else ((), 1.0)
        size = _SPLITTING_PARTICLES if levels or not evidence.samples else PLAIN_PARTICLES
        if not levels and any(each and each.levels for _, _, each, _ in drafts):
            size = 2 * PLAIN_PARTICLES  # beside the cost of splitting, plain paths are cheap
        size = particles or size
        count = max(round(size * pull / sum(pulls)), min(size, 20) if levels else 1)
        routes.append(Route(name, law if len(drafts) > 1 else None, levels, count, worth))
    found, warnings = bool(evidence.samples), _warnings(evidence, clusters)
    return Plan(tuple(routes), evidence.steps, found, evidence.out_of_budget, warnings)


def _warnings(evidence: Evidence, clusters: Sequence[Cluster]) -> tuple[str, ...]:
    warnings = []
    if evidence.out_of_budget:
        warnings.append(
            "The pilot used up its half of the budget, so its settings may be poor and may "
            "miss a route to the event. Start afresh with a larger --max-time or --max-steps."
        )
    if not evidence.samples:
        reasons = [each.stalled for each in evidence.climbs if each.stalled]
        warnings.append(
            f"The pilot never reached the event{': ' + reasons[-1] if reasons else ''}. It may "
            "be impossible in this scene. If not, give a --score that falls as it comes nearer."
        )
    elif any(c.size < 5.0 and c.mass > 0.2 * evidence.risk for c in clusters):
        warnings.append(
            "The pilot did not settle: a main route rests on under 5 independent hits. "
            "Compare the results of a few seeds before relying on this one."
        )
    if (
        len(clusters) >= _MANY_ROUTES
        or sum(not is_pooled(k) for k in evidence.sightings) > _MANY_INPUTS
    ):
        warnings.append(
            "With so many random inputs or routes to the event, the pilot may have missed "
            "some, which would make the estimate too low. Narrow the event and estimate "
            "its parts one by one, or compare the results of a few seeds."
        )
    return tuple(warnings)
