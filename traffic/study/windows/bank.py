"""The windows of a plain run, as a problem that first draws which of them to play."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import inf
from typing import NamedTuple

from traffic.randomness import Chance, Script, Seed, Source, z_to_uniform
from traffic.rare.budget import Meter
from traffic.rare.generators import adopt_generators
from traffic.scenario import Scenario
from traffic.simulation.model import TrafficModel
from traffic.study.windows.driving import DRIVE, Drive, endless, is_aftermath_over, subjects_in
from traffic.study.windows.failures import Disturbances, Disturbed
from traffic.study.windows.roles import Surroundings, surroundings_of
from traffic.study.windows.scene import Window, WindowParticle
from traffic.study.windows.settings import LONGEST_DISTURBANCE, Windows
from traffic.support.errors import RunError
from traffic.support.marks import Immutable

_SPANS_OF_ONE, _SPANS_OF_ALL = 2, 8  # into which a drive is cut, by who its subjects are
_PILOT_WINDOWS, _MOST_PILOT_RUNS = 5000, 10
_MOST_FAILED_RUNS = 40
_LATE_TRIES = 10  # runs, after which the traffic is taken to collide too soon for a late span
_KEPT_NEIGHBOURHOODS = 1200
_AS_DEAR_AS_A_WINDOW = 5  # vehicles of a plain run, with their snapshots
_CRITERIA = (  # as in `Window.tightness`
    ("distance to the nearest one who could err", "m"),
    ("time gap behind", "s"),
    ("time gap ahead", "s"),
    ("distance to the nearest one beside it", "m"),
)
_SOURCES = tuple(Source("", f"the {name}", "uniform") for name, _ in _CRITERIA)
_QUANTILES = (0.005, 0.02, 0.06, 0.2, 0.5)  # by which all but the last criterion group the windows


@dataclass(frozen=True)
class WindowedProblem(Immutable):
    """Each trial has a run of its own, so the interval covers the variation between runs."""

    scenario: Scenario
    windows: Windows

    def __call__(self, chance: Chance) -> WindowParticle:
        return self.for_pilot(Seed(0))(chance)

    @property
    def cost(self) -> int:
        """A run steps and copies all the vehicles, and a window only a few."""
        seconds = self._flowing.time.end - self.windows.run_on - sum(self._spans[0])
        steps = seconds / self.scenario.time.step / self.windows.stride
        return round(steps * max(1.0, len(self.scenario.vehicle_names) / _AS_DEAR_AS_A_WINDOW))

    def for_trial(self, seed: Seed, meter: Meter) -> "Bank":
        return Bank([self._run(seed, meter)], self.windows)

    def for_pilot(self, seed: Seed) -> "Bank":
        if seed not in self._pilots:
            self._pilots.clear()
            runs = [self._run(seed.at(0), Meter())]
            while len(runs) < min(_PILOT_WINDOWS / len(runs[0].windows), _MOST_PILOT_RUNS):
                runs.append(self._run(seed.at(len(runs)), Meter()))
            self._pilots[seed] = Bank(runs, self.windows)
        return self._pilots[seed]

    def __getstate__(self) -> dict[str, object]:
        return {"scenario": self.scenario, "windows": self.windows}

    @cached_property
    def _pilots(self) -> dict[Seed, "Bank"]:
        return {}

    @cached_property
    def _flowing(self) -> Scenario:
        if not self.windows.is_endless:
            return self.scenario
        seconds = DRIVE + self.windows.steps * self.scenario.time.step + self.windows.run_on
        return endless(self.scenario, seconds)

    @property
    def _spans(self) -> list[tuple[float, float]]:
        """Equal parts of a drive, each as the seconds that come before it and after it."""
        if not self.windows.is_endless:
            return [(0.0, 0.0)]
        count = _SPANS_OF_ONE if self.scenario.event.between else _SPANS_OF_ALL
        return [(DRIVE * at / count, DRIVE * (count - 1 - at) / count) for at in range(count)]

    def _run(self, seed: Seed, meter: Meter) -> "PlainRun":
        """Platoons go on forming long after a warm-up. So its windows come from any span of the
        time for which `mc` drives, and both methods measure the same traffic."""
        rng = seed.python()
        for attempt in range(_MOST_FAILED_RUNS):
            left_out = rng.choice(self._spans) if attempt < _LATE_TRIES else self._spans[0]
            run = PlainRun(self._flowing, self.windows, seed.at(attempt), meter, left_out)
            if run.windows:
                return run
        raise RunError(
            f"{self.scenario.name}: in {_MOST_FAILED_RUNS} runs, the traffic never got through its "
            "warm-up with a subject on the road and no collision. Watch it with `traffic run`."
        )


class _Tick(NamedTuple):
    """
    Attributes:
        tempted: Those who drew a choice with a rare outcome between this tick and the next.
    """

    snapshot: TrafficModel
    subjects: dict[str, Surroundings]
    disturbed: dict[str, Disturbed]
    tempted: set[str]


class PlainRun:
    """
    Attributes:
        km, hours: That the subjects drive in the parts of the `windows` that count.
        collided: Whether the event ended it.
        has_unsteered: Whether anything was drawn from a generator that cannot be steered.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: Windows,
        seed: Seed,
        meter: Meter,
        left_out: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        """So many seconds after the warm-up, and before the end, are `left_out` of the windows."""
        self._settings, self.windows, self.km, self.hours = settings, list[Window](), 0.0, 0.0
        chance = Chance(seed, Script())
        chance.steer_only({})
        drive = Drive(scenario, chance)
        model, (before, after) = drive.model, left_out
        self._first_step = round(((scenario.time.warm_up or 0.0) + before) / model.dt)
        self._last_step = model.total_steps - round((settings.run_on + after) / model.dt)
        ticks = list(self._ticks(drive, chance, meter))
        self._ended_in = model.steps if drive.hit or is_aftermath_over(model) else inf
        for at, tick in enumerate(ticks):
            known = ticks[at - 1].subjects if at else tick.subjects if settings.is_endless else {}
            for name in tick.subjects:
                self._add(name, ticks[at : at + settings.lead_in + 1], is_new=name not in known)
        self.collided, self.has_unsteered = drive.hit, bool(chance.finished_tape().unsteered)

    def _ticks(self, drive: Drive, chance: Chance, meter: Meter) -> Iterator[_Tick]:
        model, settings, first = drive.model, self._settings, self._first_step
        if not settings.is_endless:  # a failure in the warm-up may end in a collision after it
            first = max(0, first - settings.steps - round(LONGEST_DISTURBANCE / model.dt))
        disturbances = Disturbances(settings, chance, {})
        for step in range(self._last_step):
            if chance.tape and chance.tape.seeds:
                adopt_generators(drive, chance)
            if drive.hit or (drive.ended if settings.is_endless else not model.running):
                return
            if step >= first and not (step - first) % settings.interval:
                model.history.clear()
                lanes, disturbances.tempted = model.space.layout, set()
                lanes.find_leaders()
                seen = {
                    each.name: surroundings_of(each._its_core, lanes, bool(settings.failures))
                    for each in subjects_in(model)
                }
                yield _Tick(model.clone(), seen, dict(disturbances.vehicles), disturbances.tempted)
            if not step % settings.stride:
                meter.tick()
            drive.step() if settings.is_endless else model.step()
            disturbances.update(model)

    def _add(self, name: str, coming: Sequence[_Tick], is_new: bool) -> None:
        """The first window of a vehicle counts from its start, since no earlier one covers that."""
        settings, snapshot = self._settings, coming[0].snapshot
        if settings.is_endless and snapshot.steps + settings.steps > self._last_step:
            return

        def interval_before(ticks: int) -> range:
            last = snapshot.steps + ticks * settings.interval
            first = snapshot.steps if is_new else last - settings.interval
            return range(first + 1, min(last, snapshot.total_steps) + 1)

        counted = interval_before(settings.lead_in + 1)
        followed = interval_before(settings.lead_in) if settings.failures else range(0)
        if not (counted or followed):
            return
        seen = [each for each in coming if name in each.subjects]
        then = seen[min(len(seen) - 1, 1 if is_new else settings.lead_in - bool(followed))]
        around = then.subjects[name]
        if followed:  # a failure can come at any time in that part
            ends = seen[0 if is_new else settings.lead_in - 1 : settings.lead_in + 1]
            around = around.at_its_tightest(each.subjects[name] for each in ends)
        own = name, around, counted, followed, coming[0].disturbed
        self.windows.append(Window(snapshot, *own, _temptation(name, then)))
        self._add_exposure(
            name, coming, range(0 if is_new else settings.lead_in, settings.lead_in + 1)
        )

    def _add_exposure(self, name: str, coming: Sequence[_Tick], intervals: range) -> None:
        """A window ends as a run does, so nothing that is driven after that is at risk."""
        start, length = coming[0].snapshot, self._settings.interval
        for at in intervals:
            steps = min(length, self._ended_in - start.steps - at * length)
            seconds = max(0.0, steps) * start.dt
            if driving := coming[min(at, len(coming) - 1)].subjects.get(name):
                self.km += driving.speed * seconds / 1000.0
                self.hours += seconds / 3600.0


