import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import traffic
from traffic.scenario.overrides import parse_value

NORMAL = {"distribution": "normal", "mean": 20, "sd": 5}
FLEET = {"behaviour": "human", "count": 5, "start": 100, "end": 400}


@pytest.mark.parametrize(
    ("key", "value", "named", "cause"),
    [
        ("vehicles.ER.awarenes", 1, None, "unknown key. Did you mean 'awareness'"),
        ("roads.lanes", 1, "roads", "Did you mean 'road'"),
        ("vehicles.ERR.speed", 1, None, "Did you mean 'ER'"),
        ("vehicles.ER.behaviour", "awareav", None, "Did you mean 'aware_av'"),
        ("vehicles.ER.behaviour", "os.system", None, "unknown behaviour"),
        ("vehicles.ER.type", "truk", None, "Did you mean 'truck'"),
        ("vehicles.ER.speed", "fast", None, "must be a valid number, but is 'fast'"),
        ("vehicles.ER.speed", "1,5", None, "valid number"),
        ("vehicles.ER.speed", True, None, "cannot be true or false"),
        ("vehicles.ER.speed", -1, None, "greater than or equal to 0"),
        ("vehicles.ER.lane", 0.5, None, "integer"),
        ("vehicles.ER.diffusion", float("nan"), None, "finite"),
        ("vehicles.ER.lane", 3, None, "no lane 3"),
        ("vehicles.ER.change_to", -1, None, "no lane -1"),
        ("vehicles.ER.reaction.scale", 0, None, "greater than 0"),
        ("vehicles.ER.reaction.law", "raleigh", None, "Did you mean 'rayleigh'"),
        ("vehicles.ER.reaction.law", "weibull", "vehicles.ER.reaction.shape", "is missing"),
        ("vehicles.LR.x", 2, None, "LR overlaps ER"),
        ("vehicles.ER.speed", NORMAL, None, "Bound it with min and max"),
        ("vehicles.ER.speed", NORMAL | {"min": 9, "max": 8}, "vehicles.ER.speed.max", "greater"),
        ("types.car.length", -4, None, "greater than 0"),
        ("event.levels", [2, 2, 1], None, "smaller than the one before"),
        ("event.levels", [2, 1.5], None, "decrease to 1.0"),
        ("event.between", ["ER", "EX"], None, "no vehicle 'EX'"),
        ("event.between", ["ER", "er"], None, "twice"),
        ("event.shape", "circle", None, "'ellipse' or 'rectangle'"),
        ("time.step", 0.5, None, "too long for the dynamics of vehicles.ER"),
        ("time.horizon", 1e12, None, "limit"),
        ("road.lanes", 10**9, None, "less than or equal to 100"),
        ("road", 3, None, "table"),
        ("format", 2, None, "reads format 1 only"),
        ("fleets.f", FLEET | {"count": 10**9}, "fleets.f.count", "less than or equal to 5000"),
        ("fleets.f", FLEET | {"count": 500}, "fleets.f.count", "don't fit"),
        ("fleets.f", FLEET | {"x": 5}, "fleets.f.x", "placed by start"),
    ],
)
def test_an_error_names_file_key_and_cause(key, value, named, cause):
    pattern = f"^lane_change: {re.escape(named or key)}: .*{re.escape(cause)}"
    with pytest.raises(traffic.InputError, match=pattern):
        traffic.load_scenario("lane_change", {key: value})


def test_an_unknown_scenario_gets_a_suggestion():
    with pytest.raises(traffic.InputError, match="Did you mean 'lane_change'"):
        traffic.load_scenario("lanechange")


def test_keys_left_out_take_the_papers_values():
    bare = {"behaviour": "aware_av", "change_to": 1}
    scenario = traffic.load_scenario({"format": 1, "vehicles": {"ER": bare}}).to_dict()
    paper = traffic.load_scenario("lane_change").to_dict()
    assert scenario["vehicles"]["ER"] == paper["vehicles"]["ER"]
    assert [scenario[key] for key in ("road", "time")] == [paper[key] for key in ("road", "time")]


def test_overriding_part_of_a_default_delay_keeps_its_law():
    scenario = traffic.load_scenario("lane_change", {"vehicles.LR.distraction": {"shape": 0.9}})
    expected = {"law": "lognormal", "scale": 1.0, "shape": 0.9}
    assert scenario.to_dict()["vehicles"]["LR"]["distraction"] == expected


def test_a_vehicle_type_needs_only_a_table():
    overrides = {"types.bus": {"like": "truck", "length": 15}, "vehicles.LR.type": "bus"}
    bus = traffic.TrafficModel(traffic.load_scenario("lane_change", overrides), 1).vehicles["LR"]
    assert (bus.length, bus.width, bus.type.name) == (15, 2.5, "bus")


@pytest.mark.parametrize("kind", ["car", "van", "truck", "motorcycle"])
def test_each_bundled_type_completes_a_lane_change(kind):
    av = {"behaviour": "av", "type": kind, "change_to": 1, "diffusion": 0}
    run = traffic.run({"format": 1, "time": {"horizon": 60}, "vehicles": {"a": av}}, record=False)
    assert run.model.vehicles["a"].y == pytest.approx(3.5, abs=0.05)


@pytest.mark.parametrize("name", traffic.bundled_scenarios())
def test_each_bundled_scene_runs_and_survives_a_round_trip(name):
    scenario = traffic.load_scenario(name)
    again = traffic.load_scenario(scenario.to_dict())
    assert again.to_dict() == scenario.to_dict()
    first, second = (traffic.run(each, seed=1, record=False) for each in (scenario, again))
    assert first.history == second.history != []


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.5", 1.5),
        ("true", True),
        ("av", "av"),
        ("[2, 1]", [2, 1]),
        ('{law="fixed"}', {"law": "fixed"}),
    ],
)
def test_values_on_the_command_line(text, value):
    assert parse_value(text) == value


def keys_of(table, prefix=""):
    for key, value in table.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{key}.")


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
values = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["law", "scale", "distribution", "x"]), inner)
    ),
    max_leaves=4,
)


@pytest.mark.end_to_end
@given(
    st.lists(
        st.tuples(
            st.sampled_from(list(keys_of(traffic.load_scenario("truck_merge").to_dict()))), values
        ),
        min_size=5,
        max_size=5,
    )
)
def test_any_value_at_any_key_is_accepted_or_refused_cleanly(overrides):
    for key, value in overrides:
        try:
            outcome = traffic.load_scenario("truck_merge", {key: value}).name
        except traffic.InputError as error:
            outcome = str(error)
        assert outcome.startswith("truck_merge")
