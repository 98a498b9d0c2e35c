"""The names of a path's random inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from traffic.support.marks import Immutable, mark_immutable

if TYPE_CHECKING:
    from traffic.randomness.clock import Clock

type Kind = Literal["clock", "normal", "uniform"]


@mark_immutable
class Source(NamedTuple):
    """One place that draws random numbers, once or again and again.

    Attributes:
        owner: Who draws, such as a vehicle. Empty for the model as a whole.
        name: What is drawn, in the user's words.
        pool: Owners of one pool are interchangeable, as the vehicles of a fleet are.
        site: Tells apart calls of one name in one function.
    """

    owner: str
    name: str
    kind: Kind
    pool: str = ""
    site: int = 0

    @property
    def family(self) -> "Source":
        """What it has in common with the same source of every other member of its pool."""
        return self._replace(owner="") if self.pool else self

    def __str__(self) -> str:
        return f"{self.owner}: {self.name}" if self.owner else self.name


# Stands for every source that a path leaves to its nominal distribution, and does not record.
BACKGROUND = Source("", "the background", "normal")


@mark_immutable
class Input(NamedTuple):
    """One draw. Its name holds on any path, so changing one input leaves the others in place."""

    source: Source
    occurrence: int


@mark_immutable
class Reading(NamedTuple):
    """What an input came to, in the model's own terms.

    Attributes:
        value: A number, or else the text of what was chosen.
        time: For a clock: when it runs out (s).
        place: For a call of a generator: the user's file and line.
    """

    value: float | str
    unit: str = ""
    time: float | None = None
    place: str = ""


# The z of each source's draws, in order. In a script, NaN leaves a draw to chance.
type Trace = Mapping[Source, Sequence[float]]


class Guide(Immutable):
    """Sees each draw of a path as it is made, and may decide it. This one leaves all to chance.

    Attributes:
        watches: Whether to be told the thresholds that drawn values are compared with.
    """

    watches = False

    def draw(self, source: Source, given: float, cuts: Sequence[float] | None) -> float:
        """The z to use, or NaN to leave it to chance.

        Args:
            given: What the script dictates, or NaN.
            cuts: For a choice: the uniform values, in order, at which its outcome changes.
        """
        return given

    def compared(self, source: Source, threshold: float, later: int = 0) -> None:
        """A draw, as a uniform value, has been compared with that. It is the source's last but for
        so many `later` ones."""

    def clock_started(self, clock: "Clock") -> None: ...

    def clock_stopped(self, clock: "Clock", fired: bool) -> None: ...


@dataclass(frozen=True)
class Script(Immutable):
    """What a path is told to draw. With no arguments it is left free, and only recorded.

    Attributes:
        values: The draws that are dictated.
        lean: Is added to the first draw of each source that is left free.
        narrated: Whether to keep a `Reading` of each input.
    """

    values: Trace = field(default_factory=dict)
    lean: float = 0.0
    guide: Guide | None = None
    narrated: bool = False
