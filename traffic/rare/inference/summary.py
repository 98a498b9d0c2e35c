"""From a tally to a result, with warnings that say what to do next."""

from collections.abc import Iterator

from traffic.rare.inference.result import Estimate
from traffic.rare.inference.tally import Tally
from traffic.rare.settings import Settings

_FEW = 20  # below this many independent hits, a standard error is itself unreliable
_BOTTLENECK = 0.02


def summarise(tally: Tally, settings: Settings, stopped_by: str = "") -> Estimate:
    """`stopped_by` says why the work fell short of `settings`, if it did."""
    assert settings.seed is not None
    plan, counted = tally.plan, len(tally) > 0
    warnings = [*plan.warnings, *(_doubts(tally, settings) if counted else ())]
    if stopped_by:
        warnings.insert(0, _partial(tally, settings, stopped_by))
    return Estimate(
        probability=tally.probability if counted else None,
        interval=tally.interval() if counted else (0.0, 1.0),
        relative_error=tally.relative_error,
        method=settings.method,
        particles=sum(route.particles for route in plan.routes),
        trials=len(tally),
        nonzero_trials=tally.nonzero,
        model_steps=plan.pilot_steps + tally.steps,
        pilot_steps=plan.pilot_steps,
        monte_carlo_steps=tally.monte_carlo_steps(),
        seed=settings.seed,
        partial=bool(stopped_by),
        levels=tally.levels() if counted else (),
        warnings=tuple(warnings),
    )


def _partial(tally: Tally, settings: Settings, stopped_by: str) -> str:
    if not len(tally):
        return f"Partial result: {stopped_by} before any trial was finished, so nothing is known."
    goal = settings.target_error
    short = f"confirming a relative error of {goal:g}" if goal else f"{settings.most_trials} trials"
    return f"Partial result: {stopped_by} after {len(tally)} trials, short of {short}."


def _doubts(tally: Tally, settings: Settings) -> Iterator[str]:
    if settings.method == "auto":
        more = "Ask for a smaller --rel-error, or allow more trials or a larger budget."
    else:
        more = "Raise --particles or --trials, or use --method auto."
    if not tally.nonzero:
        yield (
            f"No path reached the event. That does not make the probability 0: all that is known "
            f"is the upper bound of {tally.interval()[1]:.2g}. "
            + (more if settings.method != "auto" else "More --trials would lower it.")
        )
    elif tally.plan.is_monte_carlo:
        if tally.true_ancestors < min(_FEW, tally.true_paths):
            hits = tally.true_ancestors
            yield f"Only {hits} paths reached the event, so the estimate is rough. {more}"
    elif tally.nonzero < _FEW and tally.probability < 1.0:
        few = f"Only {tally.nonzero} of {len(tally)} trials had survivors"
        if tally.nonzero == len(tally):
            few = f"The number of trials is only {len(tally)}"
        yield f"{few}, so the estimate is rough and even its interval is uncertain. {more}"
    elif tally.effective_ancestors < _FEW:
        yield (
            f"A few weights or ancestors dominate: the estimate rests on the equivalent of "
            f"{tally.effective_ancestors:.0f} independent hits, and is more often too low than too "
            f"high. {more}"
        )
    yield from _bottleneck(tally, settings)


def _bottleneck(tally: Tally, settings: Settings) -> Iterator[str]:
    splitting = {route.name for route in tally.plan.routes if route.levels}
    stages = [row for row in tally.levels() if row.route in splitting and row.started]
    worst = min(stages, key=lambda row: row.reached / row.started, default=None)
    if worst is not None and worst.reached < _BOTTLENECK * worst.started:
        place = "The last stage" if worst.level is None else f"Level {worst.level:.4g}"
        advice = (
            "Raise --particles, or give a --score that tells promising paths apart sooner."
            if settings.method == "auto"
            else "Add levels before it, raise --particles, or use --method auto."
        )
        yield (
            f"{place} is a bottleneck: {worst.reached:,} of {worst.started:,} particles got "
            f"through. {advice}"
        )
