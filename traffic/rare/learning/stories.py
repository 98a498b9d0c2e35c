"""What is unusual about a route, in the model's own names and units."""

from contextlib import suppress
from dataclasses import dataclass
from math import expm1, log, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from traffic.randomness import Chance, Input, Reading, Script, Source
from traffic.rare.learning.bench import Bench
from traffic.rare.learning.findings import Family
from traffic.rare.learning.fitting import Hits, box_mass
from traffic.rare.learning.gates import gate_energy
from traffic.rare.learning.phrases import between, how_often, listed, name_of, shown
from traffic.rare.sampling import UNBOUNDED, Array, Box, Gate, Route, Space
from traffic.rare.splitting import Path
from traffic.support.errors import RunError

_MOST_CLAUSES = 3
_WORTH_TELLING = 0.35  # an energy: that of a shift by 0.85 standard deviations
_EDGE = 0.03  # the share of a route's risk that lies beyond each end of a range that is told
_PADDING = 0.2  # the share of a box that may lie beyond that, if its limit is sharp

type Cells = NDArray[np.intp]


class Range(NamedTuple):
    """The z between which nearly all of a route's risk lies, and how unusual that is."""

    low: float
    high: float
    energy: float
    is_hard: bool


def typical_ranges(route: Route, hits: Hits, space: Space) -> list[Range]:
    """For each cell."""
    limits: dict[int, Box | Gate] = {gate.cell: gate for gate in route.gates}
    limits |= {box.cell: box for box in route.boxes}
    ranges = []
    for cell, (mean, spread) in enumerate(zip(route.mean, route.spread, strict=True)):
        column = space.starts[route.slots[cell]] + route.occurrences[cell]
        limit, energy = limits.get(cell), 0.5 * (mean**2 + spread**2 - 1.0)
        low, high = _quantiles(hits, column, mean) if energy > _WORTH_TELLING else (mean, mean)
        is_hard = False
        if isinstance(limit, Gate):
            energy = gate_energy(limit.cut, limit.above)
            if is_hard := min(limit.above, 1.0 - limit.above) < 2.0 * _EDGE:
                low, high = (limit.cut, UNBOUNDED) if limit.above > 0.5 else (-UNBOUNDED, limit.cut)
        elif limit and limit.drift:
            energy = 0.0  # any value will do, so long as the rest comes at the same time
        elif limit:
            low, high = _quantiles(hits, column, mean)
            mass, is_hard = box_mass(limit.low, limit.high), True
            # A box is padded where its limit is soft. There the hits tell more.
            low = low if box_mass(limit.low, low) > _PADDING * mass else limit.low
            high = high if box_mass(high, limit.high) > _PADDING * mass else limit.high
            energy = -log(mass)
        ranges.append(Range(low, high, energy * hits.drawn[column], is_hard))
    return ranges


def _quantiles(hits: Hits, column: int, mean: float) -> tuple[float, float]:
    values = hits.vectors[:, column]
    if not (drawn := values == values).any():
        return mean, mean
    shares, weights = [_EDGE, 1.0 - _EDGE], hits.weights[drawn]
    low, high = np.quantile(values[drawn], shares, weights=weights, method="inverted_cdf")
    return float(low), float(high)


