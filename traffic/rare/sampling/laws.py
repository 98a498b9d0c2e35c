"""Drawing from a route, and the likelihood ratio that undoes it.

A route's law is a mixture. Its *tight* part keeps to the boxes and the narrow axes, and gives
nearly equal weights where they are right. Its *wide* part is only shifted, and bounds the weights
where they are wrong. Both keep to the gates, and stand at every *placement*: each offset, for
each team.

Inputs that a path never drew are integrated out of the ratio, so they add no noise.
"""

from collections.abc import Iterator
from math import log

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from traffic.randomness import Script, Seed
from traffic.rare.sampling.boxes import BoxLaws
from traffic.rare.sampling.routes import Route
from traffic.rare.sampling.space import Array, Space

_WIDE_SHARE = 0.25
_NUMBERS_AT_ONCE = 1_000_000


def log_sum(terms: Array) -> Array:
    """The logarithm of a sum of exponentials over the last axis. SciPy's is slow on few terms."""
    result: Array = np.logaddexp.reduce(terms, axis=-1)
    return result


class RouteLaw:
    def __init__(self, route: Route, space: Space) -> None:
        self.route, self.space = route, space
        self._mean, self._spread = np.array(route.mean), np.array(route.spread)
        self._axes = np.array([axis.direction for axis in route.axes]).reshape(
            len(route.axes), len(route.mean)
        )
        self._factors = np.array([axis.factor for axis in route.axes])

        offsets = route.slide.first_offset + np.arange(len(route.slide.shares))
        placed = np.tile(offsets, len(route.teams.teams))
        self._boxes = BoxLaws(route.boxes, placed) if route.boxes else None

        self._gated = np.array([gate.cell for gate in route.gates], dtype=np.intp)
        self._cuts, self._above = np.array([(g.cut, g.above) for g in route.gates]).reshape(-1, 2).T

        slides = np.isin(route.slots, route.slide.slots)
        occurrences = np.array(route.occurrences, dtype=np.intp) + np.outer(offsets, slides)
        slots = np.array([self._slots_for(team) for team in route.teams.teams], dtype=np.intp)
        shares = np.outer(route.teams.shares, route.slide.shares).ravel()
        self._columns = space.columns(slots[:, None], occurrences).reshape(len(shares), -1)
        self._log_shares = np.log(shares / shares.sum())
        self._cumulative_shares = np.cumsum(shares / shares.sum())[:-1]

    def _slots_for(self, team: tuple[str, ...]) -> list[int]:
        stand_in = dict(zip(self.route.teams.owners, team, strict=True))
        sources = (self.space.sources[slot] for slot in self.route.slots)
        return [
            self.space.slots[s._replace(owner=stand_in.get(s.owner, s.owner)) if s.pool else s]
            for s in sources
        ]

    def __call__(self, seed: Seed) -> Script:
        return Script(self.space.trace(self.draw(seed.numpy())))

    def draw(self, rng: np.random.Generator) -> Array:
        """A vector with NaN for the inputs that it leaves alone."""
        placement = int(np.searchsorted(self._cumulative_shares, rng.random(), "right"))
        is_tight = rng.random() >= _WIDE_SHARE
        x = rng.standard_normal(len(self._mean))
        if len(self._factors):
            x += ((self._factors_of(is_tight) - 1.0) * (self._axes @ x)) @ self._axes
        z = self._mean + self._spread * x
        if is_tight and self._boxes:
            z[self._boxes.cells] = self._boxes.draw(placement, rng)
        if len(self._gated):
            where, sides = rng.random((2, len(self._gated)))
            way = np.where(sides < self._above, -1.0, 1.0)
            z[self._gated] = way * ndtri_exp(log_ndtr(way * self._cuts) + np.log1p(-where))
        vector = np.full(self.space.size + 1, np.nan)
        vector[self._columns[placement]] = z
        vector[-1] = np.nan
        return vector

    def log_ratios(self, vectors: Array) -> Array:
        """The logarithm of how much likelier each path is under this law than the true one."""
        parts = [log_sum(placed + self._log_shares) for placed in self._by_placement(vectors)]
        return np.concatenate(parts) if parts else np.zeros(0)

    def best_placements(self, vectors: Array) -> list[tuple[int, dict[str, str]]]:
        """The offset and the stand-ins that fit each path best. Shares do little but break ties."""
        slide, teams, found = self.route.slide, self.route.teams, []
        for placed in self._by_placement(vectors):
            for best in (placed + 0.25 * self._log_shares).argmax(axis=1).tolist():
                team, offset = divmod(best, len(slide.shares))
                stand_ins = dict(zip(teams.owners, teams.teams[team], strict=True))
                found.append((slide.first_offset + offset, stand_ins))
        return found

    def _by_placement(self, vectors: Array) -> Iterator[Array]:
        rows = max(1, _NUMBERS_AT_ONCE // max(1, self._columns.size))
        for at in range(0, len(vectors), rows):
            yield self._placed_log_ratios(vectors[at : at + rows, self._columns])

    def _placed_log_ratios(self, z: Array) -> Array:
        """`z` is indexed by path, placement and cell."""
        drawn = z == z
        z = np.where(drawn, z, 0.0)
        x = drawn * (z - self._mean) / self._spread
        each = 0.5 * (z * z - x * x) - drawn * np.log(self._spread)
        if len(self._gated):
            if_above = np.log(self._above) - log_ndtr(-self._cuts)
            if_below = np.log1p(-self._above) - log_ndtr(self._cuts)
            gated = np.where(z[..., self._gated] > self._cuts, if_above, if_below)
            each[..., self._gated] = drawn[..., self._gated] * gated
        wide = tight = each.sum(axis=-1)
        if len(self._factors):
            wide = wide + self._along_axes(x, drawn, self._factors_of(False))
            tight = tight + self._along_axes(x, drawn, self._factors)
        if self._boxes:
            cells = self._boxes.cells
            boxed = drawn[..., cells] * self._boxes.log_ratios(z[..., cells])
            tight = tight + (boxed - each[..., cells]).sum(axis=-1)
        both: Array = np.logaddexp(log(_WIDE_SHARE) + wide, log(1.0 - _WIDE_SHARE) + tight)
        return both

    def _factors_of(self, is_tight: bool) -> Array:
        return self._factors if is_tight else np.maximum(self._factors, 1.0)

    def _along_axes(self, x: Array, drawn: Array, factors: Array) -> Array:
        """What the axes add to the log density of the drawn cells, by Woodbury's identity."""
        excess, along = factors**2 - 1.0, x @ self._axes.T
        if not excess.any() or drawn.all():
            return np.asarray(0.5 * along**2 @ (excess / factors**2) - np.log(factors).sum())
        count = len(factors)
        products = (self._axes[:, None] * self._axes[None, :]).reshape(count * count, -1)
        overlaps = (drawn @ products.T).reshape(*along.shape, count)
        core = np.eye(count) + excess[:, None] * overlaps
        solved = np.linalg.solve(core, (excess * along)[..., None])[..., 0]
        return np.asarray(0.5 * ((along * solved).sum(axis=-1) - np.linalg.slogdet(core)[1]))
