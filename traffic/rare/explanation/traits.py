"""What can be said of one path, and which of that is unusual."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from math import copysign, expm1, log1p, sqrt
from typing import Literal, NamedTuple

import numpy as np

from traffic.randomness import Input, Reading, Source, uniform_to_z, z_to_uniform
from traffic.rare import tuning
from traffic.rare.features import Value
from traffic.rare.paths import Draw, Sample

type TraitKind = Literal["event", "late", "never", "peak", "stay", "run", "value", "mean"]

_FEW_VALUES = 5  # of a whole number, each of which is an event. Of more, only the peak is told
_USUAL_ENDS = 0.03, 0.5, 0.97  # quantiles
_ENOUGH_PATHS = 10  # from which to call a value usual
_CELL = re.compile(r"\[\d+\]")
_MEAN_OF = 4  # draws or more


class Trait(NamedTuple):
    """
    Attributes:
        z: How far out a value or a mean is, allowing for the number of draws that it is one of.
            An event has 0, or a far one if it is a failure.
        value: In the model's own terms. For an event, its time.
        usual: The median on plain paths; for an event, the share of them that have it.
        place: For a change of state: the file and line of the draw that brought it about.
    """

    kind: TraitKind
    name: str
    time: float
    value: float | None = None
    unit: str = ""
    z: float = 0.0
    usual: float | None = None
    place: str = ""

    @property
    def key(self) -> str:
        return f"{self.kind}: {self.name}"


class Usual(NamedTuple):
    """The share of plain paths with a trait, and a low, the median and a high value of it."""

    share: float
    low: float
    median: float
    high: float


def name_of(source: Source) -> str:
    return f"any {source.pool}: {source.name}" if source.pool else str(source)


def usual_traits(samples: Sequence[Sample], pools: Mapping[str, str]) -> dict[str, Usual]:
    values: dict[str, list[float]] = defaultdict(list)
    for sample in samples:
        for key, trait in {each.key: each for each in _traits(sample, pools, True)}.items():
            if trait.value is not None and np.isfinite(trait.value):
                values[key].append(trait.value)
    return {
        key: Usual(len(own) / len(samples), *np.quantile(own, _USUAL_ENDS).tolist())
        for key, own in values.items()
        if len(own) >= _ENOUGH_PATHS or not key.startswith(("value", "mean"))
    }


def unusual_traits(
    hit: Sample, usual: Mapping[str, Usual], pools: Mapping[str, str], failures: Collection[Source]
) -> tuple[Trait, ...]:
    """Of a path that has been observed and narrated, and on which those sources have failed."""
    traits, found = {each.key: each for each in reversed(list(_traits(hit, pools, False)))}, []
    starts = {each.key for each in _of_the_state(hit, pools) if not each.time}
    for key, trait in traits.items():
        norm = usual.get(key)
        if trait.kind in ("value", "mean"):
            if abs(trait.z) > 1.0:
                found.append(trait._replace(usual=norm and norm.median))
        elif trait.kind == "stay":
            if norm and norm.share > tuning.RARE_EVENT / 2 and (trait.value or 0.0) > norm.high:
                found.append(trait._replace(usual=norm.median))
        elif trait.kind == "event" and (not norm or norm.share <= tuning.RARE_EVENT):
            if not (key in starts and _is_only_present(trait, usual)):
                found.append(trait._replace(usual=norm.share if norm else 0.0))
        elif trait.kind == "run" and trait.value == 1.0:
            continue  # one unlikely outcome is an event
        elif (trait.value or 0.0) > (norm.high + 1e-9 if norm else 1.0):
            kind: TraitKind = "late" if trait.kind == "event" else trait.kind
            found.append(trait._replace(kind=kind, usual=norm and norm.median))
    end = hit.moments[-1].seconds
    for key, norm in usual.items():
        name = key.removeprefix("event: ")
        variable, becomes, _ = name.partition(" becomes ")
        is_missing = becomes and key not in traits and f"peak: {variable}" not in traits
        if is_missing and norm.share > 0.9 and norm.high < end:
            found.append(Trait("never", name, end, usual=norm.median))
    found = _with_failures_marked(_told_once(_without_echoes(found)), hit, pools, failures)
    found.sort(key=lambda each: -abs(each.z) if each.z else -tuning.FAR)
    return tuple(found[: tuning.MOST_TRAITS])


def _is_only_present(event: Trait, usual: Mapping[str, Usual]) -> bool:
    """Whether a state at the start is rare only because its agent is seldom in the scene."""
    variable, is_first_value, _ = event.key.partition(" is ")
    if not is_first_value:
        return False
    present = sum(each.share for key, each in usual.items() if key.startswith(f"{variable} is "))
    return not present or (event.key in usual and usual[event.key].share > 0.5 * present)


def _with_failures_marked(
    traits: list[Trait], hit: Sample, pools: Mapping[str, str], failures: Collection[Source]
) -> list[Trait]:
    """A failure shows as the events of its owner in that step."""
    for draw in hit.draws:
        if draw.source not in failures or not (draw.fired or draw.is_rare_outcome):
            continue
        names = _pooled(f"{draw.source.owner}.", pools), name_of(draw.source)
        for at, each in enumerate(traits):
            is_then = each.kind == "event" and each.time == draw.moment.seconds
            if is_then and each.name.startswith(names):
                traits[at] = each._replace(z=tuning.FAR)
    return traits


def _without_echoes(traits: list[Trait]) -> list[Trait]:
    """A value that moves through the cells of a sliding window is told only as it enters."""
    alike: dict[tuple[str, str], list[Trait]] = defaultdict(list)
    for trait in traits:
        alike[trait.kind, _CELL.sub("[]", trait.name)].append(trait)
    kept = []
    for own in alike.values():
        own.sort(key=lambda each: each.time)
        lags = np.diff([each.time for each in own])
        is_moving = len(lags) > 1 and lags[0] > 0.0 and np.allclose(lags, lags[0])
        kept += own[:1] if is_moving else own
    return kept


def _told_once(traits: list[Trait]) -> list[Trait]:
    """A rare outcome and the change of state in the same step are one event."""
    events = [each for each in traits if each.kind == "event"]
    changes = {each.time for each in events if " becomes " in each.name}
    places = {each.time: each.place for each in events if each.place and each.time in changes}
    return [
        each._replace(place=places.get(each.time, "")) if each in events else each
        for each in traits
        if not (each.place and each.time in changes)
    ]


def _traits(sample: Sample, pools: Mapping[str, str], is_plain: bool) -> Iterator[Trait]:
    """Of a plain path, a value is the first that its source drew, and not the most extreme."""
    yield from _of_the_state(sample, pools)
    changes = {b.step - 1 for a, b in pairwise(sample.moments[1:]) if a.discrete != b.discrete}
    families: dict[Source, list[tuple[Draw, float, Reading | None]]] = defaultdict(list)
    counts, open_clocks = dict[Source, int](), dict[Source, int]()
    for draw in sample.draws:
        source = draw.source
        is_new = source.kind != "clock" or source not in open_clocks or not draw.memory[0]
        occurrence = counts[source] = counts.get(source, -1) + is_new
        if source.kind == "clock":
            open_clocks[source] = occurrence
            if draw.fired and draw.moment.step not in changes:
                seconds = draw.moment.seconds
                yield Trait("event", f"{name_of(source)} happens", seconds, seconds)
            if not draw.fired and draw.memory[0] + draw.exposure < tuning.BODY:
                continue  # what it would have come to played no part
            del open_clocks[source]
            open_clocks |= {} if draw.fired else {source: occurrence}
        occurrence = min(occurrence, len(sample.trace[source]) - 1)
        reading = (sample.readings or {}).get(Input(source, occurrence))
        families[source.family].append((draw, sample.trace[source][occurrence], reading))
    for draws in families.values():
        is_choice = any(_is_choice(draw, reading) for draw, _, reading in draws)
        yield from _of_choices(draws) if is_choice else _of_values(draws, is_plain)


def _is_choice(draw: Draw, reading: Reading | None) -> bool:
    """A count with many outcomes is better told as a value."""
    is_number = reading is not None and isinstance(reading.value, float)
    is_count = is_number and len(draw.cuts or ()) > _FEW_VALUES
    return bool(draw.cuts or draw.compared) and not is_count


def _of_the_state(sample: Sample, pools: Mapping[str, str]) -> Iterator[Trait]:
    firsts: dict[str, dict[Value, float]] = defaultdict(dict)
    for before, moment in pairwise(sample.moments):
        for name, value in moment.state.items() if moment.discrete != before.discrete else ():
            if type(value) is not float and not name.startswith("len("):
                firsts[name].setdefault(value, before.seconds)
    yield from _stays(sample, [n for n, times in firsts.items() if len(times) > 1], pools)
    for name, times in firsts.items():
        name = _pooled(name, pools)
        whole = [value for value in times if type(value) is int]
        if len(whole) > 1:
            yield Trait("peak", name, times[max(whole)], float(max(whole)))
        for at, (value, seconds) in enumerate(times.items() if len(whole) <= _FEW_VALUES else ()):
            yield Trait(
                "event", f"{name} {'becomes' if at else 'is'} {value!r:.40}", seconds, seconds
            )


def _pooled(name: str, pools: Mapping[str, str]) -> str:
    owner, dot, rest = name.partition(".")
    return f"any {pools[owner]}{dot}{rest}" if owner in pools else name


def _stays(sample: Sample, names: Sequence[str], pools: Mapping[str, str]) -> Iterator[Trait]:
    """The longest that each mode or flag kept a value, of those spells that began and ended."""
    longest: dict[str, Trait] = {}
    for name in names:
        series = ((moment.state.get(name), moment.seconds) for moment in sample.moments[1:])
        starts = [next(spell) for _, spell in groupby(series, lambda each: each[0])]
        for (value, start), (_, end) in pairwise(starts[1:]):
            if isinstance(value, str | bool) and value != starts[0][0]:
                label = f"{_pooled(name, pools)} stays {value!r:.40}"
                if label not in longest or end - start > (longest[label].value or 0.0):
                    longest[label] = Trait("stay", label, start, round(end - start, 6))
    yield from longest.values()


def _label(source: Source, reading: Reading | None) -> str:
    return name_of(source) + (f" ({reading.place})" if reading and reading.place else "")


def _of_choices(draws: list[tuple[Draw, float, Reading | None]]) -> Iterator[Trait]:
    unlikely = []
    for draw, z, reading in draws:
        uniform, cuts = z_to_uniform(z), draw.cuts or draw.compared
        low = max((cut for cut in cuts if cut <= uniform), default=0.0)
        high = min((cut for cut in cuts if cut > uniform), default=1.0)
        seconds, label = draw.moment.seconds, _label(draw.source, reading)
        unlikely.append((high - low < 0.5, label, seconds))
        if high - low <= tuning.RARE_EVENT:
            name = f"{label} {_outcome_in_words(draw, reading, low, high)}"
            yield Trait("event", name, seconds, seconds, place=reading.place if reading else "")
    runs = [
        list(run) for is_unlikely, run in groupby(unlikely, lambda each: each[0]) if is_unlikely
    ]
    longest = max(runs, key=len, default=[])
    _, label, seconds = (longest or unlikely)[0]
    yield Trait("run", label, seconds, float(len(longest)))


def _outcome_in_words(draw: Draw, reading: Reading | None, low: float, high: float) -> str:
    if draw.cuts and reading:
        return (
            f"gives {reading.value:g}"
            if isinstance(reading.value, float)
            else f"gives {reading.value}"
        )
    side = "low" if low + high < 1.0 else "high"
    return f"has a {side} outcome whose chance is {high - low:.1g}"


def _of_values(draws: list[tuple[Draw, float, Reading | None]], is_plain: bool) -> Iterator[Trait]:
    draw, z, reading = draws[0] if is_plain else max(draws, key=lambda each: abs(each[1]))
    is_clock = draw.source.kind == "clock"
    if is_clock and z < 0.0 and draw.memory[0] + draw.exposure < tuning.RARE_EVENT and not is_plain:
        return  # a failure: that it happens at all is an event
    count = len({each.source for each, _, _ in draws}) if is_clock else len(draws)
    tail = -expm1(count * log1p(-z_to_uniform(-abs(z))))
    far = copysign(max(0.0, -uniform_to_z(tail)), z)
    numbers = [r.value if r and isinstance(r.value, float) else z for _, z, r in draws]
    value, unit = (reading.value, reading.unit) if reading else (z, "sd")
    label, seconds = _label(draw.source, reading), draw.moment.seconds
    yield Trait(
        "value", label, seconds, *((value, unit) if isinstance(value, float) else (z, "sd")), far
    )
    if count >= _MEAN_OF and not is_clock:
        together = sum(z for _, z, _ in draws) / sqrt(count)
        yield Trait(
            "mean", label, draws[0][0].moment.seconds, float(np.mean(numbers)), unit, together
        )
