"""What the reference drivers share: hold the speed, react once, then brake while it is unsafe."""

from math import floor

from traffic.agents.reference.sight import Sighting, look_ahead
from traffic.agents.types import VehicleType
from traffic.agents.vehicle import Vehicle
from traffic.hybrid import Transition
from traffic.hybrid.delays import Delay, Fixed
from traffic.support.parameters import NonNegative, Positive

_LONGEST_STEP = 0.25  # s; once it has reacted, it looks only this often


class ReferenceDriver(Vehicle, name="_reference_driver"):
    """It never steers, and never speeds up. A subclass gives `braking_for`."""

    class Parameters(Vehicle.Parameters):
        reaction: Delay = Fixed(scale=0.75)
        coasting: NonNegative = 0.0  # m/s2 by which it slows while it reacts
        jerk: Positive | None = 12.65  # m/s3 at which its braking rises; with none, at once
        sight: Positive = 300.0  # m
        uncovered_at: NonNegative = 0.375  # m that a leader must move to show what is beyond it

    params: Parameters
    continuous = ("braking",)
    braking = 0.0  # m/s2, at this instant
    transitions = (
        Transition(
            "driving",
            "reacting",
            when=lambda driver: driver.needed_braking() > 0.0,
            then=lambda driver: driver.take_stock(),
            label="unsafe",
        ),
        Transition(
            "reacting",
            "alert",
            after=lambda driver: driver.params.reaction,
            then=lambda driver: driver.take_stock(),
            label="reaction",
        ),
    )

    @classmethod
    def longest_step(cls, params: Parameters, vehicle_type: VehicleType) -> float:
        return _LONGEST_STEP

    def braking_for(self, seen: Sighting) -> float:
        """The deceleration (m/s2) that one vehicle calls for: 0 while it is safe."""
        raise NotImplementedError

    def look_ahead(self) -> list[Sighting]:
        return look_ahead(self, self.params.sight, self.params.uncovered_at)

    def needed_braking(self) -> float:
        return max([self.braking_for(s) for s in self.look_ahead() if not s.is_hidden], default=0.0)

    def setup(self) -> None:
        self._goal = 0.0

    def step(self) -> None:
        self.take_stock()

    def take_stock(self) -> None:
        if self.mode == "alert":
            self._goal = min(self.needed_braking(), self.type.max_braking)
        elif self.mode == "reacting":
            self._goal = self.braking = self.params.coasting

    def control(self) -> float:
        """The mean, over the rest of this step, of braking that rises to its goal."""
        if self.params.jerk is None or self.braking >= self._goal:
            return 0.0 - self._goal
        step = self.model.dt
        left = (floor(self.time / step + 1e-6) + 1) * step - self.time
        rising = min(left, (self._goal - self.braking) / self.params.jerk)
        reached = self.braking + self.params.jerk * rising
        return float(0.5 * (reached - self.braking) * rising / left - reached)

    def move(self, dt: float) -> None:
        super().move(dt)
        jerk = self.params.jerk
        self.braking = self._goal if jerk is None else min(self._goal, self.braking + jerk * dt)
