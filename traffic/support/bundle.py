"""The scenes that come with the package."""

import re
from pathlib import Path

from traffic.support.errors import InputError, match_name, suggestion

_DESCRIPTION = re.compile(r'description ?= ?"(.*?)"')
_HERE = Path(__file__).parents[1]
# A wheel carries the scenes inside the package; a checkout keeps them at its top.
BUNDLED_FOLDER = _HERE / "bundled" if (_HERE / "bundled").is_dir() else _HERE.parent / "scenarios"


def _files() -> dict[str, Path]:
    paths = (each for each in BUNDLED_FOLDER.iterdir() if each.suffix in (".toml", ".xosc"))
    return {path.stem: path for path in sorted(paths)}


def bundled_names() -> list[str]:
    return list(_files())


def bundled_scenarios() -> dict[str, str]:
    """What each bundled scene shows, by its name."""
    texts = {name: path.read_text(encoding="utf-8") for name, path in _files().items()}
    return {name: _DESCRIPTION.findall(text)[0] for name, text in texts.items()}


def bundled_path(name: str) -> Path:
    match = match_name(name, bundled_names())
    if match is None:
        hint = suggestion(Path(name).stem, bundled_names())
        raise InputError(f"{name}: there is no such file or bundled scenario. {hint}")
    return _files()[match]
