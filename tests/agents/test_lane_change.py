"""The paper's scene against checkpoints from an independent implementation."""

import pytest

import traffic
from tests.helpers import NOISELESS, finished, time_of

NEVER = {"vehicles.ER.reaction": 100.0}


def noiseless(overrides):
    return traffic.load_scenario("lane_change", NOISELESS | overrides)


def test_peak_lateral_speed():
    rows = traffic.run(noiseless(NEVER), seed=1).trajectories
    assert rows[rows.vehicle == "ER"].vy.max() == pytest.approx(0.462, abs=0.001)


def test_contact_and_collision_without_a_reaction():
    model = finished(noiseless(NEVER))
    assert time_of(model, "contact with EL") == pytest.approx(5.77, abs=0.02)
    assert model.collision.time == pytest.approx(9.39, abs=0.02)
    assert model.collision.vehicles == ("ER", "EL")
    assert model.vehicles["ER"].mode == model.vehicles["EL"].mode == "hit"


def test_position_and_ttc_at_contact():
    model = traffic.TrafficModel(noiseless(NEVER), 1)
    subject, seen = model.vehicles["ER"], []
    contact = time_of(finished(noiseless(NEVER)), "contact")
    subject.schedule(
        "look", contact + 1e-6, lambda: seen.extend((subject.y, subject.believed_ttc()))
    )
    model.run_model()
    assert 3.5 - seen[0] == pytest.approx(1.83, abs=0.01)
    assert seen[1] == pytest.approx(5.43, abs=0.02)


@pytest.mark.parametrize(
    ("awareness", "critical"),
    [(1.5825, 2.568), (1.6275, 2.743), (1.6725, 2.912), (1.7, 3.013), (1.7375, 3.147)],
)
def test_critical_delay(awareness, critical):
    for margin, collides in ((-0.002, False), (0.002, True)):
        delay = {"law": "fixed", "scale": critical + margin}
        scenario = noiseless({"vehicles.ER.awareness": awareness, "vehicles.ER.reaction": delay})
        assert finished(scenario).collided == collides


def test_without_awareness_they_always_collide():
    scenario = traffic.load_scenario("lane_change", {"vehicles.ER.awareness": 0})
    assert all(finished(scenario, seed).collided for seed in range(20))


def test_modes_and_indicators_of_an_abort():
    run = traffic.run(
        noiseless({"vehicles.ER.reaction": 1.0, "time.horizon": 40}), seed=1, every=10
    )
    modes = [each.target for each in run.history if each.vehicle == "ER" and each.target]
    assert modes == ["changing", "aware", "returning", "straight"]
    pairs = run.trajectories.groupby("vehicle")[["mode", "indicator"]]
    assert set(pairs.get_group("ER").itertuples(index=False, name=None)) == {
        ("straight", 0),
        ("changing", 1),
        ("returning", -1),
    }
    assert set(pairs.get_group("EL").itertuples(index=False, name=None)) == {
        ("straight", 0),
        ("changing", -1),
    }
    assert [run.model.vehicles[name].lane for name in ("ER", "EL")] == [0, 1]


@pytest.mark.parametrize(
    "choice", [{"ttc_order": 2}, {"ttc_order": 3}, {"ttc_measure": "footprint"}]
)
def test_every_ttc_leads_to_the_abort(choice):
    overrides = {f"vehicles.ER.{key}": value for key, value in (choice | {"reaction": 1.0}).items()}
    assert time_of(finished(noiseless(overrides)), "returning") == pytest.approx(6.77, abs=0.02)


def test_no_abort_above_the_threshold():
    model = finished(noiseless({"vehicles.ER.reaction": 1.0, "vehicles.ER.ttc_threshold": 1.0}))
    assert model.collided


def test_the_delay_counts_from_learning_of_the_lane_change():
    early_contact = {
        "vehicles.ER.awareness": 4,
        "vehicles.EL.change_at": 2.0,
        "vehicles.ER.reaction": 0.5,
    }
    model = finished(noiseless(early_contact))
    assert time_of(model, "contact with EL") == 0.0
    assert time_of(model, "-> aware") == pytest.approx(2.5)


def test_memory_follows_the_noiseless_model_and_not_the_other_vehicle():
    model = traffic.TrafficModel(noiseless(NEVER), 1)
    model.run_until(8.0)
    belief, other = model.vehicles["ER"].memory["EL"], model.vehicles["EL"]
    true_state = other.state
    other.y += 50.0  # far out of contact
    assert belief.state_at(model.time) == pytest.approx(true_state, abs=1e-4)
    model.step()
    assert model.vehicles["ER"].memory["EL"].state_at(model.time)[1] < 5.0


def test_messages_can_be_late_lost_or_wrong():
    late = finished(noiseless({"vehicles.ER.reaction": 1.0, "vehicles.ER.message_delay": 0.3}))
    assert time_of(late, "-> aware") - time_of(late, "contact") == pytest.approx(1.3)
    assert finished(noiseless({"vehicles.ER.message_loss": 1.0})).collided
    blurred = finished(noiseless({"vehicles.ER.sensing_error": 1.0}))
    believed = blurred.vehicles["ER"].memory["EL"].state_at(blurred.time)
    assert 1e-3 < abs(believed[0] - blurred.vehicles["EL"].x) < 4.0
