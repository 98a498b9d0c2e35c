"""The files of one series of trials: its plan, each revision of that, and the trials themselves.

A study has one series, unless it was extended by a version that could not repeat its paths.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from traffic.rare.learning import Revision
from traffic.rare.sampling import Trial
from traffic.study.storage.documents import checksum, read_document
from traffic.study.storage.migration import revision_of_format_1
from traffic.support.errors import InputError

PLAN_FILE, TRIALS_FILE = "plan.json", "trials.jsonl"
REVISION_JSON, TRIAL_JSON = TypeAdapter(Revision), TypeAdapter(Trial)


def plan_path(folder: Path, place: int) -> Path:
    return folder / (f"plan-{place}.json" if place else PLAN_FILE)


@dataclass
class Series:
    """
    Attributes:
        first_place: The number of its first plan file.
        request: What was last asked of it, if a later series has taken over.
        versions: Of the package, Python and the libraries that made it, if they are known.
        checksums: Of each revision's document.
    """

    folder: Path
    first_place: int = 0
    versions: dict[str, str] | None = None
    request: dict[str, Any] | None = None
    revisions: list[Revision] = field(default_factory=list)
    checksums: list[int] = field(default_factory=list)

    def trials_checksum(self, revision: Revision) -> int:
        """Ties a trial to the revision that began its count."""
        counts = [each.count for each in self.revisions]
        return self.checksums[counts.index(revision.count)]

    def trials(self, revision: Revision) -> Iterator[Trial]:
        """The whole, undamaged trials of a count. Any other line is a trial not yet run."""
        path = self.folder / TRIALS_FILE
        if not self.revisions or not path.is_file():
            return
        start, position = self.trials_checksum(revision), 0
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
    found = [Series(folder)]
    for place in count():
        if not (path := plan_path(folder, place)).exists():
            break
        document = read_document(path)
        if document.get("study") != identity:
            raise InputError(f"{path}: belongs to another study")
        if place and document["follows"] != found[-1].checksums[-1]:
            break  # left over from a revision that has been made again since
        is_old = document["format"] == 1
        revision = (revision_of_format_1 if is_old else REVISION_JSON.validate_python)(document)
        if place and not revision.number:
            found[-1].request = dict(document["earlier_request"])
            found.append(Series(folder, place))
        found[-1].versions = found[-1].versions or document.get("versions")
        found[-1].revisions.append(revision)
        found[-1].checksums.append(document["checksum"])
    return found
