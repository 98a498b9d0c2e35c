"""What the estimators need of a simulation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeGuard

from traffic.randomness import Chance, Seed
from traffic.rare.budget import Meter


class Particle(Protocol):
    """One path of a Markov process. It needs no copying code: whatever it refers to is copied."""

    @property
    def hit(self) -> bool:
        """Whether the rare event has happened."""

    @property
    def ended(self) -> bool:
        """Whether the path is over without it, as at a horizon. Every path must come to an end."""

    def step(self) -> None: ...

    def score(self) -> float:
        """How far the event is: lower is nearer. A poor score costs time, but causes no bias."""


class Observable(Particle, Protocol):
    """A particle may say where its state is. Without that, its own attributes are looked at.

    Attributes:
        seconds: Its time, for the causes of a result. Without it, they count steps.
        bulk: How many agents are copied with it, if that is more than `agents` lists.
    """

    @property
    def seconds(self) -> float: ...

    @property
    def bulk(self) -> int: ...

    def agents(self) -> Mapping[str, object]:
        """The objects whose attributes hold its state, by name, the most important first."""

    def measures(self) -> Mapping[str, float]:
        """Further numbers that tell promising paths apart."""


# Starts a path that takes all its randomness from the `Chance`. A class will do.
type Problem = Callable[[Chance], Particle]


class Sampled(Protocol):
    """A problem that is itself a random draw, such as a bank of starts from one long run.

    Attributes:
        weight: Multiplies its probability.
        exposure: Numbers that are kept with its trial, and added up over the trials.
    """

    weight: float
    exposure: tuple[float, ...]

    def __call__(self, chance: Chance) -> Particle: ...


class Nested(Protocol):
    """A problem of which each trial has a draw of its own, so that the interval covers the
    variation between draws. The pilot has one too, which is asked for again and again.

    Attributes:
        cost: Of a trial's draw, in steps of a particle. Its paths take at least as many.
    """

    @property
    def cost(self) -> int: ...

    def for_trial(self, seed: Seed, meter: Meter) -> Sampled: ...

    def for_pilot(self, seed: Seed) -> Problem: ...


class Category(NamedTuple):
    """One of a hit's labels. The estimate gives its share of the risk, and the mean `measures`."""

    label: tuple[str, ...]
    measures: tuple[float, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """How a path hit, for a particle that has an `outcome()` method.

    Attributes:
        kind: The estimate says what share of the risk each kind has.
        severity: And gives the mean of this for each.
        state: Anything that JSON can hold, kept for one hit of each trial.
        facts: Numbers about the path, kept with its severity for a few hits of each trial.
    """

    kind: tuple[str, ...]
    severity: float
    state: Any
    facts: Mapping[str, float] = field(default_factory=dict)
    categories: tuple[Category, ...] = ()


def outcome_of(particle: Particle) -> Outcome | None:
    describe = getattr(particle, "outcome", None)
    return describe() if describe else None


def is_nested(problem: object) -> TypeGuard[Nested]:
    return hasattr(problem, "for_trial")
