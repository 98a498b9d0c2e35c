"""Writing a study to a folder as it runs, and taking it up again."""

import json
import os
import platform
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from math import isclose
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from traffic.errors import InputError, RunError
from traffic.rare.campaign import Journal
from traffic.rare.sampling.plan import Plan, Trial, run_trial
from traffic.rare.settings import PAPER_PARTICLES, Settings, fresh_seed
from traffic.rare.splitting import Meter
from traffic.study.documents import checksum, first_difference, write_document
from traffic.study.fingerprint import code_fingerprints
from traffic.study.problem import SceneProblem
from traffic.study.stored import (
    PLAN_FILE,
    PLAN_JSON,
    STUDY_FILE,
    SWEEP_FILE,
    TRIAL_JSON,
    TRIALS_FILE,
    Study,
    identity_checksum,
)

_LIBRARIES = ("rare-traffic", "mesa", "numpy", "scipy")


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Make the folder and lock it. The system lets go of the lock if the process dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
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
    """

    def __init__(self, folder: Path, problem: SceneProblem, settings: Settings) -> None:
        self._folder, self._problem = folder, problem
        self._study = Study(folder) if (folder / STUDY_FILE).exists() else None
        if settings.seed is None:
            seed = fresh_seed() if self._study is None else self._study.settings["seed"]
            settings = replace(settings, seed=seed)
        self.settings = settings
        self._header = _header(problem, settings)
        self._plan_checksum = 0
        if self._study is None:
            self._begin()
        else:
            self._resume(self._study)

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
        refuse_other_settings(self._folder, *tables)
        orders = [
            {"order of vehicles": s.vehicle_names} for s in (study.scenario, self._problem.scenario)
        ]
        refuse_other_settings(self._folder, *orders)
        if study._plan is None and (self._folder / TRIALS_FILE).exists():
            raise InputError(f"--out {self._folder}: has trials, but their {PLAN_FILE} is missing")
        kept = {key: value for key, value in stored.items() if key != "checksum"}
        # A smaller request, which the stored trials answer already, doesn't replace a larger one.
        self._header, self._request_saved = kept | {"request": self._header["request"]}, False

    def stored_plan(self) -> Plan | None:
        study = self._study
        if study is None or study._plan is None:
            return None
        first = next(study._trials(), None)
        if first is None and study._plan.cut_short:
            return None
        if first is not None:
            self._refuse_changed_model(study._plan, first)
        self._plan_checksum = study._plan_checksum
        return study._plan

    def _refuse_changed_model(self, plan: Plan, stored: Trial) -> None:
        """Running one trial again finds changes that no version number or fingerprint shows."""
        assert self.settings.seed is not None
        again = run_trial(self._problem, plan, self.settings.seed, stored.number, Meter())
        if again.steps != stored.steps or not isclose(again.value, stored.value, rel_tol=1e-6):
            raise InputError(
                f"--out {self._folder}: trial {stored.number} comes out differently now, so the "
                "model has changed, or doesn't take its randomness from the seed alone. The study "
                "can still be read, but not extended. Choose another folder."
            )

    def stored_trials(self) -> Iterable[Trial]:
        return () if self._study is None else self._study._trials()

    def keep_plan(self, plan: Plan) -> None:
        content = PLAN_JSON.dump_python(plan, mode="json") | {
            "study": identity_checksum(self._header)
        }
        write_document(self._folder / PLAN_FILE, content)
        self._plan_checksum = Study(self._folder)._plan_checksum

    def keep_trials(self, trials: Sequence[Trial]) -> None:
        if not self._request_saved:
            write_document(self._folder / STUDY_FILE, self._header)
            self._request_saved = True
        lines = ""
        for trial in trials:
            document = TRIAL_JSON.dump_python(trial, mode="json")
            document["checksum"] = checksum(document, self._plan_checksum)
            lines += json.dumps(document, separators=(",", ":")) + "\n"
        path = self._folder / TRIALS_FILE
        try:
            with path.open("ab+") as file:
                if file.tell():  # a crash may have left half a line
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


def _header(problem: SceneProblem, settings: Settings) -> dict[str, Any]:
    is_auto = settings.method == "auto"
    return {
        "name": problem.scenario.name,
        "settings": {
            "method": settings.method,
            "particles": settings.particles or (None if is_auto else PAPER_PARTICLES),
            "seed": settings.seed,
            "score": getattr(problem.score, "__name__", type(problem.score).__name__),
        },
        "request": {key: getattr(settings, key) for key in ("trials", "rel_error", "max_steps")},
        "versions": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
        "code": code_fingerprints(problem),
        "scenario": problem.scenario.to_dict(),
    }
