"""Controllers that cannot be copied: right under every method, and reported when they fail."""

import ctypes
import os
import pickle
import time
from math import nan, tan

import pytest

import traffic
from benchmarks.controllers.forms import (
    InPython,
    Monitor,
    PlainMonitor,
    SavingInPython,
    exact_risk,
    open_library,
    scene_with,
)
from tests.helpers import assert_meets, finished, run_command, scene, states

FORMS = [
    *(kind + how for kind in ("Python", "C", "process") for how in ("", ", saving")),
    *(f"FMI {n}{how}" for n in (2, 3) for how in ("", ", saving", ", serialising")),
]
FEW = {"method": "ips-fas", "particles": 12, "trials": 4, "seed": 1}


def monitor_with(controller, **members):
    return type("Faulty", (Monitor,), {"Controller": controller, **members})


@pytest.mark.parametrize("form", FORMS)
def test_splitting_gives_the_very_trials_of_a_plain_behaviour(forms, form):
    found, plain = (
        traffic.estimate(scene_with(forms[name], 0.3), workers=1, **FEW) for name in (form, "plain")
    )
    assert (found.levels, found.warnings) == (plain.levels, plain.warnings)
    assert found.probability == plain.probability > 0


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("method", ["mc", "ips-fas", "auto"])
@pytest.mark.parametrize("form", FORMS[:8])
def test_each_meets_the_exact_risk_without_a_warning(forms, form, method, workers):
    effort = {} if method == "auto" else {"trials": 40}
    result = traffic.estimate(
        scene_with(forms[form], 0.15), method=method, workers=workers, seed=2, **effort
    )
    assert_meets(result, exact_risk(0.15))
    assert result.warnings == ()


