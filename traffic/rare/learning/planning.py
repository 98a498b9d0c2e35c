"""From the routes found to a plan: which of them to sample, and with how many particles."""

from math import ceil, sqrt

from traffic.rare.learning.findings import NEGLIGIBLE, Findings, Found
from traffic.rare.sampling import TRUE_LAW, Plan, Population, Route

PLAIN_PARTICLES, _SPLITTING_PARTICLES, _TRUNKS = 16, 100, 12  # in one trial
_MOST_PARTICLES = 400
# Effective hits in a trial. With the fewest, the first look at the error is near 10%. More show the
# tail of the weights better, and are taken while they cost little beside the search.
_HITS_A_TRIAL, _AFFORDABLE = (3.0, 8.0), 0.01
_LOPSIDED = 10.0  # paths for each effective hit, from which the weights may have a long tail
UNEXPLAINED = "none of the routes that the search found"


def make_plan(findings: Findings, particles: int | None) -> Plan:
    """`particles` is the size of a trial, if the user has chosen one."""
    routes = sampled_routes(findings)
    if not routes:
        plain = Population(TRUE_LAW, Route(), (), particles or PLAIN_PARTICLES, 1.0, UNEXPLAINED)
        return Plan((plain,), findings.space)
    shares = [found.mass / findings.risk for found in routes]
    # In proportion to its standard deviation, but a small route's own share is the least certain.
    pulls = [
        (share + 0.1 * sqrt(share)) / sqrt(0.2 if found.splitting else found.efficiency)
        for found, share in zip(routes, shares, strict=True)
    ]
    paths_a_hit = (sum(pulls) / (1.0 + 0.1 * sum(map(sqrt, shares)))) ** 2
    fewest, most = (hits * paths_a_hit for hits in _HITS_A_TRIAL)
    needed = ceil(min(max(_AFFORDABLE * findings.paths, fewest), most))
    needed = ceil(most) if paths_a_hit > _LOPSIDED else needed
    size = min(max(needed, PLAIN_PARTICLES), _MOST_PARTICLES)
    if findings.is_chaotic:  # each particle of an incident bears many shoots
        size = max(_TRUNKS, 2 * len(routes))
    size = particles or (_SPLITTING_PARTICLES if any(f.splitting for f in routes) else size)
    stories: dict[str, str] = {}
    populations = [Population(TRUE_LAW, Route(), (), max(1, size // 16), 1.0, UNEXPLAINED)]
    for found, pull in zip(routes, pulls, strict=True):
        count = max(1, round((size - populations[0].particles) * pull / sum(pulls)))
        cause, way = stories.setdefault(found.signature, found.story), found.splitting
        populations.append(
            Population(
                found.story, way.route, way.levels, max(count, min(size, 20)), way.worth, cause
            )
            if way
            else Population(found.story, found.route, (), count, 1.0, cause)
        )
    return Plan(tuple(populations), findings.space)


def sampled_routes(findings: Findings) -> list[Found]:
    """Largest first, and without the smallest, which together are negligible."""
    routes = sorted(findings.routes, key=lambda found: -found.mass)
    left_out = 0.0
    while routes and (left_out := left_out + routes[-1].mass) < NEGLIGIBLE * findings.risk:
        routes.pop()
    return routes
