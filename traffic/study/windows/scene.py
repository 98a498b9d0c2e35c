"""One window: a vehicle and its neighbours for a few seconds, as a particle."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import inf

from traffic.randomness import Chance, transplant
from traffic.rare.problem import Category, Outcome
from traffic.simulation.model import TrafficModel
from traffic.study.problem import outcome_in
from traffic.study.windows.driving import is_aftermath_over
from traffic.study.windows.failures import Cause, Disturbances, Disturbed
from traffic.study.windows.roles import LEADERS, NEAR, Surroundings
from traffic.study.windows.settings import LONGEST_DISTURBANCE, WAVE_REACH, Windows
from traffic.support.marks import Immutable

# Checks on the windows, as the labels of categories.
EARLY, LATE, FROM_AFAR = ("check", "early"), ("check", "late"), ("check", "from afar")
LONG_WAVE = "check", "long wave"

_FAR, _LONG = 300.0, 60.0  # m and s
_BEHIND = 0.4  # of the reach, since what happens behind a driver matters less
_BEHIND_A_VICTIM = 200.0  # m. While a wave holds it up, its follower may leave, and the next arrive
_FAR_OUT, _FEW_DRAWS = 2.5, 3  # sd, for a source with no more draws than that
_OUTER = 0.75  # of the distance or the time for which a failure is followed
_FEW_NAMED = 10  # vehicles, which a behaviour may look up by name, and so are always kept


@dataclass(frozen=True, eq=False)
class Window(Immutable):
    """
    Attributes:
        snapshot: The whole road at its start. Nothing may change that.
        surroundings: As they were in the plain run, when the part that counts began.
        counted: The steps, in the model's own count, in which a collision counts if no rare failure
            has disturbed its vehicles.
        followed: Those in which a rare failure is this window's, with all that comes of it.
        disturbed: At its start.
        temptation: How far (m) from the subject a choice with a rare outcome was drawn in those
            steps of the plain run.
    """

    snapshot: TrafficModel
    subject: str
    surroundings: Surroundings
    counted: range
    followed: range = range(0)
    disturbed: Mapping[str, Disturbed] = field(default_factory=dict)
    temptation: float = inf

    @property
    def tightness(self) -> tuple[float, ...]:
        return self.temptation, *self.surroundings.tightness

    def neighbourhood(self, reach: float) -> TrafficModel:
        """A copy with only those who, at their present speeds, come within `reach` (m), and those
        through whom a failure's wave could run."""
        model = self.snapshot.clone()
        core = model.vehicles[self.subject]._its_core
        seconds = (self.counted.stop - 1 - model.steps) * model.dt
        ahead, behind = reach, _BEHIND * reach
        if self.followed and core.is_named:
            ahead, behind = max(ahead, WAVE_REACH), max(behind, _BEHIND_A_VICTIM)
        elif self.followed:
            behind = max(behind, WAVE_REACH)
        kept = {*self.surroundings.roles, *_few_named(model)}
        for name, vehicle in list(model.vehicles.items()):
            now = core.way * core.road.ahead(core.x, vehicle.x)
            later = now + core.way * (vehicle.velocity[0] - core.velocity()[0]) * seconds
            is_near = min(now, later) <= ahead and max(now, later) >= -behind
            is_round_the_ring = core.road.ring - abs(now) <= max(ahead, behind) and core.road.ring
            if not (name in kept or is_near or is_round_the_ring):
                vehicle.remove()
        for inflow in model._inflows:
            inflow.close_beyond(core, max(ahead, behind) + abs(core.speed) * seconds)
        return model


def _few_named(model: TrafficModel) -> list[str]:
    named = [name for name, each in model.vehicles.items() if not each._its_core.pool]
    return named if len(named) <= _FEW_NAMED else []


