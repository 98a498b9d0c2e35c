"""Runs a plan as independent trials, on any executor.

A `Route` is a law for the inputs of a `Space` that makes one way to the event likely. A `Plan` has
a `Population` for each, and `run_trial` weights their hits so that the result is unbiased.
"""

from traffic.rare.sampling.laws import RouteLaw, log_sum
from traffic.rare.sampling.plan import TRUE_LAW, Plan, Population
from traffic.rare.sampling.routes import UNBOUNDED, Axis, Box, Gate, Route, Slide, Teams
from traffic.rare.sampling.runner import Budget, Job, Pool, Runner
from traffic.rare.sampling.space import Array, Space
from traffic.rare.sampling.trials import Exemplar, Trial, retrace_exemplar, run_trial

__all__ = [
    "TRUE_LAW",
    "UNBOUNDED",
    "Array",
    "Axis",
    "Box",
    "Budget",
    "Exemplar",
    "Gate",
    "Job",
    "Plan",
    "Pool",
    "Population",
    "Route",
    "RouteLaw",
    "Runner",
    "Slide",
    "Space",
    "Teams",
    "Trial",
    "log_sum",
    "retrace_exemplar",
    "run_trial",
]
