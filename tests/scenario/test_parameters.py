"""Named values: their laws against outside answers, and their way into any key."""

import json
from collections import Counter
from itertools import product
from math import sqrt

import numpy as np
import pytest
from scipy import stats

import traffic
from tests.helpers import SIGMAS
from traffic import InputError
from traffic.randomness import Chance, Seed
from traffic.scenario.distributions import read_distribution
from traffic.scenario.parameters import DataTable

ROWS = np.random.default_rng(1).multivariate_normal([20, 25], [[9, 7.5], [7.5, 9]], 40) ** 1.1
DATA = {"a": ROWS[:, 0].tolist(), "b": ROWS[:, 1].tolist()}


def table(parameters, **car):
    vehicles = {"car": {"behaviour": "steady", **car}}
    return {"format": 1, "parameters": parameters, "vehicles": vehicles}


def draws(parameters, count=1500):
    recipe, chance = traffic.load_scenario(table(parameters))._recipe, Chance(Seed(1))
    rows = [dict(recipe.parameters.draw(chance)) for _ in range(count)]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def assert_mean(values, truth):
    assert np.mean(values) == pytest.approx(truth, abs=SIGMAS * np.std(values) / sqrt(len(values)))


def test_any_key_takes_a_constant_and_a_bare_name_sets_it():
    written = table(
        {"n": 2, "T": "${$n * 2}", "who": "braking"}, behaviour="$who", lane="${$N - 1}"
    )
    written |= {"road": {"lanes": "$n"}, "time": {"horizon": "$T"}, "description": "$n stays"}
    for scenario in (traffic.load_scenario(written), traffic.load_scenario(written).to_dict()):
        changed = traffic.load_scenario(scenario, {"n": 5})
        assert (changed.road.lanes, changed.time.horizon, changed.description) == (
            5,
            10,
            "$n stays",
        )
        car = traffic.TrafficModel(changed, 1).vehicles["car"]
        assert (car.lane, car.behaviour) == (4, "braking")


def test_drawn_values_reach_types_delays_and_the_horizon_and_survive_writing_out():
    uniform = {"distribution": "uniform", "min": 1, "max": 2}
    kinds = {"distribution": "choice", "values": ["long", "van"]}
    written = table({"u": uniform, "kind": kinds}, behaviour="braking", type="$kind")
    written["vehicles"]["car"]["reaction"] = {"law": "exponential", "mean": "$u"}
    written |= {"types": {"long": {"length": "${10 * $u}"}}, "time": {"horizon": "$u"}}
    stored = json.loads(json.dumps(traffic.load_scenario(written).to_dict()))
    assert traffic.load_scenario(stored).to_dict() == stored
    runs = [traffic.run(stored, seed=seed, record=False) for seed in range(12)]
    for run in runs:
        car, drawn = run.model.vehicles["car"], run.to_dict()["parameters"]
        assert run.time == car.params.reaction.scale == drawn["u"]
        assert car.length == {"long": 10 * drawn["u"], "van": 5.9}[drawn["kind"]]
        assert run.model.clone(1).parameters == drawn
    assert {run.model.parameters["kind"] for run in runs} == {"long", "van"}


def test_a_dollar_sign_is_plain_text_without_parameters():
    class Labelled(traffic.Vehicle):
        class Parameters(traffic.Vehicle.Parameters):
            label: str

    car = {"behaviour": Labelled, "label": "${$HOME}", "x": "${2 * 3}"}
    built = traffic.TrafficModel({"format": 1, "vehicles": {"car": car}}).vehicles["car"]
    assert (built.params.label, built.x) == ("${$HOME}", 6.0)


@pytest.mark.parametrize("z", [-7.0, -0.3, 2.0, 7.0])
def test_laws_of_scipy_keep_their_far_tails_and_their_bounds(z):
    free = read_distribution({"distribution": "Weibull_min", "c": 2, "scale": 3})
    assert free.value_at(z) == pytest.approx(3 * sqrt(-stats.norm.logsf(z)))
    cut = read_distribution({"distribution": "expon", "min": 50})
    assert cut.value_at(z) == pytest.approx(50 - stats.norm.logsf(z))


