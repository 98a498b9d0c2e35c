"""From a tally to a result."""

from traffic.rare.inference.result import Estimate
from traffic.rare.inference.tally import Tally
from traffic.rare.inference.warnings import warnings_about
from traffic.rare.settings import Settings


def summarise(tally: Tally, settings: Settings, stopped_by: str) -> Estimate:
    """`stopped_by` says why the work fell short of `settings`, if it did."""
    assert settings.seed is not None
    counted, plan, diagnostics = len(tally) > 0, tally.plan, tally.diagnostics()
    warnings = [*plan.warnings, *(warnings_about(tally, diagnostics, settings) if counted else ())]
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
        model_steps=plan.pilot_steps + tally.steps,
        pilot_steps=plan.pilot_steps,
        monte_carlo_steps=tally.monte_carlo_steps(),
        seed=settings.seed,
        partial=bool(stopped_by),
        levels=tally.levels() if counted else (),
        causes=tally.causes(),
        not_ruled_out=plan.gaps,
        diagnostics=diagnostics,
        warnings=tuple(warnings),
    )


def _partial(tally: Tally, settings: Settings, stopped_by: str) -> str:
    if not len(tally):
        return f"Partial result: {stopped_by} before any trial was finished, so nothing is known."
    goal = settings.target_error
    if not goal:
        return f"Partial result: {stopped_by} after {len(tally)} of {settings.most_trials} trials."
    error = tally.relative_error
    is_unsure = error is not None and error <= goal
    return f"Partial result: {stopped_by} after {len(tally)} trials, " + (
        "which are too few to trust the error that they give."
        if is_unsure
        else f"before the relative error was down to {goal:g}."
    )
