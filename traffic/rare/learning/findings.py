"""All that has been learnt about a problem. It is plain data, so a stored study can carry on."""

from dataclasses import dataclass, field

from scipy.special import ndtri

from traffic.randomness import Input, Seed, Source
from traffic.rare.sampling import Plan, Route, Space

NEGLIGIBLE = 1e-3  # as a share of the risk
_FIRST_REACH, _LEAST_REACH, _MOST_REACH = 9.0, 5.0, 36.0  # standard deviations
_LONGEST_EXPOSURE = 3.0  # in hazard: a clock that can outlast more is a delay, not a failure
LEARNING, TRIALS = 0, 1  # the first part of every seed's key

type Pushes = tuple[tuple[Input, float], ...]


@dataclass
class Family:
    """What is known of one source, or of the same source of each member of a pool.

    Attributes:
        is_ordinary: Whether paths under the true law often draw from it.
        usual_length: The most draws that they were seen to make.
        exposure: For a clock: the most hazard that it has been seen to outlast.
        contexts: For one that ordinary paths seldom draw from: pushes that brought it out.
        bands: Buried bands of a uniform value that the model tells apart.
        alone, runs: How many probes have pushed one of its draws, and a run of them.
    """

    source: Source
    is_ordinary: bool = False
    usual_length: int = 0
    exposure: float = 0.0
    contexts: list[Pushes] = field(default_factory=list)
    bands: list[tuple[float, float]] = field(default_factory=list)
    alone: int = 0
    runs: int = 0

    @property
    def is_failure(self) -> bool:
        """Whether it is a clock that often never runs out, so that what matters is when it does."""
        return 0.0 < self.exposure < _LONGEST_EXPOSURE


@dataclass(frozen=True)
class Splitting:
    """Levels for a route that no shift brings out, and the law under which to climb them."""

    route: Route
    levels: tuple[float, ...]
    worth: float


@dataclass(frozen=True)
class Found:
    """A route, and what its fitting showed.

    Attributes:
        mass: The risk on it that no earlier route covers.
        efficiency: How many equally weighted hits one of its paths is worth.
        hit_rate: The share of its paths that hit.
        settled: Whether enough hits stand behind the fit.
        signature: Routes with the same one are one cause.
    """

    route: Route
    mass: float
    efficiency: float
    hit_rate: float
    settled: bool
    splitting: Splitting | None = None
    story: str = ""
    signature: str = ""


@dataclass(frozen=True)
class Breakdown:
    """The likeliest probe on which the model raised an error.

    Attributes:
        distance, furthest: How far out its pushes lay: all together, and the largest alone.
    """

    message: str
    distance: float
    furthest: float


@dataclass
class Findings:
    """
    Attributes:
        paths, steps: Spent on learning.
        depth: How thorough the search has been. At 1, each kind of input has had its usual number
            of probes.
        mixed: How many probes there were of each kind that pushes several inputs.
        reach: How far out, in standard deviations, inputs have been pushed.
        loose_ends: Whether it stopped while it was still finding routes that matter.
        is_repeatable: Whether the same inputs gave the same path.
        is_crowd: Whether its paths keep a logbook, so that routes may be incidents.
        incident_paths: Spent on looking for those.
    """

    space: Space = field(default_factory=Space)
    families: list[Family] = field(default_factory=list)
    routes: list[Found] = field(default_factory=list)
    unsteered: list[Source] = field(default_factory=list)
    paths: int = 0
    steps: int = 0
    depth: float = 0.0
    mixed: dict[str, int] = field(default_factory=dict)
    reach: float = 0.0
    lowest_score: float | None = None
    breakdown: Breakdown | None = None
    loose_ends: bool = False
    is_repeatable: bool = True
    is_crowd: bool = False
    incident_paths: int = 0

    @property
    def path_steps(self) -> float:
        """The mean length of the paths so far."""
        return max(1.0, self.steps / max(1, self.paths))

    @property
    def risk(self) -> float:
        return sum(found.mass for found in self.routes)

    @property
    def is_chaotic(self) -> bool:
        """Whether a crowd's incidents hold most of the risk. There, new values for many inputs give
        other neighbours altogether, and little can be learnt from a hit that needs many."""
        return sum(found.mass for found in self.routes if found.route.incident) > 0.5 * self.risk

    def needed_reach(self, rounds: int) -> float:
        """Beyond this z, an input holds too little to matter. With no hit, it grows each time."""
        if not self.risk:
            return min(_FIRST_REACH * 1.5**rounds, _MOST_REACH)
        return min(max(0.5 - float(ndtri(NEGLIGIBLE * self.risk)), _LEAST_REACH), _MOST_REACH)


@dataclass(frozen=True)
class Revision:
    """The state of an estimate from one review to the next.

    Attributes:
        count: Which series of trials it belongs to. A new plan starts a new one.
        next_review: The number of trials at which to search again, if ever.
        earlier_steps: Spent on learning, and on the trials of earlier counts.
        cut_short: Whether a budget ended the learning.
        gives_up: Whether to stop at the first look if nothing has hit, as nothing is left to try.
        findings: None for a method that doesn't learn.
    """

    plan: Plan
    number: int = 0
    count: int = 0
    next_review: int | None = None
    earlier_steps: int = 0
    cut_short: bool = False
    gives_up: bool = False
    warnings: tuple[str, ...] = ()
    findings: Findings | None = None

    def trial_seeds(self, seed: int) -> Seed:
        return Seed(seed, (TRIALS + self.count,))
