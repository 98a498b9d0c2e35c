import copy
import gc
import pickle
import weakref
from collections import OrderedDict, deque
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import traffic
from benchmarks.roads import attentive_humans, pile_up
from tests.helpers import scene, states


@dataclass(slots=True)
class Kit:
    generator: object
    owner: object


class _Hoarder(traffic.Human):
    """Keeps every kind of state that a user might, and has no copying code."""

    def setup(self):
        self.speeds, self.recent, self.by_name = [], deque(maxlen=3), OrderedDict()
        self.array = np.zeros(2)
        self.friend = self.leader
        self.friends = {self.leader}
        self.crowd = self.model.agents.select(lambda agent: agent is not self)
        self.where = lambda: self.x
        self.remember = self.speeds.append
        self.kit = Kit(self.random, self)

    def step(self):
        super().step()
        self.remember(self.speed + self.kit.generator.random())
        self.recent.append(self.time)
        self.by_name.setdefault("log", []).append(self.rng.random())
        self.array += 1


def hoarding():
    model = traffic.TrafficModel(
        scene({"a": {"behaviour": _Hoarder}, "b": {"behaviour": "av", "x": 60}}, horizon=2), 1
    )
    model.run_until(1.0)
    return model


@pytest.mark.parametrize(
    "duplicate",
    [traffic.TrafficModel.clone, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))],
)
def test_an_exact_copy_in_mid_manoeuvre_has_the_identical_future(duplicate):
    braking = {"vehicles.LR": {"behaviour": "braking", "x": 90, "alarm_at": 4, "reaction": 1}}
    scenario = traffic.load_scenario("lane_change", braking | {"vehicles.ER.reaction.scale": 2.0})
    model = traffic.TrafficModel(scenario, 1)
    model.run_until(5.9)
    assert (model.vehicles["ER"].mode, model.vehicles["LR"].mode) == ("changing", "braking")
    assert model.vehicles["ER"].memory
    twin = duplicate(model)
    twin.run_model()
    model.run_model()
    assert (states(twin), twin.history) == (states(model), model.history)


def test_seeds_decide_both_of_mesas_generators():
    def draws(model):
        return model.random.random(), model.rng.random(), model.rng.spawn(1)[0].random()

    model = hoarding()
    first, again, other = (draws(model.clone(rng=seed)) for seed in (5, np.int64(5), 6))
    assert first == again
    assert len({*first, *other, *draws(model)}) == 9


def test_a_users_state_belongs_to_the_copy():
    model = hoarding()
    twin = model.clone(rng=2)
    original, copied = model.vehicles["a"], twin.vehicles["a"]
    twin.run_model()
    assert (len(original.speeds), len(original.by_name["log"]), original.array[0]) == (20, 20, 20)
    assert (len(copied.speeds), len(copied.by_name["log"]), copied.array[0]) == (40, 40, 40)
    assert len(copied.recent) == 3
    assert copied.friend is twin.vehicles["b"]
    assert copied.friends == set(copied.crowd) == {twin.vehicles["b"]}
    assert copied.where() == copied.x != original.where()
    assert copied.kit.owner is copied
    assert copied.kit.generator is twin.random is twin.agents.random is twin.space.random
    assert copied.model is twin


def test_moving_adding_and_removing_after_a_clone():
    def meddle(model):
        model.vehicles["EL"].position = np.array([-20.0, 6.0])
        model.add_vehicle("new", "human", lane=1, x=200.0)
        model.vehicles["LR"].remove()
        model.run_until(4.0)
        return states(model), model.space.agent_positions.tolist(), len(model.agents)

    model, never_copied = (traffic.TrafficModel("lane_change", 1) for _ in range(2))
    for each in (model, never_copied):
        each.run_until(0.5)
    before = states(model), model.space.agent_positions.tolist()
    twin = model.clone()
    assert meddle(twin) == meddle(never_copied)
    assert (states(model), model.space.agent_positions.tolist()) == before
    assert twin.space.agent_positions[-1].tolist() == [twin.vehicles["new"].x, 3.5]
    assert twin.vehicles["ER"].leader is twin.vehicles["new"]


