"""Writing a study to a folder as it runs, and taking it up again."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from math import isclose
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from traffic.rare.budget import Meter
from traffic.rare.campaign import Journal
from traffic.rare.plan import Plan
from traffic.rare.settings import PAPER_PARTICLES, Settings
from traffic.rare.trials import Trial, run_trial
from traffic.scenario.migration import is_same_story
from traffic.study.forms import Form
from traffic.study.problem import SceneProblem, same_outcome
from traffic.study.storage.documents import FORMAT, checksum, first_difference, write_document
from traffic.study.storage.fingerprint import code_fingerprints, current_versions, files_behind
from traffic.study.storage.series import (
    PLAN_FILE,
    PLAN_JSON,
    TRIAL_JSON,
    TRIALS_FILE,
    Series,
    plan_path,
)
from traffic.study.storage.stored import STUDY_FILE, SWEEP_FILE, Study, identity_checksum
from traffic.support.errors import InputError, RunError
from traffic.support.files import make_folder, sync_folder
from traffic.support.options import fresh_seed

_BEGUN_ANEW = (
    "This study was begun by another version, whose paths this one cannot repeat. So it was "
    "extended by new trials, which alone give this result. The old ones are kept: see the report."
)


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Make the folder and lock it. The system lets go of the lock if the process dies."""
    try:
        make_folder(folder)
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"--out {folder}: another process is writing to this study") from None
    except OSError as error:
        raise InputError(f"--out {folder}: cannot be used as a folder: {error.strerror}") from None
    with lock:
        yield


def refuse_other_settings(folder: Path, stored: Any, wanted: Any) -> None:
    if difference := first_difference(stored, json.loads(json.dumps(wanted))):
        raise InputError(
            f"--out {folder}: holds a study with other settings, and they cannot be mixed: "
            f"{difference}. Choose another folder."
        )


