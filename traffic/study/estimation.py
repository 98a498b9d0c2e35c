"""Estimating the probability of a scenario's event."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Unpack, cast

from traffic.agents import External
from traffic.randomness import Chance, Script, Seed
from traffic.rare import inference
from traffic.rare.campaign import Campaign
from traffic.rare.runner import Pool, Runner, WorkersDiedError
from traffic.rare.settings import Settings
from traffic.scenario import users_classes
from traffic.scenario.loading import Scenario, ScenarioSource, load_scenario
from traffic.simulation.checking import check_behaviour
from traffic.simulation.hidden_state import find_hidden_state
from traffic.simulation.model import TrafficModel
from traffic.study.bodies import only_ellipses_touch
from traffic.study.doubts import about_fitted_drivers, doubts_about
from traffic.study.forms import Form
from traffic.study.options import Options, Reporter, Request
from traffic.study.problem import SceneProblem, Score, find_score
from traffic.study.results import Estimate, Rate, as_certain, scene_estimate
from traffic.study.storage.store import Store, sole_writer
from traffic.study.windows import DrivingProblem, doubts_about_the_warm_up
from traffic.support import limits
from traffic.support.errors import InputError, Interrupted, RunError


@dataclass(frozen=True)
class Task:
    """One estimate, checked and ready to run."""

    problem: SceneProblem
    settings: Settings
    is_rate: bool = False

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        settings: Settings,
        score: Score | str | None = None,
        is_rate: bool = False,
    ) -> "Task":
        if is_rate:
            DrivingProblem.of(scenario)  # refuses traffic that doesn't keep flowing
            if settings.method == "ips-fas" or score is not None:
                option = "--method ips-fas" if score is None else "--score"
                raise InputError(f"{option}: does not apply to a rate")
            if settings.method == "mc":
                settings = replace(settings, particles=settings.particles or 1)
        if score is not None and not settings.is_adaptive:
            raise InputError(
                f"--score: applies to auto and ensemble only, not to {settings.method}"
            )
        held = (settings.particles or 0) * len(scenario.vehicle_names)
        if settings.method != "mc" and held > limits.VEHICLES_IN_MEMORY:
            raise InputError(
                f"--particles: {settings.particles:,} copies of this scene make {held:,} vehicles, "
                f"more than the limit of {limits.VEHICLES_IN_MEMORY:,}. Use more trials instead."
            )
        chosen = find_score(score if settings.is_adaptive else "separation")
        return cls(SceneProblem(scenario, chosen), settings, is_rate)

    def run(self, pool: Pool | None, out: Path | None, progress: Reporter | None) -> Estimate:
        scenario, settings = self.problem.scenario, self.settings
        problem = replace(self.problem, hidden_state=find_hidden_state(scenario))
        doubts = list(doubts_about(scenario, problem.hidden_state))
        if self.is_rate:
            doubts += (*about_fitted_drivers(scenario), *doubts_about_the_warm_up(scenario))
        if is_certain := settings.method == "auto" and _has_one_path(scenario):
            settings, pool = Settings("mc", 1, 1, seed=settings.seed), None
        with ExitStack() as stack:
            store, choose = None, partial(Form.chosen, problem, settings, self.is_rate)
            if out is not None:
                stack.enter_context(sole_writer(out))
                store = Store(out, problem, settings, is_certain, self.is_rate, choose)
            form, settings = (store.form, store.settings) if store else (choose(), settings)
            campaign = Campaign(
                Runner(form.problem(problem), pool),
                form.in_its_steps(settings),
                () if self.is_rate else scenario.event.levels[:-1],
                store,
                progress,
                [*doubts, *form.warnings],
            )
            tables = scenario._recipe.parameters.tables

            def describe(found: inference.Estimate) -> Estimate:
                # The hits of an earlier format came from another law of the same rows.
                own = {} if store and store.is_of_an_earlier_format else tables
                return scene_estimate(
                    scenario.name, scenario.event, own, found, campaign.ledger, form
                )

            try:
                found = campaign.run()
            except KeyboardInterrupt:
                known = campaign.ledger.result("the run was interrupted")
                if out is not None:
                    hint = f"The same command carries on from what is stored in {out}."
                    known = replace(known, warnings=(*known.warnings, hint))
                raise Interrupted(describe(known)) from None
            except WorkersDiedError as error:
                raise RunError(f"{error}{_suspects(scenario)}") from error
            afterword = tuple(only_ellipses_touch(problem, form, campaign.ledger, found.seed))
            if store is not None:
                afterword = store.keep_afterword(afterword)
            found = as_certain(found, campaign.ledger) if is_certain else found
            result = describe(found)
            return replace(result, warnings=(*result.warnings, *afterword))


def _suspects(scenario: Scenario) -> str:
    """A controller that takes its process down cannot always say so itself."""
    roles = (each for each in scenario._possible_roles if issubclass(each.behaviour, External))
    names = ", ".join(f"{each.path[1]} ({each.behaviour.__name__})" for each in roles)
    return f" The controller of {names} may have crashed or hung." if names else ""


def _has_one_path(scenario: Scenario) -> bool:
    """Whether it is a story in which nothing is drawn, as those of a variation file mostly are."""
    if not scenario._story or scenario._recipe.parameters.groups:
        return False
    chance = Chance(Seed(0), Script())
    TrafficModel(scenario, chance).run_model()
    tape = chance.finished_tape()
    if tape.trace or tape.unsteered:
        return False
    return not (users_classes(scenario) and check_behaviour(scenario))


def estimate(scenario: ScenarioSource, **options: Unpack[Options]) -> Estimate:
    """Estimate the probability that the scenario's event happens before its horizon.

    Args:
        scenario: A `Scenario`, or anything that `load_scenario` takes.
        method: "auto" is adaptive importance sampling; "ensemble" is a particle system that is
            stratified by state; "ips-fas" is the paper's algorithm at the scenario's levels;
            "mc" simulates `particles * trials` plain paths.
        particles: In each trial. 100 by default; `auto` chooses its own.
        trials: Independent repeats. 100 by default; `auto` runs until `rel_error` is reached.
        rel_error: For `auto`: the standard error at which to stop, as a share of the estimate.
            0.1 by default. If `trials` is given too, that is the most that will be run.
        max_steps, max_time: A budget of model steps, or of seconds. With neither, and no `trials`,
            `auto` stops after 600 s.
        seed: Decides the result, on any number of workers. One is drawn if none is given.
        score: For `auto`: "approach", "separation", or a function of the model that falls as the
            event comes nearer.
        workers: The number of local processes; all cores by default.
        scheduler: The address of a Dask scheduler, instead.
        executor: Any `concurrent.futures.Executor`, instead.
        out: A folder in which to store the study, or from which to carry it on.
        progress: Called now and then with a `Progress`.

    Raises:
        InputError: For a wrong scenario or option.
        RunError: If the model, the workers or the disk fail.
        Interrupted: On Ctrl-C, with the partial `result`.
    """
    request = Request.of(options)
    task = Task.of(load_scenario(scenario)._single(), request.settings, request.score)
    with request.workplace as pool:
        return task.run(pool, request.out, request.progress)


def rate(scenario: ScenarioSource, **options: Unpack[Options]) -> Rate:
    """Estimate the collisions per million km and per hour, on a ring or on a road with flows.

    With names in `event.between`, the rate is theirs, for each km that they drive. With none, it is
    that of all collisions for each vehicle-km. It counts from the end of `time.warm_up` (120 s by
    default), and `time.horizon` plays no part.

    The options and errors are those of `estimate`. The method "mc" just drives: `trials` times
    `particles` (1 by default) runs of ten minutes each.
    """
    request, scene = Request.of(options), load_scenario(scenario)._single()
    task = Task.of(scene, request.settings, request.score, is_rate=True)
    with request.workplace as pool:
        return cast(Rate, task.run(pool, request.out, request.progress))
