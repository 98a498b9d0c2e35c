"""Which hits are told as one cause, and which apart."""

from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest

from traffic import rare
from traffic.rare.explanation import Trait, causes_of


def event(name):
    return Trait("event", name, 1.0, 1.0, usual=0.001)


def delay(z):
    return Trait("value", "the delay", 2.0, z, "s", z, usual=1.0)


A, B, C = map(event, ("a fails", "b fails", "c fails"))


@pytest.mark.parametrize(
    ("kinds", "count"),
    [
        pytest.param([(A, B), (A, C), (B, C)], 3, id="two of three"),
        pytest.param([(A,), (A, B)], 1, id="one that only comes along"),
        pytest.param([(A,), (B,), (A, B)], 2, id="either, and at times both"),
        pytest.param([(A, delay(2.0)), (delay(2.9),)], 2, id="a failure or a longer delay"),
        pytest.param([(A,), ()], 2, id="a failure or nothing rare"),
    ],
)
def test_an_event_parts_hits_only_if_the_others_came_another_way(kinds, count):
    hits = kinds * 20
    causes = causes_of(hits, np.ones(len(hits)), is_common=True, time_unit="s")
    assert len(causes) == count
    assert sorted(at for places in causes.values() for at in places) == list(range(len(hits)))


def test_in_a_crowd_only_failures_part_hits():
    first, second = (each._replace(z=-4.0) for each in (A, B))
    hits = [(first, event("c indicates")), (first, event("d indicates")), (second,)] * 20
    causes = causes_of(hits, np.ones(len(hits)), False, "s", is_crowd=True)
    assert sorted(causes) == ["a fails after about 1 s", "b fails after about 1 s"]


def test_a_value_in_a_sliding_window_is_told_once(small_pilot):
    class Window:
        hit, ended, steps = False, False, 0

        def __init__(self, chance):
            self.random, self.recent = chance.random, deque(["clear"] * 6, maxlen=6)

        def step(self):
            self.steps += 1
            self.recent.append("ghost" if self.random.random() < 1e-4 else "clear")
            self.hit, self.ended = self.recent[0] == "ghost", self.steps == 8

        def score(self):
            return 1.0

    (cause,) = rare.estimate(Window, method="ensemble", particles=20, trials=3, seed=0).causes
    assert "recent[5] becomes 'ghost'" in cause.description
    assert cause.description.count("'ghost'") == 1


def test_the_usual_start_of_an_agent_that_is_seldom_there_is_not_told(small_pilot):
    class Visited:
        hit = ended = False

        def __init__(self, chance):
            self.random = chance.random
            self.guest = SimpleNamespace(mode="calm") if self.random.random() < 0.01 else None

        def agents(self):
            return {"guest": self.guest} if self.guest else {}

        def step(self):
            self.hit, self.ended = bool(self.guest) and self.random.random() < 0.01, True

        def score(self):
            return 1.0

    result = rare.estimate(Visited, method="ensemble", particles=400, trials=3, seed=0)
    assert result.causes
    assert not any("calm" in each.description for each in result.causes)
