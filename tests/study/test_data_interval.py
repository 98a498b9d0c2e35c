"""The uncertainty that comes of having only so many rows."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import traffic
from benchmarks import data_coverage, quadris
from tests.helpers import assert_meets, invoke, quick_stop
from traffic.output import wording
from traffic.output.report import evidence
from traffic.study.doubts import doubts_about

# Two of the 40 rows collide: those with a gap under 10 m.
GAPS = [4.5, 7.5, *np.linspace(20.5, 60, 38).tolist()]
PLAIN = {"method": "mc", "particles": 250, "trials": 8, "seed": 1, "workers": 1}


def scene(gaps=GAPS, event=None, **keys):
    return {
        "format": 1,
        "parameters": {"t": {"distribution": "table", "data": {"gap": gaps}, **keys}, "own": 30.0},
        "time": {"horizon": 1.0, "step": 1.0},
        "event": {"shape": "rectangle", **(event or {})},
        "vehicles": {
            "ego": {"behaviour": "steady", "speed": "$own"},
            "ahead": {"behaviour": "steady", "speed": 20.0, "x": "${$t.gap + 4.508}"},
        },
    }


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rows")
    table = scene(event={"per_hour": 4.0, "per_hour_count": 3}, bandwidth=0)
    return traffic.estimate(table, out=folder, **PLAIN), folder


def test_rows_that_collide_or_do_not_give_the_binomial_interval(study):
    result, folder = study
    exact = np.array(stats.binomtest(2, 40).proportion_ci())
    # The sampling error of 10% moves both ends, and 2,000 replicates place the lower within 7%.
    assert np.array(result.data_interval) == pytest.approx(exact, rel=0.4)
    assert result.data_rows == pytest.approx(2, abs=0.2)
    assert traffic.load_study(folder).estimate == result


def test_the_count_behind_the_rate_widens_its_interval(study):
    (low, high), (rate_low, rate_high) = study[0].data_interval, study[0].rate_data_interval
    assert 0.21 * 4 * low < rate_low < 0.9 * 4 * low  # 3 events allow 0.21 to 2.9 times as many
    assert 1.1 * 4 * high < rate_high < 2.9 * 4 * high
    with pytest.raises(traffic.InputError, match="per_hour, which is missing"):
        traffic.load_scenario(scene(event={"per_hour_count": 3}))


def test_the_wider_interval_is_seen_first(study):
    result = study[0]
    assert "but the data allow" in wording.headline(result)
    basis = wording.facts(result)[0][1]
    assert "the risk rests on about 2 rows" in basis
    assert all(f"data row {row} (gap {GAPS[row - 1]:g})" in basis for row in (1, 2))
    assert "95% interval" in wording.headline(replace(result, data_interval=result.interval))


@pytest.mark.end_to_end
def test_a_report_holds_its_evidence_and_its_command_repeats_it(study, monkeypatch):
    result, folder = study
    page = traffic.output.write_report(folder).read_text()
    for part in ("How likely is a collision", "the data allow", "the source of rare-traffic"):
        assert part in page
    assert "a horizon of 1.5 s" in page
    monkeypatch.chdir(folder)
    words = page.partition("<pre>")[2].partition("</pre>")[0].split()
    assert json.loads(invoke(*words[1:], "--json", "--workers", 1)) == result.to_dict()


def test_with_no_hit_the_rows_bound_the_risk():
    result = traffic.estimate(scene(GAPS[2:], bandwidth=0), **PLAIN | {"trials": 1})
    assert result.data_interval == pytest.approx((0, stats.binomtest(0, 38).proportion_ci().high))
    assert "no row led to a hit" in wording.facts(result)[0][1]


def test_beyond_the_data_nothing_bounds_the_risk_from_below():
    result = traffic.estimate(scene(GAPS[2:], bandwidth=1.0), **PLAIN | {"trials": 3})
    assert result.probability > result.data_interval[0] == 0
    assert "the recorded rows do not reach the collisions" in wording.facts(result)[0][1]


@pytest.mark.end_to_end
def test_a_comparison_and_a_solution_carry_it():
    gaps = np.linspace(1.25, 40, 32).tolist()
    options = PLAIN | {"trials": 2}
    _, faster = traffic.compare(scene(gaps, bandwidth=0), {"own": [30.1, 40.1]}, **options).points
    (low, high), (own_low, own_high) = faster.ratio_data_interval, faster.ratio_interval
    assert low < own_low < 2 < own_high < high
    assert low > faster.estimate.data_interval[0] / 0.43  # of 8 in 32, the upper end: some cancels
    found = traffic.solve(scene(gaps, bandwidth=0), "own", (24, 50), 0.4, **options)
    assert found.data_interval[0] < found.interval[0] < found.interval[1] < found.data_interval[1]
    assert found.to_dict()["data_interval"] == list(found.data_interval)


def test_a_kernels_refused_draws_are_reported():
    doubts = doubts_about(traffic.load_scenario(scene()))
    assert any("draws are refused" in each for each in doubts)
    assert not list(doubts_about(traffic.load_scenario(scene(min={"gap": 0.0}))))


def test_a_recorded_scene_that_cannot_start_is_named():
    (doubt,) = doubts_about(traffic.load_scenario(scene([*GAPS * 3, -0.5], bandwidth=0)))
    assert "so risk is missing: data row 121 (gap -0.5) of 't'" in doubt


def test_the_command_of_a_report_names_its_plugin_and_options(tmp_path, monkeypatch, small_pilot):
    (tmp_path / "own.py").write_text("import traffic\nclass Repeated(traffic.Braking): ...\n")
    traffic.load_plugin(tmp_path / "own.py")
    scenario = quick_stop(**{"vehicles.car.behaviour": "repeated"})
    result = traffic.estimate(scenario, rel_error=0.3, workers=1, out=tmp_path / "s")
    words = evidence.command(traffic.load_study(tmp_path / "s"), tmp_path / "s").split()
    assert "../own.py" in words
    monkeypatch.chdir(tmp_path / "s")
    assert json.loads(invoke(*words[1:], "--json", "--workers", 1)) == result.to_dict()


def test_the_command_of_a_report_repeats_a_study_that_was_cut_short(tmp_path, monkeypatch):
    def interrupt(progress):
        if progress.trials >= 3:
            raise KeyboardInterrupt

    options = {"method": "mc", "particles": 20, "trials": 400, "workers": 1, "progress": interrupt}
    with pytest.raises(traffic.Interrupted) as stop:
        traffic.estimate(scene(bandwidth=0), out=tmp_path, **options)
    words = evidence.command(traffic.load_study(tmp_path), tmp_path).split()
    monkeypatch.chdir(tmp_path)
    again, first = json.loads(invoke(*words[1:], "--json", "--workers", 1)), stop.value.result
    assert (again["trials"], again["probability"]) == (first.trials, first.probability)


def test_collisions_that_pile_up_at_the_horizon_are_warned_of():
    late = traffic.estimate(scene([9.5, 9.75, 30.5], bandwidth=0), **PLAIN | {"trials": 1})
    assert any(
        "100% of the risk lies in the last 10% of the time" in each for each in late.warnings
    )


@pytest.mark.slow
@pytest.mark.parametrize("law", data_coverage.LAWS, ids=lambda law: law.name)
def test_it_holds_the_laws_true_risk(law):
    found = [
        data_coverage.direct(law, law.columns(np.random.default_rng(seed), 300), seed)[0]
        for seed in range(60)
    ]
    held = sum(low <= law.risk <= high for low, high in found)
    assert stats.binom.cdf(held, len(found), 0.95) > 1e-3


@pytest.mark.slow
def test_a_follower_behind_weighted_leaders_meets_plain_numpy():
    rng = np.random.default_rng(0)
    keys = {"v_c": (0, 5), "a_1": (-9, -2), "a_2": (-2, 0), "tau_1": (1, 3), "tau_2": (0, 2)}
    rows = pd.DataFrame({key: rng.uniform(*ends, 50) for key, ends in keys.items()})
    rows["weight"] = rng.exponential(size=50)
    assert_meets(traffic.estimate(quadris.scene(rows), seed=1), quadris.risk_by_numpy(rows))
