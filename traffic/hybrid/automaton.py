"""The part of an agent that follows its mode graph."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from traffic.hybrid.answers import as_number
from traffic.hybrid.clocks import RateClock
from traffic.hybrid.delays import Delay
from traffic.hybrid.timeline import Timeline, Timer, Watcher
from traffic.hybrid.transition import Direct, Happening, Transition
from traffic.randomness import Kind, Source
from traffic.support.errors import RunError
from traffic.support.marks import mark_immutable


class Edge:
    """A transition of one class of agent, made ready for use. A pickle keeps only its place."""

    def __init__(self, kind: type, index: int, transition: Transition) -> None:
        self.kind, self.index, self.transition = kind, index, transition
        when = transition.when
        self.is_direct = isinstance(when, Direct)
        self.guard: Any = when.method if isinstance(when, Direct) else when
        graph = "" if transition.on == "mode" else f"{transition.on} "
        self.clock_name = f"{graph}{transition}"

    def __reduce__(self) -> tuple[Any, ...]:
        return _edge_at, (self.kind, self.index)


mark_immutable(Edge)
_GRAPHS: dict[type, tuple[Sequence[Transition], tuple[Edge, ...]]] = {}


def _edges_of(kind: type, transitions: Sequence[Transition]) -> tuple[Edge, ...]:
    graph = _GRAPHS.get(kind)
    if graph is None or graph[0] is not transitions:
        edges = [Edge(kind, index, each) for index, each in enumerate(transitions)]
        graph = _GRAPHS[kind] = transitions, tuple(edges)
    return graph[1]


def _edge_at(kind: Any, index: int) -> Edge:
    return _edges_of(kind, kind.transitions)[index]


class Firing:
    """What a clock does when it runs out. It is quicker to copy than a partial function."""

    def __init__(self, automaton: "Automaton", edge: Edge) -> None:
        self._automaton, self._edge = automaton, edge

    def __call__(self) -> None:
        self._automaton._fire(self._edge)

    def rate(self) -> float:
        return self._edge.transition.rate(self._automaton.agent)  # type: ignore[misc]


class Automaton(Watcher):
    """Gives modes, guards and clocks to any agent with `transitions`. None fires before `arm`.

    Attributes:
        pool: Agents of one pool are interchangeable, so a route of one is a route of each.
    """

    def __init__(self, agent: Any, name: str, pool: str, timeline: Timeline) -> None:
        Watcher.__init__(self, name)
        self.agent, self.pool, self.timeline = agent, pool, timeline
        self._active = True
        self._guards: tuple[Edge, ...] = ()
        self._step_end_guards: tuple[Edge, ...] = ()
        self._waiting: dict[Edge, Timer | RateClock] = {}
        self._spent: tuple[Edge, ...] = ()

    def source(self, name: str, kind: Kind) -> Source:
        """What the estimator calls one of its clocks, drawn values or streams of noise."""
        return Source(self.name, name, kind, self.pool)

    def note(self, text: str) -> None:
        self.timeline.log.append(Happening(self.timeline.time, self.name, text))

    def schedule(self, name: str, delay: Delay | float, action: Callable[[], object]) -> None:
        source, now = self.source(name, "clock"), self.timeline.time
        Timer(self.timeline, source, self._checked(delay, name), now, partial(self._act, action))

    def arm(self) -> None:
        """Watch the transitions that apply now. A clock runs on for as long as its own applies."""
        agent, applying = self.agent, []
        for edge in _edges_of(type(agent), agent.transitions) if self._active else ():
            transition = edge.transition
            if (
                transition.leaves(getattr(agent, transition.on))
                and edge not in self._spent
                and (transition.only_if is None or transition.only_if(agent))
            ):
                applying.append(edge)
        for edge in list(self._waiting):
            if edge not in applying:
                self._waiting.pop(edge).stop()
        located: list[Edge] = []
        at_step_end: list[Edge] = []
        for edge in applying:
            if edge.guard is not None:
                (located if edge.transition.located else at_step_end).append(edge)
            elif edge not in self._waiting:
                self._waiting[edge] = self._start_waiting(edge)
        self._guards, self._step_end_guards = tuple(located), tuple(at_step_end)
        timeline = self.timeline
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

    def is_triggered(self) -> bool:
        return self._true_guard(self._guards) is not None

    def fire_guard(self, step_ends: bool) -> bool:
        edge = self._true_guard(self._step_end_guards if step_ends else self._guards)
        if edge is not None:
            self._fire(edge)
        return edge is not None

    def _act(self, action: Callable[[], object]) -> None:
        if self._active:
            action()
            self.arm()

    def _start_waiting(self, edge: Edge) -> Timer | RateClock:
        transition, agent, timeline = edge.transition, self.agent, self.timeline
        source, action = self.source(edge.clock_name, "clock"), Firing(self, edge)
        if transition.rate:
            return RateClock(timeline, source, action.rate, action)
        delay: Delay | float
        if transition.at:
            delay, origin = transition.at(agent), 0.0
        else:
            assert transition.after
            delay = transition.after(agent)
            origin = transition.since(agent) if transition.since else timeline.time
        delay = self._checked(delay, transition)
        return Timer(timeline, source, delay, origin, action, transition.located)

    def _checked(self, delay: Delay | float, what: object) -> Delay | float:
        if isinstance(delay, Delay):
            return delay
        seconds = as_number(delay)
        if not (isinstance(seconds, float) and seconds >= 0.0):
            raise RunError(
                f"the delay of {self.name}: {what} is {delay!r:.40} at {self.timeline.time:.3f} s. "
                "It must be a Delay, or 0 seconds or more."
            )
        return seconds

    def _true_guard(self, edges: tuple[Edge, ...]) -> Edge | None:
        for edge in edges:
            holds = edge.guard(self if edge.is_direct else self.agent)
            if holds is True or (holds is not False and self._as_truth(holds, edge)):
                return edge
        return None

    def _as_truth(self, answer: Any, edge: Edge) -> bool:
        answer = as_number(answer) if hasattr(answer, "shape") else answer
        if not isinstance(answer, bool):
            raise RunError(
                f"the guard of {self.name}: {edge.transition} gave {answer!r:.40} at "
                f"{self.timeline.time:.3f} s. It must give True or False."
            )
        return answer

    def _fire(self, edge: Edge) -> None:
        transition = edge.transition
        self._waiting.pop(edge, None)
        if transition.at:
            self._spent += (edge,)
        if transition.target is not None:
            self._enter(transition.on, transition.target, transition.label)
        if transition.then:
            transition.then(self.agent)
        self.arm()

    def _enter(self, variable: str, mode: str, label: str = "") -> None:
        source = getattr(self.agent, variable)
        text = f"{source} -> {mode}" if variable == "mode" else f"{variable}: {source} -> {mode}"
        text += f" ({label})" if label else ""
        self.timeline.log.append(Happening(self.timeline.time, self.name, text, source, mode))
        setattr(self.agent, variable, mode)