def test_a_histogram():
    law = read_distribution(
        {"distribution": "histogram", "edges": [0, 1, 3, 4], "weights": [1, 0, 3]}
    )
    assert [law.value_at(stats.norm.ppf(p)) for p in (0.1, 0.4, 0.7)] == pytest.approx(
        [0.4, 3.2, 3.6]
    )


def test_a_choice_correlated_normals_and_a_law_that_depends_on_another():
    found = draws(
        {
            "wide": {"distribution": "normal", "mean": "$pair.a", "sd": 4},
            "road": {"distribution": "choice", "values": ["a", "b", "c"], "weights": [6, 0, 2]},
            "pair": {
                "distribution": "normal",
                "mean": {"a": 25, "b": 22},
                "sd": {"b": 2, "a": 3},
                "correlation": 0.84,
            },
        }
    )
    assert set(found["road"]) == {"a", "c"}
    assert_mean(found["road"] == "c", 0.25)
    assert_mean((found["pair.a"] - 25) * (found["pair.b"] - 22), 0.84 * 3 * 2)
    assert_mean((found["pair.b"] - 22) ** 2, 4.0)
    assert_mean((found["wide"] - 25) ** 2, 25.0)


def test_conditions_and_bounds_give_the_conditional_law():
    uniform = {"distribution": "uniform", "min": 0, "max": 1}
    pair = {"distribution": "normal", "mean": {"a": 0, "b": 0}, "sd": {"a": 1, "b": 1}}
    pair |= {"correlation": 0.5, "min": {"b": 0}}
    found = draws({"u": uniform, "v": uniform, "pair": pair, "conditions": ["${$u < $v}"]})
    assert_mean(found["u"], 1 / 3)
    assert_mean(found["pair.a"], 0.5 * sqrt(2 / np.pi))


def values_at(law, zs):
    return law.values_from(lambda name, _: zs[law.names.index(name)])


@pytest.mark.parametrize("zs", [(0.3, -1.0), (-6.0, 7.0), (8.0, 0.0)])
def test_a_kernel_density_is_scipys_at_the_quantiles_of_its_inputs(zs):
    kernel = stats.gaussian_kde(ROWS.T)
    (aa, ab), (_, bb) = kernel.covariance
    a, b = values_at(DataTable(data=DATA), zs)
    first = stats.norm(ROWS[:, 0], sqrt(aa))
    second = stats.norm(ROWS[:, 1] + ab / aa * (a - ROWS[:, 0]), sqrt(bb - ab * ab / aa))
    for law, x, z, weights in ((first, a, zs[0], None), (second, b, zs[1], first.pdf(a))):
        tail = np.average(law.sf(x) if z > 0 else law.cdf(x), weights=weights)
        assert tail == pytest.approx(stats.norm.sf(abs(z)), rel=1e-6)


def test_a_kernel_on_logarithms_stays_positive():
    law = DataTable(data={"a": [0.01, 0.1, 1.0, 10.0]}, log=["a"])
    assert 0.0 < values_at(law, [-8.0])[0] < 1e-6
    assert values_at(law, [0.0])[0] == pytest.approx(sqrt(0.1))


def test_resampling_gives_each_whole_row_equally_often():
    law = DataTable(data={name: column[:12] for name, column in DATA.items()}, bandwidth=0)
    grid = stats.norm.ppf((np.arange(12) + 0.5) / 12)
    counts = Counter(tuple(values_at(law, zs)) for zs in product(grid, grid))
    assert counts == dict.fromkeys(map(tuple, ROWS[:12].tolist()), 12)


def test_a_point_can_lie_beyond_the_data_though_each_column_has_been_there():
    law = DataTable(data=DATA)
    assert not law.is_beyond_the_data(ROWS.mean(axis=0))
    assert law.is_beyond_the_data([np.quantile(ROWS[:, 0], 0.05), np.quantile(ROWS[:, 1], 0.95)])


