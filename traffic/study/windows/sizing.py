"""Deciding whether a scene is cut into windows, and how long and wide they are."""

from collections.abc import Sequence
from math import ceil, nan
from typing import NamedTuple

from traffic.randomness import Chance, Guide, Script, Seed, Source
from traffic.rare.budget import Meter
from traffic.scenario import Scenario
from traffic.scenario.cast import Role
from traffic.simulation.model import TrafficModel
from traffic.study.windows.bank import WindowedProblem
from traffic.study.windows.failures import rare_failures_in
from traffic.study.windows.rehearsal import Rehearsal
from traffic.study.windows.settings import COUNTED, Windows

_COARSE_STEP = 0.4  # s of the estimator's step, if nothing is drawn in each of the model's
_LONGEST_LEAD_IN = 8  # intervals
_REACHES = 150.0, 220.0, 330.0, 600.0  # m
_LARGE, _CROWD = 30, 10  # vehicles
_FAILURE_RATES = "distraction_rate", "sudden_braking_rate"
_WHOLE_RUNS, _WHOLE_RUN = 24, 30.0  # of so many seconds


class Sized(NamedTuple):
    windows: Windows
    warnings: tuple[str, ...]


def windows_for_a_rate(scenario: Scenario) -> Sized:
    windows, warnings = _sized(scenario, is_endless=True)
    flowing = WindowedProblem(scenario, windows)._flowing
    extreme = _collisions_with_extreme_starts(flowing)
    if extreme > 1 and extreme > 1 + _collisions_with_extreme_starts(flowing, 0.0):
        warnings += (
            "With extreme values of what is drawn at the start, plain runs collide. A rate does "
            "not steer those values, so any risk in their rare ones is missing. Bound them.",
        )
    return Sized(windows, warnings)


def windows_for_a_large_scene(scenario: Scenario) -> Windows | None:
    """None if the scene is better taken as a whole: if it is small or short, or if its start or
    its ordinary paths can decide the event."""
    has_flows = any(role.flow for role in scenario._roles)
    is_own_kind = scenario._story or scenario.event.ttc or scenario._recipe.parameters.groups
    # Among the members of a fleet, only roles say who follows whom.
    failing = sum(len(role.names) for role in scenario._roles if role.fleet and _may_fail(role))
    is_crowd = failing >= _CROWD
    is_small = len(scenario.vehicle_names) < _LARGE and not is_crowd
    is_short = scenario.time.horizon < 3.0 * COUNTED and not is_crowd
    if is_own_kind or is_short or (is_small and not has_flows):
        return None
    if is_small:
        model = TrafficModel(scenario, 0)
        model.run_model()
        if len(model.vehicles) < _LARGE:
            return None
    if _collisions_with_extreme_starts(scenario) > 1:
        return None
    windows, warnings = _sized(scenario, is_endless=False)
    return None if warnings else windows


def _may_fail(role: Role) -> bool:
    """Whether it is a bundled driver who errs now and then."""
    return any(getattr(role.typical, key, 0.0) for key in _FAILURE_RATES)


class _ExtremeStart(Guide):
    """Pushes a few of the values, but none of the clocks, that are drawn before the first step."""

    def __init__(self, seed: Seed, share: float) -> None:
        self.rng, self.share = seed.python(), share

    def draw(self, source: Source, given: float, cuts: Sequence[float] | None) -> float:
        is_pushed = self.share and source.kind != "clock" and self.rng.random() < self.share
        return self.rng.choice((-1, 1)) * self.rng.uniform(3.0, 6.0) if is_pushed else nan


def _collisions_with_extreme_starts(scenario: Scenario, share: float = 0.1) -> int:
    collisions, seconds = 0, min(scenario.time.end, _WHOLE_RUN)
    for seed in map(Seed, range(_WHOLE_RUNS)):
        chance = Chance(seed, Script(guide=_ExtremeStart(seed.at(0), share)))
        model = TrafficModel(scenario, chance)
        chance.steer_only({})
        for clock in chance.running_clocks:
            clock.start_anew()
        model.run_until(seconds)
        collisions += model._flow.last_impact is not None or model.collided
    return collisions


def _sized(scenario: Scenario, is_endless: bool) -> Sized:
    step, asked = scenario.time.step, scenario.time.window
    settings = Windows(is_endless=is_endless, interval=max(1, round(COUNTED / step)))
    problem = WindowedProblem(scenario, settings)
    bank = problem.for_trial(Seed(0), Meter())
    trials, seconds = Rehearsal(bank, settings), settings.interval * step
    trials.leave_weak_noise_alone()
    lasting = trials.lasting_effects((_LONGEST_LEAD_IN + 1) * settings.interval)
    needed = ceil(min(max(lasting.values(), default=0.0) / seconds - 1e-9, _LONGEST_LEAD_IN + 1))
    lead_in = max(settings.lead_in, needed if needed <= _LONGEST_LEAD_IN else 0)
    lead_in = max(1, round(asked / seconds) - 1) if asked else lead_in
    warnings = [
        f"The effect of a rare draw of {name} can outlast the {lead_in * seconds:g} s before a "
        "window counts. Any risk that comes later is missing. Raise time.window."
        for name, lasts in lasting.items()
        if lasts > lead_in * seconds and lead_in <= _LONGEST_LEAD_IN
    ][:3]
    if any(run.has_unsteered for run in bank.runs):
        warnings.append("Some draws cannot be steered. Any risk in their rare values is missing.")
    is_coarse = trials.most_draws * step < 0.5 * COUNTED
    steps = (lead_in + 1) * settings.interval
    update = {
        "lead_in": lead_in,
        "failures": rare_failures_in(problem._flowing),
        "stride": max(1, round(_COARSE_STEP / step)) if is_coarse else 1,
        "reach": next((each for each in _REACHES if trials.is_wide_enough(each, steps)), 1e9),
    }
    return Sized(trials.settings.model_copy(update=update), tuple(warnings))
