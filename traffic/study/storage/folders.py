"""The folder of a question with several points: an index, and a study for each."""

import json
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from traffic.rare.settings import Settings
from traffic.scenario import Scenario, load_scenario
from traffic.study.storage.documents import read_document, write_document
from traffic.study.storage.store import refuse_other_settings
from traffic.study.storage.stored import STUDY_FILE, SWEEP_FILE, Study
from traffic.support.errors import InputError
from traffic.support.options import fresh_seed

type Overrides = dict[str, Any]


class Index:
    """For the one process that holds the folder's lock.

    Attributes:
        settings: Those asked for, with the stored seed if none was.
    """

    def __init__(
        self, folder: Path, base: Scenario, keys: Sequence[str], settings: Settings, kind: str
    ) -> None:
        if (folder / STUDY_FILE).exists():
            raise InputError(f"--out {folder}: holds a single estimate. Choose another folder.")
        self._path = folder / SWEEP_FILE
        stored = read_document(self._path) if self._path.exists() else None
        if settings.seed is None:
            settings = replace(
                settings, seed=stored["settings"]["seed"] if stored else fresh_seed()
            )
        self.settings, self._points = settings, list(stored["points"]) if stored else []
        shared = {key: getattr(settings, key) for key in ("method", "particles", "seed")}
        table = base.to_dict() | {"description": ""}
        self._content = {"settings": shared | {"keys": sorted(keys)}, "scenario": table}
        if stored:
            if (stored.get("question", {}).get("kind") == "solve") != (kind == "solve"):
                raise InputError(f"--out {folder}: holds another question. Choose another folder.")
            refuse_other_settings(folder, stored["settings"], self._content["settings"])
            refuse_other_settings(folder, load_scenario(stored["scenario"]).to_dict(), table)

    def keep(self, points: Sequence[Overrides], question: Mapping[str, Any]) -> None:
        """The folder keeps the points of earlier questions too."""
        self._points = list({folder_name(p): p for p in (*self._points, *points)}.values())
        asked = {"question": {**question, "points": list(points)}}
        write_document(self._path, self._content | {"points": self._points} | asked)


def folder_name(overrides: Mapping[str, Any]) -> str:
    """Readable, safe on any file system, and the same wherever the point stands in a sweep."""
    values = {k: float(v) if type(v) is int else v for k, v in sorted(overrides.items())}
    label = "_".join(f"{key.rpartition('.')[2]}={value}" for key, value in values.items())
    code = zlib.crc32(json.dumps(values, sort_keys=True).encode())
    return f"{re.sub(r'[^A-Za-z0-9_.=-]', '', label)[:60].lstrip('.-')}-{code:08x}"


def stored_question(folder: Path) -> dict[str, Any]:
    """The last that was asked, with its `points`. A sweep's are all that the folder has."""
    document = read_document(folder / SWEEP_FILE)
    question = document.get("question", {"kind": "sweep"})
    if isinstance(question, dict) and question.get("kind") == "sweep":
        question = question | {"points": document.get("points")}
    points = question.get("points") if isinstance(question, dict) else None
    if not isinstance(points, list) or not all(isinstance(point, dict) for point in points):
        raise InputError(f"{folder / SWEEP_FILE}: points: must be a list of tables")
    return dict(question)


def begun_studies(folder: Path, points: Sequence[Overrides]) -> list[tuple[Overrides, Study]]:
    places = [(overrides, folder / folder_name(overrides)) for overrides in points]
    return [(overrides, Study(at)) for overrides, at in places if (at / STUDY_FILE).exists()]
