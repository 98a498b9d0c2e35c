"""Reading OpenSCENARIO: parameters, catalogs, variations, and all that is refused."""

import random
import re
import shutil
from math import exp

import numpy as np
import pytest
from scipy import stats

import traffic
from benchmarks.fuzzing import outcome_of_a_mutant
from tests.helpers import SIGMAS, assert_meets, invoke, strict_json
from tests.scenario.xosc import (
    HEADER,
    ROAD,
    at,
    body,
    drawn,
    event,
    group,
    lane_change,
    limits,
    parameter,
    speed,
    tag,
    teleport,
    vary,
    write,
)
from traffic import InputError
from traffic.randomness import Chance, Seed

HAIRPIN = ROAD.replace("<line/>", '<arc curvature="-0.1"/>')
CUT_IN = group("Other", event("in", lane_change(-2, "linear", "time", 2), at(1)))


def constraints(*rules):
    return tag("ConstraintGroup", *(tag("ValueConstraint", rule=r, value=v) for r, v in rules))


def with_catalog(folder, reference, *declared):
    (folder / "catalogs").mkdir(exist_ok=True)
    sized = body(
        "bus", "${2 * $Half}", "Vehicle", tag("ParameterDeclarations", parameter("Half", 6))
    )
    catalog = tag("Catalog", body("van", 5), sized, name="fleet")
    (folder / "catalogs" / "fleet.xosc").write_text(f"{HEADER}{catalog}</OpenSCENARIO>")
    return write(folder, kind=reference, declared=declared)


def test_a_parameter_chooses_an_entry_or_sizes_one(tmp_path):
    def length(path, **values):
        stored = traffic.load_scenario(path).to_dict()
        return traffic.TrafficModel(traffic.load_scenario(stored, values)).vehicles["Other"].length

    chosen = tag("CatalogReference", catalogName="fleet", entryName="$Model")
    path = with_catalog(tmp_path, chosen, parameter("Model", "van", kind="string"))
    assert (length(path), length(path, Model="bus")) == (5, 12)
    assigned = tag(
        "ParameterAssignments/ParameterAssignment", parameterRef="Half", value="${$L + 1}"
    )
    sized = tag("CatalogReference", assigned, catalogName="fleet", entryName="bus")
    assert length(with_catalog(tmp_path, sized, parameter("L", 3)), L=4) == 10


def test_a_bundled_type_never_stands_in_for_a_missing_entry(tmp_path):
    chosen = tag("CatalogReference", catalogName="fleet", entryName="$Model")
    path = with_catalog(tmp_path, chosen, parameter("Model", "van", kind="string"))
    with pytest.raises(InputError, match="unknown vehicle type 'truck'"):
        traffic.load_scenario(path, {"Model": "truck"})


@pytest.mark.parametrize("name", ["lorry", "truck", "Truck"])
def test_a_box_keeps_its_centre_whatever_its_name(tmp_path, name):
    model = traffic.TrafficModel(traffic.load_scenario(write(tmp_path, kind=body(name, 10))))
    assert (model.vehicles["Other"].x, model.vehicles["Other"].length) == (105, 10)


def test_what_cannot_be_changed_or_driven(tmp_path):
    with pytest.raises(InputError, match="is set by the OpenDRIVE file"):
        traffic.load_scenario(write(tmp_path), {"road.lane_width": 5})
    with pytest.raises(InputError, match="story_actor, until it is given a driver"):
        traffic.load_scenario(write(tmp_path), {"ego.reaction": 1})
    crosswise = teleport("LanePosition", tag("Orientation", h=1.5), laneId=-2, s=50)
    with pytest.raises(InputError, match="Ego starts facing across it"):
        traffic.load_scenario(write(tmp_path, ego=crosswise), ego="rss")


