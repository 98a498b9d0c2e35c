"""Reading a stored study. It is plain data: opening one never runs code."""

import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from traffic.errors import InputError
from traffic.files import PathLike
from traffic.rare.inference.ledger import Ledger
from traffic.rare.sampling.plan import Plan, Trial
from traffic.rare.settings import Settings
from traffic.scenario import Scenario
from traffic.scenario.loading import scenario_from_table
from traffic.study.documents import checksum, read_document
from traffic.study.results import Estimate, scene_estimate

STUDY_FILE, PLAN_FILE, TRIALS_FILE = "study.json", "plan.json", "trials.jsonl"
SWEEP_FILE = "sweep.json"

PLAN_JSON, TRIAL_JSON = TypeAdapter(Plan), TypeAdapter(Trial)


class Study:
    """What a folder written by `--out` holds. Get one from `load_study`.

    Attributes:
        folder: Where it is.
        settings: The options that it was run with.
        versions: Of the package, Python and the libraries, when it was begun.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._header = read_document(folder / STUDY_FILE)
        try:
            self.settings: dict[str, Any] = self._header["settings"] | self._header["request"]
            self.versions: dict[str, str] = dict(self._header["versions"])
            self._name, self._table = str(self._header["name"]), dict(self._header["scenario"])
            self._settings = Settings(**{k: v for k, v in self.settings.items() if k != "score"})
            self._plan: Plan | None = None
            if (folder / PLAN_FILE).exists():
                document = read_document(folder / PLAN_FILE)
                self._plan, self._plan_checksum = (
                    PLAN_JSON.validate_python(document),
                    document["checksum"],
                )
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{folder}: is not a study as this version writes them: {error}"
            ) from None
        if self._plan is not None and document.get("study") != identity_checksum(self._header):
            raise InputError(f"{folder / PLAN_FILE}: belongs to another study")

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it was resolved. Load the plugins that it needs first."""
        return scenario_from_table(self._table, self._name, str(self.folder / STUDY_FILE))

    @cached_property
    def estimate(self) -> Estimate:
        """The result, worked out from the stored trials."""
        found = self._ledger.result("the study was cut short")
        return scene_estimate(self._name, found, self._ledger)

    @property
    def trial_values(self) -> list[float]:
        """Each counted trial's own estimate, in order."""
        return list(map(float, self._ledger.tally.values))

    def convergence(self) -> pd.DataFrame:
        """The probability and its interval after each of some 40 growing numbers of trials."""
        total, rows = self.estimate.trials, []
        marks = set(np.linspace(min(2, total), total, 40).round())
        ledger = Ledger(self._plan or Plan(()), self._settings)
        counted = {trial.number: trial for trial in self._trials() if trial.number < total}
        for _, trial in sorted(counted.items()):
            ledger.add(trial)
            if len(tally := ledger.tally) in marks:
                rows.append((len(tally), tally.probability, *tally.interval()))
        return pd.DataFrame(
            rows, columns=["trials", "probability", "interval_low", "interval_high"]
        )

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger(self._plan or Plan(()), self._settings, self._trials())

    def _trials(self) -> Iterator[Trial]:
        """The whole, undamaged trials. Any other line counts as a trial not yet run."""
        path = self.folder / TRIALS_FILE
        if self._plan is None or not path.is_file():
            return
        with path.open("rb") as lines:
            for line in lines:
                try:
                    document = json.loads(line)
                    if document["checksum"] == checksum(document, self._plan_checksum):
                        yield TRIAL_JSON.validate_python(document)
                except (ValueError, KeyError, TypeError, RecursionError):
                    continue


def identity_checksum(header: dict[str, Any]) -> int:
    """Ties a plan, and through it the trials, to what they were run for."""
    return checksum({key: header[key] for key in ("scenario", "settings")})


def load_study(folder: PathLike) -> Study:
    """Open the folder of an estimate that was run with `out`, finished or not."""
    folder = Path(folder)
    if (folder / SWEEP_FILE).is_file():
        points = sorted(path.parent.name for path in folder.glob(f"*/{STUDY_FILE}"))
        raise InputError(
            f"{folder}: holds a sweep. Choose one of its points: {', '.join(points[:8])}"
        )
    if not (folder / STUDY_FILE).is_file():
        raise InputError(f"{folder}: there is no {STUDY_FILE} here. Make one with estimate --out.")
    return Study(folder)
