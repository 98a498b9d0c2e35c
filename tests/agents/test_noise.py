"""A vehicle's law of motion doesn't depend on what cuts a step short."""

from math import erfc, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import traffic
from benchmarks.roads import attentive_humans
from tests.helpers import SIGMAS, finished, scene, states
from traffic import Transition

DRIFTING = {"behaviour": "av", "diffusion": 2, "steering_gain": 0, "jump_rate": 0}
PATHS = 3000


class _Ticking(traffic.Vehicle):
    """Cuts steps short by a timer, and by a guard."""

    class Parameters(traffic.Vehicle.Parameters):
        period: float = 0.07

    passed = 0.0
    transitions = (
        Transition(traffic.ANY, None, after=lambda v: v.params.period),
        Transition(
            traffic.ANY,
            None,
            when=lambda v: v.time > v.passed + 1.7 * v.params.period,
            then=lambda v: setattr(v, "passed", v.time),
        ),
    )


def bystander(period=0.07):
    return {"far": {"behaviour": _Ticking, "x": -1e5, "speed": 0, "period": period}}


def test_a_touch_between_steps_is_as_likely_with_a_bystander():
    vehicles = {"av": DRIFTING, "long": {"behaviour": "steady", "type": "long", "lane": 1}}
    types = {"long": {"length": 100}}
    alone, watched = (scene(vehicles | each, 0.3, 0.15, types=types) for each in ({}, bystander()))
    hits = [finished(watched, seed).collided for seed in range(PATHS)]
    exact = erfc(1.89 / (2 * sqrt(0.3)) / sqrt(2))  # by the reflection principle
    assert np.mean(hits) == pytest.approx(exact, abs=SIGMAS * sqrt(exact * (1 - exact) / PATHS))
    assert hits[:300] == [finished(alone, seed).collided for seed in range(300)]


def test_a_short_last_step_gets_its_own_share_of_noise():
    """The same draws, z1 and z2, must give 2 (sqrt(0.15) z1 + sqrt(0.075) z2)."""
    one, short, two = (
        finished(scene({"av": DRIFTING}, horizon, 0.15)).vehicles["av"].y
        for horizon in (0.15, 0.225, 0.3)
    )
    assert short - one == pytest.approx((two - one) * sqrt(0.5))


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.floats(0.03, 0.4))
def test_a_distant_bystander_changes_nobodys_motion(seed, period):
    table = attentive_humans(seed).to_dict()
    table["time"] = {"horizon": 8.0, "step": 0.125}
    table["vehicles"]["av"] = {"behaviour": "av", "x": 300, "adaptive_cruise": True, "jump_rate": 0}
    table["vehicles"]["last"] = {"behaviour": "steady", "x": -5e4, "speed": 0}
    alone = states(finished(table, seed))
    table["vehicles"] |= bystander(period)
    watched = states(finished(table, seed))
    for name, state in alone.items():  # but for the integrator's error in a lane change
        assert watched[name][:4] == pytest.approx(state[:4], abs=0.02)
