"""What a pilot could not vouch for, in words."""

from collections.abc import Iterator, Sequence

from traffic.randomness import Source
from traffic.rare import tuning
from traffic.rare.explanation import name_of
from traffic.rare.plan import Gap
from traffic.rare.survey import Survey
from traffic.support.errors import RunError

type Failure = tuple[float, str] | None  # how often the model raises an error, and one message

CUT_SHORT = (
    "The search used up its half of the budget before it was through, so it may have missed a "
    "route to the event. Allow a larger --max-time or --max-steps."
)
TIES = (
    "The event happens if all draws have the same ordinary value, and no proposal reaches that. So "
    "a failure mode that needs a tie, or another narrow coincidence, may be missing, with any "
    "share of the risk. Draw that coincidence itself, as in `self.random.random() < chance`."
)


def listed(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def warnings(
    survey: Survey,
    unsteered: Sequence[Source],
    failure: Failure,
    risk: float,
    cut_short: bool,
    has_loose_ends: bool,
) -> Iterator[str]:
    """Raises a `RunError` if the model fails about as often as the event happens."""
    if failure and failure[0] > (tuning.MATTERS * risk or tuning.NEGLIGIBLE**2):
        raise RunError(f"{failure[1]} (on about {failure[0]:.1g} of all paths)")
    if failure and failure[0] > tuning.NEGLIGIBLE * risk:
        yield (
            f"The model fails on about {failure[0]:.1g} of all paths, which count as no collision. "
            f"So that much could be missing. Mend this: {failure[1]}"
        )
    if cut_short:
        yield CUT_SHORT
    elif has_loose_ends:
        yield (
            "The search was still finding new failure modes when it stopped, so the estimate may "
            "be too low. Narrow the event, and estimate its parts."
        )
    if unsteered:
        names = listed(list(dict.fromkeys(map(name_of, unsteered))), 5)
        yield (
            f"These draws cannot be steered, so any risk in their rare values is missing: {names}. "
            "Draw from self.random or self.rng, by a method that can be steered. A generator that "
            "is seeded from those is steered if it is kept on self and first used in a later call."
        )
    if not survey.is_repeatable:
        yield (
            "The same inputs gave two different paths, so some randomness comes from outside the "
            "model's generators, and any risk in it is missing. Draw from self.random or self.rng."
        )


def basis(survey: Survey, unsteered: Sequence[Source], probes: int, runs: int, reach: float) -> str:
    """How far a search without a hit has looked."""
    if survey.paths and survey.is_repeatable and not (survey.sources or unsteered):
        return "But nothing in the model is random, so every path is the same."
    searches = [f"{runs} runs of the ensemble", f"{probes:,} probes"][: 1 + bool(probes)]
    lowest = survey.lowest_score
    return (
        f"No more was found by {' and '.join(searches)}, with inputs pushed out to {reach:.2g} sd."
        + ("" if lowest is None else f" The lowest score of a plain path was {lowest:.4g}.")
    ) * bool(runs)


def gaps(
    survey: Survey, unsteered: Sequence[Source], failure: Failure, probes: int, reach: float
) -> Iterator[Gap]:
    if survey.sources and probes:
        names = listed(list(dict.fromkeys(name_of(each.source) for each in survey.sources)))
        searched = f"{probes:,} probes and the ensemble, out to {reach:.2g} sd"
        yield Gap(names, searched, "a narrow window, or a narrow combination", None)
    for name in dict.fromkeys(map(name_of, unsteered)):
        yield Gap(name, "not steered: left to its nominal distribution", "its rare values", None)
    if failure:
        yield Gap(
            "paths on which the model failed", failure[1], "what would have followed", failure[0]
        )
