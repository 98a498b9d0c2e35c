"""Warnings: each says why the number cannot be vouched for, and what to do next."""

from collections.abc import Iterator

from scipy.special import ndtr

from traffic.rare.inference.tally import Tally
from traffic.rare.learning import Findings, Revision, listed, name_of
from traffic.rare.settings import Settings

_FEW = 20  # below this many independent hits, a standard error is itself unreliable
_POOR = 0.01  # effective hits for each path
_BOTTLENECK = 0.02
_MATTERS = 0.05  # as a share of the risk


def doubts(tally: Tally, revision: Revision, settings: Settings) -> Iterator[str]:
    yield from revision.warnings
    if revision.findings is not None:
        yield from _about_the_search(revision.findings, revision, tally)
    if len(tally):
        yield from _about_the_trials(tally, revision, settings)
        yield from _bottleneck(tally, settings)


def _about_the_search(findings: Findings, revision: Revision, tally: Tally) -> Iterator[str]:
    if tally.plan.is_monte_carlo and tally.nonzero:  # its interval needs no search
        return
    if revision.cut_short:
        yield (
            "The search used up its half of the budget before it was through, so it may have "
            "missed a route to the event. Allow a larger --max-time or --max-steps."
        )
    elif findings.loose_ends:
        yield (
            "The search was still finding new routes when it stopped, so the estimate may be too "
            "low. A smaller --rel-error searches on. Or narrow the event, and estimate its parts."
        )
    unsettled = sum(
        found.mass for found in findings.routes if not found.settled and found.efficiency < _POOR
    )
    if not revision.cut_short and unsettled > _MATTERS * findings.risk:
        yield (
            "No law could be fitted well to one of the main routes, so the estimate may be too "
            "low. Compare a few seeds, and give a --score that falls as the event comes nearer."
        )
    if findings.unsteered:
        names = listed(list(map(name_of, findings.unsteered)), 5)
        yield (
            f"These draws cannot be steered, so a route through their rare values would be missed: "
            f"{names}. Draw with another method, and seed no generator of your own."
        )
    if not findings.is_repeatable:
        yield (
            "The same inputs gave two different paths, so some randomness comes from outside the "
            "model's generators. It cannot be steered, and a route through it would be missed."
        )
    broken = findings.breakdown
    if broken and ndtr(-broken.furthest) > _MATTERS * findings.risk:
        yield f"The model failed on some rare paths, which count as no collision: {broken.message}"


def _about_the_trials(tally: Tally, revision: Revision, settings: Settings) -> Iterator[str]:
    if settings.method == "auto":
        more = "Ask for a smaller --rel-error, or allow more trials or a larger budget."
    else:
        more = "Raise --particles or --trials, or use --method auto."
    if not tally.nonzero:
        yield (
            "No path reached the event. That does not make the probability 0: all that is known "
            f"is the upper bound of {tally.interval()[1]:.2g}. "
            + (_basis(tally, revision.findings) if settings.method == "auto" else more)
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


def _basis(tally: Tally, findings: Findings | None) -> str:
    """What a bound with no hit rests on."""
    if findings is None or findings.routes:
        return "More --trials would lower it."
    if not (findings.space.size or findings.unsteered or not findings.is_repeatable):
        return "But nothing in the model is random, so every path is the same."
    lowest = findings.lowest_score
    return (
        f"It rests on {tally.true_paths:,} paths under the true law. A search of "
        f"{findings.paths:,} more, with inputs pushed up to {findings.reach:.2g} sd, found no hit "
        "either" + ("." if lowest is None else f": their lowest score was {lowest:.4g}.")
    )


def _bottleneck(tally: Tally, settings: Settings) -> Iterator[str]:
    splitting = {each.name for each in tally.plan.populations if each.levels}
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
