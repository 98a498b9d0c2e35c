"""Users' own controllers: what they may keep, and what they may answer."""

import pickle
import threading
import warnings

import numpy as np
import pytest

import traffic
from tests.helpers import finished, scene


def keeping(value):
    model = traffic.TrafficModel(scene({"ego": {"behaviour": "steady"}}), 1)
    model.vehicles["ego"].tools = {"inner": [value]}
    return model


@pytest.mark.parametrize("function", [np.tanh, np.sum, np.linalg.norm, str.upper, np.add.reduce])
def test_functions_are_kept(function):
    assert keeping(function).clone(rng=2).vehicles["ego"].tools["inner"] == [function]


def test_what_cannot_be_cloned_is_named_with_its_vehicle_and_attribute():
    with open(__file__) as file:
        for value in (threading.Lock(), (n for n in range(3)), file):
            with pytest.raises(traffic.RunError, match=f"ego.tools holds a {type(value).__name__}"):
                keeping(value).clone()


def test_large_weights_get_a_hint_and_can_be_shared():
    with pytest.warns(UserWarning, match=r"ego.tools holds large arrays.*traffic.Shared"):
        keeping(np.zeros(1_000_000)).clone()
    weights = traffic.Shared(np.ones, 1_000_000)
    model = keeping(weights)
    assert weights.value.sum() == 1e6
    with warnings.catch_warnings(action="error"):
        assert model.clone(rng=2).vehicles["ego"].tools["inner"][0].value is weights.value
    assert len(pickle.dumps(weights)) < 1000
    assert pickle.loads(pickle.dumps(weights)).value.sum() == 1e6


class Network:
    def __init__(self):
        self.generator, self.weights = np.random.RandomState(0), np.array([[-0.1]])

    def __call__(self, inputs):
        return np.tanh(self.weights @ inputs)


class _Trained(traffic.AV):
    transitions = (
        *traffic.AV.transitions,
        traffic.Transition("on", "off", on="unit", when=lambda v: np.array([v.time > 0.3])),
        traffic.Transition("off", "idle", on="unit", after=lambda v: np.array([0.2])),
        traffic.Transition("idle", "on", on="unit", rate=lambda v: np.float32([[0.0]])),
    )
    unit = "on"

    def setup(self):
        self.network = Network()

    def control(self):
        return self.network(np.array([self.speed]))

    def steer(self, offset, lateral_speed):
        return np.float32([0.0])


def test_arrays_of_one_element_are_numbers_and_an_unused_generator_is_no_fault():
    assert traffic.check_behaviour(_Trained) == []
    ego = finished(scene({"ego": {"behaviour": _Trained}}, 1.0)).vehicles["ego"]
    assert set(map(type, ego.state)) == {float}
    assert (ego.speed, ego.unit) == (pytest.approx(20 - np.tanh(1.95), abs=0.01), "idle")


@pytest.mark.parametrize(
    ("answer", "named"),
    [(np.zeros(2), r"an array of shape \(2,\)"), ("1", "'1'"), (None, "nothing")],
)
def test_any_other_answer_is_a_clear_error(answer, named):
    kind = type("_Odd", (traffic.Vehicle,), {"control": lambda self: answer})
    with pytest.raises(traffic.RunError, match=rf"control\(\) of ego returned {named} at 0.000 s"):
        finished(scene({"ego": {"behaviour": kind}}))


@pytest.mark.parametrize("by_name", [True, False])
def test_a_class_that_is_defined_again_is_the_one_that_runs(by_name):
    def cell(braking):
        class InNotebook(traffic.Vehicle):
            def control(self):
                return -braking

        return InNotebook

    old = cell(1.0)
    scenario = scene({"ego": {"behaviour": "in_notebook" if by_name else old}}, 1.0)
    cell(2.0)
    assert finished(scenario).vehicles["ego"].speed == pytest.approx(18)