@pytest.mark.parametrize(
    ("activation", "cut_in", "ego", "warning"),
    [
        (0, 1, "rss", None),
        (0, 1, None, "controller of Ego is not run"),
        (11, 1, "rss", "the driver of Ego never took over"),
        (0, 99, "rss", "never began: in"),
    ],
)
def test_a_scene_that_misses_its_point_warns(tmp_path, activation, cut_in, ego, warning):
    handing = event("go", tag("PrivateAction/ActivateControllerAction"), at(activation))
    cutting = event("in", lane_change(-2, "linear", "time", 2), at(cut_in))
    path = write(tmp_path, group("Ego", handing), group("Other", cutting), stop=12)
    found = traffic.estimate(traffic.load_scenario(path, ego=ego), workers=1).warnings
    assert [warning in each for each in found] == ([True] if warning else [])


def test_any_one_group_of_constraints_must_hold(tmp_path):
    either = (
        constraints(("greaterThan", 0), ("lessThan", "${2 * $B}")),
        constraints(("equalTo", -1)),
    )
    path = write(tmp_path, declared=[parameter("A", 1, *either), parameter("B", 2)])
    for values in ({"A": 3}, {"A": -1}, {"A": 9, "B": 5}):
        assert (
            traffic.TrafficModel(traffic.load_scenario(path, values)).parameters["A"] == values["A"]
        )
    with pytest.raises(InputError, match="is not met"):
        traffic.load_scenario(path, {"A": 4})


def test_a_variation_file_is_a_sweep_that_counts_what_it_skips(tmp_path):
    declared = (
        parameter("Road", "road.xodr", kind="string"),
        parameter("V", 9, constraints(("lessThan", 20))),
    )
    write(tmp_path, CUT_IN, other=teleport(laneId=-1, s=104) + speed("$V"), declared=declared)
    (tmp_path / "bend.xodr").write_text(HAIRPIN)
    single = "DeterministicSingleParameterDistribution"
    roads = (tag("Element", value=name) for name in ("road.xodr", "bend.xodr"))
    path = vary(
        tmp_path,
        "Deterministic",
        tag(single, tag("DistributionSet", *roads), parameterName="Road"),
        tag(single, tag("DistributionRange", limits(8, 20), stepWidth=6), parameterName="V"),
    )
    arguments = "sweep", path, "--ego", "steady", "--workers", 1, "--out", tmp_path / "s"
    found = strict_json(invoke(*arguments, "--json"))
    points = [(each["set"]["V"], each["interval"]) for each in found["points"]]
    assert points == [(8, [1, 1]), (14, [0, 0])]
    reasons = {re.search("too tight|is not met", why)[0]: n for why, n in found["skipped"].items()}
    assert (found["combinations"], reasons) == (6, {"too tight": 3, "is not met": 1})
    assert traffic.load_answer(tmp_path / "s").to_dict() == found
    assert "a random sample of 5 of the file's 6" in invoke(*arguments, "--sample", 5)
    pinned = traffic.sweep(traffic.load_scenario(path, {"Road": "road.xodr"}), workers=1)
    assert (pinned.selection.combinations, len(pinned.points)) == (3, 2)
    with pytest.raises(InputError, match="is no key and no parameter"):
        traffic.load_scenario(path, {"Roads": "road.xodr"})
    with pytest.raises(InputError, match="lists 6 combinations, so it is for sweep"):
        traffic.estimate(path)


def test_each_law_of_a_stochastic_file(tmp_path):
    write(tmp_path, declared=[parameter(name, 0) for name in "ABCDEF"])
    laws = (
        drawn("A", "NormalDistribution", expectedValue=0, variance=4),
        drawn("B", "UniformDistribution", limits(0, 3)),
        drawn("C", "LogNormalDistribution", expectedValue=2, variance=1),
        drawn("D", "PoissonDistribution", limits(1, 99), expectedValue=2),
        drawn(
            "E", "Histogram", tag("Bin", limits(2, 3), weight=1), tag("Bin", limits(0, 1), weight=3)
        ),
        drawn(
            "F",
            "ProbabilityDistributionSet",
            tag("Element", value=2, weight=1),
            tag("Element", value=0, weight=3),
        ),
    )
    parameters = traffic.load_scenario(vary(tmp_path, "Stochastic", *laws))._recipe.parameters
    chance = Chance(Seed(1))
    squares = (
        np.array(
            [[row[n] for n in "ABCDEF"] for row in (parameters.draw(chance) for _ in range(2000))]
        )
        ** 2
    )
    truths = 4, 3, 5, 6 / (1 - exp(-2)), 0.75 / 3 + 0.25 * 19 / 3, 1
    assert (abs(squares.mean(axis=0) - truths) < SIGMAS * stats.sem(squares)).all()