class Store(Journal):
    """A study's folder, for the one process that holds its lock.

    Attributes:
        settings: Those asked for, with the stored seed if none was.
        form: That of the stored trials, if they can be carried on.
    """

    def __init__(
        self,
        folder: Path,
        problem: SceneProblem,
        settings: Settings,
        is_certain: bool,
        is_rate: bool,
        choose_form: Callable[[], Form],
    ) -> None:
        """It `is_certain` if the scene has only one path."""
        self._folder, self._problem = folder, problem
        self._study = Study(folder) if (folder / STUDY_FILE).exists() else None
        if settings.seed is None:
            seed = fresh_seed() if self._study is None else self._study.settings["seed"]
            settings = replace(settings, seed=seed)
        self.settings = settings
        self._header: dict[str, Any] = _header(problem, settings) | {"certain": is_certain}
        if is_rate:
            self._header["settings"]["question"] = "rate"
        self._series: list[Series] = []
        if self._study is None:
            self._begin()
        else:
            self._resume(self._study)
        is_known = self._study and self._series and self._study._can_be_retraced
        self.form = self._series[-1].form if is_known else choose_form()

    def _begin(self) -> None:
        for name in (PLAN_FILE, TRIALS_FILE, SWEEP_FILE):
            if (self._folder / name).exists():
                raise InputError(
                    f"--out {self._folder}: holds a {name} already. Choose another folder."
                )
        write_document(self._folder / STUDY_FILE, self._header)
        self._request_saved = True

    def _resume(self, study: Study) -> None:
        stored = study._header
        for part in ("settings", "code"):
            refuse_other_settings(self._folder, {part: stored[part]}, {part: self._header[part]})
        # Loaded again, so that keys which a later version has added take their defaults.
        tables = [
            s.to_dict() | {"description": ""} for s in (study.scenario, self._problem.scenario)
        ]
        if "layout" in stored["scenario"].get("story", ()) and self._problem.scenario._story:
            roads = study.scenario._corridor, self._problem.scenario._corridor
            if is_same_story(stored["scenario"], tables[1], roads):
                tables = [_without_what_is_read_now(each) for each in tables]
        refuse_other_settings(self._folder, *tables)
        orders = [
            {"order of vehicles": s.vehicle_names} for s in (study.scenario, self._problem.scenario)
        ]
        refuse_other_settings(self._folder, *orders)
        if not study._all_series and (self._folder / TRIALS_FILE).exists():
            raise InputError(f"--out {self._folder}: has trials, but their {PLAN_FILE} is missing")
        self._series = list(study._all_series)
        self._earlier_request = stored["request"]
        kept = {key: value for key, value in stored.items() if key != "checksum"}
        # A smaller request, which the stored trials answer already, doesn't replace a larger one.
        self._header, self._request_saved = kept | {"request": self._header["request"]}, False

    @property
    def is_of_an_earlier_format(self) -> bool:
        return bool(self._series) and self._series[-1].format < FORMAT

    def stored_plan(self) -> Plan | None:
        last = self._series[-1] if self._series else None
        # A pilot that a budget cut short is done again, unless trials have followed it.
        if last and last.plan.cut_short and not any(last.trials()):
            self._series.pop()
            self._earlier_request = self._series[-1].request if self._series else None
            return None
        return last.plan if last else None

    def stored_trials(self) -> Iterable[Trial]:
        return self._series[-1].trials()

    def can_extend(self) -> bool:
        """Running one trial again finds changes that no version number or fingerprint shows."""
        assert self.settings.seed is not None
        assert self._study is not None
        if not self._study._can_be_retraced:
            return False
        plan, stored = self._series[-1].plan, next(self._series[-1].trials(), None)
        if stored is None:
            return self._study.versions == current_versions()
        problem, seeds = self.form.problem(self._problem), plan.trial_seeds(self.settings.seed)
        again = run_trial(problem, plan, seeds, stored.number, Meter())
        if _same_trial(again, stored):
            return True
        if self._study.versions == current_versions():
            raise InputError(
                f"--out {self._folder}: trial {stored.number} comes out differently now, so the "
                "model has changed, or doesn't take its randomness from the seed alone. The study "
                "can still be read, but not extended. Choose another folder."
            )
        return False

    def keep_plan(self, plan: Plan) -> Plan:
        versions, place = current_versions(), 0
        content: dict[str, Any] = {"study": identity_checksum(self._header), "versions": versions}
        if self._series:
            before, place = self._series[-1], self._series[-1].next_place
            content |= {"follows": before.checksum, "earlier_request": self._earlier_request}
            plan = replace(plan, warnings=(_BEGUN_ANEW, *plan.warnings))
        content["files"] = [each._asdict() for each in files_behind(self._problem)]
        content |= PLAN_JSON.dump_python(plan, mode="json")
        content["form"] = self.form.model_dump(mode="json")
        own = write_document(plan_path(self._folder, place), content, indent=None)
        self._series.append(Series(self._folder, plan, place + 1, own, own, versions, self.form))
        self._save_request()
        return plan

    def keep_afterword(self, warnings: tuple[str, ...]) -> tuple[str, ...]:
        """Warnings that needed the model and the finished trials. Gives those that are kept."""
        if warnings and not self._header.get("afterword"):
            self._header["afterword"] = list(warnings)
            stored = Study(self._folder)._header
            write_document(self._folder / STUDY_FILE, stored | {"afterword": list(warnings)})
        return tuple(self._header.get("afterword", ()))

    def _save_request(self) -> None:
        if not self._request_saved:
            write_document(self._folder / STUDY_FILE, self._header)
            self._request_saved = True

    def keep_trials(self, trials: Sequence[Trial]) -> None:
        self._save_request()
        start = self._series[-1].trials_checksum
        lines = ""
        for trial in trials:
            document = TRIAL_JSON.dump_python(trial, mode="json")
            document["checksum"] = checksum(document, start)
            lines += json.dumps(document, separators=(",", ":")) + "\n"
        path = self._folder / TRIALS_FILE
        try:
            with path.open("ab+") as file:
                if not file.tell():
                    sync_folder(self._folder)
                else:  # a crash may have left half a line
                    file.seek(-1, os.SEEK_END)
                    lines = lines if file.read(1) == b"\n" else "\n" + lines
                file.write(lines.encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(
                f"{path}: could not be written: {error.strerror}. The trials in it are safe, and "
                "the same command carries on from them."
            ) from error


def _without_what_is_read_now(table: dict[str, Any]) -> dict[str, Any]:
    """The parts of an imported scenario that an earlier version would have written alike."""
    later = ("max_speed", "max_acceleration_jerk", "max_braking_jerk")
    types = {name: own | dict.fromkeys(later) for name, own in table["types"].items()}
    return table | {"road": None, "story": None, "types": types}


def _same_trial(again: Trial, stored: Trial) -> bool:
    found, kept = (each.exemplar and each.exemplar.outcome for each in (again, stored))
    if found and kept and not same_outcome(found, kept):
        return False
    return again.steps == stored.steps and isclose(again.value, stored.value, rel_tol=1e-6)


def _header(problem: SceneProblem, settings: Settings) -> dict[str, Any]:
    return {
        "name": problem.scenario.name,
        "settings": {
            "method": settings.method,
            "particles": settings.particles or (None if settings.is_adaptive else PAPER_PARTICLES),
            "seed": settings.seed,
            "score": getattr(problem.score, "__name__", type(problem.score).__name__),
        },
        "request": {key: getattr(settings, key) for key in ("trials", "rel_error", "max_steps")},
        "versions": current_versions(),
        "code": code_fingerprints(problem),
        "scenario": problem.scenario.to_dict(),
        "event": problem.scenario.event.model_dump(mode="json"),  # with its parameters filled in
    }
