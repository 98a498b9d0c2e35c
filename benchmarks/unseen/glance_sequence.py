"""A driver types an address beside a truck, and each typing error lengthens the next glances.

The task takes a few entries, one for each glance at the screen. After too many errors the driver
gives up. During a glance the road's camber pulls the car towards the truck. On looking up, the
driver steers against the drift and then returns to the centre. One long glance ends in a sideswipe.

Truth: the peak of the drift grows with the square of a glance, which gives the longest safe one.
A recursion over entries and errors sums the log-normal chances of exceeding that.
"""

from dataclasses import dataclass
from functools import cache
from math import sqrt

from scipy import stats

import traffic
from traffic import Transition

STEP = 0.25  # s
SPEED = 24.0  # m/s
LANE_WIDTH = 3.5  # m
CLEARANCE = LANE_WIDTH - (1.61 + 2.5) / 2  # m, between the car's side and the truck's
DRIFT = 0.2  # m/s2, sideways during a glance
CORRECTION = 1.5  # m/s2, sideways after it
ROAD_GLANCE = 1.0  # s, in which the car returns to the centre
GLANCE_MEDIAN = 0.9  # s, before any error
GLANCE_SHAPE = 0.25  # standard deviation of the log of a glance
LENGTHENING = 1.15  # factor on the median, per error
ENTRIES = 3  # to finish the task
TYPO = 0.1  # per glance
GIVES_UP_AT = 3  # errors


@dataclass
class AddressEntry:
    entered: int = 0
    errors: int = 0

    @property
    def over(self):
        return self.entered == ENTRIES or self.errors == GIVES_UP_AT

    @property
    def median_glance(self):
        return GLANCE_MEDIAN * LENGTHENING**self.errors


class AddressTypingDriver(traffic.Vehicle):
    mode = "watching"
    transitions = (
        Transition(
            "watching",
            "typing",
            after=lambda v: ROAD_GLANCE,
            only_if=lambda v: not v.task.over,
        ),
        Transition(
            "typing",
            "correcting",
            after=lambda v: traffic.LogNormal(scale=v.task.median_glance, shape=GLANCE_SHAPE),
            then=lambda v: v.check_entry(),
        ),
        Transition(
            "correcting",
            "centring",
            after=lambda v: abs(v.lateral_velocity) / CORRECTION,
            then=lambda v: v.head_for_centre(),
        ),
        Transition(
            "centring",
            "typing",
            after=lambda v: ROAD_GLANCE,
            only_if=lambda v: not v.task.over,
            then=lambda v: v.straighten(),
        ),
        Transition(
            "centring",
            "watching",
            after=lambda v: ROAD_GLANCE,
            only_if=lambda v: v.task.over,
            then=lambda v: v.straighten(),
        ),
    )

    def setup(self):
        self.task = AddressEntry()

    def check_entry(self):
        if self.random.random() < TYPO:
            self.task.errors += 1
        else:
            self.task.entered += 1

    def head_for_centre(self):
        self.lateral_velocity = (LANE_WIDTH - self.y) / ROAD_GLANCE

    def straighten(self):
        self.lateral_velocity = 0.0

    def move(self, dt):
        sideways = {"typing": -DRIFT, "correcting": CORRECTION}.get(self.mode, 0.0)
        self.x += self.speed * dt
        self.y += (self.lateral_velocity + 0.5 * sideways * dt) * dt
        self.lateral_velocity += sideways * dt


SCENE = {
    "format": 1,
    "road": {"lanes": 2, "lane_width": LANE_WIDTH},
    "time": {"horizon": 20.0, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": AddressTypingDriver, "lane": 1, "speed": SPEED},
        "truck": {"behaviour": "steady", "type": "truck", "speed": SPEED},
    },
}


def truth():
    longest = sqrt(2 * CLEARANCE / (DRIFT * (1 + DRIFT / CORRECTION)))

    @cache
    def risk(entered, errors):
        if entered == ENTRIES or errors == GIVES_UP_AT:
            return 0.0
        now = stats.lognorm.sf(longest, GLANCE_SHAPE, scale=GLANCE_MEDIAN * LENGTHENING**errors)
        later = TYPO * risk(entered, errors + 1) + (1 - TYPO) * risk(entered + 1, errors)
        return now + (1 - now) * later

    return float(risk(0, 0))
