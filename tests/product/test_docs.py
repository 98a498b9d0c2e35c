"""The examples in the README, the docs and the docstrings are run."""

import doctest
import importlib
import os
import re
import subprocess
import sys
import tomllib
from math import exp

import pytest

import traffic
from tests.helpers import ROOT, assert_meets
from traffic.scenario import roads
from traffic.scenario.schema import FlowTable

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def examples(page, language, folder):
    """The page's blocks in a language. Those with a title are saved in `folder` instead."""
    blocks = re.findall(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', page.read_text(), re.M | re.S)
    for _, title, text in blocks:
        if title:
            (folder / title).write_text(text)
    return [text for kind, title, text in blocks if kind == language and not title]


@pytest.mark.end_to_end
@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=pytest.mark.slow) if p.stem == "controllers" else p for p in PAGES],
    ids=lambda page: page.stem,
)
def test_python_and_toml_examples(page, tmp_path, monkeypatch, small_pilot):
    monkeypatch.chdir(tmp_path)
    for text in examples(page, "toml", tmp_path):
        assert traffic.run(tomllib.loads(text), seed=1, record=False).time > 0
    names = {"__name__": "__main__"}
    for text in examples(page, "python", tmp_path):
        exec(text, names)
    if page.stem == "tutorial":
        assert len((tmp_path / "takeover.py").read_text().splitlines()) <= 30
        assert_meets(names["result"], exp(-(((160 - 30**2 / 12) / 30) ** 2.5)))


@pytest.mark.slow
@each_page
def test_shell_examples(page, tmp_path):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    # It stands in for the clone's script. The tests are only collected, or they would never end.
    (tmp_path / "run").write_text(
        f'#!/bin/sh\ncase $1 in pytest) cd "{ROOT}"; set -- "$@" --collect-only -q;;\n'
        f'mkdocs) cd "{ROOT}";; esac\nexec "$@"\n'
    )
    (tmp_path / "run").chmod(0o755)
    for block in examples(page, "sh", tmp_path):
        shell = ["bash", "-euxo", "pipefail", "-c", block]
        subprocess.run(shell, cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)


def test_the_readmes_links_lead_somewhere():
    """The site's strict build checks those of the other pages."""
    page = ROOT / "README.md"
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        headings = re.findall(r"^#+ (.+)", file.read_text(), re.M) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_citation_has_the_packages_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()


def test_every_key_and_scene_is_in_the_scenario_reference():
    page = (ROOT / "docs" / "scenarios.md").read_text()
    tables = [each.Parameters for each in (traffic.AwareAV, traffic.Human, traffic.Braking)]
    tables.append(traffic.Scripted.Parameters)
    names = [*traffic.bundled_scenarios(), *(key for table in tables for key in table.model_fields)]
    assert [name for name in names if f"`{name}`" not in page] == []


def test_every_key_of_a_road_and_a_flow_is_on_their_page():
    page = (ROOT / "docs" / "roads.md").read_text()
    tables = roads.RoadTable, roads.BendTable, roads.RampTable, roads.ClosureTable, FlowTable
    keys = {key for table in tables for key in table.model_fields}
    assert {key for key in keys if f"`{key}`" not in page} == {"opendrive"}


def test_every_key_of_a_reference_driver_is_on_their_page():
    page = (ROOT / "docs" / "drivers.md").read_text()
    drivers = traffic.R157Rule, traffic.R157Careful, traffic.RSS, traffic.FSM
    keys = {key for each in drivers for key in each.Parameters.model_fields}
    assert {key for key in keys if f"`{key}`" not in page} == {"lane", "x", "offset", "speed"}


@pytest.mark.parametrize(
    "name",
    [
        "traffic",
        "traffic.simulation.model",
        "traffic.rare",
        "traffic.gym",
        "traffic.agents.external.controller",
        "traffic.agents.external.policy",
        "traffic.hybrid.transition",
        "traffic.support.sharing",
    ],
)
def test_docstring_examples(name, small_pilot):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted
    assert not failed
