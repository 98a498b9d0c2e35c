"""`auto` steers each kind of parameter, and tells it in its own units."""

import re

import pytest

import traffic
from benchmarks import drawn
from tests.helpers import assert_meets


@pytest.mark.slow
@pytest.mark.parametrize("case", drawn.CASES)
def test_each_meets_its_truth(case):
    table, risk = case()
    assert_meets(traffic.estimate(table, seed=1), risk)


@pytest.mark.end_to_end
def test_a_rare_choice_and_a_tail_are_told_by_name(small_pilot):
    for case, told in ((drawn.ice, "grip gives 1.5"), (drawn.heavy_tail, r"delay is 3\.5")):
        table, risk = case()
        result = traffic.estimate(table, seed=1, workers=1)
        assert_meets(result, risk)
        assert re.match(told, result.causes[0].description)


@pytest.mark.end_to_end
def test_risk_beyond_the_data_is_warned_of_and_plotted(tmp_path):
    rows = {"distribution": "table", "data": {"gap": [75, 80, 90, 95], "speed": [20, 18, 19, 21]}}
    table = drawn.scene({"t": rows | {"bandwidth": 1.0}}, "$t.gap", "$t.speed", 0, 0.5)
    options = {"method": "mc", "particles": 100, "trials": 6, "seed": 1, "workers": 1}
    result = traffic.estimate(table, out=tmp_path, **options)
    assert any("100% of the risk lies beyond the data of t" in each for each in result.warnings)
    study = traffic.load_study(tmp_path)
    assert study.estimate == result
    hits = study.hits()
    assert (hits["t.gap"] < 0.5 * hits["t.speed"] + hits["t.speed"] ** 2 / 8).all()
    (ax,) = traffic.output.plot_data(study).axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("gap (m)", "speed (m/s)")
    assert traffic.replay(study).model.parameters["t.gap"] > 0.0


def test_draws_that_keys_often_refuse_are_warned_of():
    table = drawn.scene({"v": {"distribution": "normal", "mean": 1, "sd": 1}}, 50, "$v", 0)
    result = traffic.estimate(table, method="mc", particles=2, trials=2, workers=1)
    assert any("draws are refused and drawn again" in each for each in result.warnings)
