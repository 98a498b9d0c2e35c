"""Reading a stored study. It is plain data: opening one never runs code."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from traffic.rare.inference import Ledger, Tally
from traffic.rare.plan import Plan
from traffic.rare.settings import Settings
from traffic.rare.trials import Specimen, Trial
from traffic.scenario import Scenario
from traffic.scenario.loading import scenario_from_table
from traffic.scenario.parameters import DataTable, Template, read_parameters
from traffic.scenario.schema import EventTable
from traffic.study.forms import Form
from traffic.study.results import Estimate, as_certain, scene_estimate
from traffic.study.storage.documents import FORMAT, checksum, read_document
from traffic.study.storage.series import Series, read_series
from traffic.support.errors import InputError
from traffic.support.files import PathLike

STUDY_FILE, SWEEP_FILE = "study.json", "sweep.json"


class Study:
    """What a folder written by `--out` holds. Get one from `load_study`.

    Attributes:
        folder: Where it is.
        settings: The options that it was run with.
        versions: Of the package, Python and the libraries, when its present trials were begun.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._header = read_document(folder / STUDY_FILE)
        try:
            self.settings: dict[str, Any] = self._header["settings"] | self._header["request"]
            self._name, self._table = str(self._header["name"]), dict(self._header["scenario"])
            self._all_series = read_series(folder, identity_checksum(self._header))
            form = Form(is_rate=self.settings.get("question") == "rate")
            unbegun = Series(folder, Plan(()), 0, 0, -1, form=form)
            *self._earlier, self._series = self._all_series or [unbegun]
            self.versions: dict[str, str] = dict(self._series.versions or self._header["versions"])
            self._afterword = tuple(map(str, self._header.get("afterword", ())))
            self._event = EventTable(**self._header.get("event", {}))
            self._settings_of(self._series)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{folder}: is not a study as this version writes them: {error}"
            ) from None

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it was resolved. Load the plugins that it needs first."""
        return scenario_from_table(self._table, self._name, str(self.folder / STUDY_FILE))

    @cached_property
    def estimate(self) -> Estimate:
        """The result, worked out from the stored trials."""
        found = self._estimate_of(self._ledger, self._series)
        return replace(found, warnings=(*found.warnings, *self._afterword))

    @cached_property
    def earlier(self) -> tuple[Estimate, ...]:
        """The results of trials that an extension could not carry on from, oldest first."""
        return tuple(self._estimate_of(self._ledger_of(s), s) for s in self._earlier)

    @property
    def trial_values(self) -> list[float]:
        """Each counted trial's own estimate, in order."""
        return list(map(float, self._scale * self._ledger.tally.values))

    def convergence(self) -> pd.DataFrame:
        """The result and its interval after each of some 40 growing numbers of trials."""
        total, rows = self.estimate.trials, []
        marks = set(np.linspace(min(2, total), total, 40).round())
        tally = Tally(self._series.plan)
        for trial in self._counted_trials():
            tally.add(trial)
            if len(tally) in marks:
                values = tally.probability, *tally.interval()
                rows.append((len(tally), *(self._scale * each for each in values)))
        quantity = "per_million_km" if self._series.form.is_rate else "probability"
        return pd.DataFrame(rows, columns=["trials", quantity, "interval_low", "interval_high"])

    @property
    def _scale(self) -> float:
        """From a trial's value to the result's unit."""
        value = self.estimate._value
        return value / self._ledger.tally.probability if value else 1.0

    def hits(self) -> pd.DataFrame:
        """A sample of the hits: `trial`, `impact_speed`, what was drawn from tables of data, and a
        `weight`. The weights of any kind of hit add up to its probability, or its rate."""
        total, rows = self.estimate.trials / self._scale, []
        for trial in self._counted_trials():
            specimens = trial.specimens
            if not specimens and trial.exemplar and (outcome := trial.exemplar.outcome):
                specimens = (Specimen(trial.value, outcome.severity, {}),)  # all that format 1 has
            rows += [
                {"trial": trial.number, "weight": mass / total, "impact_speed": severity, **facts}
                for mass, severity, facts in specimens
            ]
        return pd.DataFrame(rows, columns=None if rows else ["trial", "weight", "impact_speed"])

    def _counted_trials(self) -> list[Trial]:
        stored = {each.number: each for each in self._series.trials()}
        return [stored[number] for number in range(len(self._ledger.tally))]

    @property
    def _can_be_retraced(self) -> bool:
        """Earlier formats had proposals that cannot be followed, and another law for tables."""
        if self._series.format < FORMAT and self._tables:
            return False
        return self.settings["method"] in ("mc", "ips-fas") or self._series.plan.survey is not None

    @cached_property
    def _tables(self) -> dict[str, DataTable]:
        """Its tables of data, which need none of its plugins."""
        return read_parameters(self._table.get("parameters", {}), Template.of({}), ()).tables

    @cached_property
    def _ledger(self) -> Ledger:
        return self._ledger_of(self._series)

    def _settings_of(self, series: Series) -> Settings:
        options = self.settings | (series.request or {})
        known = {key: value for key, value in options.items() if key not in ("score", "question")}
        return series.form.in_its_steps(Settings(**known))

    def _ledger_of(self, series: Series) -> Ledger:
        return Ledger(self._settings_of(series), series.plan, series.trials())

    def _estimate_of(self, ledger: Ledger, series: Series) -> Estimate:
        found = ledger.result("the study was cut short")
        found = as_certain(found, ledger) if self._header.get("certain") else found
        tables = self._tables if series.format == FORMAT else {}
        return scene_estimate(self._name, self._event, tables, found, ledger, series.form)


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
