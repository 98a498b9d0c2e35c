"""The scenario within a stored study, which needs none of the files that it came from."""

import json
from pathlib import Path
from typing import Any

from traffic.scenario.formats.text import read_bytes
from traffic.scenario.formats.toml import read_table
from traffic.support import limits
from traffic.support.errors import InputError


def stored_scenario(path: Path) -> tuple[str, dict[str, Any]]:
    """Its name and its table, from a `study.json`."""
    try:
        study = json.loads(read_bytes(path, limits.STUDY_BYTES))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        return path.stem, read_table(path)  # a scenario file may have any ending
    if not isinstance(study, dict) or not isinstance(study.get("scenario"), dict):
        raise InputError(f"{path}: is not the study.json of a stored study")
    return str(study.get("name", path.stem)), study["scenario"]
