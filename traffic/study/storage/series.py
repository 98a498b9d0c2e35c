"""The files of one series of trials: its plan, and the trials themselves.

A study has one series, unless it was extended by a version that could not repeat its paths.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from traffic.rare.plan import Plan
from traffic.rare.trials import Trial
from traffic.scenario.formats.text import SourceFile
from traffic.study.forms import Form
from traffic.study.storage.documents import FORMAT, checksum, read_document
from traffic.study.storage.format_1 import plan_of_format_1
from traffic.study.storage.format_2 import plan_of_format_2
from traffic.support.errors import InputError

PLAN_FILE, TRIALS_FILE = "plan.json", "trials.jsonl"
PLAN_JSON, TRIAL_JSON = TypeAdapter(Plan), TypeAdapter(Trial)
_READERS: dict[int, Callable[[Any], Plan]] = {
    1: plan_of_format_1,
    2: plan_of_format_2,
    3: PLAN_JSON.validate_python,
}


def plan_path(folder: Path, place: int) -> Path:
    return folder / (f"plan-{place}.json" if place else PLAN_FILE)


@dataclass
class Series:
    """
    Attributes:
        next_place: The number of the first plan file after its own.
        request: What was last asked of it, if a later series has taken over.
        versions: Of the package, Python and the libraries that made it, if they are known.
        checksum: Of its last plan file.
        trials_checksum: Of the plan file that its trials belong to.
        format: In which it was stored.
        files: Those of the scenario and the code, when it was begun.
    """

    folder: Path
    plan: Plan
    next_place: int
    checksum: int
    trials_checksum: int
    versions: dict[str, str] | None = None
    form: Form = field(default_factory=Form)
    format: int = FORMAT
    files: tuple[SourceFile, ...] = ()
    request: dict[str, Any] | None = None

    def trials(self) -> Iterator[Trial]:
        """The whole, undamaged ones. Any other line is a trial not yet run."""
        path, start, position = self.folder / TRIALS_FILE, self.trials_checksum, 0
        if not path.is_file():
            return
        while lines := _lines_from(path, position):  # so that no file is held open between trials
            position += sum(map(len, lines))
            for line in lines:
                try:
                    document = json.loads(line)
                    if document["checksum"] == checksum(document, start):
                        yield TRIAL_JSON.validate_python(document)
                except (ValueError, KeyError, TypeError, RecursionError):
                    continue


def _lines_from(path: Path, position: int) -> list[bytes]:
    with path.open("rb") as file:
        file.seek(position)
        return file.readlines(2**20)


def read_series(folder: Path, identity: int) -> list[Series]:
    """Every series, oldest first. `identity` is the checksum of what the study is about."""
    found = list[Series]()
    for place in count():
        if not (path := plan_path(folder, place)).exists():
            break
        document = read_document(path)
        if document.get("study") != identity:
            raise InputError(f"{path}: belongs to another study")
        if found and document["follows"] != found[-1].checksum:
            break  # left over from a plan that has been made again since
        plan, own = _READERS[document["format"]](document), document["checksum"]
        form = Form(**document.get("form", {}))
        series = Series(
            folder, plan, place + 1, own, own, document.get("versions"), form, document["format"]
        )
        series.files = tuple(SourceFile(**each) for each in document.get("files", ()))
        if found and document.get("number"):  # in format 2, a revision of the plan before
            before = found.pop()
            series.versions = before.versions
            if before.plan.series == plan.series:
                series.trials_checksum = before.trials_checksum
        elif found:
            found[-1].request = dict(document["earlier_request"])
        found.append(series)
    return found