@dataclass(frozen=True)
class Storyteller:
    """Runs the middle of a route, with one input at a time at the ends of its range."""

    route: Route
    ranges: list[Range]
    space: Space
    families: list[Family]

    def __call__(self, bench: Bench) -> tuple[str, str]:
        """The story, and a signature that is the same for routes that are one cause."""
        energies, slots = np.array([each.energy for each in self.ranges]), self.route.slots
        by_slot = np.bincount(np.array(slots, dtype=np.intp), energies, len(self.space.sources))
        ranked = [int(slot) for slot in np.argsort(-by_slot) if by_slot[slot] > 0.01]
        least = max(_WORTH_TELLING, 0.06 * energies.sum())
        told = [slot for slot in ranked[:_MOST_CLAUSES] if by_slot[slot] >= least]
        if len(ranked) > 4 and by_slot[told].sum() < 0.55 * energies.sum():
            told = []  # which of many comes first is mere chance
        clauses, marks = [], []
        for slot in told:
            own = np.where(np.equal(slots, slot), energies, 0.0)
            cells = np.flatnonzero(own >= 0.1 * own.max())
            tell = self._one_draw if len(cells) == 1 else self._several_draws
            text, mark = tell(cells, bench)
            clauses.append(f"{self._subject(slot)} {text}{self._when(cells, bench)}")
            marks.append(f"{name_of(self.space.sources[slot].family)} {mark}")
        others = [slot for slot in ranked if slot not in told]
        if by_slot[others].sum() > max(least, 0.15 * energies.sum()):
            names = listed(list(dict.fromkeys(map(self._subject, others))))
            clauses.append(f"several inputs each add a little: {names}")
        return "; ".join(clauses) or "no input is far from usual", "; ".join(sorted(marks))

    def _subject(self, slot: int) -> str:
        source = self.space.sources[slot]
        return name_of(source.family if source.owner in self.route.teams.owners else source)

    def _input(self, cell: int) -> Input:
        """Where the cell most often is."""
        slot, slide = self.route.slots[cell], self.route.slide
        offset = (slide.first_offset + int(np.argmax(slide.shares))) * (slot in slide.slots)
        return Input(self.space.sources[slot], self.route.occurrences[cell] + offset)

    def _one_draw(self, cells: Cells, bench: Bench) -> tuple[str, str]:
        cell = int(cells[0])
        which, (low, high, _, is_hard) = self._input(cell), self.ranges[cell]
        mean, mass = self.route.mean[cell], box_mass(low, high + 1e-12)
        # An end beyond which there is little more than within the range is not a limit.
        inset = min(0.015, 0.1 * (high - low)) * is_hard  # a box's edges lie just outside
        ends = [low + inset] * int(ndtr(low) > 0.5 * mass) + [high - inset] * int(
            ndtr(-high) > 0.5 * mass
        )
        mark = (
            f"{low:.1f}" if len(ends) == 2 and high - low < 1.0 else "high" if mean > 0 else "low"
        )
        is_limit = bool(ends) and (is_hard or len(ends) == 2 or abs(ends[0]) > 1.0)
        if not is_limit and abs(mean) < self.route.spread[cell] - 0.5:
            return "is far from usual, either way", "wide"
        zs = ends if is_limit else [mean]
        readings = [each for z in zs if (each := self._reading(which, z, bench))]
        usual = self._reading(which, 0.0, bench)
        if len(readings) < len(zs):
            readings, usual = [Reading(z, "sd") for z in zs], None
        first, last = readings[0], readings[-1]

        family = next(each for each in self.families if each.source == which.source.family)
        if family.is_failure and mean < 0.0 and first.time is not None and last.time is not None:
            span = between(first.time, last.time, "s")
            span = span if len(zs) == 2 else f"{'by' if is_limit else 'at about'} {span}"
            return (
                f"happens {span} (it happens at all on {how_often(-expm1(-family.exposure))})",
                mark,
            )
        verb = (
            "takes"
            if first.time is not None
            else f"(line {first.line}) gives"
            if first.line
            else "is"
        )
        is_plain = first.unit == "sd" or ".random()" in which.source.name
        usually = f" (usually {shown(usual)})" if usual and not is_plain else ""
        if isinstance(first.value, str) or isinstance(last.value, str):
            chosen = self._reading(which, mean, bench) or first
            return f"{verb} {shown(chosen)}{usually}", shown(chosen)
        if len(zs) == 2:
            return f"{verb} {between(first.value, last.value, first.unit)}{usually}", mark
        if not is_limit:
            return f"{verb} around {shown(first)}{usually}", mark
        if "choice" in which.source.name:
            return f"{verb} {shown(first)}{usually}", mark
        is_more = mean > zs[0]
        if usual and not isinstance(usual.value, str) and (first.value - usual.value) * zs[0] < 0.0:
            is_more = not is_more  # the value falls as z rises
        return f"{verb} {shown(first)} or {'more' if is_more else 'less'}{usually}", mark

    def _several_draws(self, cells: Cells, bench: Bench) -> tuple[str, str]:
        route = self.route
        means, occurrences = np.array(route.mean)[cells], np.array(route.occurrences)[cells]
        draws = f"in {len(cells)} draws" + " in a row" * int(np.ptp(occurrences) < len(cells))
        hard = np.array([cell for cell in cells if self.ranges[cell].is_hard])
        if len(hard) > 0.6 * len(cells) and abs(np.sign(means).sum()) == len(cells):
            text, mark = self._one_draw(hard[len(hard) // 2 :], bench)
            return f"{text} {draws}", f"{mark} run"
        if gates := [gate for gate in route.gates if gate.cell in cells]:
            now, usually = np.mean([(gate.above, ndtr(-gate.cut)) for gate in gates], axis=0)
            way, now, usually = (
                ("above", now, usually) if now > usually else ("below", 1 - now, 1 - usually)
            )
            often = f"{now:.0%} of the time (usually {usually:.0%})"
            return f"falls {way} its threshold {often}, {draws}", f"{way} run"
        size = sqrt(np.mean(means**2 + np.array(route.spread)[cells] ** 2 - 1.0))
        if abs(means.mean()) < 0.5 * size:
            return f"strays both ways, by {size:.2g} sd, {draws}", "wide"
        way = "high" if means.sum() > 0.0 else "low"
        return f"runs {way}, by {abs(means.mean()):.2g} sd on average, {draws}", f"{way} run"

    def _when(self, cells: Cells, bench: Bench) -> str:
        """For a source that is drawn from again and again: when the unusual draws begin."""
        which, slide = self._input(int(cells[0])), self.route.slide
        slot = self.space.slots[which.source]
        if self.space.lengths[slot] < 2 or which.source.kind == "clock":
            return ""
        first = last = which.occurrence
        if slot in slide.slots:
            above = np.array(slide.shares) - 0.9 * min(slide.shares)
            ends = np.searchsorted(np.cumsum(above) / above.sum(), [0.05, 0.95])
            first, last = (ends - np.argmax(slide.shares) + which.occurrence).clip(min=0).tolist()
        if not last:
            return ", from its first" if len(cells) > 1 else ""
        times = self._narrate(np.zeros(self.space.size + 1), bench)[1].get(which.source, [])
        if len(times) > first and times[-1] > times[0]:
            span = between(times[first], times[min(last, len(times) - 1)], "s")
            return f", starting {span}" if span.startswith("between") else f", starting at {span}"
        return f", starting at draw {first + 1}" + (f" to {last + 1}" if last > first else "")

    def _reading(self, which: Input, z: float, bench: Bench) -> Reading | None:
        vector = np.zeros(self.space.size + 1)
        for cell, mean in enumerate(self.route.mean):
            vector[self.space.column(self._input(cell))] = mean
        vector[self.space.column(which)] = z
        return self._narrate(vector, bench)[0].get(which)

    def _narrate(
        self, vector: Array, bench: Bench
    ) -> tuple[dict[Input, Reading], dict[Source, list[float]]]:
        """The readings of a path, and if its particle counts `seconds`, the time of each draw."""
        chance = Chance(bench.seeds, Script(self.space.trace(vector), narrated=True))
        assert chance.tape is not None
        times: dict[Source, list[float]] = {}
        with suppress(RunError, ValueError, ArithmeticError):  # then the story is told in z
            path = Path(bench.problem(chance), chance, 0)
            while not (path.particle.hit or path.particle.ended):
                now = getattr(path.particle, "seconds", nan)
                path.step(bench.meter)
                for source, drawn in chance.tape.trace.items() if now == now else ():
                    known = times.setdefault(source, [])
                    known += [now] * (len(drawn) - len(known))
        return chance.finished_tape().readings or {}, times
