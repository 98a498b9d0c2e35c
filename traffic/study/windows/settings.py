"""How a run is cut into windows. A stored study keeps this."""

from pydantic import Field

from traffic.support.parameters import Table

COUNTED = 4.0  # s between snapshots, and at the end of each window
USUAL_WARM_UP = 120.0  # s
LONGEST_DISTURBANCE = 60.0  # s for which a rare failure is followed
WAVE_REACH = 850.0  # m behind it, over which it is


class RareFailure(Table):
    """The name of a source that seldom fails.

    Attributes:
        outcome: For a choice: the uniform values between which it fails.
    """

    name: str
    outcome: tuple[float, float] | None = None


class Windows(Table):
    """
    Attributes:
        is_endless: Whether the question is a rate, and not a probability within the horizon.
        interval: The model steps from one snapshot to the next.
        lead_in: The intervals at the start of a window in which no collision counts.
        reach: How near (m) a vehicle must come to the subject, to be kept in its window.
        left_alone: The streams of noise that are too weak to be worth steering.
        stride: The model steps in one step of the estimator.
        failures: Those that are followed, from the rarest on.
    """

    is_endless: bool
    interval: int = Field(ge=1)
    lead_in: int = Field(default=2, ge=1, le=100)
    reach: float = Field(default=150.0, gt=0)
    left_alone: tuple[str, ...] = ()
    stride: int = Field(default=1, ge=1)
    failures: tuple[RareFailure, ...] = ()

    @property
    def run_on(self) -> float:
        """The seconds by which a window of endless traffic may outlast its `steps`."""
        return LONGEST_DISTURBANCE if self.failures and self.is_endless else 0.0

    @property
    def steps(self) -> int:
        """Of a whole window."""
        return (self.lead_in + 1) * self.interval
