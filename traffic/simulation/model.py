"""The Mesa model: builds a scene, steps it and clones it."""

import traceback
from collections.abc import Sequence
from functools import cached_property, partial
from math import nan
from pathlib import Path
from random import Random
from typing import Any, Self

import mesa
import numpy as np
from mesa.agentset import _HardKeyAgentSet
from mesa.experimental.continuous_space import ContinuousSpaceAgent
from mesa.experimental.data_collection.dataset import DataRegistry
from mesa.experimental.mesa_signals import ObservableSignals

from traffic.agents import StoryActor, Vehicle, VehicleType
from traffic.agents.vehicle import BEHAVIOURS
from traffic.hybrid import SAME_INSTANT, Happening, Timeline, Timer
from traffic.randomness import Chance, Seed, Source, branch
from traffic.road.collisions import Collision
from traffic.road.core import Core
from traffic.road.event import Event
from traffic.road.motion import TrafficFlow
from traffic.road.space import Road
from traffic.scenario import Scenario, load_scenario
from traffic.scenario.cast import find_type, lane_numbers
from traffic.scenario.loading import ScenarioSource
from traffic.scenario.parameters import Value
from traffic.scenario.schema import validate
from traffic.simulation.flows import Inflow
from traffic.storyboard.director import Director
from traffic.support.copying import copy_graph
from traffic.support.errors import InputError, RunError, file_of
from traffic.support.marks import CopiedByAttributes, mark_immutable

type SeedLike = int | np.integer[Any] | Sequence[int] | np.random.SeedSequence | np.random.Generator

_BEFORE_THE_START = Timeline(Chance(Seed(0)), 1.0)
_MESA_EVENTS = Source("", "the events of Mesa's scheduler", "clock")


@mark_immutable
class _Drawn(dict[str, Value]):
    """The clones of a model share it."""


class _Outcome:
    """A `datacollector` of the run's present outcome, which is what `mesa.batch_run` asks for.

    A subclass may assign its own, as in any Mesa model.
    """

    def __get__(self, model: "TrafficModel | None", _: type) -> Any:
        if model is None:
            return self
        collision = model.collision
        values = {"time": model.time, "collided": model.collided, **model.parameters}
        values["impact_speed"] = collision.impact_speed if collision else nan
        collector = mesa.DataCollector({name: [values.get, [name]] for name in values})
        collector.collect(model)
        return collector


