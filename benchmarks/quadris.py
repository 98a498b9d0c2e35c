"""A following controller behind the leaders of real rear-end crashes, against plain NumPy.

    ./run python -m benchmarks.quadris FILE

FILE is the table of Wu et al.'s QUADRIS database. A leader accelerates at a_2 for tau_2, then at
a_1 for tau_1, and so arrives at the speed v_c. The follower starts at its time gap, which is drawn.
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import traffic

STEP, HORIZON, LEAST_GAP, BRAKING = 0.05, 12.0, 2.0, 6.0
GAP_GAIN, SPEED_GAIN = 0.23, 0.7
TIME_GAP = stats.lognorm(0.25, scale=1.4)


def leaders_acceleration(time, a_1, a_2, tau_1, tau_2):
    return np.where(time < tau_2, a_2, np.where(time < tau_2 + tau_1, a_1, 0.0))


def followers_acceleration(gap, speed, leaders_speed, time_gap):
    wanted = GAP_GAIN * (gap - LEAST_GAP - time_gap * speed) + SPEED_GAIN * (leaders_speed - speed)
    return np.clip(wanted, -BRAKING, 2.0)


class RecordedLeader(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        a_1: float = 0.0
        a_2: float = 0.0
        tau_1: float = 0.0
        tau_2: float = 0.0

    def setup(self):
        self.command = 0.0

    def step(self):
        p = self.params
        self.command = float(leaders_acceleration(self.time + 1e-9, p.a_1, p.a_2, p.tau_1, p.tau_2))

    def control(self):
        return self.command


class LinearFollower(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        time_gap: traffic.Positive = 1.4

    def setup(self):
        self.command = 0.0

    def step(self):
        known = self.gap, self.speed, self.leader.speed, self.params.time_gap
        self.command = float(followers_acceleration(*known))

    def control(self):
        return self.command


def scene(source):
    table = {"distribution": "table", "weights": "weight", "bandwidth": 0}
    return {
        "format": 1,
        "parameters": {
            "t": table
            | ({"data": source} if isinstance(source, pd.DataFrame) else {"file": source}),
            "start": "${max(0, $t.v_c - $t.a_1 * $t.tau_1 - $t.a_2 * $t.tau_2)}",
            "time_gap": {"distribution": "lognormal", "median": 1.4, "shape": 0.25},
        },
        "time": {"horizon": HORIZON, "step": STEP},
        "event": {"shape": "rectangle"},
        "types": {"car": {"max_braking": 12.0, "max_acceleration": 6.0}},
        "vehicles": {
            "ego": {"behaviour": LinearFollower, "speed": "$start", "time_gap": "$time_gap"},
            "leader": {
                "behaviour": RecordedLeader,
                "speed": "$start",
                "x": f"${{4.508 + {LEAST_GAP} + $time_gap * $start}}",
                **{key: f"$t.{key}" for key in ("a_1", "a_2", "tau_1", "tau_2")},
            },
        },
    }


def risk_by_numpy(rows):
    """Each row at 2,000 time gaps, with the same held commands."""
    edges = np.linspace(0.2, 4.0, 2001)
    time_gap, masses = 0.5 * (edges[1:] + edges[:-1]), np.diff(TIME_GAP.cdf(edges))
    v_c, *profile = (rows[[key]].to_numpy() for key in ("v_c", "a_1", "a_2", "tau_1", "tau_2"))
    a_1, a_2, tau_1, tau_2 = profile
    ahead = np.maximum(0.0, v_c - a_1 * tau_1 - a_2 * tau_2)
    speed, gap = ahead + 0.0 * time_gap, LEAST_GAP + time_gap * ahead
    has_hit = np.zeros(gap.shape, bool)

    def moved(speed, acceleration):
        end = speed + acceleration * STEP
        stopping = speed**2 / (2.0 * np.maximum(-acceleration, 1e-9))
        return np.maximum(end, 0.0), np.where(end < 0.0, stopping, 0.5 * (speed + end) * STEP)

    for time in np.arange(round(HORIZON / STEP)) * STEP:
        speed, own = moved(speed, followers_acceleration(gap, speed, ahead, time_gap))
        ahead, theirs = moved(ahead, leaders_acceleration(time + 1e-9, *profile))
        gap = gap + theirs - own
        has_hit |= gap <= 0.0
    return float(np.average(has_hit @ masses, weights=rows["weight"]))


if __name__ == "__main__":
    result = traffic.estimate(scene(sys.argv[1]), rel_error=0.04, seed=0, workers=1)
    print(f"NumPy: {risk_by_numpy(pd.read_csv(sys.argv[1])):.3g}")
    print(f"traffic: {result.probability:.3g}, within {result.interval}")
    print(f"data: {result.data_interval}, on {result.data_rows:.0f} rows", *result.warnings)
