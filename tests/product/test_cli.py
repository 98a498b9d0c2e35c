import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import traffic
from tests.helpers import ROOT, invoke, quick_stop, run_command, strict_json
from traffic.cli import main
from traffic.cli.commands import app

QUICK = ("emergency_stop", "--set", "time.step=1", "--seed", 1, "--workers", 1)


@pytest.fixture
def failing(monkeypatch, capsys):
    """Runs the program in this process, and gives its exit status and its message."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["traffic", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        with pytest.raises(SystemExit) as stop:
            main()
        output = capsys.readouterr()
        assert not output.out
        return stop.value.code, output.err

    return run


def test_run_as_json():
    document = strict_json(
        invoke("run", "lane_change", "--set", "vehicles.ER.awareness=0", "--json")
    )
    assert document["collided"]
    assert 9 < document["time"] < 10
    assert document["transitions"][0] == {
        "time": 1.0,
        "vehicle": "ER",
        "from": "straight",
        "to": "changing",
    }


@pytest.mark.end_to_end
def test_estimate_as_json_is_the_python_result():
    document = strict_json(invoke("estimate", *QUICK, "--json"))
    assert document == traffic.estimate(quick_stop(), seed=1, workers=1).to_dict()
    promised = (
        "probability interval relative_error method trials nonzero_trials model_steps seed "
        "levels warnings"
    )
    assert set(promised.split()) <= document.keys()


def test_estimate_as_text():
    text = invoke("estimate", *QUICK)
    assert all(part in text for part in ("e-8, 95% interval", "Monte Carlo", "car and obstacle"))
    assert "probability below" in invoke("estimate", *QUICK, "--method", "mc", "--trials", 1)


def test_sweep_writes_json_csv_a_plot_and_a_report(tmp_path):
    files = ("--csv", tmp_path / "s.csv", "--plot", tmp_path / "s.png", "--out", tmp_path / "out")
    grid = ("--vary", "vehicles.car.reaction.law=rayleigh,fixed", "--vary", "time.horizon=1,2")
    few = ("--method", "mc", "--particles", 2, "--trials", 2)
    points = strict_json(invoke("sweep", *QUICK, *grid, *few, *files, "--json"))["points"]
    assert points[1]["set"] == {"vehicles.car.reaction.law": "rayleigh", "time.horizon": 2}
    assert len(pd.read_csv(tmp_path / "s.csv")) == len(points) == 4
    assert (tmp_path / "s.png").stat().st_size
    invoke("report", tmp_path / "out")
    assert "4 points, seed" in (tmp_path / "out" / "report.html").read_text()


def test_a_study_is_extended_from_its_folder_alone(tmp_path):
    options = "--method", "mc", "--particles", 2, "--workers", 1, "--out", tmp_path, "--json"
    invoke("estimate", "cut_ins_from_data", "--trials", 2, *options)
    assert strict_json(invoke("estimate", tmp_path, "--trials", 3, *options))["trials"] == 3


def test_replay_tells_the_story(stored_study):
    assert "car and obstacle collide" in invoke("replay", stored_study)


def test_reproduce_prints_each_method_beside_the_paper(monkeypatch):
    tiny = {"particles": 1, "trials": 1}
    plan = {"auto": {"rel_error": 0.2, "max_steps": 100}, "ips-fas": tiny, "mc": tiny}
    monkeypatch.setattr("traffic.study.paper.table._QUICK", plan)
    text = invoke("reproduce", "--quick", "--workers", 1)
    assert all(part in text for part in ("1.91e-4", "5.43e-7", "fitted"))
    assert text.count("ips-fas") == 5


def test_a_printed_scenario_can_be_started_from(tmp_path):
    assert all(name in invoke("scenarios") for name in traffic.bundled_scenarios())
    (tmp_path / "mine.toml").write_text(invoke("scenarios", "platoon"))
    assert (
        traffic.load_scenario(tmp_path / "mine.toml").to_dict()
        == traffic.load_scenario("platoon").to_dict()
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run lane_change --set vehicles.ER.speed=nan", "vehicles.ER.speed"),
        ("run lane_change --set speed", "KEY=VALUE"),
        ("run lane_change --animate a.avi", ".gif, .mp4, .html"),
        ("run lane_change --csv missing/a.csv", "cannot be written"),
        ("run lane_change --csv a.png --plot a.png", "two outputs"),
        ("run lane_change --follow ER", "--animate"),
        ("run lane_change --show", "--animate FILE instead"),
        ("run lane_change --plugin missing.py", "no such file"),
        ("estimate lane_change --method mc --rel-error 0.1 --json", "auto and ensemble only"),
        ("estimate lane_change --out /dev/null/a", "cannot be used as a folder"),
        ("replay .", "no study.json"),
        ("scenarios platon", "Did you mean 'platoon'"),
    ],
)
def test_bad_input_exits_with_2(failing, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, printed = failing(*arguments.split())
    assert status == 2
    assert message in printed
    assert not list(tmp_path.iterdir())


def test_a_missing_argument_is_named():
    """Old versions of Typer, with a new Click, hand the command None instead."""
    finished = run_command("estimate")
    assert finished.returncode == 2
    assert "Missing argument" in finished.stderr


def test_a_failed_run_exits_with_1_and_no_traceback(tmp_path):
    plugin = tmp_path / "broken.py"
    plugin.write_text(
        "import traffic\nprint('hello')\nclass Broken(traffic.Braking):\n"
        "    def step(self):\n        return self.missing\n"
    )
    done = run_command(
        "run",
        "emergency_stop",
        "--plugin",
        plugin,
        "--set",
        "vehicles.car.behaviour=broken",
        "--json",
    )
    assert (done.returncode, done.stdout) == (1, "")
    assert "car failed at 0.000 s (broken.py, line 5): AttributeError" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_plugin_that_drives_nobody_is_mentioned(tmp_path):
    (tmp_path / "idle.py").write_text("import traffic\nclass Forgotten(traffic.Braking): ...\n")
    arguments = ["emergency_stop", "--plugin", str(tmp_path / "idle.py")]
    for command in (["run"], ["estimate", "--method", "mc", "--trials", "1", "--workers", "1"]):
        assert "add --ego forgotten" in CliRunner().invoke(app, [*command, *arguments]).stderr
    used = ["run", *arguments, "--set", "vehicles.car.behaviour=forgotten"]
    assert not CliRunner().invoke(app, used).stderr


@pytest.mark.end_to_end
def test_an_entry_point_announces_a_plugin(tmp_path):
    (tmp_path / "announced.py").write_text(
        "import traffic\nclass Announced(traffic.Braking): ...\n"
    )
    record = tmp_path / "announced-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: announced\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[rare_traffic.plugins]\nmine = announced\n")
    done = run_command(
        "run", "emergency_stop", "--set", "vehicles.car.behaviour=announced", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr


def test_help_imports_neither_mesa_nor_matplotlib():
    arguments = [sys.executable, "-X", "importtime", "-m", "traffic", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True, cwd=ROOT)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"mesa", "matplotlib", "numpy"}