class TrafficModel(CopiedByAttributes, mesa.Model[Vehicle, Any]):
    """One run of a scenario.

    Example:
        >>> model = TrafficModel("lane_change", rng=1)
        >>> model.run_until(6.0)
        >>> twin = model.clone(rng=2)
        >>> twin.run_model()
        >>> model.vehicles["ER"].mode, twin.collided
        ('changing', False)

    Attributes:
        scenario: The `Scenario`.
        vehicles: The agents, by name.
        parameters: The value of each of the scenario's parameters in this run.
        space: The `Road`.
        running: False after the event or at the horizon, when `step` does nothing.
    """

    scenario: Scenario = None  # type: ignore[assignment]  # hides Mesa's property of that name
    datacollector: Any = _Outcome()

    def __init__(self, scenario: ScenarioSource, rng: SeedLike | Chance | None = None) -> None:
        if not (isinstance(scenario, Scenario) and isinstance(rng, Chance)):  # else a particle
            scenario = load_scenario(scenario)
        chance = rng if isinstance(rng, Chance) else Chance(_as_seed(rng))
        scenario, start = scenario._for_one_path(chance)
        self.timeline = _BEFORE_THE_START  # Mesa's constructor uses `time` and the generators
        super().__init__(rng=self.rng)
        self.timeline = Timeline(chance, scenario.time.step)
        # Mesa routes step() through an event queue that counts whole units of time, and that goes
        # dead in copies and after errors. This model keeps its own clock.
        self._default_schedule.stop()
        self._event_list.clear()
        del self.step, self._user_step, self._default_schedule, self._rng, self._seed
        self._all_agents = _HardKeyAgentSet([], random=self.random)

        self.scenario = scenario
        self.total_steps = scenario.time.steps
        self.space: Road[Vehicle] = Road(start.stage.road, self.random, scenario.time.end)
        self._event = Event(self.space.layout, scenario.event, scenario.time.warm_up or 0.0)
        self._flow = TrafficFlow(self.space.layout, self.timeline, self._event)
        self.vehicles: dict[str, Vehicle] = {}
        self.parameters = _Drawn(start.values)
        try:
            built, stage = {each.name: each.build(self) for each in start.entrants}, start.stage
            if stage.story:
                drivers = [name for name, each in built.items() if not isinstance(each, StoryActor)]
                self._director = Director(
                    stage.story, stage.starts, drivers, self.space.layout, self._flow, self.timeline
                )
            self._admit(list(built.values()))
            if stage.story:
                self._director.begin()
            self._inflows = tuple(Inflow(role, self) for role in stage.roles if role.flow)
            if self._flow.boundary(False) is not None:
                self._flow.cross_boundary()
        except Exception as error:
            raise self._explained(error) from error
        self.running = self._flow.running
        if not self.data_registry.datasets:
            del self.data_registry
        del self._agents_by_type

    # Mesa's constructor makes these two. Few models use them, and they are a tenth of a clone.

    @cached_property
    def data_registry(self) -> DataRegistry:  # type: ignore[override]
        return DataRegistry()

    @cached_property
    def _agents_by_type(self) -> dict[type, _HardKeyAgentSet[Any]]:  # type: ignore[override]
        groups = self._all_agents.groupby(type, result_type="list")
        return {kind: _HardKeyAgentSet(agents, random=self.random) for kind, agents in groups}

    @property
    def time(self) -> float:
        """The simulated time (s)."""
        return self.timeline.time

    @time.setter
    def time(self, value: float) -> None:
        if value != self.timeline.time:
            raise AttributeError("time cannot be set. To go back, keep a clone() as a snapshot.")

    @property
    def dt(self) -> float:
        """The length (s) of a step; during a last one that the horizon cuts short, of that."""
        return self.timeline.dt

    @property
    def random(self) -> Random:
        return self.timeline.chance.random

    @random.setter
    def random(self, generator: Random) -> None:
        self.timeline.chance.random = generator

    @property
    def rng(self) -> np.random.Generator:
        return self.timeline.chance.rng

    @rng.setter
    def rng(self, generator: np.random.Generator) -> None:
        self.timeline.chance.rng = generator

    @property
    def collision(self) -> Collision | None:
        """The scenario's event, once it has happened."""
        return self._flow.collision

    @property
    def collided(self) -> bool:
        return self._flow.collision is not None

    @property
    def left_road(self) -> dict[str, float]:
        """The vehicles whose centres have left the paving, each with the time (s) it first did."""
        return self._flow.left_road

    @property
    def history(self) -> list[Happening]:
        """Every change of mode so far, and the vehicles' notes, in order."""
        return self.timeline.log

    def separation(self) -> float:
        """The smallest separation of any pair that the event covers. 1 is a collision."""
        return self._event.separation()

    def approach(self) -> float:
        """The score of `auto`: separation, averaged with its forecast for the next 1.5 s."""
        return self._event.approach()

    def step(self) -> None:
        """Advance by one time step, or up to the event if that comes first."""
        if not self.running:
            return
        timeline, flow, steps = self.timeline, self._flow, self.steps + 1
        last, began = steps >= self.total_steps, timeline.time
        end = self.scenario.time.end if last else steps * timeline.step
        if last:
            timeline.dt = end - began
        try:
            flow.let_vehicles_look()
            if self._event_list._events:
                self._stop_for_mesa_event(end)
            if (gone := flow.run_until(end)) or (self._inflows and flow.running):
                self._between_steps(gone)
        except Exception as error:
            raise self._explained(error) from error
        finally:
            if last:
                timeline.dt = timeline.step
        self.steps = steps
        if last or not flow.running:
            self.running = False
        if self.subscribers:
            self.notify("time", ObservableSignals.CHANGED, old=began, new=self.time)

    def _between_steps(self, gone: list[Core] | None) -> None:
        """Those that are `gone` have driven off an end of the road. A story's entities drive on."""
        for core in gone or ():
            if not (self.scenario._story and core.name in self._director.actors):
                if core.is_named:
                    core.note("reaches the end of the road")
                core.agent.remove()
        for inflow in self._inflows:
            inflow.step()

    def clone(self, rng: SeedLike | None = None) -> Self:
        """A whole, independent copy. Take it between steps; one that is left alone is a snapshot.

        Args:
            rng: Without one, the copy continues exactly as this model will. With one, it has new
                random streams and every running clock is drawn again.
        """
        if rng is None:
            return copy_graph(self)
        return branch(self, self.timeline.chance, _as_seed(rng))[0]

    def reset_rng(self, rng: Any = None) -> None:
        """Seed both generators anew, and draw every running clock again."""
        self.timeline.chance.reseed(None if rng is None else _as_seed(rng))

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Mesa's older name for `reset_rng`."""
        self.reset_rng(seed)

    def add_vehicle(
        self,
        name: str,
        behaviour: str | type[Vehicle],
        vehicle_type: VehicleType | str = "car",
        **parameters: Any,
    ) -> Vehicle:
        """Put another vehicle on the road, now. `vehicle.remove()` takes one off."""
        if name in self.vehicles:
            raise InputError(f"there is a vehicle called '{name}' already")
        kind = BEHAVIOURS.find(behaviour) if isinstance(behaviour, str) else behaviour
        params = validate(
            kind.Parameters, parameters, name, lanes=lane_numbers(self.space.layout.road)
        )
        if isinstance(vehicle_type, str):
            vehicle_type = find_type(vehicle_type, self.scenario._types, name)
        vehicle = kind(self, name, params, vehicle_type)
        for other in self.vehicles.values():
            if vehicle.separation(other, "rectangle") < 1.0:
                ContinuousSpaceAgent.remove(vehicle)
                raise InputError(f"{name}: would overlap {other.name}")
        self._admit([vehicle])
        return vehicle

    def forget(self, vehicle: Vehicle) -> None:
        del self.vehicles[vehicle.name]

    def _admit(self, vehicles: list[Vehicle]) -> None:
        self.vehicles.update((vehicle.name, vehicle) for vehicle in vehicles)
        for vehicle in vehicles:
            self._flow.admit(vehicle._its_core)
        self.space.layout.sort()
        self.space.layout.find_leaders()
        for vehicle in vehicles:
            vehicle.setup()
        for vehicle in vehicles:
            vehicle._its_core.arm()

    def _advance_time(self, until: float) -> None:
        """Makes Mesa's `run_for` and `run_until` count seconds."""
        while self.running and self.time < until - SAME_INSTANT:
            self.step()

    def _stop_for_mesa_event(self, end: float) -> None:
        """Have the timeline stop for the next of Mesa's events, if that is due by `end`."""
        events = self._event_list
        if not events.is_empty() and (due := events.peek_ahead()[0].time) <= end + SAME_INSTANT:
            Timer(self.timeline, _MESA_EVENTS, 0.0, due, partial(self._run_mesa_events, end))

    def _run_mesa_events(self, end: float) -> None:
        events = self._event_list
        if not events.is_empty() and events.peek_ahead()[0].time <= self.time + SAME_INSTANT:
            events.pop_event().execute()
        self._stop_for_mesa_event(end)

    def _explained(self, error: Exception) -> RunError:
        """The error in a behaviour's code, with the vehicle, the time and the line."""
        if isinstance(error, RunError):
            return type(error)(*error.args)
        who, where = "the model", ""
        for frame, line in traceback.walk_tb(error.__traceback__):
            code = frame.f_code
            first = frame.f_locals.get(code.co_varnames[0]) if code.co_argcount else None
            if isinstance(first, Vehicle):
                who = getattr(first, "name", type(first).__name__)
                if not where or Path(__file__).parents[1] not in file_of(frame).parents:
                    where = f" ({file_of(frame).name}, line {line})"
        return RunError(
            f"{who} failed at {self.time:.3f} s{where}: {type(error).__name__}: {error}"
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy_graph(self, memo=memo)


def _as_seed(seed: SeedLike | None) -> Seed:
    if (type(seed) is int or isinstance(seed, np.integer)) and seed >= 0:
        return Seed(int(seed))
    try:
        return Seed(int.from_bytes(np.random.default_rng(seed).bytes(16)))
    except (TypeError, ValueError):
        raise InputError(f"rng must be a whole number of 0 or more, but is {seed!r}") from None
