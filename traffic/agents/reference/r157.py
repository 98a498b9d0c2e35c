"""The two drivers of UN Regulation 157."""

from traffic.agents.reference.driver import ReferenceDriver
from traffic.agents.reference.sight import Sighting
from traffic.hybrid.delays import Delay, Fixed
from traffic.support.parameters import NonNegative, Positive

_STANDING = 0.1  # m/s


class PersistentDriver(ReferenceDriver, name="_persistent_driver"):
    """Brakes for a vehicle until it no longer closes in on it, or has passed.

    One that let go whenever the TTC was back over its threshold would slide along that, until the
    gap was nothing and rounding decided the crash.
    """

    class Parameters(ReferenceDriver.Parameters):
        deceleration: Positive = 6.0  # m/s2

    params: Parameters

    def is_unsafe(self, seen: Sighting) -> bool:
        raise NotImplementedError

    def setup(self) -> None:
        super().setup()
        self._threats: tuple[str, ...] = ()

    def braking_for(self, seen: Sighting) -> float:
        is_threat = seen.closing > 0.0 and seen.other.name in self._threats
        return self.params.deceleration if is_threat or self.is_unsafe(seen) else 0.0

    def take_stock(self) -> None:
        if self.mode != "driving":
            visible = (seen for seen in self.look_ahead() if not seen.is_hidden)
            self._threats = tuple(seen.other.name for seen in visible if self.braking_for(seen))
        super().take_stock()


class R157Rule(PersistentDriver):
    """The least that a system must do about a cut-in: paragraph 5.2.5.2."""

    class Parameters(PersistentDriver.Parameters):
        reaction: Delay = Fixed(scale=0.35)
        jerk: Positive | None = None
        side_gap: float = 0.5  # m
        ttc_margin: NonNegative = 0.45  # s: the regulation's 0.35, and one step of the JRC's

    params: Parameters

    def is_unsafe(self, seen: Sighting) -> bool:
        needed = seen.closing / (2.0 * self.params.deceleration) + self.params.ttc_margin
        return seen.side <= self.params.side_gap and seen.ttc <= needed


class R157Careful(PersistentDriver):
    """The competent and careful human driver: Annex 4, Appendix 3."""

    class Parameters(PersistentDriver.Parameters):
        coasting: NonNegative = 0.4
        deceleration: Positive = 7.593  # 0.774 g
        ttc_threshold: NonNegative = 2.0  # s
        noticed_braking: Positive = 0.5  # m/s2, of a leader

    params: Parameters

    def setup(self) -> None:
        super().setup()
        self._once_hidden: frozenset[str] = frozenset()

    def step(self) -> None:
        if len(self.model.vehicles) > 2:
            self._once_hidden |= {seen.other.name for seen in self.look_ahead() if seen.is_hidden}
        super().step()

    def is_unsafe(self, seen: Sighting) -> bool:
        if seen.side > 0.0 or seen.closing <= 0.0:
            return False
        is_obstacle = seen.speed < _STANDING or seen.other.name in self._once_hidden
        is_braking = seen.other.acceleration <= -self.params.noticed_braking
        return is_obstacle or is_braking or seen.ttc <= self.params.ttc_threshold
