"""Rare failures whose collision comes far behind them, and later than a window lasts."""

import pytest

import traffic
from tests.study.test_rates import ALONE, Stalling, assert_meets
from traffic.randomness import Chance, Guide, Script, Seed
from traffic.rare.budget import Meter
from traffic.study.windows import WindowedProblem, windows_for_a_rate
from traffic.study.windows.driving import Drive, endless
from traffic.study.windows.failures import rare_failures_in

pytestmark = pytest.mark.usefixtures("small_pilot")
SPEED, SPACING = 25.0, 64.0


class Relay(traffic.Vehicle):
    """Stops as its leader does, 2 s later. That takes 50 m of its gap, and so does no harm."""

    transitions = (
        traffic.Transition("driving", "warned", when=lambda car: car.is_warned(), located=False),
        traffic.Transition("warned", "stopping", after=lambda _: 1.75),
    )

    def is_warned(self):
        return self.gap < SPACING and self.leader.speed < SPEED

    def control(self):
        return -8.0 if self.mode == "stopping" else 0.0


def platoon(relays, between=None, per_second=1e-7):
    """Each stall of the first car runs back through the relays, and the ego strikes the last."""
    cars = [
        ("ego", "steady"),
        *((f"relay{at}", Relay) for at in range(relays)),
        ("first", Stalling),
    ]
    vehicles = {
        name: {"behaviour": behaviour, "speed": SPEED, "x": SPACING * place}
        for place, (name, behaviour) in enumerate(cars)
    }
    vehicles["first"]["per_second"] = per_second
    return {
        "format": 1,
        "road": {"ring": 5000.0, "lanes": 1},
        "time": {"step": 0.25, "warm_up": 4.0, "window": 12.0},
        "event": {"shape": "rectangle"} | ({"between": between} if between else {}),
        "vehicles": vehicles,
    }


def says_the_wave_is_long(result):
    return any("for which a failure is followed" in each for each in result.warnings)


@pytest.mark.slow
def test_a_wave_reaches_the_ego_and_a_long_one_is_warned_of():
    result = traffic.rate(platoon(10, ["ego"]), rel_error=0.15, **ALONE)
    assert_meets(result, 1e-7 / SPEED * 1e9)
    assert says_the_wave_is_long(result)


@pytest.mark.slow
def test_the_ego_is_struck_from_far_behind_after_its_follower_has_swerved():
    class Swerving(traffic.Vehicle):
        def step(self):
            if self.gap < SPACING and self.leader.speed < SPEED and not self.target_lane:
                self.change_lane(1)

    scenario = platoon(0, ["ego"]) | {"road": {"ring": 5000.0, "lanes": 2}}
    scenario["vehicles"]["ego"]["behaviour"] = Relay
    # With so many named vehicles, a window keeps only those that it needs.
    places = {"follower": 4945.0, "last": 4850.0} | {
        f"far{at}": 1500.0 + 100 * at for at in range(8)
    }
    for name, x in places.items():
        behaviour = Swerving if name == "follower" else "steady"
        scenario["vehicles"][name] = {"behaviour": behaviour, "speed": SPEED, "x": x}
    result = traffic.rate(scenario, rel_error=0.15, **ALONE)
    assert_meets(result, 1e-7 / SPEED * 1e9)
    assert [(each.striker, each.struck) for each in result.kinds] == [("last", "ego")]


@pytest.mark.end_to_end
def test_in_all_traffic_a_wave_counts_once():
    result = traffic.rate(platoon(4), rel_error=0.15, **ALONE)
    assert_meets(result, 1e-7 / (6 * SPEED) * 1e9)
    assert [(each.striker, each.struck) for each in result.kinds] == [("ego", "relay0")]
    assert not says_the_wave_is_long(result)


@pytest.mark.slow
@pytest.mark.parametrize("between", [["ego"], None])
def test_a_wave_that_the_plain_run_meets_is_not_counted_again(between, monkeypatch):
    """Each run ends with its first collision, which comes 12 s after a stall."""
    monkeypatch.undo()
    result = traffic.rate(platoon(4, between, 1e-3), rel_error=0.03, seed=1)
    assert_meets(result, 1e9 / (SPEED * (1 if between else 6) * (1e3 + 12.0)))


@pytest.mark.parametrize(("gap", "counts"), [(150.0, True), (300.0, False)])
def test_a_window_goes_on_after_a_collision_of_others_as_long_as_plain_driving(gap, counts):
    """The first car stalls, its follower strikes it, and the ego reaches them 6 or 12 s later."""
    scenario = platoon(0, ["ego"], per_second=1e-3)
    scenario["vehicles"]["first"]["x"] = gap + 20.0
    scenario["vehicles"]["second"] = {"behaviour": "steady", "speed": SPEED, "x": gap}
    scenario = traffic.load_scenario(scenario)
    drive = Drive(endless(scenario, 1e5), Chance(Seed(1)))
    while not drive.ended:
        drive.step()
    assert drive.model._flow.last_impact
    assert drive.hit == counts

    class StallingAfterSixSeconds(Guide):
        def clock_started(self, clock):
            if clock.source.name == "driving -> ailing":
                clock.move_threshold(6 * 1e-3)

    bank = WindowedProblem(scenario, windows_for_a_rate(scenario).windows).for_trial(
        Seed(1), Meter()
    )
    window = bank(Chance(Seed(1), Script(guide=StallingAfterSixSeconds())))
    while not window.ended:
        window.step()
    assert window.model._flow.last_impact
    assert window.hit == counts


def test_only_what_is_rare_is_followed_and_the_rarest_comes_first():
    errors = {"fleets.car.sudden_braking_rate": 1e-4, "fleets.car.overlook_chance": 1e-7}
    failures = rare_failures_in(endless(traffic.load_scenario("highway", errors), 60.0))
    assert [(each.name, each.outcome) for each in failures] == [
        ("look at the blind spot", (0.0, 1e-7)),
        ("driving -> sudden_braking", None),
    ]
