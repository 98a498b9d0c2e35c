"""The part of an agent that follows a mode graph."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

from traffic.hybrid.answers import as_number
from traffic.hybrid.delays import Delay
from traffic.hybrid.timeline import Happening, RateClock, Timeline, Timer
from traffic.hybrid.transition import Transition
from traffic.randomness import Kind, Source
from traffic.support.errors import RunError


class HybridAgent:
    """Gives any agent modes, guards and clocks.

    Attributes:
        mode: The current mode. The class attribute is the mode to start in.
        transitions: The mode graph. Extend a parent's with `(*Parent.transitions, ...)`.
    """

    name: str
    _pool = ""  # agents of one pool are interchangeable, so a route of one is a route of each
    mode: str
    transitions: ClassVar[Sequence[Transition]] = ()

    def join(self, timeline: Timeline) -> None:
        """Attach to a timeline. No transition fires before `arm` is called."""
        self._timeline = timeline
        self._active = True
        # Transitions are held by their place in `transitions`, which any copy or pickle can keep.
        self._guards: tuple[int, ...] = ()
        self._step_end_guards: tuple[int, ...] = ()
        self._waiting: dict[int, Timer | RateClock] = {}
        self._spent: tuple[int, ...] = ()

    @property
    def time(self) -> float:
        """The simulated time (s)."""
        return self._timeline.time

    def _input_source(self, name: str, kind: Kind) -> Source:
        """What the estimator calls one of its clocks, drawn values or streams of noise."""
        return Source(self.name, name, kind, self._pool)

    def note(self, text: str) -> None:
        """Add a line to the story of the run."""
        self._timeline.log.append(Happening(self.time, self.name, text))

    def schedule(self, name: str, delay: Delay | float, action: Callable[[], object]) -> None:
        """Run `action` once, after a delay that is a clock like any other, whatever the mode."""
        act = partial(self._act, action)
        Timer(
            self._timeline,
            self._input_source(name, "clock"),
            self._checked(delay, name),
            self.time,
            act,
        )

    def arm(self) -> None:
        """Watch the transitions that apply now. A clock runs on for as long as its own applies."""
        applying = {
            index: transition
            for index, transition in enumerate(self.transitions if self._active else ())
            if transition.leaves(getattr(self, transition.on))
            and index not in self._spent
            and (transition.only_if is None or transition.only_if(self))
        }
        for index in [each for each in self._waiting if each not in applying]:
            self._waiting.pop(index).stop()
        located: list[int] = []
        at_step_end: list[int] = []
        for index, transition in applying.items():
            if transition.when:
                (located if transition.located else at_step_end).append(index)
            elif index not in self._waiting:
                self._waiting[index] = self._start_waiting(index)
        self._guards, self._step_end_guards = tuple(located), tuple(at_step_end)
        timeline = self._timeline
        for guards, agents in ((located, timeline.guarded), (at_step_end, timeline.checked)):
            if guards:
                agents[self] = None
            else:
                agents.pop(self, None)

    def halt(self, mode: str | None = None) -> None:
        """Leave the graph for good, into `mode` if one is given."""
        self._active = False
        if mode is not None:
            self._enter("mode", mode)
        self.arm()

    def _act(self, action: Callable[[], object]) -> None:
        if self._active:
            action()
            self.arm()

    def _start_waiting(self, index: int) -> Timer | RateClock:
        transition = self.transitions[index]
        graph = "" if transition.on == "mode" else f"{transition.on} "
        source, action = (
            self._input_source(f"{graph}{transition}", "clock"),
            partial(self._fire, index),
        )
        if transition.rate:
            return RateClock(self._timeline, source, partial(self._rate_of, index), action)
        delay: Delay | float
        if transition.at:
            delay, origin = transition.at(self), 0.0
        else:
            assert transition.after
            delay = transition.after(self)
            origin = transition.since(self) if transition.since else self.time
        return Timer(
            self._timeline,
            source,
            self._checked(delay, transition),
            origin,
            action,
            transition.located,
        )

    def _checked(self, delay: Delay | float, what: object) -> Delay | float:
        if isinstance(delay, Delay):
            return delay
        seconds = as_number(delay)
        if not (isinstance(seconds, float) and seconds >= 0.0):
            raise RunError(
                f"the delay of {self.name}: {what} is {delay!r:.40} at {self.time:.3f} s. It must "
                "be a Delay, or 0 seconds or more."
            )
        return seconds

    def _rate_of(self, index: int) -> float:
        return self.transitions[index].rate(self)  # type: ignore[misc]

    def _true_guard(self, guards: tuple[int, ...]) -> int | None:
        for index in guards:
            holds = self.transitions[index].when(self)  # type: ignore[misc]
            if holds is not False:
                holds = as_number(holds) if hasattr(holds, "shape") else holds
                if not isinstance(holds, bool):
                    raise RunError(
                        f"the guard of {self.name}: {self.transitions[index]} gave {holds!r:.40} "
                        f"at {self.time:.3f} s. It must give True or False."
                    )
                if holds:
                    return index
        return None

    def _triggered(self) -> bool:
        return self._true_guard(self._guards) is not None

    def _fire_guard(self, step_ends: bool) -> bool:
        index = self._true_guard(self._step_end_guards if step_ends else self._guards)
        if index is not None:
            self._fire(index)
        return index is not None

    def _fire(self, index: int) -> None:
        transition = self.transitions[index]
        self._waiting.pop(index, None)
        if transition.at:
            self._spent += (index,)
        if transition.target is not None:
            self._enter(transition.on, transition.target, transition.label)
        if transition.then:
            transition.then(self)
        self.arm()

    def _enter(self, variable: str, mode: str, label: str = "") -> None:
        source = getattr(self, variable)
        text = f"{source} -> {mode}" if variable == "mode" else f"{variable}: {source} -> {mode}"
        text += f" ({label})" if label else ""
        self._timeline.log.append(Happening(self.time, self.name, text, source, mode))
        setattr(self, variable, mode)
