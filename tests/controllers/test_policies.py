"""Policies and the environment, against the real highway-env and Gymnasium."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from highway_env.envs import HighwayEnv
from highway_env.vehicle.kinematics import Vehicle

import traffic
from tests.helpers import finished, quick_stop, scene

ID = "traffic.gym:Highway-v0"
FEATURES = ["presence", "x", "y", "vx", "vy", "heading", "cos_h", "sin_h", "cos_d", "lat_off"]
FREE_CAR = {"car": {"length": 5, "width": 2, "max_acceleration": 20, "max_braking": 20}}


def peer(lanes, **config):
    env = HighwayEnv(config={"lanes_count": lanes, "vehicles_count": 0, **config})
    env.reset(seed=0)
    return env


class Idle(traffic.Policy):
    def act(self, observation):
        return 1


@pytest.mark.parametrize("seed", range(25))
def test_the_observation_is_highway_envs(seed):
    rng = np.random.default_rng(seed)
    lanes, width, count = int(rng.integers(1, 6)), rng.choice((4.0, 3.5)), rng.integers(1, 25)
    keys = {
        flag: bool(rng.random() < 0.5) for flag in ("absolute", "normalize", "clip", "see_behind")
    }
    keys |= {"vehicles_count": int(rng.integers(2, 12))}
    keys |= (
        {"features": rng.permutation(FEATURES)[: rng.integers(2, 11)].tolist()} if seed % 2 else {}
    )
    keys |= {"features_range": {"x": [-50, 150], "vy": [-3, 3]}} if seed % 3 == 0 else {}
    vehicles = {f"v{n}": {"behaviour": "steady", "x": 9 * n} for n in range(count)}
    vehicles["v0"] = {"behaviour": Idle, "observation": keys}
    model = traffic.TrafficModel(scene(vehicles, road={"lanes": lanes, "lane_width": width}), 0)
    env = peer(lanes, observation={"type": "Kinematics", **keys})
    env.road.vehicles += [Vehicle(env.road, [0, 0]) for _ in range(count - 1)]
    for ours, theirs in zip(model.vehicles.values(), env.road.vehicles, strict=True):
        x, across = rng.uniform(10, 450), rng.uniform(-0.4, lanes - 0.6)  # in lanes from the right
        ours.heading, ours.speed, ours.position = (
            rng.normal(0, 0.1),
            rng.uniform(0, 40),
            (x, width * across),
        )
        theirs.position = np.array([x, 4.0 * (lanes - 1 - across)])
        theirs.heading, theirs.speed = -ours.heading, ours.speed
        theirs.on_state_update()
    seen = model.vehicles["v0"].observe()
    np.testing.assert_allclose(seen, env.observation_type.observe(), rtol=0, atol=1e-6)
    assert seen.dtype == np.float32


@pytest.mark.parametrize(
    ("action", "keys"),
    [
        ("discrete", {}),
        ("discrete", {"lateral": False}),
        ("discrete", {"longitudinal": False}),
        ("continuous", {}),
    ],
)
def test_the_same_actions_take_the_same_path_for_the_same_rewards(action, keys):
    kind = {"discrete": "DiscreteMetaAction", "continuous": "ContinuousAction"}[action]
    theirs = peer(3, action={"type": kind, **keys}, initial_lane_id=2)
    ego = {"behaviour": "steady", "x": float(theirs.vehicle.position[0]), "speed": 25}
    scenario = scene({"ego": ego}, 30, 1 / 15, road={"lane_width": 4}, types=FREE_CAR)
    ours, rng = (
        gymnasium.make(ID, scenario=scenario, action=action, **keys),
        np.random.default_rng(1),
    )
    ours.reset(seed=0)
    for _ in range(25):
        chosen = (
            rng.integers(ours.action_space.n)
            if action == "discrete"
            else rng.normal(0, (0.2, 0.002))
        )
        (seen, reward, *_), (expected, their_reward, *_) = ours.step(chosen), theirs.step(chosen)
        np.testing.assert_allclose(seen[0, 2:], expected[0, 2:], atol=2e-3)
        assert reward == pytest.approx(their_reward, abs=1e-3)
    assert ours.unwrapped.model.vehicles["ego"].x == pytest.approx(
        theirs.vehicle.position[0], abs=0.5
    )


@pytest.mark.parametrize("answer", [7, np.nan, [1, 2, 3, 4], "left", None])
def test_an_answer_that_is_no_action_is_reported_by_name(answer):
    lost = type("Lost", (traffic.Policy,), {"act": lambda *_: answer})
    with pytest.raises(traffic.RunError, match=r"the policy of v \(Lost\) answered"):
        finished(scene({"v": {"behaviour": lost}}))


def test_a_policy_follows_a_bend_and_sees_it_as_straight():
    vehicles = {"v": {"behaviour": Idle}, "ahead": {"behaviour": "steady", "x": 80}}
    ego = finished(scene(vehicles, 20, road={"ring": 1500})).vehicles["v"]
    assert abs(ego.y) < 0.3
    assert ego.observe()[1] == pytest.approx([1, 0.4, 0, 0, 0], abs=0.03)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("keys", [{}, {"action": "continuous", "scenario": "lane_drop"}])
def test_gymnasiums_checker_passes(keys):
    env = gymnasium.make(ID, **keys)
    check_env(env.unwrapped, skip_render_check=True)
    assert env.reset(seed=1)[0].shape == (5, 5)


@pytest.mark.parametrize("name", traffic.bundled_scenarios())
def test_any_scenario_is_an_environment(name):
    env, is_over = gymnasium.make(ID, scenario=name), False
    env.reset(seed=1)
    for _ in range(3):
        seen, reward, *ends, info = env.step(1)
        is_over |= any(ends)
    assert (seen[0, 0], 0 <= reward <= 1, is_over or info["time"] >= 3) == (1, True, True)


def test_episodes_end_and_are_drawn():
    env = gymnasium.make(ID, scenario=quick_stop(), render_mode="rgb_array")
    env.reset(seed=1)
    first = env.render()
    ends = [env.step(1)[2:4] for _ in range(6)]
    assert ends == [(False, False)] * 5 + [(True, False)]
    assert (first.shape, first.dtype, (first != env.render()).any()) == (
        (240, 960, 3),
        np.uint8,
        True,
    )
    env = gymnasium.make(ID, scenario=quick_stop(), overrides={"time.horizon": 2})
    env.reset()
    assert [env.step(1)[2:4] for _ in range(2)] == [(False, False), (False, True)]


@pytest.mark.parametrize("mode", ["sync", pytest.param("async", marks=pytest.mark.slow)])
def test_vector_use(mode):
    envs = gymnasium.make_vec(ID, 2, vectorization_mode=mode)
    seen, _ = envs.reset(seed=1)
    crashes = sum(envs.step(np.array([3, 3]))[2].sum() for _ in range(40))
    envs.close()
    assert (seen.shape, (seen[0] != seen[1]).any(), crashes > 2) == ((2, 5, 5), True, True)


@pytest.mark.end_to_end
def test_a_study_starts_episodes_that_lead_to_its_rare_collisions(tmp_path):
    follower = {"behaviour": "braking", "x": -60, "speed": 35, "deceleration": 6}
    scenario = scene({"ego": {"behaviour": Idle}, "follower": follower}, 6, 0.5)
    assert traffic.estimate(scenario, out=tmp_path, workers=1, seed=1).probability < 1e-3

    def crashes(env, action):
        ends = []
        for seed in range(10):
            env.reset(seed=seed)
            ends.append([env.step(action) for _ in range(6)][-1][4]["crashed"])
        return sum(ends)

    led = gymnasium.make(ID, study=tmp_path)
    assert (crashes(led, 1), crashes(led, 0)) == (10, 0)  # it can get out of the way
    assert crashes(gymnasium.make(ID, study=tmp_path, study_share=0), 1) == 0
