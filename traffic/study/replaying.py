"""Running a stored collision again, from time 0 through its splits."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

from traffic.randomness import Seed
from traffic.rare.campaign import Campaign, Journal
from traffic.rare.inference import Ledger
from traffic.rare.problem import Problem
from traffic.rare.runner import Runner
from traffic.rare.settings import Settings
from traffic.rare.trials import Trial, retrace_exemplar
from traffic.simulation.recording import Recorder, Run
from traffic.study.forms import Form
from traffic.study.problem import SceneParticle, SceneProblem, find_score, same_outcome
from traffic.study.storage.fingerprint import current_versions
from traffic.study.storage.folders import begun_studies, stored_question
from traffic.study.storage.stored import SWEEP_FILE, Study, load_study
from traffic.study.windows import DrivingProblem
from traffic.support.errors import InputError, RunError
from traffic.support.files import PathLike
from traffic.support.options import whole_number

_END_OF_A_DRIVE = 15.0  # s that are shown
_STEPS_TO_FIND_ONE = 600_000, 6_000_000


def replay(study: Study | PathLike, *, seed: int = 0) -> Run:
    """A collision that the estimator found, drawn by weight so that it is typical of the risk.

    If another version made the study and its path cannot be repeated, one is found anew.

    Args:
        study: A stored study, its folder or that of a sweep. Load the plugins that it needs first.
        seed: Another seed draws another collision.
    """
    study = study if isinstance(study, Study) else study_to_replay(study)
    seed = whole_number("seed", seed, 0, 2**128)
    ledger = study._ledger
    if not ledger.tally.nonzero:
        raise InputError(f"{study.folder}: the study has found no collision to replay")
    form = study._series.form
    stored = (
        form.problem(SceneProblem(study.scenario)),
        ledger,
        study._series.trials(),
        study.settings["seed"],
    )
    if study._can_be_retraced and (run := _retraced(*stored, seed)):
        return run
    if study.versions == current_versions():
        raise RunError(
            f"{study.folder}: the path no longer ends in the stored collision, so a behaviour of "
            "your own has changed."
        )
    logging.getLogger("traffic").warning(
        "%s: was made by version %s, whose path cannot be repeated. Finding a collision anew.",
        study.folder,
        study.versions.get("rare-traffic"),
    )
    return _found_anew(study, seed)


def study_to_replay(folder: PathLike) -> Study:
    """Of a question with several points: the last that had a hit."""
    folder = Path(folder)
    if (folder / SWEEP_FILE).is_file():
        for overrides in reversed(stored_question(folder)["points"]):
            for _, study in begun_studies(folder, [overrides]):
                if study.estimate._value:
                    logging.getLogger("traffic").warning("Replaying %s.", study.folder)
                    return study
        raise InputError(f"{folder}: no point has found a collision to replay")
    return load_study(folder)


class _Notebook(Journal):
    def __init__(self) -> None:
        self.trials: list[Trial] = []

    def keep_trials(self, trials: Sequence[Trial]) -> None:
        self.trials += trials


def _found_anew(study: Study, seed: int) -> Run:
    """One typical hit needs no precise estimate, so the budget is small at first."""
    whole = SceneProblem(study.scenario, find_score(None))
    problem = Form.chosen(whole, Settings(), study._series.form.is_rate).problem(whole)
    for steps in _STEPS_TO_FIND_ONE:
        notebook, settings = _Notebook(), Settings(trials=10, max_steps=steps, seed=seed)
        campaign = Campaign(Runner(problem), settings, journal=notebook)
        is_found = campaign.run().probability
        if is_found and (run := _retraced(problem, campaign.ledger, notebook.trials, seed, seed)):
            return replace(run, found_anew=True)
    raise RunError(f"{study.folder}: its path cannot be repeated, and no other collision was found")


def _retraced(
    problem: Problem, ledger: Ledger, trials: Iterable[Trial], study_seed: int, seed: int
) -> Run | None:
    """None if the path doesn't end as it did."""
    values, plan = ledger.tally.values, ledger.plan
    number = Seed(seed).numpy().choice(len(values), p=values / values.sum())
    trial = next(each for each in trials if each.number == number)
    assert trial.exemplar is not None
    assert trial.exemplar.outcome is not None
    recorder, splits = Recorder(), dict[int, float]()
    is_drive = isinstance(problem, DrivingProblem)
    shown_from = trial.exemplar.outcome.state["time"] - _END_OF_A_DRIVE if is_drive else 0.0
    for found, stage in retrace_exemplar(problem, plan.trial_seeds(study_seed), trial):
        particle = cast(SceneParticle, found)
        if particle.model.time >= shown_from:
            recorder.collect(particle.model)
        if not particle.hit:
            splits[stage] = particle.model.time
    if not particle.hit or not same_outcome(particle.outcome(), trial.exemplar.outcome):
        return None
    particle.model.history[:] = [each for each in particle.model.history if each.time >= shown_from]
    times = tuple(time for earlier, time in splits.items() if earlier < stage)
    return Run(particle.model, seed, times, recorder)
