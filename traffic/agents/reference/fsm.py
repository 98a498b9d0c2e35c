"""The fuzzy safety model: Mattas et al., Accident Analysis and Prevention 148 (2020)."""

from traffic.agents.reference.driver import ReferenceDriver
from traffic.agents.reference.sight import Sighting
from traffic.support.parameters import NonNegative, Positive


class FSM(ReferenceDriver):
    """Brakes gently as far as it is proactively unsafe, and hard as far as it is critically so."""

    class Parameters(ReferenceDriver.Parameters):
        assumed_reaction: NonNegative = 0.75  # s
        comfortable_braking: Positive = 4.0  # m/s2
        hard_braking: Positive = 6.0  # m/s2
        leader_braking: Positive = 7.0  # m/s2
        margin: NonNegative = 2.0  # m
        cut_in_margin: NonNegative = 0.1  # s

    params: Parameters

    def braking_for(self, seen: Sighting) -> float:
        if seen.side > 0.0 and not self._cuts_in(seen):
            return 0.0
        gentle, hard = self.params.comfortable_braking, self.params.hard_braking
        critical = self.critical(seen)
        return gentle + (hard - gentle) * critical if critical else gentle * self.proactive(seen)

    def _cuts_in(self, seen: Sighting) -> bool:
        """Whether it will be in the driver's path before the driver is past it."""
        if seen.inward <= 0.0 or seen.closing < 0.0:
            return False
        seconds = seen.side / seen.inward - self.params.cut_in_margin
        return seconds * seen.closing <= seen.gap + self.length + seen.other.length

    def proactive(self, seen: Sighting) -> float:
        """PFS: could it stop, if the other braked hard?"""
        p, speed = self.params, self.speed
        reacting = speed * p.assumed_reaction - seen.speed * abs(seen.speed) / (
            2 * p.leader_braking
        )
        safe = reacting + speed * speed / (2.0 * p.comfortable_braking) + p.margin
        return _between(
            seen.gap - p.margin, safe, reacting + speed * speed / (2.0 * p.hard_braking)
        )

    def critical(self, seen: Sighting) -> float:
        """CFS: could it slow to the other's present speed in time?"""
        p = self.params
        if seen.closing <= 0.0:
            return 0.0
        later = seen.closing + max(self.acceleration, -p.comfortable_braking) * p.assumed_reaction
        if later < 0.0:
            return float(seen.gap < seen.closing**2 / (2.0 * abs(self.acceleration)))
        reacting = 0.5 * (seen.closing + later) * p.assumed_reaction
        safe = reacting + later * later / (2.0 * p.comfortable_braking)
        return _between(seen.gap, safe, reacting + later * later / (2.0 * p.hard_braking))


def _between(gap: float, safe: float, unsafe: float) -> float:
    """0 at a safe gap or more, and 1 at an unsafe one or less."""
    if gap >= safe:
        return 0.0
    return 1.0 if gap <= unsafe else (safe - gap) / (safe - unsafe)