def test_a_file_is_found_beside_its_scenario_and_written_out_with_it(tmp_path):
    (tmp_path / "rows.csv").write_text("note,Speed (m/s),unused\nx,11,\ny,12.5,\n")
    (tmp_path / "scene.toml").write_text(
        "format = 1\n[parameters]\n"
        't = { distribution = "table", file = "rows.csv", bandwidth = 0 }\n'
        '[vehicles.car]\nbehaviour = "steady"\nspeed = "$t.speed_m_s"\n'
    )
    stored = traffic.load_scenario(tmp_path / "scene.toml", {"time.horizon": 1}).to_dict()
    (tmp_path / "rows.csv").unlink()
    speeds = {traffic.TrafficModel(stored, seed).vehicles["car"].speed for seed in range(20)}
    assert speeds == {11.0, 12.5}


NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}
PAIR = {"distribution": "normal", "mean": {"a": 0, "b": 0}, "sd": {"a": 1, "b": 1}}


@pytest.mark.parametrize(
    ("parameters", "car", "message"),
    [
        ({"speed": 3}, {"speed": "$sped"}, "car.speed: there is no parameter sped. Did you mean"),
        ({"a": "$b", "b": "${$a + 1}"}, {}, "needs itself"),
        ({"a b": 1}, {}, "a name is letters"),
        ({"a": [1]}, {}, "parameters.a: must be a number"),
        ({"a": float("nan")}, {}, "finite"),
        ({"a": {"mean": 1}}, {}, "parameters.a.distribution: is missing"),
        ({"a": {"distribution": "gama"}}, {}, "Did you mean 'gamma'"),
        ({"a": {"distribution": "gamma"}}, {}, "parameters.a.a: is missing"),
        ({"a": {"distribution": "gamma", "a": -1}}, {}, "is not defined for"),
        ({"a": {"distribution": "expon", "max": -1}}, {}, "no probability between"),
        ({"a": {"distribution": "choice", "values": [1, 2], "weights": [1]}}, {}, "needs 2"),
        (
            {"a": {"distribution": "choice", "values": ["car", "trck"], "weights": [1, 1e-9]}},
            {"type": "$a"},
            "unknown vehicle type 'trck'.*when a is 'trck'",
        ),
        (
            {"t": {"distribution": "table", "data": {"kind": ["car"] * 999 + ["trck"]}}},
            {"type": "$t.kind"},
            "unknown vehicle type 'trck'.*when t.kind is 'trck'",
        ),
        ({"p": PAIR | {"correlation": 1.2}}, {}, "p.correlation: must lie strictly"),
        ({"p": PAIR | {"min": {"c": 0}}}, {}, "p.min.c: unknown name"),
        ({"p": PAIR}, {"x": "$p"}, "p has no value called p"),
        ({"t": {"distribution": "table", "data": {"a": [1.5, 1.5]}}}, {}, "a is constant"),
        ({"t": {"distribution": "table", "file": "none.csv"}}, {}, "none.csv: cannot be read"),
        ({"a": NORMAL, "conditions": "$a > 99"}, {}, "is hardly ever met"),
        ({"a": 1, "conditions": "$a > 99"}, {}, "is not met"),
        ({"a": NORMAL, "conditions": "$a + 1"}, {}, "compares nothing"),
        ({"a": NORMAL}, {"speed": "${-1 - abs($a)}"}, "car.speed: must be greater than or equal"),
        ({}, {"x": {"distribution": "choice", "values": [1]}}, "Give it a name under"),
    ],
)
def test_errors(parameters, car, message):
    with pytest.raises(InputError, match=message):
        traffic.load_scenario(table(parameters, **car))


def test_a_misspelt_override_and_a_drawn_event_are_refused():
    written = table({"margin": 1, "a": NORMAL}, x="$margin")
    with pytest.raises(InputError, match=r"margn: is new, and no key uses it\. Did you mean"):
        traffic.load_scenario(written, {"parameters.margn": 2})
    with pytest.raises(InputError, match=r"event\.ttc: is the question"):
        traffic.load_scenario(written, {"event.ttc": "${2 + $a}"})
