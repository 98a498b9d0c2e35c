"""Warnings that the hits themselves give about the windows."""

from collections.abc import Iterator

from scipy.special import pdtrc

from traffic.rare.inference import Tally
from traffic.study.windows.scene import EARLY, FROM_AFAR, LATE, LONG_WAVE
from traffic.study.windows.settings import LONGEST_DISTURBANCE, WAVE_REACH

_MOST_LATE = 0.6  # of the risk lies in the later half of what counts, if the lead-in is long enough
_MOST_FROM_AFAR, _MOST_LONG_WAVES = 0.15, 0.1
_SIGNIFICANT = 2.5  # standard errors
_UNLIKELY = 1e-3


def doubts_about_windows(tally: Tally) -> Iterator[str]:
    shares = {
        label: (share, 1.0 if error is None else error)
        for label, (share, error, _) in tally.categories().items()
    }
    (early, _), (late, error), (afar, spread) = (
        shares.get(each, (0.0, 0.0)) for each in (EARLY, LATE, FROM_AFAR)
    )
    if late - _SIGNIFICANT * error > _MOST_LATE * (early + late):
        yield (
            f"The risk is still rising at the end of a window: {late / (early + late):.0%} of it "
            "lies in the later half of what counts. So the result is too low. Raise time.window."
        )
    if afar - _SIGNIFICANT * spread > _MOST_FROM_AFAR:
        yield (
            f"{afar:.0%} of the risk begins with the furthest leader whose draws are steered. What "
            "begins further ahead is missing, and may be as much again."
        )
    long, spread = shares.get(LONG_WAVE, (0.0, 0.0))
    if long - spread > _MOST_LONG_WAVES:
        yield (
            f"{long:.0%} of the risk comes near the end of the {WAVE_REACH:g} m or the "
            f"{LONGEST_DISTURBANCE:g} s for which a failure is followed. What comes later is "
            "missing, and may be as much again or more."
        )
    met = sum(each[2] for each in tally.exposures if len(each) > 2)
    expected = tally.interval()[1] * len(tally) if len(tally) else 0.0
    if met and pdtrc(met - 1, expected) < _UNLIKELY:
        yield (
            f"The plain runs met {met:.0f} collisions, where this result allows for "
            f"{expected:.2g}. So it is too low. Use --method mc."
        )
