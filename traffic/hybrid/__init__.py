"""General stochastic hybrid systems (GSHS): modes, guards, clocks and their execution.

An agent lists its `Transition`s. A forced one fires when its guard turns true, and a spontaneous
one when its Exp(1) clock runs out. The `Timeline` stops the continuous motion at each of them,
inside the step: the t+ of Algorithm 1 in arXiv 2405.01011. Nothing here knows about vehicles.
"""

from traffic.hybrid.answers import as_number, described
from traffic.hybrid.timeline import Timeline, Timer
from traffic.hybrid.transition import ANY, SAME_INSTANT, Direct, Happening, Transition

__all__ = [
    "ANY",
    "SAME_INSTANT",
    "Direct",
    "Happening",
    "Timeline",
    "Timer",
    "Transition",
    "as_number",
    "described",
]
