"""Foreseeing what a drawn value will be compared with, from what earlier ones were.

In `random() < p`, only the outcome matters. To force or tilt that outcome, p must be known before
the draw. A wrong guess costs precision, but causes no bias.
"""

from collections.abc import Sequence
from math import log

from traffic.rare import tuning

type Cuts = tuple[float, ...]
# A step, a discrete state, and how many draws the source has already made in that step.
type Situation = tuple[int, int, int]

ANY = -1  # in a `Situation`


def wider_situations(step: int, discrete: int, earlier: int) -> list[Situation]:
    """From the situation itself to all draws of its source."""
    earlier = min(earlier, tuning.MOST_CUTS)
    timeless = [(ANY, discrete, earlier), (ANY, ANY, earlier), (ANY, ANY, ANY)]
    return timeless if step == ANY else [(step, discrete, earlier), (step, ANY, earlier), *timeless]


def merged(known: Cuts, seen: Sequence[float]) -> Cuts:
    """Those just `seen` take the place of any `known` ones that they are near."""
    if all(cut in known for cut in seen):
        return known
    odds = [_log_odds(cut) for cut in seen]
    kept = [k for k in known if all(abs(_log_odds(k) - each) > tuning.SAME_CUT for each in odds)]
    return tuple(sorted(list(dict.fromkeys([*seen, *kept]))[: tuning.MOST_CUTS]))


def _log_odds(uniform: float) -> float:
    return log(uniform / (1.0 - uniform))
