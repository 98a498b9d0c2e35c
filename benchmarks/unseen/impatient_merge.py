"""A driver at rest on an on-ramp loses patience with a tight stream of cars.

As each car passes, the driver judges the headway to the next, with a log-normal error, against a
personal critical gap. Every refusal adds frustration, which shrinks the critical gap, and a refusal
that felt close adds more. Every headway in the stream is far too short, so accepting one ends in
being struck.

Truth: for a given critical gap, frustration is a Markov chain over the headways. Its chance of an
acceptance is integrated over the drivers' log-normal law by the trapezoid rule.
"""

from collections import defaultdict
from itertools import accumulate
from math import exp, log

import numpy as np
from scipy import stats

import traffic

STEP = 0.25  # s
STREAM_SPEED = 22.0  # m/s
HEADWAYS = (2.0, 2.4, 2.2, 2.3)  # s, between the cars of the stream
WAITING_AT = 300.0  # m
FIRST_CAR_AT = 297.0  # m
CRITICAL_GAP = 6.8  # s, the median over drivers
DRIVER_SPREAD = 0.11  # standard deviation of the log of the critical gap
JUDGEMENT_ERROR = 0.14  # standard deviation of the log of a judged headway
SHRINK = 0.96  # factor on the critical gap, per point of frustration
FELT_CLOSE = 0.65  # share of the critical gap above which a refusal is regretted
REGRET = 3  # points for a regretted refusal; any other adds one
ACCELERATION = 2.0  # m/s2


class ImpatientMerger(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        critical_gap: traffic.Positive = CRITICAL_GAP  # s

    lane_change_time = 2.0  # s

    def setup(self):
        self.refused = 0
        self.frustration = 0
        self.merging = False

    def step(self):
        if self.merging or self.model.vehicles[f"car{self.refused}"].x < self.x:
            return
        if self.refused < len(HEADWAYS):
            judged = HEADWAYS[self.refused] * exp(JUDGEMENT_ERROR * self.normal("judgement"))
            needed = self.params.critical_gap * SHRINK**self.frustration
            if judged < needed:
                self.refused += 1
                self.frustration += REGRET if judged > FELT_CLOSE * needed else 1
                return
        self.merging = True
        self.change_lane(0)

    def control(self):
        return ACCELERATION if self.merging else 0.0


SCENE = {
    "format": 1,
    "road": {"lanes": 2, "on_ramps": [{"start": 200.0, "end": 450.0}]},
    "time": {"horizon": 11.5, "step": STEP},
    "event": {"between": ["ego"], "shape": "rectangle"},
    "vehicles": {
        "ego": {
            "behaviour": ImpatientMerger,
            "lane": -1,
            "x": WAITING_AT,
            "speed": 0.0,
            "critical_gap": {
                "distribution": "lognormal",
                "median": CRITICAL_GAP,
                "shape": DRIVER_SPREAD,
            },
        },
        **{
            f"car{i}": {
                "behaviour": "steady",
                "x": FIRST_CAR_AT - STREAM_SPEED * behind,
                "speed": STREAM_SPEED,
            }
            for i, behind in enumerate(accumulate(HEADWAYS, initial=0.0))
        },
    },
}


def truth():
    z = np.linspace(-9, 9, 721)
    log_critical = log(CRITICAL_GAP) + DRIVER_SPREAD * z
    waiting, accepted = {0: np.ones_like(z)}, np.zeros_like(z)
    for headway in HEADWAYS:
        after = defaultdict(float)
        for frustration, chance in waiting.items():
            shortfall = log_critical + frustration * log(SHRINK) - log(headway)
            accept = stats.norm.sf(shortfall / JUDGEMENT_ERROR)
            close = stats.norm.sf((shortfall + log(FELT_CLOSE)) / JUDGEMENT_ERROR)
            accepted += chance * accept
            after[frustration + REGRET] += chance * (close - accept)
            after[frustration + 1] += chance * (1 - close)
        waiting = after
    return float(np.trapezoid(accepted * stats.norm.pdf(z), z))
