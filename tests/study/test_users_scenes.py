"""Scenes as users write them, and what their results say in the scenes' own terms."""

import re

import pytest

import traffic
from benchmarks.scenes import all_scenes, weather
from tests.helpers import assert_meets, invoke, scene, strict_json

SCENES = all_scenes()
SLOW = ("channel_hopping", "lens_washer", "merge_tickets", "particle_depletion", "track_table")
KNOWN_WEAKNESS = pytest.mark.xfail(reason="a known weakness: see docs/validation.md")
# For each scene: patterns, of which each must be in a cause of its own.
CAUSES = {
    "takeover": [r"'drowsy' \(takeover.py, line \d+\).*'asleep'.*takeover_time"],
    "voting": [
        *(rf"(?=.*{x} becomes 'down').*{y} becomes 'down'" for x, y in ("ab", "ac", "bc")),
        r"ego\.supply becomes 'down'",
    ],
    "two_bands": [r"closing is between 16\.9\d* and 17\.0", r"closing is 27\.[56] or more"],
    "betas": [r"WornBrakes.setup \(betas.py, line \d+\) is about 0\.\d+, which is low"],
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[KNOWN_WEAKNESS] * (name in SLOW)) for name in SCENES]
)
def test_each_scene_meets_its_truth_and_tells_its_causes(name):
    result = traffic.estimate(SCENES[name].SCENE, seed=1)
    assert_meets(result, SCENES[name].truth())
    told = [cause.description for cause in result.causes]
    for pattern in CAUSES.get(name, ()):
        told.remove(next(text for text in told if re.search(pattern, text)))


@pytest.mark.slow
def test_a_rare_choice_is_named_in_the_terminal_the_json_and_the_report(tmp_path, small_pilot):
    scenario = traffic.load_scenario(weather.SCENE, {"time.step": 2.0})
    result = traffic.estimate(scenario, seed=1, workers=1, out=tmp_path)
    assert_meets(result, weather.truth())
    cause = result.causes[0]
    assert re.match(r"ego: random.choices\(\) in OnAnyRoad.setup .* gives 'ice'", cause.description)
    assert cause.share > 0.99
    assert strict_json(invoke("report", tmp_path, "--json"))
    page = (tmp_path / "report.html").read_text()
    assert all(text in page for text in ("Why they collide", "&#39;ice&#39;"))
    assert "Probability by level" not in page

    shown = invoke("estimate", "emergency_stop", "--set", "time.step=1", "--workers", 1)
    assert re.search(r"100.0% +car: reacting -> braking takes 3\.5\d? s or more", shown)
    assert "effective hits" in shown


@pytest.mark.slow
def test_any_member_of_a_fleet_may_be_the_one():
    late = {"law": "rayleigh", "scale": 0.6}
    fleet = {"behaviour": "braking", "count": 3, "start": 0, "end": 1e-6, "reaction": late}
    walls = {f"wall{n}": {"behaviour": "steady", "lane": n, "x": 125, "speed": 0} for n in range(3)}
    result = traffic.estimate(scene(walls, step=2.5, fleets={"car": fleet}), seed=1, workers=1)
    assert_meets(result, 3 * 4.08e-8)
    assert result.causes[0].description.startswith("any car: reacting -> braking takes 3.5")
