import json

import pytest

import traffic
from tests.helpers import assert_meets, quick_stop, stop_risk

pytestmark = pytest.mark.usefixtures("small_pilot")

SCALE = "vehicles.car.reaction.scale"


@pytest.mark.end_to_end
def test_each_point_of_a_grid_is_the_single_estimate(tmp_path):
    vary = {SCALE: [0.7, 0.9], "vehicles.car.alarm_at": [0.0]}
    sweep = traffic.sweep(quick_stop(), vary, seed=1, workers=1, out=tmp_path)
    for point in sweep.points:
        assert_meets(point.estimate, stop_risk(point.set[SCALE]))
    assert sweep.points[1].estimate == traffic.estimate(quick_stop(0.9), seed=1, workers=1)
    assert list(sweep.to_dataframe().columns[:3]) == [*vary, "probability"]
    assert (
        traffic.load_sweep(tmp_path)
        == sweep
        == traffic.sweep(quick_stop(), vary, workers=1, out=tmp_path)
    )
    with pytest.raises(traffic.InputError, match="other settings"):
        traffic.sweep(quick_stop(**{"time.horizon": 9}), vary, workers=1, out=tmp_path)


def test_a_bad_point_is_refused_before_any_is_run(tmp_path):
    with pytest.raises(traffic.InputError, match=SCALE):
        traffic.sweep(quick_stop(), {SCALE: [0.7, -1]}, out=tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_an_interrupted_sweep_keeps_its_finished_points():
    seen = []

    def interrupt_second_point(state):
        seen.append(state.trials)
        if 3 in seen[:-1] and state.trials == 1:
            raise KeyboardInterrupt

    options = {"method": "mc", "particles": 5, "trials": 3, "workers": 1}
    with pytest.raises(traffic.Interrupted) as stop:
        traffic.sweep(quick_stop(), {SCALE: [1, 2, 3]}, progress=interrupt_second_point, **options)
    assert [point.estimate.partial for point in stop.value.result.points] == [False, True]


@pytest.mark.parametrize("seed", range(3))
def test_a_replay_ends_in_exactly_the_recorded_collision(stored_study, seed):
    run = traffic.replay(stored_study, seed=seed)
    trials = map(json.loads, (stored_study / "trials.jsonl").read_text().splitlines())
    recorded = [each["exemplar"]["outcome"]["state"] for each in trials if each["exemplar"]]
    last = run.trajectories[run.trajectories.time == run.time].set_index("vehicle")
    columns = ["x", "y", "heading", "speed", "lateral_velocity", "yaw_rate"]
    assert {"time": run.time, "vehicles": last[columns].T.to_dict("list")} in recorded
    assert run.model.separation() == pytest.approx(1.0, abs=0.01)
    assert run.trajectories.time.min() == 0
    assert len(run.splits) >= 5


@pytest.mark.slow
def test_replays_are_typical_of_the_risk_and_not_of_the_proposal(tmp_path):
    """Given a collision, the delay's hazard exceeds the critical one by Exp(1)."""
    traffic.estimate(quick_stop(), trials=100, seed=1, workers=1, out=tmp_path)
    study = traffic.load_study(tmp_path)
    runs = [traffic.replay(study, seed=seed) for seed in range(60)]
    delays = [
        next((h.time for h in run.history if h.target == "braking"), run.time) for run in runs
    ]
    excess = [(delay**2 - 3.5**2) / (2 * 0.6**2) for delay in delays]
    assert sum(excess) / 60 == pytest.approx(1.0, abs=4 * (1 / 60 + 1 / 100) ** 0.5)


def test_a_study_without_a_collision_has_no_replay(tmp_path):
    traffic.estimate(quick_stop(), method="mc", particles=2, trials=2, workers=1, out=tmp_path)
    with pytest.raises(traffic.InputError, match="no collision"):
        traffic.replay(tmp_path)
