"""A value that goes from one level to another in a given shape, as scripts prescribe."""

from math import cos, inf, pi, sin
from typing import Literal, NamedTuple

type Shape = Literal["step", "linear", "sinusoidal", "cubic"]

# Over a unit change in a unit of time.
PEAK_RATE: dict[Shape, float] = {"step": 0.0, "linear": 1.0, "sinusoidal": pi / 2, "cubic": 1.5}
PEAK_ACCELERATION: dict[Shape, float] = {"step": 0.0, "sinusoidal": pi * pi / 2, "cubic": 6.0}


class Ramp(NamedTuple):
    """From `first` to `last`, over a `span` of time or distance from `start`.

    Attributes:
        lead_in: For a linear one: the share of the span in which its rate builds up steadily.
    """

    first: float
    last: float
    start: float = 0.0
    span: float = 0.0
    shape: Shape = "step"
    lead_in: float = 0.0

    @property
    def end(self) -> float:
        return self.start + self.span

    def value(self, at: float) -> float:
        if at >= self.end:
            return self.last
        return self.first + (self.last - self.first) * self._curve(at)[1]

    def rate(self, at: float) -> float:
        """From `at` on."""
        if at >= self.end - 1e-9 or self.span == inf:
            return 0.0
        return (self.last - self.first) * self._curve(at)[0] / self.span

    def integral(self, at: float) -> float:
        """From the start."""
        if not 0.0 < self.span < inf:
            return self.value(at) * (at - self.start)
        during = min(at, self.end)
        gained = (self.last - self.first) * self.span * self._curve(during)[2]
        return self.first * (during - self.start) + gained + self.last * (at - during)

    def _curve(self, at: float) -> tuple[float, float, float]:
        """The rate, the value and the integral of a unit ramp."""
        u = min(max((at - self.start) / self.span, 0.0), 1.0)
        if self.shape == "sinusoidal":
            return pi / 2 * sin(pi * u), (1.0 - cos(pi * u)) / 2, (u - sin(pi * u) / pi) / 2
        if self.shape == "cubic":
            return 6.0 * u * (1.0 - u), u * u * (3.0 - 2.0 * u), u**3 * (1.0 - u / 2)
        lead = self.lead_in
        peak = 1.0 / (1.0 - lead / 2)
        if u < lead:
            return peak * u / lead, peak * u * u / (2 * lead), peak * u**3 / (6 * lead)
        return peak, peak * (u - lead / 2), peak * (u * (u - lead) / 2 + lead * lead / 6)


def span_at_peak_rate(change: float, peak: float, shape: Shape) -> float:
    """At a peak of 0 it never gets there."""
    if not change or shape == "step":
        return 0.0
    return PEAK_RATE[shape] * abs(change / peak) if peak else inf
