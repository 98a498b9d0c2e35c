"""Playing a story: the `Director` starts and stops its parts as their triggers hold, and has the
entities' pilots carry out their actions."""

from traffic.simulation.story.director import Director

__all__ = ["Director"]
