"""Responsibility-Sensitive Safety: Shalev-Shwartz, Shammah and Shashua, arXiv 1708.06374."""

from traffic.agents.reference.driver import ReferenceDriver
from traffic.agents.reference.sight import Sighting
from traffic.support.parameters import NonNegative, Positive


class RSS(ReferenceDriver):
    """Brakes while the gaps along and across the road are both under their safe values."""

    class Parameters(ReferenceDriver.Parameters):
        deceleration: Positive = 7.593  # m/s2
        assumed_reaction: NonNegative = 0.75  # s
        assumed_acceleration: NonNegative = 3.0  # m/s2, its own while it reacts
        assumed_braking: Positive = 6.0  # m/s2, of both
        assumed_lateral_acceleration: Positive = 1.0  # m/s2
        side_margin: NonNegative = 0.3  # m

    params: Parameters

    def braking_for(self, seen: Sighting) -> float:
        p = self.params
        stop = self._way_to_a_stop(self.speed, p.assumed_acceleration, p.assumed_braking)
        safe_gap = stop - seen.speed * abs(seen.speed) / (2.0 * p.assumed_braking)
        lateral = p.assumed_lateral_acceleration
        safe_side = p.side_margin + self._way_to_a_stop(abs(seen.inward), lateral, lateral)
        return p.deceleration if seen.gap < safe_gap and seen.side < safe_side else 0.0

    def _way_to_a_stop(self, speed: float, acceleration: float, braking: float) -> float:
        seconds = self.params.assumed_reaction
        faster = speed + acceleration * seconds
        return 0.5 * (speed + faster) * seconds + faster * faster / (2.0 * braking)
