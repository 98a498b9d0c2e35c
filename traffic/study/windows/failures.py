"""Rare failures, and the disturbance that each sends back through the traffic.

A hard braking can end in a collision 300 m behind it and 15 s later. No short window round the
victim holds its cause. So such a collision belongs to the window in which the failure came, and
that window runs on for as long as the disturbance lasts.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from traffic.randomness import Chance, Clock, Guide, Script, Seed, Source, z_to_uniform
from traffic.rare.paths import rare_outcome_among
from traffic.scenario import Scenario
from traffic.simulation.model import TrafficModel
from traffic.study.windows.driving import Drive
from traffic.study.windows.settings import LONGEST_DISTURBANCE, RareFailure, Windows

_MOST_OFTEN = 1.5e-3  # 1/s for one vehicle. The plain runs hold enough of what is commoner
_CENSUS = 60.0  # s of driving
_LOOK = 0.5  # s between looks at who is closing on whom
_CLOSING_TIME = 15.0  # s to collision, under which a follower is disturbed by its leader
_AFTERGLOW = 3.0  # s for which both then stay so


class Cause(NamedTuple):
    """One failure. Where two meet, the lesser prevails: the rarer kind, and then the earlier.

    Attributes:
        rank: Of its kind, from the rarest.
        step: In which it came, in the model's own count.
    """

    rank: int
    step: int
    owner: str


class Disturbed(NamedTuple):
    """Why a vehicle is disturbed, and up to which step."""

    cause: Cause
    until: int


class Disturbances:
    """Who is disturbed by which failure: the one that fails, and whoever closes on one who is.

    The rule only decides which window counts a collision. One that it misses counts in the window
    of the collision itself.

    Attributes:
        vehicles: Those that are disturbed, by name.
        tempted: The names of those that have drawn a choice with a rare outcome.
    """

    def __init__(
        self, settings: Windows, chance: Chance, vehicles: Mapping[str, Disturbed]
    ) -> None:
        assert chance.tape is not None
        self._settings, self._reports = settings, chance.tape.reports
        self.vehicles, self.tempted = dict(vehicles), set[str]()
        self._ranks = {each.name: rank for rank, each in enumerate(settings.failures)}
        chance.tape.to_report = frozenset(self._ranks)

    def cause_among(self, names: Iterable[str]) -> Cause | None:
        return min((self.vehicles[n].cause for n in names if n in self.vehicles), default=None)

    def update(self, model: TrafficModel) -> None:
        """After each step of the model."""
        if self._reports:
            self._read_reports(model.steps)
        if self.vehicles and not model.steps % max(1, round(_LOOK / model.dt)):
            self._spread(model)

    def _read_reports(self, step: int) -> None:
        settings = self._settings
        for source, z in self._reports:
            rank = self._ranks[source.name]
            if outcome := settings.failures[rank].outcome:
                self.tempted.add(source.owner)
                has_failed = outcome[0] <= z_to_uniform(z) < outcome[1]
            else:
                has_failed = z != z
            if has_failed:
                until = step + settings.lead_in * settings.interval
                self._disturb(source.owner, Cause(rank, step, source.owner), until)
        self._reports.clear()

    def _disturb(self, name: str, cause: Cause, until: int) -> None:
        before = self.vehicles.get(name, Disturbed(cause, until))
        self.vehicles[name] = Disturbed(min(cause, before.cause), max(until, before.until))

    def _spread(self, model: TrafficModel) -> None:
        step, oldest = model.steps, model.steps - round(LONGEST_DISTURBANCE / model.dt)
        before = {
            name: each
            for name, each in self.vehicles.items()
            if each.until >= step and each.cause.step >= oldest and name in model.vehicles
        }
        self.vehicles, until = dict(before), step + round(_AFTERGLOW / model.dt)
        for core in model.space.layout.members:
            leader = core.leading_agent
            if leader is None or leader.name not in before:
                continue
            if core.closing_on(leader._its_core) * _CLOSING_TIME > core.gap:
                for name in (core.name, leader.name):
                    self._disturb(name, before[leader.name].cause, until)


class _Census(Guide):
    """Adds up, for each name of a source, its hazard and the seconds in which that was at stake."""

    watches = True

    def __init__(self) -> None:
        self.time = 0.0
        self.hazards, self.seconds = Counter[str](), Counter[str]()
        self.outcomes: dict[str, tuple[float, float]] = {}
        self.choosers: dict[str, set[str]] = {}
        self._started: dict[Clock, float] = {}

    def draw(self, source: Source, given: float, cuts: Sequence[float] | None) -> float:
        if cuts and source.owner and (outcome := rare_outcome_among(cuts)):
            low, high = self.outcomes[source.name] = outcome
            self.hazards[source.name] += high - low  # type: ignore[assignment]
            self.choosers.setdefault(source.name, set()).add(source.owner)
        return given

    def compared(self, source: Source, threshold: float, later: int = 0) -> None:
        self.draw(source, 0.0, (threshold,))

    def clock_started(self, clock: Clock) -> None:
        self._started[clock] = self.time

    def clock_stopped(self, clock: Clock, fired: bool) -> None:
        seconds = self.time - self._started.pop(clock, self.time)
        if clock.source.owner:
            self.hazards[clock.source.name] += clock.hazard  # type: ignore[assignment]
            self.seconds[clock.source.name] += seconds  # type: ignore[assignment]


def rare_failures_in(scenario: Scenario) -> tuple[RareFailure, ...]:
    """The clocks that seldom run out, and the choices with a rare outcome, from the rarest on."""
    census = _Census()
    drive = Drive(scenario, chance := Chance(Seed(0), Script(guide=census)))
    census.outcomes.clear()  # what is drawn at the start is in no window
    while not drive.ended and census.time < _CENSUS:
        drive.step()
        census.time = drive.model.time
    chance.finished_tape()
    seconds = {name: census.time * len(census.choosers[name]) for name in census.outcomes}
    rates = {
        name: census.hazards[name] / at_stake
        for name, at_stake in {**census.seconds, **seconds}.items()
        if 0.0 < census.hazards[name] < _MOST_OFTEN * at_stake
    }
    names = sorted(rates, key=rates.__getitem__)
    return tuple(RareFailure(name=name, outcome=census.outcomes.get(name)) for name in names)
