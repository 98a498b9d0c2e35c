"""A story: what entities do and when, as OpenSCENARIO's storyboard has it, but as plain data.

A `Story` is the `[story]` of a scenario. `opening_figures` works out where it puts everyone at the
start, and `geometry` has the positions and distances in it. `simulation.story` plays it.
"""

from traffic.scenario.story.geometry import Figure
from traffic.scenario.story.opening import later_actions, opening_figures
from traffic.scenario.story.schema import Story

__all__ = ["Figure", "Story", "later_actions", "opening_figures"]
