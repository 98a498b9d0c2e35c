import random
from typing import ClassVar

import numpy as np
import pytest

import traffic
from tests.helpers import scene

SEEN = []
GENERATOR = np.random.default_rng(1)


class _Sound(traffic.Human):
    def setup(self):
        self.notes, self.dice = [], self.random

    def step(self):
        super().step()
        self.notes.append(self.dice.random() + self.rng.random())


class _ClassState(traffic.Vehicle):
    notes: ClassVar = []

    def step(self):
        self.notes.append(self.x)


class _GlobalState(traffic.Vehicle):
    def step(self):
        SEEN.append(self.x)


class _GlobalRandom(traffic.Vehicle):
    transitions = (
        traffic.Transition(
            "driving", "failed", rate=lambda v: 1e-8, then=lambda v: random.random()
        ),
    )


class _GlobalNumpy(traffic.Vehicle):
    def step(self):
        np.random.normal()


class _ModuleGenerator(traffic.Vehicle):
    def step(self):
        GENERATOR.random()


class _PrivateGenerator(traffic.Vehicle):
    def setup(self):
        self.tools = {"dice": np.random.default_rng(42)}

    def step(self):
        self.tools["dice"].random()


class _ChangesParameter(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        stops: list[float] = [1.0]  # noqa: RUF012

    def step(self):
        self.params.stops.append(self.x)


class _CountsInMove(traffic.Vehicle):
    odometer = 0.0

    def move(self, dt):
        super().move(dt)
        self.odometer += dt


class _Misspelt(traffic.Vehicle):
    transitions = (traffic.Transition("drivng", "stopped", at=lambda v: 1.0),)


class _TakesOverBrakes(traffic.AV):
    brakes = "ok"


class _DropsGraph(traffic.Braking):
    transitions = ()


class _DropsStep(traffic.Human):
    def step(self):
        pass


class _AssignsMode(traffic.Braking):
    def step(self):
        self.mode = "asleep"


class _DrawsInControl(traffic.Vehicle):
    def control(self):
        return self.random.gauss()


@pytest.mark.parametrize("behaviour", [_Sound, traffic.AwareAV, traffic.Human, traffic.Braking])
def test_a_sound_behaviour_passes(behaviour):
    assert traffic.check_behaviour(behaviour) == []


@pytest.mark.parametrize(
    ("behaviour", "fault"),
    [
        (_ClassState, "class attribute _ClassState.notes"),
        (_GlobalState, "the global SEEN"),
        (_GlobalRandom, "Python's global generator"),
        (_GlobalNumpy, "NumPy's global generator"),
        (_ModuleGenerator, "draws from the global GENERATOR"),
        (_PrivateGenerator, "_PrivateGenerator.tools is a private random generator"),
        (_ChangesParameter, "parameter stops"),
        (_Misspelt, "Did you mean 'driving'"),
        (_TakesOverBrakes, "takes over 'brakes'"),
        (_DropsGraph, "*Braking.transitions"),
        (_DropsStep, "super().step()"),
        (_AssignsMode, "assigns to self.mode"),
        (_CountsInMove, "move() changes odometer"),
        (_DrawsInControl, "control() changes the random generator"),
    ],
)
def test_each_fault_is_named(behaviour, fault):
    (found,) = traffic.check_behaviour(behaviour)
    assert fault in found


def test_an_estimate_carries_the_faults_as_warnings():
    scenario = scene({"a": {"behaviour": _PrivateGenerator}}, 1.0, 0.5)
    result = traffic.estimate(scenario, method="mc", particles=1, trials=1, workers=1)
    assert "private random generator" in result.warnings[0]


def test_a_bundled_name_cannot_be_taken_over():
    with pytest.raises(traffic.InputError, match="bundled behaviour"):
        type("Human", (traffic.Vehicle,), {})


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"transitions": traffic.Transition("a", "b", at=abs)}, "needs a comma"),
        ({"continuous": "charge"}, "needs a comma"),
        ({"transition": ()}, "Did you mean 'transitions'"),
        ({"controll": abs}, "Did you mean 'control'"),
        ({"speed": 5.0}, "part of every vehicle"),
        ({"Parameters": object}, "Parameters.Vehicle.Parameters"),
        ({"__init__": lambda self: None}, "setup"),
    ],
)
def test_a_slip_in_the_class_is_refused_as_it_is_defined(members, message):
    with pytest.raises(traffic.InputError, match=message):
        type("_Slip", (traffic.Vehicle,), members)


def test_a_default_delay_may_be_a_bare_number():
    class _Prompt(traffic.Braking):
        class Parameters(traffic.Braking.Parameters):
            reaction: traffic.Delay = 0.8

    table = scene({"a": {"behaviour": _Prompt}}).to_dict()["vehicles"]["a"]
    assert table["reaction"] == {"law": "fixed", "scale": 0.8}