def _temptation(name: str, tick: _Tick) -> float:
    vehicles = tick.snapshot.vehicles
    if not (core := vehicles[name]._its_core).is_named:
        return 0.0 if name in tick.tempted else inf
    tempted = tick.tempted & tick.subjects[name].roles.keys()
    return min((abs(core.distance_to(vehicles[each].x)) for each in tempted), default=inf)


class Bank:
    """All its windows are equally likely. Which one is played follows from a few inputs, each of
    which goes with a kind of tightness. So a proposal can prefer tight moments, by known weights.

    Attributes:
        weight: Turns the probability of a hit into the expected number of collisions in one run.
        exposure: The km and the hours of a run, and the collisions that it met itself.
    """

    def __init__(self, runs: Sequence[PlainRun], settings: Windows) -> None:
        self.runs, self._settings = runs, settings
        self.windows = [window for run in runs for window in run.windows]
        self.weight = len(self.windows) / len(runs)
        totals = zip(*((run.km, run.hours, run.collided) for run in runs), strict=True)
        self.exposure = tuple(sum(each) / len(runs) for each in totals)
        self._start_of = lru_cache(_KEPT_NEIGHBOURHOODS)(lambda w: w.neighbourhood(settings.reach))
        self._groups: dict[tuple[int, ...], tuple[list[Window], list[int]]] = {}
        has_rare_choices = any(each.outcome for each in settings.failures)
        self._levels = range(0 if has_rare_choices else 1, len(_CRITERIA))

    def __call__(self, chance: Chance) -> WindowParticle:
        window = self._picked(chance)
        return WindowParticle(window, self._start_of(window), chance, self._settings)

    def _picked(self, chance: Chance) -> Window:
        windows, key = self.windows, tuple[int, ...]()
        for level in self._levels:
            if key not in self._groups:
                self._groups[key] = _grouped(windows, level)
            windows, ends = self._groups[key]
            rank = int(z_to_uniform(chance.draw(_SOURCES[level])) * len(windows))
            # A group is reached by as many ranks as it has windows, so each stays equally likely.
            group = bisect_right(ends, rank := min(rank, len(windows) - 1))
            picked, windows = windows[rank], windows[ends[group - 1] : ends[group]]
            key += (group,)
        for level in self._levels:
            chance.tell(_SOURCES[level], min(picked.tightness[level], 1e6), _CRITERIA[level][1])
        return picked


def _grouped(windows: list[Window], level: int) -> tuple[list[Window], list[int]]:
    """In the order of one criterion, and the ends of the groups. Those to which it does not apply
    stay together, so that the next criterion has many to choose from."""
    windows = sorted(windows, key=lambda each: each.tightness[level])
    finite = sum(each.tightness[level] < inf for each in windows)
    ends = (min(finite, round(share * len(windows))) for share in _QUANTILES)
    return windows, [0, *ends, finite, len(windows)]