@pytest.mark.end_to_end
def test_a_stochastic_file_meets_its_closed_form_and_its_study_stands_alone(tmp_path, small_pilot):
    """In 4 s the ego gains 40 m, so the gap must be under that."""
    (files := tmp_path / "files").mkdir()
    ahead = teleport(laneId=-2, s="${4 + $Gap}") + speed(10)
    write(files, other=ahead, declared=[parameter("Gap", 0)], stop=4)
    path = vary(
        files, "Stochastic", drawn("Gap", "NormalDistribution", expectedValue=60, variance=16)
    )
    scenario = traffic.load_scenario(path, {"time.step": 2}, ego="steady")
    result = traffic.estimate(scenario, seed=1, workers=1, out=tmp_path / "s")
    assert_meets(result, stats.norm.cdf(-5))
    assert re.match(r"Gap is (40|39\.9) or less", result.causes[0].description)
    shutil.rmtree(files)
    assert traffic.replay(tmp_path / "s").collision.vehicles == ("Ego", "Other")


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        (
            "LaneChangeAction>",
            "SwerveAction>",
            r"xosc, line \d+: SwerveAction: is not sup",
        ),
        ("</Storyboard>", "<Extra/></Storyboard>", r"line \d+: Extra: is not supported"),
        ("<LanePosition", '<LanePosition wobble="1"', "its attribute wobble is not supported"),
        ('"linear"', '"zigzag"', r"line \d+: LaneChangeActionDynamics: shape: must be"),
        ('s="104"', 's="1,5"', "s must be a number, but is '1,5'"),
        ('s="104"', 's="$Gap"', "s: there is no parameter Gap"),
        ('s="104"', "", "its attribute s is missing"),
        ('value="-2"', 'value="-7"', r"line \d+: AbsoluteTargetLane: the road has no lane -7"),
        ('<EntityRef entityRef="Other"', '<EntityRef entityRef="Othre"', r"line \d+: .*'Other'"),
        ('selectTriggeringEntities="false"', 'selectTriggeringEntities="true"', "is not supported"),
        ('revMinor="2"', 'revMinor="9"', "is of version 1.9"),
        ("road.xodr", "none.xodr", "LogicFile: there is no file"),
        ("</Entities>", "", r"line \d+: is not valid XML"),
        ("<OpenSCENARIO>", '<!DOCTYPE a [<!ENTITY b "c">]><OpenSCENARIO>', "switched off"),
        ("<OpenSCENARIO>", '<!DOCTYPE a SYSTEM "road.xodr"><OpenSCENARIO>', "switched off"),
        ("<Init>", "<Init>" + "<a>" * 70, "limit of 64 deep"),
    ],
)
def test_what_is_refused(tmp_path, before, after, message):
    path = write(tmp_path, CUT_IN)
    path.write_text(path.read_text().replace(before, after))
    with pytest.raises(InputError, match=message):
        traffic.load_scenario(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    path = write(tmp_path)
    text = path.read_text().replace("Other", "Bär")
    path.write_bytes(f'\n<?xml version="1.0" encoding="windows-1252"?>{text}'.encode(encoding))
    assert traffic.load_scenario(path).vehicle_names == ["Ego", "Bär"]


def test_a_damaged_file_runs_or_gives_a_clear_error(tmp_path):
    path, rng = write(tmp_path, CUT_IN, stop=3), random.Random(1)
    assert {outcome_of_a_mutant(path, tmp_path, rng) for _ in range(150)} == {"ran", "refused"}
