"""Warnings: each says why the number cannot be vouched for, and what to do next."""

from collections.abc import Iterator

from traffic.rare import tuning
from traffic.rare.inference.result import Diagnostics
from traffic.rare.inference.tally import Tally
from traffic.rare.settings import Settings


def warnings_about(tally: Tally, diagnostics: Diagnostics, settings: Settings) -> Iterator[str]:
    yield from _about_the_trials(tally, settings)
    yield from _about_the_weights(tally, diagnostics)
    yield from _bottleneck(tally, settings)


def _about_the_weights(tally: Tally, diagnostics: Diagnostics) -> Iterator[str]:
    count, shape, coverage = (
        diagnostics.effective_sample_size,
        diagnostics.pareto_k,
        diagnostics.coverage,
    )
    if not tally.nonzero:
        return
    is_defence = any(each.chance < 1.0 for each in tally.plan.populations)
    if is_defence and coverage is not None and coverage < 1.0 - 2.0 * tuning.MATTERS:
        yield (
            f"The proposals cover only {coverage:.0%} of the risk that the ensemble finds. The "
            f"remainder rests on its few hits, so {1.0 - coverage:.0%} of the risk or more could "
            "be misjudged. Ask for a smaller --rel-error, or compare with --method ensemble."
        )
    if shape is not None and shape > tuning.HEAVY_TAIL and count < 4 * tuning.FEW_HITS:
        share = tally.heaviest[0].value / tally.values.sum()
        yield (
            f"The weights have a heavy tail (Pareto k = {shape:.2g}), so the estimate is more "
            f"often too low than too high. One more trial like the largest would add {share:.0%}. "
            "Ask for a smaller --rel-error."
        )


def _about_the_trials(tally: Tally, settings: Settings) -> Iterator[str]:
    if settings.is_adaptive:
        more = "Ask for a smaller --rel-error, or allow more trials or a larger budget."
    else:
        more = "Raise --particles or --trials, or use --method auto."
    if not tally.nonzero:
        bound = "" if tally.exposures else f" of {tally.interval()[1]:.2g}"  # else it is rescaled
        yield (
            "No path reached the event. That does not make the risk 0: all that is known "
            f"is the upper bound{bound}. " + (_basis(tally) if settings.is_adaptive else more)
        )
    elif tally.plan.is_monte_carlo:
        if tally.true_ancestors < min(tuning.FEW_HITS, tally.true_paths):
            hits = tally.true_ancestors
            yield f"Only {hits} paths reached the event, so the estimate is rough. {more}"
    elif tally.nonzero < tuning.FEW_HITS and tally.probability < 1.0:
        few = f"Only {tally.nonzero} of {len(tally)} trials had survivors"
        if tally.nonzero == len(tally):
            few = f"The number of trials is only {len(tally)}"
        yield f"{few}, so the estimate is rough and even its interval is uncertain. {more}"
    elif tally.effective_ancestors < tuning.FEW_HITS:
        yield (
            f"A few weights or ancestors dominate: the estimate rests on the equivalent of "
            f"{tally.effective_ancestors:.0f} independent hits, and is more often too low than too "
            f"high. {more}"
        )


def _basis(tally: Tally) -> str:
    """What a bound with no hit rests on."""
    if not (basis := tally.plan.basis):
        return "More trials would lower it: raise --trials or --max-time."
    return f"It rests on {tally.true_paths:,} plain paths. {basis}"


def _bottleneck(tally: Tally, settings: Settings) -> Iterator[str]:
    splitting = {each.name for each in tally.plan.populations if each.levels}
    stages = [row for row in tally.levels() if row.route in splitting and row.started]
    worst = min(stages, key=lambda row: row.reached / row.started, default=None)
    if worst is not None and worst.reached < tuning.BOTTLENECK * worst.started:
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
