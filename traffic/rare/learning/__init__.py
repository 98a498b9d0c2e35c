"""Makes a plan, from paths that the estimate never uses.

The `Learner` searches widely for hits, walks each back to the likely part of its route, and fits a
law to it. It gives a `Revision`: a plan, and the `Findings` from which a later review carries on.
"""

from traffic.rare.learning.findings import Family, Findings, Found, Revision
from traffic.rare.learning.learner import Learner, Standing
from traffic.rare.learning.phrases import listed, name_of
from traffic.rare.learning.probes import EVERYTHING, STREAM, TIMED_SHARE, TOGETHER

__all__ = [
    "EVERYTHING",
    "STREAM",
    "TIMED_SHARE",
    "TOGETHER",
    "Family",
    "Findings",
    "Found",
    "Learner",
    "Revision",
    "Standing",
    "listed",
    "name_of",
]
