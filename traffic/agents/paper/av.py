"""The paper's automated vehicle without situation awareness: its EL."""

from collections.abc import Sequence
from functools import cached_property
from math import inf, sqrt
from typing import Any, ClassVar

from traffic.agents.follower import LONGEST_FOLLOWING_STEP, FollowingParameters, following
from traffic.agents.types import VehicleType
from traffic.agents.vehicle import Vehicle
from traffic.hybrid import ANY, Transition
from traffic.hybrid.delays import Delay, Exponential, Fixed
from traffic.physics.dynamics import ROLLING_SPEED, bicycle_step, pd_steering, slip_damping
from traffic.support import limits
from traffic.support.parameters import Lane, NonNegative, Positive, SpellRate

_NEGLIGIBLE_JUMP = 1e-3  # m; smaller ones are not worth locating
_PAPER_SPEED = 20.0  # m/s


def _poisson_jumps(*, located: bool) -> Transition:
    return Transition(
        ANY,
        None,
        after=lambda av: av.params.time_between_jumps,
        only_if=lambda av: (
            av.params.jump_rate
            and av.params.jump_size
            and (abs(av.params.jump_size) >= _NEGLIGIBLE_JUMP) == located
        ),
        then=lambda av: av.displace(av.params.jump_size),
        located=located,
        label="Poisson jump",
    )


class AV(Vehicle):
    """A stochastic bicycle model under PD steering, with one planned lane change.

    The paper's modes 0 and 1 are `straight` and `changing`. It holds its speed unless adaptive
    cruise or emergency braking is switched on.
    """

    class Parameters(FollowingParameters):
        change_to: Lane | None = None
        change_at: NonNegative = 1.0  # s
        diffusion: NonNegative = 0.01  # m/sqrt(s), the paper's epsilon_2
        jump_size: float = 1e-6  # m, epsilon_1
        jump_rate: SpellRate = 0.5  # 1/s, lambda_1
        steering_gain: NonNegative = 1.5e-3  # rad/m, K_p
        steering_damping: NonNegative = 1e-2  # rad s/m, K_d
        adaptive_cruise: bool = False
        emergency_braking: bool = False
        braking_ttc: Positive = 3.0  # s
        braking_delay: Delay = Fixed(scale=0.2)

        @cached_property
        def time_between_jumps(self) -> Delay:
            return Exponential(scale=1.0 / self.jump_rate)

    params: Parameters
    mode = "straight"
    brakes = "released"
    transitions: ClassVar[Sequence[Transition]] = (
        Transition(
            "straight",
            "changing",
            at=lambda av: av.params.change_at,
            only_if=lambda av: av.params.change_to not in (None, av.params.lane),
            then=lambda av: av.change_lane(av.params.change_to),
            label="lane-change time",
        ),
        Transition(
            "changing",
            "straight",
            when=lambda av: av.settled,
            then=Vehicle.cancel_indicator,
            label="settled",
        ),
        Transition(
            "released",
            "triggered",
            on="brakes",
            when=lambda av: av.in_danger(),
            only_if=lambda av: av.params.emergency_braking,
            label="leader too near",
        ),
        Transition(
            "triggered",
            "applied",
            on="brakes",
            after=lambda av: av.params.braking_delay,
            label="braking delay",
        ),
        Transition(
            "applied", "released", on="brakes", when=lambda av: av.is_clear(), label="clear"
        ),
        _poisson_jumps(located=False),
        _poisson_jumps(located=True),
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.style = self.params.style
        self._brownian = self.noise("diffusion") if self.params.diffusion else None
        self._noise_velocity = 0.0

    @classmethod
    def longest_step(cls, params: Parameters, vehicle_type: VehicleType) -> float:
        if params.change_to is not None or params.diffusion or params.offset:
            # Where Heun's method turns unstable at cruising speed, and no more than events allow.
            cruising = max(params.speed, _PAPER_SPEED)
            return min(0.25, 2.0 / slip_damping(vehicle_type.chassis, cruising))
        reacts = params.adaptive_cruise or params.emergency_braking
        stiffest = limits.PIECES_OF_A_STEP / slip_damping(vehicle_type.chassis, ROLLING_SPEED)
        return min(stiffest, LONGEST_FOLLOWING_STEP if reacts else inf)

    def step(self) -> None:
        if self._brownian is not None:
            # Spread evenly over the step, the increment leaves a path on which to locate events.
            diffusion = self.params.diffusion / sqrt(self.model.dt)
            self._noise_velocity = diffusion * self._brownian.draw()

    def control(self) -> float:
        if self.brakes == "applied":
            return -self.type.max_braking
        return following(self, self.leader, self.style) if self.params.adaptive_cruise else 0.0

    def steer(self, offset: float, lateral_speed: float) -> float:
        """The front wheel angle (rad), given y_d - y (m) and dy/dt (m/s)."""
        params = self.params
        return pd_steering(params.steering_gain, params.steering_damping, offset, lateral_speed)

    def move(self, dt: float) -> None:
        target_y = self.target_lane * self.road.lane_width
        steer = self.steer if type(self).steer is AV.steer else self._users_steer
        self.x, self.y, self.heading, self.speed, self.lateral_velocity, self.yaw_rate = (
            bicycle_step(self.state, target_y, self.acceleration, dt, self.type.chassis, steer)
        )
        self.displace(self._noise_velocity * dt)

    def _users_steer(self, offset: float, lateral_speed: float) -> float:
        return self._number_from("steer", self.steer(offset, lateral_speed))

    def displace(self, distance: float) -> None:
        """Add noise: the same to x and y, as the paper's g says. It fades at a standstill."""
        if self.speed < ROLLING_SPEED:
            distance *= self.speed / ROLLING_SPEED
        self.x += distance
        self.y += distance

    def _diffusion(self) -> float:
        return 0.0 if self._wreck else self.params.diffusion * min(1.0, self.speed / ROLLING_SPEED)

    def in_danger(self) -> bool:
        """Whether it would be within the minimum gap of its leader in `braking_ttc` seconds."""
        if self.leader is None or self.speed <= self.leader.speed:
            return False
        closing = self.speed - self.leader.speed
        return self.gap < self.params.minimum_gap + closing * self.params.braking_ttc

    def is_clear(self) -> bool:
        """Whether emergency braking can end: the leader is gone or is drawing away."""
        return self.leader is None or self.speed < self.leader.speed - 0.5
