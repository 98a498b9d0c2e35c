"""A scenario in the terms of the estimators' protocol."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain, count
from numbers import Real

import numpy as np

from traffic.randomness import Chance
from traffic.rare.problem import Category, Outcome
from traffic.scenario import Scenario
from traffic.simulation.hidden_state import HiddenState
from traffic.simulation.model import TrafficModel
from traffic.support.errors import InputError, RunError, match_name, suggestion
from traffic.support.marks import Immutable

BEYOND = "beyond the data of "
KIND = "kind"  # the first word in the label of a category
OFF_ROAD = "after leaving the road"
AT_THE_HORIZON, LAST_PART = "near the horizon", 0.1  # of the time
_STARTS, _CHECKED_EVERY = count(), 4  # of paths with hidden state, in this process
_FAR_GAP = 1000.0  # m

type Score = Callable[[TrafficModel], float]

SCORES: dict[str, Score] = {
    "approach": TrafficModel.approach,
    "separation": TrafficModel.separation,
}


@dataclass(frozen=True)
class SceneProblem(Immutable):
    scenario: Scenario
    score: Score = TrafficModel.separation
    hidden_state: HiddenState | None = None

    def __call__(self, chance: Chance) -> "SceneParticle":
        if self.hidden_state and next(_STARTS) % _CHECKED_EVERY == 0:
            self.hidden_state.check_reset(self.scenario)
        return SceneParticle(TrafficModel(self.scenario, chance), self)


class SceneParticle:
    """A whole model as one particle."""

    def __init__(self, model: TrafficModel, problem: SceneProblem) -> None:
        self.model, self._problem = model, problem
        self.ended, self.hit = not model.running, model.collided

    @property
    def seconds(self) -> float:
        return self.model.time

    def agents(self) -> Mapping[str, object]:
        return self.model.vehicles

    def measures(self) -> dict[str, float]:
        found = {}
        for name, vehicle in self.model.vehicles.items():
            core = vehicle._its_core
            found[f"{name}.speed"], found[f"{name}.y"] = core.speed, core.y
            found[f"{name}.gap"] = min(core.gap, _FAR_GAP)
        return found | times_left(self.model)

    def step(self) -> None:
        model = self.model
        model.step()
        if not model.running:
            self.ended, self.hit = True, model.collided

    def score(self) -> float:
        try:
            score = self._problem.score(self.model)
        except Exception as error:
            raise self._bad_score(f"failed with {type(error).__name__}: {error}") from error
        if score != score or not (type(score) is float or isinstance(score, Real)):
            raise self._bad_score(
                "is NaN" if score != score else f"is {score!r:.40}, not a number,"
            )
        return max(float(score), -sys.float_info.max)  # minus infinity stands for the event

    def _bad_score(self, cause: str) -> RunError:
        names = self.model.scenario.event.between or list(self.model.vehicles)[:6]
        return RunError(f"the score of {', '.join(names)} {cause} at {self.model.time:.3f} s")

    def outcome(self) -> Outcome:
        return outcome_in(self.model)


def times_left(model: TrafficModel) -> dict[str, float]:
    """Until each timer whose time is settled (s). When a clock runs out is no part of the state."""
    timers = (each for each in model.timeline.timers if each.clock is None)
    return {f"{each.source} in": each.due - model.time for each in timers}


def outcome_in(model: TrafficModel, by_pools: bool = False) -> Outcome:
    """Of a model whose event has happened. `by_pools` gives a pair by its fleets or flows."""
    collision = model.collision
    assert collision is not None
    pools = {n: v._its_core.pool or n for n in collision.vehicles if (v := model.vehicles.get(n))}
    pair = tuple(pools.get(name, name) for name in collision.vehicles)
    categories = []
    if collision.kind:
        order = slice(None, None, 1 if collision.striker == collision.vehicles[0] else -1)
        measures = collision.impact_speed, *collision.delta_v[order]
        categories.append(Category((KIND, collision.kind, *pair[order]), measures))
    states = {name: list(vehicle.state) for name, vehicle in model.vehicles.items()}
    return Outcome(
        tuple(sorted(pair)) if by_pools else collision.vehicles,
        collision.impact_speed,
        {"time": collision.time, "vehicles": states},
        _facts_of(model),
        tuple(categories),
    )


def _facts_of(model: TrafficModel) -> dict[str, float]:
    """What was drawn from each table of data, whether that lies beyond its rows, whether one of
    those that collide has been off the road, and whether the horizon was near."""
    facts: dict[str, float] = {}
    assert model.collision is not None
    if len(pair := model.collision.vehicles) == 2 and model.left_road.keys() & pair:
        facts[OFF_ROAD] = 1.0
    if (time := model.scenario.time).warm_up is None:
        facts[AT_THE_HORIZON] = float(model.collision.time > (1.0 - LAST_PART) * time.end)
    for name, law in model.scenario._recipe.parameters.tables.items():
        names = [f"{name}.{column}" for column in law.names]
        drawn = law.coded([model.parameters[each] for each in names])
        facts |= dict(zip(names, drawn, strict=True))
        facts[BEYOND + name] = float(law.is_beyond_the_data(drawn))
    return facts


def find_score(score: Score | str | None) -> Score:
    """A function, one of `SCORES` by name, or by default `approach`."""
    if callable(score):
        return score
    name = match_name(str(score or "approach"), SCORES)
    if name is None:
        raise InputError(
            f"--score: unknown score {score!r:.60}. {suggestion(str(score), SCORES)} "
            "One of your own is a function in a --plugin."
        )
    return SCORES[name]


def same_outcome(found: Outcome, stored: Outcome) -> bool:
    """Equal to a millimetre and a millisecond: machines and versions round differently."""
    one, other = (
        [each.state["time"], *chain.from_iterable(each.state["vehicles"].values())]
        for each in (found, stored)
    )
    return found.kind == stored.kind and len(one) == len(other) and np.allclose(one, other, 0, 1e-3)
