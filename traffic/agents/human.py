"""A human driver: IDM along the road, MOBIL across it, and optional human failings."""

from math import exp, inf, sqrt
from typing import Any

from pydantic import Field

from traffic.agents.follower import LONGEST_FOLLOWING_STEP, FollowingParameters, following
from traffic.agents.types import VehicleType
from traffic.agents.vehicle import LEFT, RIGHT, Vehicle
from traffic.hybrid import Transition
from traffic.hybrid.delays import Delay, Exponential, Fixed, LogNormal
from traffic.physics.dynamics import sidle_step
from traffic.physics.following import idm_acceleration, mobil_incentive
from traffic.support.parameters import NonNegative, Positive, SpellRate

_LOOK_INTERVAL = 1.0  # s between looks at the other lanes
_FORESIGHT = 6.0  # s for which a lane must stay worth it, if everyone holds their speed
_SETTLING_TIME = 12.0  # s after a change in which going back takes a much greater gain
_SIGHT_TIME = 25.0  # s of driving over which it sees a blocked lane, past the vehicles between
_SIDLING_BELOW = 8.0  # m/s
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
        distraction_rate: SpellRate = 0.0  # 1/s
        distraction: Delay = LogNormal(scale=1.0, shape=0.4)
        sudden_braking_rate: SpellRate = 0.0  # 1/s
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
            when=lambda human: human._still_wants_to(),
            then=lambda human: human.change_lane(human.target_lane + human.indicator),
            located=False,
            label="still safe and worth it",
        ),
        Transition(
            "checking",
            "keeping",
            on="manoeuvre",
            when=lambda human: not human._still_wants_to(),
            then=Vehicle.cancel_indicator,
            located=False,
            label="yields",
        ),
        Transition(
            "changing",
            "keeping",
            on="manoeuvre",
            when=lambda human: human.settled,
            then=lambda human: human._arrive(),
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
        self._left_lane, self._left_at = -1, -inf  # the lane of its last change, and when it ended

    @classmethod
    def longest_step(cls, params: Parameters, vehicle_type: VehicleType) -> float:
        if params.changes_lanes:
            return min(LONGEST_FOLLOWING_STEP, params.lane_change_time / 8.0)
        return LONGEST_FOLLOWING_STEP

    def step(self) -> None:
        if self._noise is not None:  # an Ornstein-Uhlenbeck process, stepped exactly
            kept = exp(-self.model.scenario.time.step / _NOISE_MEMORY)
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

    def move(self, dt: float) -> None:
        target_y = self.target_lane * self.road.lane_width
        if self.speed > _SIDLING_BELOW or (self.y == target_y and self.heading == 0.0):
            super().move(dt)
        else:
            self.state = sidle_step(self.state, target_y, self.acceleration, dt)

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
        best_side, best = 0, 0.0
        for side in (LEFT, RIGHT):
            lane = self.target_lane + side
            if 0 <= lane < self.road.lanes:
                surplus = self._surplus(lane)
                if surplus > best and self.can_enter(lane) and not self._is_dead_end(lane):
                    best_side, best = side, surplus
        return best_side

    def _surplus(self, lane: int) -> float:
        """MOBIL's incentive to change to `lane` (m/s2), less what a change must gain."""
        behind, _ = self.road.neighbours(self, self.target_lane)
        relief = self._effect_on(behind, self.leader) - self._effect_on(behind, self)
        behind, ahead = self.road.neighbours(self, lane)
        burden = self._effect_on(behind, ahead) - self._effect_on(behind, self)
        gain = min(
            self._prospect(ahead, seconds) - self._prospect(self.leader, seconds)
            for seconds in (0.0, _FORESIGHT)
        )
        threshold = self.params.change_threshold
        if lane == self._left_lane and self.time < self._left_at + _SETTLING_TIME:
            threshold += self.params.comfortable_acceleration
        return mobil_incentive(gain, relief - burden, self.params.politeness) - threshold

    def _prospect(self, leader: Vehicle | None, seconds: float) -> float:
        """How it would accelerate behind `leader` that much later, if both held their speeds."""
        if leader is None or not seconds:
            return following(self, leader, self.style)
        closing = self.speed - leader.speed
        gap = self.gap_to(leader)
        later = max(gap - closing * seconds, 0.25 * gap)  # it would brake, and never get there
        return idm_acceleration(self.speed, later, closing, self.style)

    def _is_dead_end(self, lane: int) -> bool:
        """Whether something there is nearly at rest, and its own lane is blocked no sooner."""
        crawling = 0.4 * self.speed
        ahead = (v for v in self.road.near(self, _SIGHT_TIME * self.speed) if v.x > self.x)
        blocks = [(v.x - self.x, v.target_lane) for v in ahead if v.speed < crawling]
        there, here = (
            min([x for x, at in blocks if at == each], default=inf)
            for each in (lane, self.target_lane)
        )
        return there < 2.0 * here

    def _still_wants_to(self) -> bool:
        """Another may have moved first, and so have cleared its lane or taken the gap."""
        lane = self.target_lane + self.indicator
        is_its_own_idea = type(self).choose_side is Human.choose_side
        keenness = (
            self._surplus(lane) + 0.5 * self.params.change_threshold if is_its_own_idea else 1.0
        )
        return keenness > 0.0 and self.can_enter(lane)

    def _arrive(self) -> None:
        self._left_lane, self._left_at = self.target_lane - self.indicator, self.time
        self.cancel_indicator()

    def can_enter(self, lane: int) -> bool:
        """MOBIL's safety criterion: neither it nor its new follower would have to brake hard."""
        behind, ahead = self.road.neighbours(self, lane)
        hardest = min(following(self, ahead, self.style), self._effect_on(behind, self))
        return hardest >= -self.params.safe_braking

    def _effect_on(self, follower: Vehicle | None, leader: Vehicle | None) -> float:
        """How `follower` would accelerate behind `leader`. One without IDM is lent our style."""
        if follower is None or (not follower.speed and leader and follower.gap_to(leader) > 0.5):
            return 0.0  # one that stands clear needn't brake
        style = getattr(follower, "style", None) or (max(follower.speed, 1.0), *self.style[1:])
        return following(follower, leader, style)
