"""The scenes that come with the package."""

import tomllib
from pathlib import Path

from traffic.support.errors import InputError, match_name, suggestion

_HERE = Path(__file__).parents[1]
# A wheel carries the scenes inside the package; a checkout keeps them at its top.
BUNDLED_FOLDER = _HERE / "bundled" if (_HERE / "bundled").is_dir() else _HERE.parent / "scenarios"


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED_FOLDER.glob("*.toml"))


def bundled_scenarios() -> dict[str, str]:
    """What each bundled scene shows, by its name."""
    texts = {name: bundled_path(name).read_text(encoding="utf-8") for name in bundled_names()}
    return {name: tomllib.loads(text)["description"] for name, text in texts.items()}


def bundled_path(name: str) -> Path:
    match = match_name(name, bundled_names())
    if match is None:
        hint = suggestion(Path(name).stem, bundled_names())
        raise InputError(f"{name}: there is no such file or bundled scenario. {hint}")
    return BUNDLED_FOLDER / f"{match}.toml"
