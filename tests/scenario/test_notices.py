"""Valid scenarios that are unlikely to be what was meant."""

import numpy as np
import pytest

import traffic
from traffic.scenario import notices_of


def with_gaps(gaps):
    car = {"behaviour": "steady", "x": "$t.gap"}
    table = {"distribution": "table", "data": {"gap": list(gaps)}}
    return traffic.load_scenario({"format": 1, "parameters": {"t": table}, "vehicles": {"a": car}})


def test_a_code_for_a_missing_value_is_pointed_out_and_a_skewed_column_is_not():
    gaps = np.random.default_rng(0).exponential(20, 300)
    assert not notices_of(with_gaps(gaps))
    gaps[[6, 40]] = -999
    (notice,) = notices_of(with_gaps(gaps))
    assert notice.startswith("t.gap is -999 in data row 7")


def test_braking_that_the_vehicle_cannot_give_is_pointed_out():
    scenario = traffic.load_scenario("emergency_stop", {"vehicles.car.deceleration": 12})
    assert "types.car.max_braking limits it to 8" in notices_of(scenario)[0]


@pytest.mark.parametrize("name", sorted(traffic.bundled_scenarios()))
def test_a_bundled_scene_has_none(name):
    assert not notices_of(traffic.load_scenario(name, ego="rss" if "random" in name else None))
