"""The compiled core is its source, and leaves every hook to the user who overrides it."""

import os
import shutil
import subprocess
import sys
from collections import Counter

import pytest

import traffic
from tests.helpers import ROOT, scene, states
from traffic.support import compiled

PATHS = """
import traffic
from traffic.randomness import Chance, Script, Seed
from traffic.support.compiled import is_compiled

print(is_compiled())
for name in traffic.bundled_scenarios():
    for chance in (Chance(Seed(1)), Chance(Seed(2), Script(lean=3.5))):
        model = traffic.TrafficModel(traffic.load_scenario(name), chance)
        model.run_until(2.0)
        model = model.clone(rng=3)
        model.run_until(5.0 if len(model.vehicles) > 20 else 30.0)
        print(name, [each.state for each in model.vehicles.values()], model.history)
"""


@pytest.mark.end_to_end
@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_compiled_and_uncompiled_paths_are_equal_to_the_last_bit():
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", PATHS],
            env=os.environ | {"TRAFFIC_UNCOMPILED": switch},
            cwd=ROOT,
            stdout=subprocess.PIPE,
            text=True,
        )
        for switch in ("", "1")
    ]
    fast, plain = (each.communicate()[0].splitlines() for each in runs)
    assert (fast[0], plain[0]) == ("True", "False")
    assert len(fast) == 1 + 2 * len(traffic.bundled_scenarios())
    assert fast[1:] == plain[1:]


def test_a_missing_core_is_mentioned_once(monkeypatch, capsys):
    monkeypatch.setattr(compiled, "is_compiled", lambda: False)
    monkeypatch.setattr(os, "environ", {})
    compiled.mention_if_uncompiled.cache_clear()
    for _ in range(2):
        traffic.load_scenario("emergency_stop")
    assert capsys.readouterr().err.count("the core is not compiled") == 1


BUSY = {
    traffic.Vehicle: {},
    traffic.Human: {"changes_lanes": True, "reaction": 0.3, "desired_speed": 30.0},
    traffic.AV: {"change_to": 1, "change_at": 4.0, "emergency_braking": True},
}
HOOKS = [(kind, hook) for kind in BUSY for hook in kind._hooks if callable(getattr(kind, hook))]


@pytest.mark.parametrize("on_the_class", [True, False])
@pytest.mark.parametrize(("kind", "hook"), HOOKS)
def test_an_override_is_called_and_may_hand_back(kind, hook, on_the_class):
    calls = Counter()

    def counted(self, *arguments):
        calls[self.name] += 1
        return getattr(kind, hook)(self, *arguments)

    def model_of(behaviour):
        vehicles = {
            "own": {"behaviour": behaviour, **BUSY[kind]},
            "slow": {"behaviour": "steady", "x": 45.0, "speed": 10.0},
            "other": {"behaviour": kind, "x": -200.0, **BUSY[kind]},
        }
        return traffic.TrafficModel(scene(vehicles, horizon=6.0, step=0.125), 1)

    plain = model_of(kind)
    extended = model_of(type("Counted", (kind,), {hook: counted}) if on_the_class else kind)
    if not on_the_class:
        own = extended.vehicles["own"]
        setattr(own, hook, counted.__get__(own))
    for model in (plain, extended):
        model.run_model()
    assert set(calls) == {"own"}
    assert states(extended) == states(plain)
