"""Plain traffic that keeps flowing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf

from traffic.agents import Vehicle
from traffic.randomness import Chance, Seed
from traffic.rare.budget import Meter
from traffic.rare.problem import Outcome
from traffic.scenario import Scenario, load_scenario
from traffic.scenario.placement import Entrant
from traffic.simulation.flows import safe_speed
from traffic.simulation.model import TrafficModel
from traffic.study.problem import outcome_in
from traffic.study.windows.settings import USUAL_WARM_UP
from traffic.support.errors import InputError
from traffic.support.marks import Immutable

_AFTERMATH = 8.0  # s for which a run goes on after a collision that doesn't count
_LOOK = 1.0  # s between readings of the speeds
_SPACING = 25.0  # m of room that a vehicle needs to come back onto the road
_FEWEST_WARM_UPS, _MOST_WARM_UPS = 2, 20  # that are tried; the latter if one of the first collides
DRIVE = 600.0  # s after the warm-up, over which a rate is the mean


def endless(scenario: Scenario, seconds: float) -> Scenario:
    """The scenario of one run that lasts so long after its warm-up."""
    road, event = scenario._corridor, scenario.event
    flows = [role.flow for role in scenario._roles if role.flow]
    if scenario._story or not (road.ring or flows):
        raise InputError(
            f"{scenario.name}: a rate needs traffic that keeps flowing: a road.ring, or flows"
        )
    if not road.ring and road.end == inf and any(each.end is None for each in flows):
        raise InputError(
            f"{scenario.name}: its flows never leave. Give the road a length, or each flow an end."
        )
    if event.ttc:
        raise InputError(f"{scenario.name}: event.ttc: a rate counts collisions, not near misses")
    warm_up = USUAL_WARM_UP if scenario.time.warm_up is None else scenario.time.warm_up
    return load_scenario(scenario, {"time.warm_up": warm_up, "time.horizon": seconds})


def is_aftermath_over(model: TrafficModel) -> bool:
    """A wreck would block the road for ever, so a rate counts nothing that comes long after one."""
    impact = model._flow.last_impact
    return impact is not None and model.time > impact.time + _AFTERMATH


class Drive:
    """One run, as a particle. It ends at the event, or soon after any other collision.

    A vehicle that the event names comes back to its start when it has left the road's end.

    Attributes:
        km, hours: Driven since the warm-up by those vehicles, or with no names by all.
    """

    def __init__(self, scenario: Scenario, chance: Chance) -> None:
        self.model = model = TrafficModel(scenario, chance)
        self.km = self.hours = 0.0
        self._names, self._every = scenario.event.between, max(1, round(_LOOK / model.dt))
        self._warm_up = scenario.time.warm_up or 0.0
        ends = [
            role.flow.end for role in scenario._roles if role.flow and role.flow.end is not None
        ]
        is_open = not scenario._corridor.ring and scenario._corridor.end == inf
        self._exit = max(ends, default=inf) if is_open else inf

    @property
    def hit(self) -> bool:
        return self.model.collided

    @property
    def ended(self) -> bool:
        return not self.model.running or self.has_failed_to_warm_up or is_aftermath_over(self.model)

    @property
    def has_failed_to_warm_up(self) -> bool:
        impact = self.model._flow.last_impact
        return impact is not None and impact.time < self._warm_up

    def agents(self) -> Mapping[str, object]:
        return self.model.vehicles

    def score(self) -> float:
        return 1.0

    def outcome(self) -> Outcome:
        return outcome_in(self.model, by_pools=True)

    def step(self) -> None:
        model = self.model
        model.step()
        if not model.steps % self._every:
            self._bring_back()
            if model.time > self._warm_up:
                speeds = [abs(each.speed) for each in subjects_in(model)]
                seconds = self._every * model.dt
                self.km += sum(speeds) * seconds / 1000.0
                self.hours += len(speeds) * seconds / 3600.0

    def _bring_back(self) -> None:
        model = self.model
        for name in self._names or ():
            if name in model.vehicles:
                if model.vehicles[name].x > self._exit:
                    model.vehicles[name].remove()
                continue
            role = next(each for each in model.scenario._roles if name in each.names)
            params = role.typical
            if role.fleet:
                start = {"x": role.fleet.start, "lane": (role.fleet.lanes or (0,))[0]}
                params = params.model_copy(update=start)
            speed = safe_speed(role, model.space.layout, params.lane, params.x, _SPACING)
            if speed is not None:
                place = {"x": params.x, "lane": params.lane}
                params = role.draw(model.timeline.chance, name).model_copy(update=place)
                vehicle = Entrant(name, role, params).build(model)
                vehicle.speed = min(vehicle.speed, speed)
                model._admit([vehicle])


def doubts_about_the_warm_up(scenario: Scenario) -> Iterator[str]:
    """Warns if most runs collide in the warm-up.

    Such runs add nothing to the rate, and tend to be the ones with the worst drivers.
    """
    warming_up, runs, lost = endless(scenario, scenario.time.step), 0, 0
    while runs < (_MOST_WARM_UPS if lost else _FEWEST_WARM_UPS):
        drive = Drive(warming_up, Chance(Seed(runs)))
        while not (drive.ended or drive.hit):
            drive.step()
        runs, lost = runs + 1, lost + drive.has_failed_to_warm_up
    if lost > runs / 2:
        yield (
            f"{lost} of {runs} plain runs had a collision in the warm-up, where nothing counts. "
            "The rate is that of the few which get through, so it may be far too low. Watch the "
            "start with `traffic run`, and mend it or shorten time.warm_up."
        )


def subjects_in(model: TrafficModel) -> list[Vehicle]:
    """Those whose collisions count."""
    vehicles, names = model.vehicles, model.scenario.event.between
    return [vehicles[name] for name in names or vehicles if name in vehicles]


@dataclass(frozen=True)
class DrivingProblem(Immutable):
    """For `mc`: each particle is one run."""

    scenario: Scenario
    cost = 0

    @classmethod
    def of(cls, scenario: Scenario) -> "DrivingProblem":
        return cls(endless(scenario, DRIVE))

    def __call__(self, chance: Chance) -> Drive:
        return Drive(self.scenario, chance)

    def for_pilot(self, seed: Seed) -> "DrivingProblem":
        return self

    def for_trial(self, seed: Seed, meter: Meter) -> "_Drives":
        return _Drives(self)


@dataclass
class _Drives:
    """The runs of one trial, which come one after the other."""

    problem: DrivingProblem
    weight: float = 1.0
    _latest: Drive | None = None
    _before: tuple[float, float] = (0.0, 0.0)

    def __call__(self, chance: Chance) -> Drive:
        self._before, self._latest = self.exposure, self.problem(chance)
        return self._latest

    @property
    def exposure(self) -> tuple[float, float]:
        (km, hours), latest = self._before, self._latest
        return (km + latest.km, hours + latest.hours) if latest else (km, hours)
