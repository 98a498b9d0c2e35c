"""Crowds, in which the risk is spread over every member and every moment."""

from math import exp, expm1, sqrt

import numpy as np
import pytest

import traffic
from tests.helpers import SIGMAS, assert_meets
from traffic import rare
from traffic.randomness import Neighbours, Script, Seed
from traffic.rare.sampling import (
    Incident,
    Member,
    Pace,
    Plan,
    Population,
    Pull,
    Route,
    retrace_exemplar,
    run_trial,
)
from traffic.rare.splitting import EVENT, Meter, Path

NAMES = [f"driver {n + 1}" for n in range(5)]


class Ring:
    """Drivers in a ring. One who is asleep when the next brakes has `slack` seconds to wake."""

    is_crowd, places = True, ("the next",)
    NODS, WAKES, BRAKES, HORIZON, SLACKS = 1e-4, 2.0, 1e-4, 10, (2, 3, 4, 5)

    def __init__(self, chance):
        self.chance, self.seconds, self.hit, self.due = chance, 0, False, {}
        self.slack = {name: chance.random.choice(self.SLACKS) for name in NAMES}
        self.nods = {name: chance.clock("driver (any): nods off") for name in NAMES}
        self.brakes = {name: chance.clock("driver (any): brakes") for name in NAMES}
        self.asleep = {}

    def neighbours(self):
        pairs = zip(NAMES, NAMES[1:] + NAMES, strict=False)
        return {pair[0]: Neighbours(pair, self.slack[pair[0]]) for pair in pairs}

    def step(self):
        self.seconds += 1
        for name, (cast, slack) in self.neighbours().items():
            if name in self.asleep and self.asleep[name].advance(self.WAKES):
                del self.asleep[name]
            elif name in self.nods and self.nods[name].advance(self.NODS):
                source = self.nods.pop(name).source._replace(name="wakes")
                self.asleep[name] = traffic.randomness.Clock(self.chance, source)
            if cast[1] in self.brakes and self.brakes[cast[1]].advance(self.BRAKES):
                del self.brakes[cast[1]]
                self.due[name] = self.seconds + slack if name in self.asleep else None
            self.hit |= name in self.asleep and self.due.get(name) == self.seconds

    def score(self):
        return 1.0

    ended = property(lambda self: self.seconds == self.HORIZON)

    @classmethod
    def truth(cls):
        """Each driver has clocks of its own, so they hit independently."""
        one = np.mean(
            [
                sum(
                    expm1(-cls.NODS) * exp(-cls.NODS * (nods - 1))
                    * expm1(-cls.BRAKES) * exp(-cls.BRAKES * (brakes - 1))
                    * exp(-cls.WAKES * (brakes + slack - nods))
                    for brakes in range(1, cls.HORIZON - slack + 1)
                    for nods in range(1, brakes + 1)
                )
                for slack in cls.SLACKS
            ]
        )  # fmt: skip
        return -expm1(len(NAMES) * np.log1p(-one))


class Reckless(Ring):
    NODS, WAKES, BRAKES = 0.1, 0.4, 0.1


SOME_INCIDENT = Incident(
    (
        Pace(0, "driver", "nods off", 0, 4.0),
        Pace(1, "driver", "brakes", 1, 5.0),
        Pace(0, "driver", "wakes", 1, 0.3),
        Pace(0, "driver", "wakes", 2, 0.5),
    ),
    5,
    tuple(Member(name, "driver", 1.0 + at) for at, name in enumerate(NAMES)),
    (3.0, 1.0, 2.0, 1.0, 1.0, 1.0),
    Pull((2.0, 5.0), (2.5, 0.3)),
)


PLAN = Plan(
    (
        Population("true", Route(), (), 2),
        Population("incident", Route(incident=SOME_INCIDENT), (), 1),
    )
)


@pytest.fixture(scope="module")
def trials():
    return [run_trial(Reckless, PLAN, Seed(1), number, Meter()) for number in range(150)]


def test_the_weights_undo_an_incident(trials):
    values = np.array([trial.value for trial in trials])
    error = values.std() / sqrt(len(values))
    assert error < 0.1 * Reckless.truth()
    assert values.mean() == pytest.approx(Reckless.truth(), abs=SIGMAS * error)
    assert sum(trial.parts[1] for trial in trials) > 0.5 * values.sum()


def test_a_shoot_runs_again_from_its_lineage_and_from_its_trace(trials):
    of_shoots = [trial for trial in trials if trial.exemplar and trial.exemplar.route]
    assert len(of_shoots) > 20
    for trial in of_shoots[:20]:
        *_, first = retrace_exemplar(Reckless, PLAN, Seed(1), trial)
        assert first.particle.hit
        script = Script(first.chance.finished_trace())
        again = Path.start(Reckless, lambda _, script=script: script, Seed(3), 0)
        assert again.mutate(EVENT, Meter())
        assert again.particle.due == first.particle.due


@pytest.mark.slow
def test_two_failures_of_neighbours_anywhere_in_a_crowd():
    result = rare.estimate(Ring, seed=1)
    assert_meets(result, Ring.truth())
    story = result.causes[0].description
    assert all(part in story for part in ("any driver: nods off", "the next: brakes", "wakes"))
    assert result.not_ruled_out[0].inputs == "the clocks of neighbours"


@pytest.mark.slow
def test_a_crowd_of_vehicles_is_stored_and_replayed(tmp_path):
    shorter = {"time.horizon": 8.0, "time.step": 0.125, "fleets.car.count": 12}
    scenario = traffic.load_scenario("motorway", shorter | {"fleets.car.end": 350.0})
    result = traffic.estimate(scenario, rel_error=0.3, seed=1, out=tmp_path)
    assert "the vehicle ahead: driving -> sudden_braking" in result.causes[0].description
    assert traffic.load_study(tmp_path).estimate == result
    assert traffic.replay(tmp_path).collided
