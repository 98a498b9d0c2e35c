"""From a tally to a result."""

from traffic.rare.inference.doubts import doubts
from traffic.rare.inference.gaps import gaps
from traffic.rare.inference.result import Estimate, Gap
from traffic.rare.inference.tally import Tally
from traffic.rare.learning import Revision
from traffic.rare.settings import Settings

_NO_RECORD = Gap(
    "self.random, self.rng, a fleet's values, narrow windows",
    "not searched by version 0.1, which made this study",
    "any route through them: extend the study to search",
    None,
)


def summarise(tally: Tally, revision: Revision, settings: Settings, stopped_by: str) -> Estimate:
    """`stopped_by` says why the work fell short of `settings`, if it did."""
    assert settings.seed is not None
    counted, findings = len(tally) > 0, revision.findings
    warnings = list(doubts(tally, revision, settings))
    not_ruled_out = gaps(findings) if findings and (findings.depth or findings.unsteered) else ()
    if settings.method == "auto" and counted and findings is None:
        not_ruled_out = (_NO_RECORD,)
    if stopped_by:
        warnings.insert(0, _partial(tally, settings, stopped_by))
    return Estimate(
        probability=tally.probability if counted else None,
        interval=tally.interval() if counted else (0.0, 1.0),
        relative_error=tally.relative_error,
        method=settings.method,
        particles=sum(each.particles for each in tally.plan.populations),
        trials=len(tally),
        nonzero_trials=tally.nonzero,
        model_steps=revision.earlier_steps + tally.steps,
        pilot_steps=revision.earlier_steps,
        monte_carlo_steps=tally.monte_carlo_steps(),
        seed=settings.seed,
        partial=bool(stopped_by),
        levels=tally.levels() if counted else (),
        causes=tally.causes(),
        not_ruled_out=not_ruled_out,
        warnings=tuple(warnings),
    )


def _partial(tally: Tally, settings: Settings, stopped_by: str) -> str:
    if not len(tally):
        return f"Partial result: {stopped_by} before any trial was finished, so nothing is known."
    goal = settings.target_error
    short = f"confirming a relative error of {goal:g}" if goal else f"{settings.most_trials} trials"
    return f"Partial result: {stopped_by} after {len(tally)} trials, short of {short}."
