"""The units in which recorded quantities come."""

import re
from math import pi
from unicodedata import normalize

from scipy import constants

from traffic.scenario.formats.tables.numbers import text_of

# Each with its size in metres, seconds, kilograms and radians, and its other spellings.
_TABLE = {
    "m": (1.0, "meter metre"),
    "cm": (0.01, ""),
    "mm": (0.001, ""),
    "km": (1000.0, "kilometer kilometre"),
    "ft": (constants.foot, "foot feet"),
    "yd": (constants.yard, "yard"),
    "mi": (constants.mile, "mile"),
    "s": (1.0, "sec second"),
    "ms": (0.001, "msec millisecond"),
    "min": (60.0, "minute"),
    "h": (3600.0, "hr hour"),
    "m/s": (1.0, "mps ms-1"),
    "km/h": (constants.kmh, "kph kmh kmph kmh-1"),
    "mph": (constants.mph, "mi/h"),
    "ft/s": (constants.foot, "fps"),
    "m/s2": (1.0, "m/s/s ms-2 mps2"),
    "ft/s2": (constants.foot, "ft/s/s"),
    "m/s3": (1.0, ""),
    "g": (constants.g, ""),
    "kg": (1.0, "kilogram"),
    "t": (1000.0, "tonne"),
    "lb": (constants.pound, "lbs"),
    "rad": (1.0, "radian"),
    "deg": (pi / 180.0, "° degree"),
    "rad/s": (1.0, ""),
    "deg/s": (pi / 180.0, "°/s"),
    "%": (0.01, "percent"),
}
_CONVERTED_TO = {
    "m": ("cm", "mm", "km", "ft", "yd", "mi"),
    "s": ("ms", "min", "h"),
    "m/s": ("km/h", "mph", "ft/s"),
    "m/s2": ("ft/s2", "g"),
    "kg": ("t", "lb"),
    "rad": ("deg",),
    "rad/s": ("deg/s",),
    "": ("%",),
}
UNITS = tuple(_TABLE)
_BY_SPELLING = {
    each: unit for unit, (_, others) in _TABLE.items() for each in (unit, *others.split())
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)[ _,]+(?:in )?(km[/_]?h|kph|mph|ft/s|ft|feet|deg)", re.I)


def unit_named(cell: object) -> str | None:
    """In its usual spelling, or None if it is no unit."""
    text = re.sub(r"[\s^*·()\[\]]", "", text_of(cell).casefold().replace(" per ", "/"))
    text = text.translate(str.maketrans("²³⁻¹_", "23-1/"))
    parts = [
        _BY_SPELLING.get(p) or _BY_SPELLING.get(p.removesuffix("s"), p) for p in text.split("/")
    ]
    return _BY_SPELLING.get(text) or _BY_SPELLING.get("/".join(parts))


def si_factor(unit: str) -> float | None:
    """What a value in that unit is multiplied by, or None if it is no unit."""
    return _TABLE[name][0] if (name := unit_named(unit)) else None


def si_unit(unit: str) -> str:
    """That which a value in this one is converted to."""
    name = unit_named(unit)
    return next((si for si, others in _CONVERTED_TO.items() if name in others), name or "")


def parted_heading(heading: object) -> tuple[str, str | None]:
    """What a heading calls its column, and the unit that it gives: "Ego (km/h)" or "ego_kmh"."""
    text = normalize("NFKC", text_of(heading))
    found = _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text)
    return (found[1], unit) if found and (unit := unit_named(found[2])) else (text, None)