def test_a_vehicle_is_not_added_on_top_of_another():
    model = traffic.TrafficModel("lane_change", 1)
    with pytest.raises(traffic.InputError, match="would overlap ER"):
        model.add_vehicle("new", "steady", "truck", x=6.0)
    assert len(model.agents) == len(model.space.order) == len(model.vehicles) == 6


def test_no_model_stays_alive():
    scenario = traffic.load_scenario("emergency_stop")
    references = []
    for seed in range(1000):
        model = traffic.TrafficModel(scenario, seed)
        references += [weakref.ref(model), weakref.ref(model.clone(rng=seed))]
    del model
    gc.collect()
    assert not any(reference() for reference in references)


def test_a_chain_of_600_leaders_can_be_copied():
    fleet = {"behaviour": "human", "count": 600, "end": 30000, "lanes": [0]}
    model = traffic.TrafficModel(scene({}, 0.2, fleets={"car": fleet}), 1)
    model.step()
    twins = [model.clone(), pickle.loads(pickle.dumps(model))]
    for each in (model, *twins):
        each.run_model()
    assert [states(twin) for twin in twins] == [states(model)] * 2


def test_recording_every_tenth_step_keeps_true_times_and_old_rows():
    model, recorder = traffic.TrafficModel("lane_change", 1), traffic.Recorder()

    def drive(steps):
        for _ in range(steps):
            model.step()
            if model.steps % 10 == 0:
                recorder.collect(model)
        return recorder.trajectories()

    early = drive(30)
    later = drive(150)
    assert early.time.unique() == pytest.approx([0.5, 1.0, 1.5])
    assert later.iloc[: len(early)].equals(early)


def test_recording_does_not_change_the_run():
    recorded, plain = (traffic.run("lane_change", seed=3, record=flag) for flag in (True, False))
    assert states(recorded.model) == states(plain.model)


def test_mesas_scheduled_events_run_in_copies_too():
    model = traffic.TrafficModel("lane_change", 1)
    model.schedule_event(model.vehicles["LL"].remove, at=0.5)
    twin = model.clone()
    twin.run_for(1.0)
    assert twin.time == pytest.approx(1.0)
    assert ("LL" in model.vehicles, "LL" in twin.vehicles) == (True, False)


def pickled(value):
    return pickle.loads(pickle.dumps(value))


@settings(max_examples=8)
@given(st.sampled_from(["motorway", "drivers", "crashes"]), st.integers(0, 999), st.integers(0, 30))
@example("motorway", 1, 20)
def test_a_clone_and_a_pickle_at_any_step_continue_identically(kind, seed, steps):
    scenario = {"drivers": attentive_humans, "crashes": pile_up}.get(kind, lambda _: kind)(seed)
    model = traffic.TrafficModel(scenario, seed)
    model.run_for(steps * model.dt)
    twins = [
        model.clone(),
        copy.deepcopy(model),
        pickled(model),
        pickled(model.space.order[0]).model,
    ]
    for each in (model, *twins):
        each.run_for(45 * model.dt)
    assert [(states(twin), twin.history) for twin in twins] == [(states(model), model.history)] * 4


@pytest.mark.parametrize("duplicate", [pickled, copy.deepcopy])
def test_a_run_and_a_recorder_survive_copying(duplicate):
    run = traffic.run("lane_change", seed=1, every=60)
    twin = duplicate(run)
    assert twin.to_dict() == run.to_dict()
    assert twin.trajectories.equals(run.trajectories)
    assert twin.beliefs.equals(run.beliefs)

    model, recorder = traffic.TrafficModel("lane_change", 1), traffic.Recorder()
    recorder.collect(model)
    pairs = (model, recorder), duplicate((model, recorder))
    for each, own_recorder in pairs:
        each.run_for(1.0)
        own_recorder.collect(each)
    assert len(recorder.trajectories()) == 12
    assert pairs[1][1].trajectories().equals(recorder.trajectories())
