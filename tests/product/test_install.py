import os
import subprocess
import sys
import tomllib

import pytest

from tests.helpers import ROOT, strict_json
from tests.product.test_docs import examples

EXTRAS = "cluster,fmu,gym,onnx"


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git", "no compiler"])
def test_an_install_runs_outside_the_checkout_with_and_without_extras(tmp_path, route, capfd):
    environment = os.environ | ({"CC": "no-such-compiler"} if route == "no compiler" else {})

    def call(*arguments):
        return subprocess.run(
            arguments, cwd=tmp_path, env=environment, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    call(sys.executable, "-m", "venv", "clean")
    programs = tmp_path / "clean" / "bin"
    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        call(programs / "pip", "wheel", "--no-deps", ROOT)
        source = next(tmp_path.glob("rare_traffic-*.whl"))
    call(programs / "pip", "install", "--no-compile", source)
    capfd.readouterr()
    result = strict_json(
        call(programs / "traffic", "estimate", "lane_change", "--json", "--out", "s")
    )
    assert 2e-6 < result["probability"] < 8e-6
    assert capfd.readouterr().err.count("not compiled") == (route == "no compiler")
    call(programs / "traffic", "report", "s")
    if route == "wheel":
        page = ROOT / "docs" / "openscenario.md"
        for line in "".join(examples(page, "sh", tmp_path)).splitlines():
            call(programs / "traffic", *line.split()[1:])
        assert (tmp_path / "collision.gif").exists()
        call(programs / "traffic", "run", "cut_ins_from_data")
    if route != "no compiler":
        making = "import gymnasium; gymnasium.make('traffic.gym:Highway-v0').reset(seed=1)"
        with pytest.raises(subprocess.CalledProcessError):
            call(programs / "python", "-c", making)
        call(programs / "pip", "install", "--no-compile", f"rare-traffic[{EXTRAS}]")
        call(programs / "python", "-c", f"import distributed, fmpy, onnxruntime; {making}")
        again = call(programs / "traffic", "estimate", "s", "--json", "--seed", str(result["seed"]))
        assert strict_json(again)["probability"] == result["probability"]


@pytest.mark.slow
def test_the_tests_pass_on_the_lowest_versions_allowed(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = project["dependencies"] + project["optional-dependencies"]["cluster"]
    lowest = [each.replace(">=", "==") for each in needed]
    subprocess.run([sys.executable, "-m", "venv", tmp_path], check=True)
    python = tmp_path / "bin" / "python"
    install = [python, "-m", "pip", "install", "--no-compile", "--editable", ".[dev]", *lowest]
    subprocess.run(install, cwd=ROOT, check=True)
    subprocess.run([python, "-m", "pytest", "-m", "not slow"], cwd=ROOT, check=True)