@pytest.mark.parametrize("form", ["C", "process, saving", "FMI 3, saving"])
def test_many_live_clones_take_turns_with_one_instance(forms, form):
    def family(name):
        models = [traffic.TrafficModel(scene_with(forms[name], 0.4), 1)]
        for step in range(28):
            models += [models[step // 2].clone(step)] if step < 12 else []
            for each in models:
                each.step()
        return list(map(states, models))

    assert family(form) == family("plain")


@pytest.mark.end_to_end
@pytest.mark.parametrize("form", ["C", "FMI 2, serialising"])
def test_two_workers_a_stored_study_and_its_replay(forms, form, tmp_path):
    scenario = scene_with(forms[form], 0.3)
    result = traffic.estimate(scenario, workers=2, out=tmp_path, **FEW)
    assert result == traffic.estimate(scenario, workers=1, **FEW)
    run = traffic.replay(tmp_path)
    assert (run.collided, run.found_anew) == (True, False)


class Asked(traffic.External):
    period = 0.13

    def observe(self):
        self.times = (*getattr(self, "times", ()), self.time)
        return {"time": self.time}

    class Controller:
        def reset(self):
            self.count = 0

        def act(self, observation):
            self.count += 1
            return self.count / 10


@pytest.mark.parametrize("step", [0.05, 0.13, 0.5])
def test_it_is_asked_at_its_own_period_and_its_command_holds(step):
    model = traffic.TrafficModel(scene({"v": {"behaviour": Asked}}, 1.3, step), 0)
    model.run_until(0.5)
    model = pickle.loads(pickle.dumps(model))
    model.run_model()
    assert model.vehicles["v"].times == pytest.approx([0.13 * n for n in range(10)])
    assert model.vehicles["v"].speed == pytest.approx(20 + 0.13 * 5.5)


def test_a_steering_angle_turns_it_as_a_bicycle():
    class Turning(InPython):
        def act(self, observation):
            return 0.0, 0.01

    vehicles = {"v": {"behaviour": monitor_with(Turning), "speed": 10}}
    vehicle = finished(scene(vehicles, 5)).vehicles["v"]  # the car steers neutrally
    assert vehicle.yaw_rate == pytest.approx(10 * tan(0.01) / 4, rel=1e-3)
    assert vehicle.target_lane == vehicle.lane == 1


@pytest.mark.end_to_end
@pytest.mark.parametrize("workers", [1, 2])
def test_it_is_made_once_in_each_process_and_closed(tmp_path, workers):
    log = tmp_path / "log"

    class Logging(InPython):
        def __init__(self):
            self.note("made")

        def close(self):
            self.note("closed")

        def note(self, what):
            with log.open("a") as file:
                print(os.getpid(), what, file=file)

    vary = {"vehicles.ego.loss": [0.3, 0.4]}
    traffic.sweep(scene_with(monitor_with(Logging), 0.3), vary, workers=workers, **FEW)
    lines = [line.split() for line in log.read_text().splitlines()]
    for process in {pid for pid, _ in lines}:
        assert [what for pid, what in lines if pid == process] == ["made", "closed"]
    assert (len(lines) > 2) == (workers > 1)


class Raises(InPython):
    def act(self, observation):
        return 1 / (observation[0] > 50) * 0.0


class GivesNan(InPython):
    def act(self, observation):
        return nan


class Hangs(InPython):
    def act(self, observation):
        time.sleep(60)


class KeepsItsLatch(InPython):
    def __init__(self):
        self.state = [0, False]

    def reset(self):
        self.state[0] = 0


class SavesTooLittle(SavingInPython):
    def restore(self, state):
        self.state[0] = state[0]


@pytest.mark.parametrize(
    ("controller", "method", "message"),
    [
        (Raises, "mc", r"failed in act\(\) \(test_external.py, line \d+\): ZeroDivisionError"),
        (GivesNan, "mc", "answered nan to"),
        (Hangs, "mc", "gave no answer in 0.2 s"),
        (KeepsItsLatch, "mc", r"answers the same observations differently after reset\(\)"),
        (SavesTooLittle, "ips-fas", r"answers the same observations differently after restore\(\)"),
    ],
)
def test_a_fault_is_reported_by_name(controller, method, message):
    scenario = scene_with(
        monitor_with(controller, timeout=0.2 if controller is Hangs else 10), 0.15
    )
    with pytest.raises(traffic.RunError, match=rf"the controller of ego \(Faulty\) {message}"):
        traffic.estimate(scenario, method=method, workers=1, seed=1)


FATAL = """
import ctypes, os, traffic

class Fatal(traffic.External):
    timeout = 0.5

    def observe(self):
        return self.random.random()

    class Controller:
        def reset(self):
            pass

        def act(self, draw):
            if 0.0 < draw - 0.6 < 2e-5:
                {fault}
            return 0.0
"""


@pytest.mark.end_to_end
@pytest.mark.parametrize(
    ("fault", "workers", "message"),
    [
        ("ctypes.CDLL(None).strlen(None)", 1, "crashed: Segmentation fault"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("os.abort()", 2, "crashed: Abort"),
                ("os._exit(3)", 2, "may have crashed or hung"),
                ("ctypes.CDLL(None).system(b'sleep 6')", 1, "gave no answer in 0.5 s"),
            ]
        ),
    ],
)
def test_a_controller_that_takes_its_process_down_is_named_and_trials_are_kept(
    tmp_path, fault, workers, message
):
    (tmp_path / "fatal.py").write_text(FATAL.format(fault=fault))
    options = "--set", "vehicles.car={behaviour='fatal'}", "--plugin", "fatal.py", "--out", "study"
    effort = "--method", "mc", "--particles", 1, "--trials", 99999, "--seed", 1
    done = run_command(
        "estimate", "emergency_stop", *options, *effort, "--workers", workers, cwd=tmp_path
    )
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert f"car (Fatal) {message}" in done.stderr
    assert traffic.load_study(tmp_path / "study").estimate.trials > 0


def test_slips_in_writing_one():
    with pytest.raises(traffic.InputError, match=r"its Controller has no restore\(\)"):
        monitor_with(type("Half", (InPython,), {"save": id}))
    with pytest.raises(traffic.RunError, match=r"must return plain data.*gave a Vehicle"):
        finished(scene_with(monitor_with(InPython, observe=lambda self: [self.leader]), 0))


def test_a_library_on_self_is_named_with_the_way_out():
    class Holder(traffic.Vehicle):
        def setup(self):
            self.solver = ctypes.CDLL(None)

    with pytest.raises(traffic.RunError, match=r"subject.solver holds a CDLL.*traffic.External"):
        traffic.check_behaviour(Holder)


@pytest.fixture
def in_shared(forms, built):
    class InShared(PlainMonitor):
        library = traffic.Shared(open_library, str(built / "libmonitor.so"))

        def setup(self):
            self.library.value.monitor_reset()

        def step(self):
            is_bad = self.random.random() < self.params.loss
            self.wanted = self.library.value.monitor_act(self.gap, is_bad)

    return InShared


def test_a_library_in_shared_is_right_under_splitting_too(in_shared):
    found, plain = (
        traffic.estimate(scene_with(each, 0.3), workers=1, **FEW)
        for each in (in_shared, PlainMonitor)
    )
    assert (found.probability, found.warnings) == (plain.probability, plain.warnings)
    (fault,) = traffic.check_behaviour(scene_with(in_shared, 0.3))
    assert "state in the Shared that is the class attribute InShared.library" in fault


def test_one_that_is_never_reset_is_refused(in_shared):
    in_shared.library.value.monitor_reset()
    never = type("NeverReset", (in_shared,), {"setup": lambda self: None})
    with pytest.raises(traffic.RunError, match="carries state from one path into the next"):
        traffic.estimate(scene_with(never, 0.1), method="mc", workers=1, seed=1)


@pytest.mark.parametrize("changes", [False, True])
def test_state_in_shared_is_told_from_weights(changes):
    class Sharing(traffic.Vehicle):
        table = traffic.Shared(dict, {"gain": 0.1})

        def step(self):
            self.table.value["gain"] += 0.01 * changes

    assert len(traffic.check_behaviour(Sharing)) == changes
