"""A driver who brakes to a stop: the simplest behaviour with a rare collision."""

from traffic.agents.vehicle import Vehicle
from traffic.hybrid import Transition
from traffic.hybrid.delays import Delay, Rayleigh
from traffic.support.parameters import NonNegative, Positive


class Braking(Vehicle):
    """Holds its speed until an alarm, reacts after a delay, then brakes steadily to a stop."""

    class Parameters(Vehicle.Parameters):
        alarm_at: NonNegative = 0.0  # s
        reaction: Delay = Rayleigh(scale=0.6)
        deceleration: Positive = 4.0  # m/s2

    params: Parameters
    transitions = (
        Transition("driving", "reacting", at=lambda car: car.params.alarm_at, label="alarm"),
        Transition("reacting", "braking", after=lambda car: car.params.reaction, label="reaction"),
    )

    def control(self) -> float:
        return -self.params.deceleration if self.mode == "braking" else 0.0
