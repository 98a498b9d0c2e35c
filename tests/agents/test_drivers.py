"""Humans get past each other, and out from behind obstacles."""

import pytest

from benchmarks.roads import attentive_humans, faults_of_drivers
from tests.helpers import finished, scene

KEEN = {"behaviour": "human", "changes_lanes": True}
TWO_LANES = {"road": {"lanes": 2}}


def changes(model):
    return sum(each.target == "changing" for each in model.history)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("gap", "slow_type"), [(100, "car"), (45, "truck")])
def test_the_faster_passes(gap, slow_type, order):
    drivers = [
        ("fast", KEEN | {"speed": 30}),
        ("slow", KEEN | {"speed": 22, "x": gap, "type": slow_type}),
    ]
    model = finished(scene(dict(drivers[::order]), 120, 0.25, **TWO_LANES))
    assert model.vehicles["fast"].x > model.vehicles["slow"].x + 500
    assert changes(model) <= 4


@pytest.mark.parametrize("kind", ["car", "truck", "motorcycle"])
@pytest.mark.parametrize("gap", [0.3, 2.0])
def test_a_driver_pulls_out_from_behind_a_parked_truck(kind, gap):
    length = {"car": 5.0, "truck": 12.0, "motorcycle": 2.2}[kind]
    vehicles = {
        "driver": KEEN | {"type": kind, "speed": 0, "desired_speed": 20},
        "parked": {"behaviour": "steady", "type": "truck", "speed": 0, "x": length / 2 + gap + 6},
    }
    model = finished(scene(vehicles, 30, 0.25, **TWO_LANES))
    assert not model.collided
    assert (model.vehicles["driver"].x > 100, changes(model)) == (True, 1)


def test_a_jam_behind_a_wreck_drains():
    vehicles = {
        "parked": {"behaviour": "steady", "speed": 0, "x": 30},
        "careless": {"behaviour": "steady"},
        "aside": {"behaviour": "steady", "speed": 0, "x": -2000},
        **{f"jam{n}": KEEN | {"x": -45 * (n + 1)} for n in range(6)},
        **{f"by{n}": {"behaviour": "human", "lane": 1, "x": -25 * n} for n in range(16)},
    }
    event = {"between": ["aside", "parked"], "shape": "rectangle"}
    model = finished(scene(vehicles, 120, 0.25, event=event, **TWO_LANES))
    wrecked = [name for name, vehicle in model.vehicles.items() if vehicle.mode == "hit"]
    assert wrecked == ["parked", "careless"]
    assert all(model.vehicles[f"jam{n}"].x > 500 for n in range(6))


@pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(12, 200), marks=pytest.mark.slow)], ids=str
)
def test_attentive_humans_neither_collide_nor_stick_nor_dither(seeds):
    assert [(n, fault) for n in seeds for fault in faults_of_drivers(attentive_humans(n))] == []