class WindowParticle:
    def __init__(
        self, window: Window, start: TrafficModel, chance: Chance, settings: Windows
    ) -> None:
        """`start` is the window's neighbourhood."""
        self._window, self._settings = window, settings
        chance.steer_only({"": "", **window.surroundings.roles}, settings.left_alone)
        self.model = transplant(start, start.timeline.chance, chance, start.timeline.clocks())
        self._disturbances = Disturbances(settings, chance, window.disturbed)
        self.hit = self.ended = False

    @property
    def seconds(self) -> float:
        return self.model.time - self._window.snapshot.time

    @property
    def bulk(self) -> int:
        return len(self.model.vehicles)

    def agents(self) -> Mapping[str, object]:
        vehicles, roles = self.model.vehicles, self._window.surroundings.roles
        return {role: vehicles[name] for name, role in roles.items() if name in vehicles}

    def measures(self) -> dict[str, float]:
        model, window = self.model, self._window
        found = {"time until it counts": (window.counted.start - model.steps) * model.dt}
        if (subject := model.vehicles.get(window.subject)) is None:
            return found
        own = subject._its_core
        for name, role in window.surroundings.roles.items():
            if vehicle := model.vehicles.get(name):
                core = vehicle._its_core
                found[f"{role}.time gap"] = min(core.gap, _FAR) / max(core.speed, 1.0)
                if core is own:
                    found[f"{role}.speed"] = core.speed
                else:
                    found[f"{role}.distance"] = own.distance_to(core.x)
                    found[f"{role}.relative speed"] = core.speed - own.speed
        return found

    def score(self) -> float:
        """The least time to collision (s) of a pair whose collision would count."""
        vehicles, window = self.model.vehicles, self._window
        times, cause = [_LONG], self._disturbances.cause_among([window.subject])
        if (subject := vehicles.get(window.subject)) and (cause is None or self._owns(cause)):
            others = (name for name in window.surroundings.roles if name != window.subject)
            times += (subject.ttc(vehicles.get(name)) for name in others)
        if not self.model.scenario.event.between:
            disturbed = filter(None, map(vehicles.get, self._disturbed_by_its_own()))
            times += (each.ttc(each._its_core.leading_agent) for each in disturbed)
        return min(times)

    def step(self) -> None:
        model, window = self.model, self._window
        for _ in range(self._settings.stride):
            model.step()
            self._disturbances.update(model)
            if model.steps == window.followed.stop - 1:
                self._drop_those_far_ahead()
            is_over = not model.running or (self._settings.is_endless and is_aftermath_over(model))
            if is_over or model.steps == window.counted.stop - 1:
                break
        self.ended = is_over or self._can_count_no_more()
        self.hit = model.collided and self._counts()

    def _owns(self, cause: Cause) -> bool:
        """A named subject has the failures of all round it. Otherwise each has its own."""
        is_in_charge = self.model.scenario.event.between or cause.owner == self._window.subject
        return bool(is_in_charge) and cause.step in self._window.followed

    def _disturbed_by_its_own(self) -> list[str]:
        disturbed = self._disturbances.vehicles
        return [name for name, each in disturbed.items() if self._owns(each.cause)]

    def _can_count_no_more(self) -> bool:
        window, step = self._window, self.model.steps
        if step < window.followed.stop - 1 or self._disturbed_by_its_own():
            return False
        last, own = window.counted.stop - 1, self._disturbances.vehicles.get(window.subject)
        return step >= last or not window.counted or bool(own and own.until >= last)

    def _counts(self) -> bool:
        """Of a pair that are both subjects, the collision belongs to the striker."""
        model, window = self.model, self._window
        assert model.collision is not None
        named = model.scenario.event.between or ()
        is_the_subjects = len(named) == 1 or model.collision.striker == window.subject
        if cause := self._disturbances.cause_among(model.collision.vehicles):
            return self._owns(cause) and (is_the_subjects or not named)
        return is_the_subjects and model.steps in window.counted

    def _drop_those_far_ahead(self) -> None:
        """They were kept in case they failed, and now cost only time."""
        vehicles, ahead = self.model.vehicles, {}
        if (subject := vehicles.get(self._window.subject)) and subject._its_core.is_named:
            ahead = {name: subject._its_core.distance_to(v.x) for name, v in vehicles.items()}
        disturbed = (ahead.get(name, 0.0) for name in self._disturbances.vehicles)
        limit = max([0.0, *disturbed]) + self._settings.reach
        kept = {n for n, role in self._window.surroundings.roles.items() if role in LEADERS[:NEAR]}
        kept.update(_few_named(self.model))
        for name, distance in ahead.items():
            if distance > limit and name not in kept:
                vehicles[name].remove()

    def outcome(self) -> Outcome:
        found = outcome_in(self.model, by_pools=True)
        checks = map(Category, dict.fromkeys(self._checks()))
        return replace(found, categories=(*found.categories, *checks))

    def _checks(self) -> Iterator[tuple[str, str]]:
        model, counted, tape = self.model, self._window.counted, self.model.timeline.chance.tape
        assert model.collision is not None
        assert tape is not None
        if cause := self._disturbances.cause_among(model.collision.vehicles):
            start = self._window.snapshot.vehicles
            origin, victim = start.get(cause.owner), start.get(model.collision.vehicles[0])
            metres = abs(victim._its_core.distance_to(origin.x)) if origin and victim else 0.0
            seconds = (model.steps - cause.step) * model.dt
            if max(metres / WAVE_REACH, seconds / LONGEST_DISTURBANCE) > _OUTER:
                yield LONG_WAVE
            return
        if counted[0] > self._window.snapshot.steps + 1 and counted[-1] < model.total_steps:
            yield LATE if model.steps >= counted[len(counted) // 2] else EARLY
        for source, drawn in tape.trace.items():
            is_far_out = len(drawn) <= _FEW_DRAWS and max(map(abs, drawn), default=0.0) > _FAR_OUT
            if is_far_out and source.owner == LEADERS[NEAR - 1]:
                yield FROM_AFAR
