"""One edge of a behaviour's mode graph."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from traffic.hybrid.delays import Delay
from traffic.support.marks import Immutable

ANY = "*"
SAME_INSTANT = 1e-9  # s


@dataclass(frozen=True, eq=False)
class Transition(Immutable):
    """A jump from one mode to another. Each function is called with the agent.

    Give exactly one of `when`, `at`, `after` and `rate`. `when` and `rate` are called several times
    in a step, so they must not change anything or draw random numbers: `then` is for that.

    Example:
        >>> _ = Transition("cruising", "alarmed", when=lambda car: car.gap < 30)
        >>> _ = Transition("alarmed", "braking", after=lambda car: car.params.reaction)

    Attributes:
        source: The mode or modes that it leaves, or `ANY`.
        target: The mode that it enters. With None the agent stays, and only `then` happens.
        when: A guard. Fires at the instant that this turns true.
        at: Fires once, at this time (s), or on entering `source` if that is later.
        after: Fires this long after entering `source`: a `Delay` or a number of seconds.
        rate: Fires spontaneously at this rate (1/s), which may depend on the state.
        then: An action, run just after the mode has changed.
        only_if: Whether the transition applies at all. It is asked at the start and after each of
            the agent's transitions, not at every step.
        since: The time (s) from which the age of `after` counts, if not from entering `source`.
        on: The attribute that holds the mode. An agent may have several graphs side by side.
        located: False lets it wait for the end of the step, which is faster in a large scene.
            Use that only where a step's lateness cannot matter.
        label: What the mode graph calls it.
    """

    source: str | tuple[str, ...]
    target: str | None
    _: KW_ONLY
    when: Callable[[Any], bool] | None = None
    at: Callable[[Any], float] | None = None
    after: Callable[[Any], Delay | float] | None = None
    rate: Callable[[Any], float] | None = None
    then: Callable[[Any], object] | None = None
    only_if: Callable[[Any], object] | None = None
    since: Callable[[Any], float] | None = None
    on: str = "mode"
    located: bool = True
    label: str = ""

    def __post_init__(self) -> None:
        if sum(trigger is not None for trigger in (self.when, self.at, self.after, self.rate)) != 1:
            raise TypeError(f"transition {self}: give exactly one of when, at, after and rate")
        for role in ("when", "at", "after", "rate", "then", "only_if", "since"):
            if (function := getattr(self, role)) is not None and not callable(function):
                raise TypeError(f"transition {self}: write {role}=lambda vehicle: ...")
        if self.since and not self.after:
            raise TypeError(f"transition {self}: since goes with after")
        if self.rate and not self.located:
            raise TypeError(f"transition {self}: a transition with a rate is always located")

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.source,) if isinstance(self.source, str) else tuple(self.source)

    def leaves(self, mode: str) -> bool:
        """Whether it applies in `mode`. `ANY` means any mode but the target."""
        source = self.source
        if isinstance(source, str):
            return mode != self.target if source == ANY else mode == source
        return mode in source

    def __str__(self) -> str:
        return f"{'|'.join(self.sources)} -> {self.target or self.label or 'itself'}"


@dataclass(frozen=True)
class Direct(Immutable):
    """A guard that is a method of the agent's automaton, and so is asked without any Python."""

    method: Callable[[Any], bool]

    def __call__(self, agent: Any) -> bool:
        return self.method(agent._its_core)


@dataclass(frozen=True)
class Happening(Immutable):
    """A change of mode, or (with no `source` and `target`) something else worth telling."""

    time: float
    vehicle: str
    text: str
    source: str | None = None
    target: str | None = None
