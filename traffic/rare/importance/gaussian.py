"""A normal proposal for some named inputs.

It is a mixture in two ways. A *tight* part fits the hits, and a *wide* part, which is nowhere
narrower than the nominal distribution, bounds the weights (Hesterberg 1995). And a failure mode
that could as well come later, or to another member of a pool, stands at each such *placement*.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import log
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from traffic.randomness import Input, Script, Seed, Source
from traffic.rare import tuning
from traffic.rare.importance.normal_fit import fit_normal
from traffic.rare.paths import Array, Sample

_NUMBERS_AT_ONCE = 1_000_000
_MARGIN = 3  # draws to either side of a pattern in time, into which a fit may extend it
_NARROW = 0.2  # sd
_MOST_INPUTS = 3000


class Placement(NamedTuple):
    """`shift` is added to the occurrences of repeated draws, and `members` stand in for others."""

    shift: int = 0
    members: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Gaussian:
    """
    Attributes:
        axes, scales: Orthonormal directions, and the standard deviation along each. Else it is 1.
        shares: Of the `placements`.
        repeated: The sources that a placement shifts.
        members: The owners for whom a placement has stand-ins.
    """

    inputs: tuple[Input, ...]
    mean: tuple[float, ...]
    axes: tuple[tuple[float, ...], ...] = ()
    scales: tuple[float, ...] = ()
    placements: tuple[Placement, ...] = (Placement(),)
    shares: tuple[float, ...] = (1.0,)
    repeated: tuple[Source, ...] = ()
    members: tuple[str, ...] = ()
    kind: Literal["gaussian"] = "gaussian"
    observes = is_wide = False

    def script(self, seed: Seed) -> Script:
        rng, (lengths, columns), axes = seed.at(1).numpy(), self._layout, self._axes
        z = rng.standard_normal(sum(lengths.values()))
        own = columns[np.searchsorted(np.cumsum(self.shares)[:-1], rng.random(), "right")]
        scales = np.maximum(self.scales, 1.0 if rng.random() < tuning.WIDE_SHARE else 0.0)
        z[own] += self.mean + ((scales - 1.0) * (axes @ z[own])) @ axes
        parts = np.split(z, np.cumsum(list(lengths.values()))[:-1])
        return Script({source: part.tolist() for source, part in zip(lengths, parts, strict=False)})

    def log_ratios(self, samples: Sequence[Sample]) -> Array:
        return np.asarray(np.logaddexp.reduce(self._placed_log_ratios(samples), axis=1))

    def fitted(self, hits: Sequence[Sample], weights: Array) -> Self:
        """Hits of another failure mode would blur a narrow fit, so one without is tried too."""
        fits = [self._fitted(hits, weights)]
        if min(self.scales, default=1.0) < _NARROW:
            wide = replace(self, scales=tuple(np.maximum(self.scales, 1.0).tolist()))
            own = weights * (self.log_ratios(hits) > wide.log_ratios(hits) - 1.0)
            fits += [self._fitted(hits, own)] if np.count_nonzero(own) > tuning.FEW_HITS else []
        return max(fits, key=lambda each: float(weights @ each.log_ratios(hits)))

    def _fitted(self, hits: Sequence[Sample], weights: Array) -> Self:
        placed = self._placed_log_ratios(hits)
        chances = np.exp(placed - np.logaddexp.reduce(placed, axis=1)[:, None])
        wider = replace(self, inputs=self._candidates(hits, weights))
        values = np.take_along_axis(wider._values(hits), wider._layout[1][placed.argmax(1)], 1)
        sources = [each.source for each in wider.inputs]
        kept, mean, axes, scales = fit_normal(values, weights, sources)
        return replace(
            self,
            inputs=tuple(wider.inputs[at] for at in kept),
            mean=tuple(mean.tolist()),
            axes=tuple(map(tuple, axes.tolist())),
            scales=tuple(scales.tolist()),
            shares=self._shares_for(weights @ chances),
        )

    def placed(self, which: Input, placement: Placement) -> Input:
        source, occurrence = which
        if source.pool and source.owner in self.members:
            source = source._replace(owner=placement.members[self.members.index(source.owner)])
        occurrence += placement.shift * (which.source in self.repeated)
        if occurrence < 0:  # before the first draw: an input that no path ever asks for
            return Input(source._replace(site=-1 - source.site), -1 - occurrence)
        return Input(source, occurrence)

    @cached_property
    def _axes(self) -> Array:
        return np.array(self.axes).reshape(len(self.scales), len(self.inputs))

    @cached_property
    def _layout(self) -> tuple[dict[Source, int], NDArray[np.intp]]:
        """How many draws of each source it may touch, and each placement's columns among them."""
        placed = [[self.placed(each, p) for each in self.inputs] for p in self.placements]
        lengths, starts, total = dict[Source, int](), {}, 0
        for source, occurrence in (each for row in placed for each in row):
            lengths[source] = max(lengths.get(source, 0), occurrence + 1)
        for source, length in lengths.items():
            starts[source], total = total, total + length
        columns = [[starts[source] + occurrence for source, occurrence in row] for row in placed]
        return lengths, np.array(columns, np.intp).reshape(len(placed), len(self.inputs))

    def _values(self, samples: Sequence[Sample]) -> Array:
        lengths = self._layout[0].items()
        rows = [
            [z for source, n in lengths for z in each.values(source, n)[:n]] for each in samples
        ]
        return np.array(rows).reshape(len(samples), sum(self._layout[0].values()))

    def _placed_log_ratios(self, samples: Sequence[Sample]) -> Array:
        """A row for each sample, and a column for each placement, times its share."""
        values, columns, parts = self._values(samples), self._layout[1], []
        rows = max(1, _NUMBERS_AT_ONCE // max(1, columns.size))
        for start in range(0, max(1, len(samples)), rows):
            z = values[start : start + rows, columns]
            shifted = z @ self.mean - 0.5 * np.dot(self.mean, self.mean)
            along = ((z - self.mean) @ self._axes.T) ** 2
            tight, wide = (
                log(share) + 0.5 * along @ (1.0 - scales**-2.0) - np.log(scales).sum()
                for share, scales in (
                    (1.0 - tuning.WIDE_SHARE, np.array(self.scales)),
                    (tuning.WIDE_SHARE, np.maximum(self.scales, 1.0)),
                )
            )
            parts.append(shifted + np.logaddexp(tight, wide) + np.log(self.shares))
        return np.concatenate(parts)

    def _candidates(self, hits: Sequence[Sample], weights: Array) -> tuple[Input, ...]:
        """Its own inputs, and those others of a typical hit that go with its placements."""
        found = dict.fromkeys(self.inputs)
        pools = {each.source.pool for each in self.inputs if each.source.owner in self.members}
        times = [each.occurrence for each in self.inputs if each.source in self.repeated] or [0]
        for source, drawn in hits[int(weights.argmax())].trace.items():
            occurrences = range(len(drawn))
            if source in self.repeated:
                occurrences = range(min(times) - _MARGIN, max(times) + _MARGIN + 1)
            if source.site >= 0 and not (source.pool in pools and source.owner not in self.members):
                found |= dict.fromkeys(Input(source, each) for each in occurrences)
        return tuple(found)[:_MOST_INPUTS]

    def _shares_for(self, counts: Array) -> tuple[float, ...]:
        """Smoothed, since a placement with no hit so far is still likely to have some."""
        if self.repeated and not self.members:
            counts = np.convolve(np.pad(counts, 2, "edge"), [1, 2, 4, 2, 1], "valid") / 10.0
        even = max(tuning.WIDE_SHARE**2, len(counts) / (len(counts) + 2.0 * counts.sum()))
        return tuple((even / len(counts) + (1.0 - even) * counts / counts.sum()).tolist())
