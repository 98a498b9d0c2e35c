"""Stored studies: resuming, extending, refusing, and surviving harm."""

import errno
import json
import os
import random
import shutil
import signal
import subprocess
import time

import pytest

import traffic
from tests.helpers import command, quick_stop, run_command, strict_json
from traffic.study.storage import fingerprint
from traffic.study.storage.store import sole_writer

pytestmark = pytest.mark.usefixtures("small_pilot")

LONG_STUDY = (
    "estimate",
    "emergency_stop",
    "--set",
    "time.step=1",
    "--trials",
    100,
    "--seed",
    5,
    "--json",
)


def estimate(out=None, scenario=None, **options):
    return traffic.estimate(
        scenario or quick_stop(), **({"seed": 1, "workers": 1, "out": out} | options)
    )


def trial_count(folder):
    path = folder / "trials.jsonl"
    return path.read_bytes().count(b"\n") if path.exists() else 0


def wait_for_more_trials(folder, process):
    before, deadline = trial_count(folder), time.monotonic() + 120
    while trial_count(folder) <= before:
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.end_to_end
def test_the_same_call_resumes_and_a_tighter_one_extends(tmp_path):
    first = estimate(tmp_path)
    stored = (tmp_path / "trials.jsonl").read_bytes()
    assert (
        first
        == estimate()
        == estimate(tmp_path, seed=None)
        == traffic.load_study(tmp_path).estimate
    )
    assert (tmp_path / "trials.jsonl").read_bytes() == stored

    tighter = estimate(tmp_path, rel_error=0.04)
    assert tighter == estimate(rel_error=0.04)
    assert (tmp_path / "trials.jsonl").read_bytes().startswith(stored)
    assert estimate(tmp_path) == first
    assert traffic.load_study(tmp_path).estimate == tighter


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed is 1 there, and 2 now"),
        ({"method": "mc"}, "method"),
        ({"particles": 7}, "particles"),
        ({"score": "separation"}, "score"),
        ({"scenario": quick_stop(0.7)}, "vehicles.car.reaction.scale is 0.6 there"),
    ],
)
def test_other_settings_are_refused(tmp_path, change, named):
    estimate(tmp_path, trials=2)
    before = {path.name: path.read_bytes() for path in tmp_path.glob("*.json*")}
    with pytest.raises(traffic.InputError, match=named):
        estimate(tmp_path, **change)
    assert {path.name: path.read_bytes() for path in tmp_path.glob("*.json*")} == before


def test_a_changed_model_is_refused(tmp_path, monkeypatch):
    estimate(tmp_path, trials=2)
    monkeypatch.setattr(traffic.Braking, "control", lambda self: 0.0)
    with pytest.raises(traffic.InputError, match="comes out differently"):
        estimate(tmp_path)


def test_a_torn_or_altered_trial_is_run_again(tmp_path):
    whole = estimate(tmp_path)
    path = tmp_path / "trials.jsonl"
    lines = path.read_text().splitlines()
    lines[10] = json.dumps(json.loads(lines[10]) | {"value": 1.0})
    path.write_text("\n".join(lines)[:-40])
    cut = traffic.load_study(tmp_path).estimate
    assert (cut.partial, cut.trials) == (True, 10)
    assert "Partial" in cut.warnings[0]
    assert estimate(tmp_path) == whole == traffic.load_study(tmp_path).estimate


def test_a_study_without_trials_does_not_read_as_zero(tmp_path):
    estimate(tmp_path, trials=1)
    for name in ("trials.jsonl", "plan.json"):
        (tmp_path / name).unlink()
        result = traffic.load_study(tmp_path).estimate
        assert (result.probability, result.interval, result.partial) == (None, (0, 1), True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"seed": 1', '"seed": 2', "damaged or edited"),
        ('"format": 3', '"format": 9', "reads formats 1 to 3"),
        ("{", "", "not valid JSON"),
    ],
)
def test_a_damaged_header_is_named(tmp_path, stored_study, old, new, cause):
    path = shutil.copytree(stored_study, tmp_path / "copy") / "study.json"
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(traffic.InputError, match=f"study.json: .*{cause}"):
        traffic.load_study(path.parent)


def test_a_second_writer_is_refused(tmp_path):
    with sole_writer(tmp_path), pytest.raises(traffic.InputError, match="another process"):
        estimate(tmp_path)


@pytest.mark.end_to_end
def test_a_full_disk_loses_no_stored_trial(tmp_path, monkeypatch):
    def fill_disk(descriptor):
        if trial_count(tmp_path) > 5:
            os.ftruncate(descriptor, os.fstat(descriptor).st_size - 30)
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill_disk)
        with pytest.raises(traffic.RunError, match="No space left"):
            estimate(tmp_path)
    assert traffic.load_study(tmp_path).estimate.trials >= 5
    assert estimate(tmp_path) == estimate()


@pytest.mark.slow
def test_kill_ctrl_c_and_resuming_on_any_number_of_workers_change_nothing(tmp_path, monkeypatch):
    monkeypatch.undo()  # the commands have the usual pilot
    moments = random.Random(1)
    for workers, stop in ((2, signal.SIGKILL), (1, signal.SIGKILL), (2, signal.SIGINT)):
        arguments = command(*LONG_STUDY, "--out", tmp_path, "--workers", workers)
        with subprocess.Popen(
            arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        ) as process:
            wait_for_more_trials(tmp_path, process)
            time.sleep(moments.uniform(0, 0.1))
            process.send_signal(stop)
            output, errors = process.communicate()  # returns only once the workers have gone too
        assert traffic.load_study(tmp_path).estimate.partial
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert strict_json(output)["partial"]
    assert strict_json(output)["probability"] > 0

    resumed = strict_json(run_command(*LONG_STUDY, "--out", tmp_path).stdout)
    assert resumed == estimate(trials=100, seed=5).to_dict()


@pytest.mark.end_to_end
def test_paths_of_another_version_that_cannot_be_repeated_are_found_and_run_anew(
    tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(fingerprint, "version", lambda name: "0.0")
        patch.setattr(traffic.Braking, "control", lambda car: -5.0 * (car.mode == "braking"))
        old = estimate(tmp_path, trials=3)
    assert estimate(tmp_path, trials=3) == old
    run = traffic.replay(tmp_path)
    assert (run.collided, run.found_anew) == (True, True)

    new = estimate(tmp_path, trials=5)
    assert "new trials" in new.warnings[0]
    assert new.probability == estimate(trials=5).probability > 100 * old.probability
    study = traffic.load_study(tmp_path)
    assert (study.estimate, study.earlier) == (new, (old,))
    assert not traffic.replay(study).found_anew
    assert estimate(tmp_path, trials=40).probability == estimate(trials=40).probability
    assert traffic.load_study(tmp_path).earlier == (old,)
