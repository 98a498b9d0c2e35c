"""The part of an agent that follows a mode graph."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from traffic.errors import RunError
from traffic.hybrid.delays import Delay
from traffic.hybrid.timeline import Happening, RateClock, Timeline, Timer
from traffic.hybrid.transition import Transition


class HybridAgent:
    """Gives any agent modes, guards and clocks.

    Attributes:
        mode: The current mode. The class attribute is the mode to start in.
        transitions: The mode graph. Extend a parent's with `(*Parent.transitions, ...)`.
    """

    name: str
    mode: str
    transitions: ClassVar[Sequence[Transition]] = ()

    def join(self, timeline: Timeline) -> None:
        """Attach to a timeline. No transition fires before `arm` is called."""
        self._timeline = timeline
        self._active = True
        self._guards: tuple[Transition, ...] = ()
        self._step_end_guards: tuple[Transition, ...] = ()
        self._waiting: dict[Transition, Timer | RateClock] = {}
        self._spent: tuple[Transition, ...] = ()

    @property
    def time(self) -> float:
        """The simulated time (s)."""
        return self._timeline.time

    def note(self, text: str) -> None:
        """Add a line to the story of the run."""
        self._timeline.log.append(Happening(self.time, self.name, text))

    def schedule(self, name: str, delay: Delay | float, action: Callable[[], object]) -> None:
        """Run `action` once, after a delay that is a clock like any other, whatever the mode."""

        def act() -> None:
            if self._active:
                action()
                self.arm()

        Timer(self._timeline, f"{self.name}: {name}", delay, self.time, act)

    def arm(self) -> None:
        """Watch the transitions that apply now. A clock runs on for as long as its own applies."""
        applying = [
            transition
            for transition in (self.transitions if self._active else ())
            if transition.leaves(getattr(self, transition.on))
            and transition not in self._spent
            and (transition.only_if is None or transition.only_if(self))
        ]
        for transition in [each for each in self._waiting if each not in applying]:
            self._waiting.pop(transition).stop()
        for transition in applying:
            if transition.when is None and transition not in self._waiting:
                self._waiting[transition] = self._start_waiting(transition)
        self._guards = tuple([each for each in applying if each.when and each.located])
        self._step_end_guards = tuple([each for each in applying if each.when and not each.located])
        timeline = self._timeline
        for guards, agents in (
            (self._guards, timeline.guarded),
            (self._step_end_guards, timeline.checked),
        ):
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

    def _start_waiting(self, transition: Transition) -> Timer | RateClock:
        name, action = f"{self.name}: {transition}", partial(self._fire, transition)
        if transition.rate:
            return RateClock(self._timeline, name, partial(transition.rate, self), action)
        delay: Delay | float
        if transition.at:
            delay, origin = transition.at(self), 0.0
        else:
            assert transition.after
            delay = transition.after(self)
            origin = transition.since(self) if transition.since else self.time
        return Timer(self._timeline, name, delay, origin, action, transition.located)

    def _true_guard(self, guards: tuple[Transition, ...]) -> Transition | None:
        for transition in guards:
            holds = transition.when(self)  # type: ignore[misc]
            if holds is not False and holds:
                if not isinstance(holds, bool | np.bool_):
                    raise RunError(
                        f"the guard of {self.name}: {transition} gave {holds!r:.40} at "
                        f"{self.time:.3f} s. It must give True or False."
                    )
                return transition
        return None

    def _triggered(self) -> bool:
        return self._true_guard(self._guards) is not None

    def _fire_guard(self, step_ends: bool) -> bool:
        transition = self._true_guard(self._step_end_guards if step_ends else self._guards)
        if transition is not None:
            self._fire(transition)
        return transition is not None

    def _fire(self, transition: Transition) -> None:
        self._waiting.pop(transition, None)
        if transition.at:
            self._spent += (transition,)
        if transition.target is not None:
            self._enter(transition.on, transition.target)
        if transition.then:
            transition.then(self)
        self.arm()

    def _enter(self, variable: str, mode: str) -> None:
        source = getattr(self, variable)
        text = f"{source} -> {mode}" if variable == "mode" else f"{variable}: {source} -> {mode}"
        self._timeline.log.append(Happening(self.time, self.name, text, source, mode))
        setattr(self, variable, mode)
