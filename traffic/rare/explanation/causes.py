"""Dividing weighted hits into failure modes, and putting each into words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from traffic.rare import tuning
from traffic.rare.explanation.traits import Trait
from traffic.rare.paths import Array

type Members = NDArray[np.intp]

_NEARLY_ALL = 0.95  # of a cause's hits have a trait that is told as certain
_MOSTLY = 0.7  # of them have one that is told at all
_FEWEST_APART = 5  # hits beyond a gap. In a tail, one or two always stand apart
_LIFT = 3.0  # times its share of the plain paths, by which an event must stand out among the hits
_MARKEDLY = 0.3  # by which the shares of two groups with a trait must differ
_MOST_PARTS = 5
_ORDINARY = "nothing rare: it happens on ordinary paths"
_MIXED = "several inputs are unusual together, and none alone"


class _Hits(NamedTuple):
    traits: list[dict[str, Trait]]
    weights: Array
    time_unit: str

    def keys(self, members: Members) -> list[str]:
        return list(dict.fromkeys(key for at in members for key in self.traits[at]))

    def having(self, key: str, members: Members) -> Members:
        return members[[key in self.traits[at] for at in members]]

    def mass(self, members: Members) -> float:
        return float(self.weights[members].sum())

    def summary(self, key: str, members: Members) -> tuple[float, float]:
        """The share of them with a trait, and how far out it is on average, as a z."""
        having, whole = self.having(key, members), self.mass(members)
        far = self.weights[having] @ [abs(self.traits[at][key].z) for at in having]
        return self.mass(having) / whole, float(far) / whole


def causes_of(
    traits: Sequence[Sequence[Trait]],
    weights: Array,
    is_common: bool,
    time_unit: str,
    is_crowd: bool = False,
) -> dict[str, list[int]]:
    """Each cause in words, with the places of its hits.

    In a crowd, every path has rare events that play no part. So only failures part its hits.
    """
    by_key = [{each.key: each for each in own} for own in traits]
    hits = _Hits(by_key, weights / weights.sum(), time_unit)
    waiting, causes = [np.arange(len(traits))], dict[str, list[int]]()
    while waiting:
        members = waiting.pop(0)
        has_room = len(waiting) + len(causes) + 1 < tuning.MOST_CAUSES
        parts = _divisions(hits, members, is_crowd) if has_room else ()
        if best := max(parts, key=lambda each: each[0], default=None):
            waiting += [best[1], np.setdiff1d(members, best[1])]
        else:
            text = _description(hits, members) or (_ORDINARY if is_common else _MIXED)
            causes.setdefault(text, []).extend(members.tolist())
    return causes


def _divisions(hits: _Hits, members: Members, is_crowd: bool) -> Iterator[tuple[float, Members]]:
    """Ways to part them: by a rare event, or at a gap between values. Each has its merit."""
    whole = hits.mass(members)
    for key in hits.keys(members):
        having = hits.having(key, members)
        trait = hits.traits[having[0]][key]
        if is_crowd and not (trait.kind == "event" and trait.z):
            continue
        if trait.kind == "event":
            share, usual = hits.mass(having) / whole, trait.usual or 0.0
            is_marked = share > _LIFT * usual + 2.0 * tuning.LEAST_CAUSE
            parts = []
            if is_marked and _is_another_way(hits, np.setdiff1d(members, having), having):
                parts = [(having, 2.0 - usual / tuning.RARE_EVENT)]
        elif trait.kind == "value":
            z = np.array(
                [hits.traits[at][key].z if key in hits.traits[at] else 0.0 for at in members]
            )
            ordered = np.sort(z)
            outer = np.maximum(np.abs(ordered[1:]), np.abs(ordered[:-1]))
            is_gap = (np.diff(ordered) > tuning.GAP) & (outer > tuning.FAR)
            parts = [(members[z <= below], 2.0) for below in ordered[:-1][is_gap]]
        else:
            continue
        for part, merit in parts:
            least = min(hits.mass(part), whole - hits.mass(part))
            fewest = _FEWEST_APART if trait.kind == "value" else 2
            if least > 0.5 * tuning.LEAST_CAUSE and fewest <= len(part) <= len(members) - fewest:
                yield merit * least, part


def _is_another_way(hits: _Hits, without: Members, having: Members) -> bool:
    """Whether the hits `without` some event have something else in its place, or need nothing rare.
    If not, the event only comes along at times, and both are one failure mode."""
    if not hits.mass(without) or not hits.mass(having):
        return False
    for key in hits.keys(without):
        shares, zs = zip(*(hits.summary(key, each) for each in (without, having)), strict=True)
        is_further = shares[0] >= _MOSTLY and zs[0] > max(zs[1] + tuning.GAP, tuning.BODY)
        if is_further or shares[0] > shares[1] + _MARKEDLY:
            return True
    return not _description(hits, without)


def _description(hits: _Hits, members: Members) -> str:
    told: list[tuple[float, float, str, Trait]] = []  # merit, time, text, an example
    for key in hits.keys(members):
        having = hits.having(key, members)
        if (share := hits.mass(having) / hits.mass(members)) >= _MOSTLY:
            own, weights = [hits.traits[at][key] for at in having], hits.weights[having]
            far = abs(_quantile([each.z for each in own], weights, 0.5))
            if far > 1.5 or own[0].kind not in ("value", "mean"):
                time = _quantile([each.time for each in own], weights, 0.5)
                merit = far or {"peak": 3.0, "run": 2.0}.get(own[0].kind, 1.0)
                merit = 4.0 + far if own[0].kind == "event" else merit
                is_timed = own[0].kind in ("event", "late", "never")
                if own[0].kind == "stay":
                    own = [each._replace(unit=hits.time_unit) for each in own]
                text = (
                    _event(own[0], time, hits.time_unit)
                    if is_timed
                    else _value(own, weights, share)
                )
                told.append((merit * share, time, text, own[0]))
    told.sort(key=lambda each: -each[0])
    kept: list[tuple[float, float, str, Trait]] = []
    for each in told:
        if not any(_repeats(each[3], other[3]) for other in kept):
            kept.append(each)
    return "; ".join(text for _, _, text, _ in sorted(kept[:_MOST_PARTS], key=lambda each: each[1]))


def _repeats(trait: Trait, told: Trait) -> bool:
    """Whether it says nothing more than one that has been told."""
    if trait.kind in ("late", "never"):
        return told.kind in ("late", "never", "value")
    return trait.kind != "event" and told.name.startswith(trait.name)


def _event(trait: Trait, time: float, unit: str) -> str:
    usual = f" (usually after {trait.usual or 0.0:.3g} {unit})"
    if trait.kind == "never":
        return trait.name.replace(" becomes ", " never becomes ") + usual
    if trait.kind == "late":
        return f"{trait.name} only after about {time:.3g} {unit}{usual}"
    place = f" ({trait.place})" if trait.place not in trait.name else ""
    return f"{trait.name}{place}" + (f" after about {time:.2g} {unit}" if time else " at the start")


def _value(own: Sequence[Trait], weights: Array, share: float) -> str:
    first, values = own[0], [each.value or 0.0 for each in own]
    name, middle = first.name, _quantile(values, weights, 0.5)
    usual = "" if first.usual is None else f" (usually {_number(first.usual, first.unit)})"
    if first.kind == "peak":
        return f"{name} reaches {min(values):g} or more{usual}"
    if first.kind == "stay":
        return f"{name} for about {_number(middle, first.unit)}{usual}"
    if first.kind == "run":
        return f"{name} has its less likely outcome {min(values):g} times in a row or more{usual}"
    zs = np.array([each.z for each in own])
    is_delay = first.unit == "s" and " -> " in name
    verb = "averages" if first.kind == "mean" else "takes" if is_delay else "is"
    is_high = middle > first.usual if first.usual is not None else np.median(zs) > 0.0
    if share < _NEARLY_ALL or np.abs(zs).min() < tuning.BODY:
        side = "high" if is_high else "low"
        return f"{name} {verb} about {_number(middle, first.unit)}, which is {side}{usual}"
    if np.ptp(zs) * np.abs(zs).min() < 1.0 and len(own) >= tuning.FEW_HITS // 2:  # a tail is wider
        return f"{name} {verb} {_between(min(values), max(values), first.unit)}{usual}"
    bound = _number(min(values) if is_high else max(values), first.unit)
    return f"{name} {verb} {bound} or {'more' if is_high else 'less'}{usual}"


def _quantile(values: Sequence[float], weights: Array, share: float) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


def _number(value: float, unit: str) -> str:
    shown = f"1 - {1.0 - value:.2g}" if 0.999 < value < 1.0 else f"{value:.3g}"
    return f"{shown} {unit}".rstrip()


def _between(low: float, high: float, unit: str) -> str:
    """With as many digits as it takes to tell the ends apart."""
    digits = next((n for n in range(3, 12) if high - low > 2.0 * abs(high) * 10.0 ** (1 - n)), 3)
    start = f"between {low:.{digits}g} and " if high > low else ""
    return f"{start}{high:.{digits}g} {unit}".rstrip()
