"""Importance sampling: proposals, their mixture, and the trials that draw from it.

A proposal is another distribution for a path's inputs, under which the event is common. Each hit
counts with its likelihood ratio, nominal over proposal, so the mean is unbiased.

- A `Gaussian` shifts and narrows named inputs. It suits what is drawn once, or a few times.
- A `StateTilt` changes the odds of each draw, and the rate of each clock, by the state at that
  moment. It suits a controller with memory.
- A `FailureBias` makes a few failures come, and shifts the other draws. It suits a crowd.
"""

from traffic.rare.importance.failure import Failure, Timing
from traffic.rare.importance.failure_bias import (
    CutSet,
    FailureBias,
    Forcing,
    as_seen_from,
    balanced,
)
from traffic.rare.importance.gaussian import Gaussian, Placement
from traffic.rare.importance.mixture import Proposal, best_shares, log_ratios
from traffic.rare.importance.normal_fit import fit_axes
from traffic.rare.importance.state_tilt import StateTilt

__all__ = [
    "CutSet",
    "Failure",
    "FailureBias",
    "Forcing",
    "Gaussian",
    "Placement",
    "Proposal",
    "StateTilt",
    "Timing",
    "as_seen_from",
    "balanced",
    "best_shares",
    "fit_axes",
    "log_ratios",
]
