"""A human driver: IDM along the road, MOBIL across it, and optional human failings."""

from math import exp, inf, sqrt
from typing import Any

from pydantic import Field

from traffic.agents.follower import LONGEST_FOLLOWING_STEP, FollowingParameters, following
from traffic.agents.types import VehicleType
from traffic.agents.vehicle import LEFT, RIGHT, Vehicle
from traffic.hybrid import Transition
from traffic.hybrid.delays import Delay, Exponential, Fixed, LogNormal
from traffic.parameters import NonNegative, Positive
from traffic.physics.following import mobil_incentive

_LOOK_INTERVAL = 1.0  # s between looks at the other lanes
_NOISE_MEMORY = 1.0  # s, the correlation time of the acceleration noise


class Human(Vehicle):
    """With its defaults, plain IDM in one lane, as in the paper.

    `mode` follows its attention, and `manoeuvre` its lane changes.
    """

    class Parameters(FollowingParameters):
        changes_lanes: bool = False
        politeness: float = 0.3
        change_threshold: NonNegative = 0.2  # m/s2 that a lane change must gain
        safe_braking: Positive = 2.0  # m/s2 that a lane change may ask of anyone
        indicator_time: NonNegative = 1.0  # s
        lane_change_time: float = Field(default=4.0, ge=2.0)  # s
        acceleration_noise: NonNegative = 0.0  # m/s2, a standard deviation
        reaction: Delay | None = None
        alarm_braking: Positive = 3.0  # m/s2; a need to brake harder takes a reaction first
        distraction_rate: NonNegative = 0.0  # 1/s
        distraction: Delay = LogNormal(scale=1.0, shape=0.4)
        sudden_braking_rate: NonNegative = 0.0  # 1/s
        sudden_braking: Positive = 6.0  # m/s2
        sudden_braking_time: Delay = Fixed(scale=2.0)

    __slots__ = ("_next_look", "_noise", "_unsteadiness", "style")

    params: Parameters
    manoeuvre = "keeping"
    transitions = (
        Transition(
            "driving",
            "reacting",
            when=lambda human: human.alarm() > 1.0,
            only_if=lambda human: human.params.reaction,
            label="alarm",
        ),
        Transition(
            "reacting", "braking", after=lambda human: human.params.reaction, label="reaction"
        ),
        Transition(
            "braking",
            "driving",
            when=lambda human: human.alarm() < 0.5,
            located=False,
            label="danger over",
        ),
        Transition(
            "driving",
            "distracted",
            after=lambda human: Exponential(scale=1.0 / human.params.distraction_rate),
            only_if=lambda human: human.params.distraction_rate,
            label="distraction rate",
        ),
        Transition(
            "distracted", "driving", after=lambda human: human.params.distraction, label="looks up"
        ),
        Transition(
            "driving",
            "sudden_braking",
            after=lambda human: Exponential(scale=1.0 / human.params.sudden_braking_rate),
            only_if=lambda human: human.params.sudden_braking_rate,
            label="sudden braking rate",
        ),
        Transition(
            "sudden_braking",
            "driving",
            after=lambda human: human.params.sudden_braking_time,
            label="lets go",
        ),
        Transition(
            "keeping",
            "indicating",
            on="manoeuvre",
            when=lambda human: human.indicator != 0,
            only_if=lambda human: human.params.changes_lanes,
            located=False,
            label="MOBIL",
        ),
        Transition(
            "indicating",
            "checking",
            on="manoeuvre",
            after=lambda human: human.params.indicator_time,
            located=False,
            label="indicator time",
        ),
        Transition(
            "checking",
            "changing",
            on="manoeuvre",
            when=lambda human: human.can_enter(human.target_lane + human.indicator),
            then=lambda human: human.change_lane(human.target_lane + human.indicator),
            located=False,
            label="still safe",
        ),
        Transition(
            "checking",
            "keeping",
            on="manoeuvre",
            when=lambda human: not human.can_enter(human.target_lane + human.indicator),
            then=Vehicle.cancel_indicator,
            located=False,
            label="yields",
        ),
        Transition(
            "changing",
            "keeping",
            on="manoeuvre",
            when=lambda human: human.settled,
            then=Vehicle.cancel_indicator,
            located=False,
            label="settled",
        ),
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        params = self.params
        self.style = params.style
        self.lane_change_time = params.lane_change_time
        self._next_look = 0.0 if params.changes_lanes else inf
        self._noise = self.noise("acceleration noise") if params.acceleration_noise else None
        self._unsteadiness = 0.0  # m/s2

    @classmethod
    def longest_step(cls, params: Parameters, vehicle_type: VehicleType) -> float:
        if params.changes_lanes:
            return min(LONGEST_FOLLOWING_STEP, params.lane_change_time / 8.0)
        return LONGEST_FOLLOWING_STEP

    def step(self) -> None:
        if self._noise is not None:  # an Ornstein-Uhlenbeck process, stepped exactly
            kept = exp(-self.model.dt / _NOISE_MEMORY)
            fresh = self.params.acceleration_noise * sqrt(1.0 - kept * kept) * self._noise.draw()
            self._unsteadiness = kept * self._unsteadiness + fresh
        if self._timeline.time >= self._next_look:
            self._next_look += _LOOK_INTERVAL
            if self.manoeuvre == "keeping" and self.mode == "driving":
                self.indicator = self.choose_side()

    def control(self) -> float:
        mode = self.mode
        if mode == "reacting":
            return self.acceleration
        noise = self._unsteadiness if self.speed else 0.0
        if mode == "distracted":
            return noise
        wanted = following(self, self.leader, self.style)
        if mode == "sudden_braking":
            return min(wanted, -self.params.sudden_braking)
        if mode == "driving" and wanted < -self.params.alarm_braking and self.params.reaction:
            return self.acceleration  # a new leader: the alarm is about to go off
        return wanted + noise

    def alarm(self) -> float:
        """The braking that it needs, or that it sees ahead, as a multiple of `alarm_braking`."""
        leader = self.leader
        if leader is None or not self.speed:
            return 0.0
        braking = -following(self, leader, self.style)
        if leader.speed and self.gap_to(leader) < 4.0 * self.speed:  # brake lights within 4 s
            braking = max(braking, -leader.acceleration)
        return braking / self.params.alarm_braking

    def choose_side(self) -> int:
        """MOBIL: 1 or -1 if the lane to the left or right is safe and worth it, else 0."""
        staying = following(self, self.leader, self.style)
        behind, _ = self.road.neighbours(self, self.target_lane)
        relief = self._effect_on(behind, self.leader) - self._effect_on(behind, self)
        best_side, best = 0, self.params.change_threshold
        for side in (LEFT, RIGHT):
            lane = self.target_lane + side
            if not 0 <= lane < self.road.lanes:
                continue
            behind, ahead = self.road.neighbours(self, lane)
            gain = following(self, ahead, self.style) - staying
            burden = self._effect_on(behind, ahead) - self._effect_on(behind, self)
            incentive = mobil_incentive(gain, relief - burden, self.params.politeness)
            if incentive > best and self.can_enter(lane):
                best_side, best = side, incentive
        return best_side

    def can_enter(self, lane: int) -> bool:
        """MOBIL's safety criterion: neither it nor its new follower would have to brake hard."""
        behind, ahead = self.road.neighbours(self, lane)
        hardest = min(following(self, ahead, self.style), self._effect_on(behind, self))
        return hardest >= -self.params.safe_braking

    def _effect_on(self, follower: Vehicle | None, leader: Vehicle | None) -> float:
        """How `follower` would accelerate behind `leader`. One without IDM is lent our style."""
        if follower is None:
            return 0.0
        style = getattr(follower, "style", None) or (max(follower.speed, 1.0), *self.style[1:])
        return following(follower, leader, style)
