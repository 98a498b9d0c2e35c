"""Which hits are told as one cause, and which apart."""

import numpy as np
import pytest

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
