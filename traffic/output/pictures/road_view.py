"""The road from above at one recorded time: vehicles to scale, ellipses, beliefs and names."""

from collections.abc import Iterator
from math import cos, sin
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from traffic.output.pictures import style
from traffic.output.pictures.mode_graph import mode_variables
from traffic.physics.constants import ELLIPSE_SEMI_AXIS
from traffic.road.collisions import HIT
from traffic.simulation.recording import Run

type Points = NDArray[np.float64]

# Outlines of a vehicle one unit long and one unit wide.
_BOX = np.array([(0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5), (0.5, -0.5), (0.5, 0.5)])
_WINDSCREEN = np.array([(0.3, 0.4), (0.15, 0.33), (0.15, -0.33), (0.3, -0.4)])
_ELLIPSE = ELLIPSE_SEMI_AXIS * np.array([(cos(a), sin(a)) for a in np.linspace(0, 2 * np.pi, 49)])

_DASH, _DASH_PERIOD = 3.0, 9.0  # m
_BLINK = 0.4  # s on, then as long off
_LABEL_POINTS = 8.0
_MOST_LEVELS = 8
_MOST_WITH_AWARENESS = 4


def _placed(outline: Points, row: Any, scale: float = 1.0, *, turned: bool = True) -> Points:
    along, across = (cos(row.heading), sin(row.heading)) if turned else (1.0, 0.0)
    sized = outline * (scale * row.length, scale * row.width)
    return np.asarray(sized @ [[along, across], [-across, along]] + (row.x, row.y))


class RoadView:
    """Draws in road coordinates less the camera's x, so that the axes themselves never change.

    Names stand on the verges, joined to their vehicles by a line, and so never cover anything.
    """

    def __init__(self, ax: Axes, run: Run, pair: tuple[str, ...], width: float, height: float):
        """`width` and `height` are the metres that the axes show."""
        self._ax, self._run, self._pair, self._width = ax, run, pair, width
        road = run.scenario.road
        self._edges = (np.arange(road.lanes + 1) - 0.5) * road.lane_width
        self._middle = float(self._edges.mean())
        self._colours = style.behaviour_colours(run.trajectories["behaviour"].unique())
        vehicles = run.model.vehicles.values()
        self._resting = {
            v.name: {m: getattr(type(v), m, None) for m in mode_variables(type(v))}
            for v in vehicles
        }
        aware = {v.name: reach for v in vehicles if (reach := getattr(v.params, "awareness", 0.0))}
        self._awareness = {
            n: r for n, r in aware.items() if n in pair or len(aware) <= _MOST_WITH_AWARENESS
        }
        self._sizes = run.trajectories.groupby("vehicle")[["length", "width"]].first()
        self._metres_per_point = width / (
            ax.get_position().width * ax.figure.bbox.width * 72 / ax.figure.dpi
        )

        ax.set(
            xlim=(-width / 2, width / 2),
            ylim=(self._middle - height / 2, self._middle + height / 2),
        )
        ax.set_axis_off()
        ax.axhspan(self._edges[0], self._edges[-1], facecolor=style.ASPHALT, linewidth=0, zorder=0)
        ax.hlines(self._edges[[0, -1]], -width, width, color=style.GREY, linewidth=1.2, zorder=0)
        self._markings = LineCollection([], colors="white", linewidths=1.8)
        self._levels = LineCollection([], colors=style.GREY, linewidths=0.4)
        self._reaches = LineCollection([], colors=style.BLUE, linewidths=1.1, linestyles="--")
        self._leads = LineCollection([], colors=style.GREY, linewidths=0.5)
        self._bodies = PolyCollection([], edgecolors=style.INK)
        self._windscreens = PolyCollection([], facecolors="#FFFFFFB0", linewidths=0)
        self._ghosts = PolyCollection(
            [], facecolors="#FFFFFF50", edgecolors=style.INK, linestyles=":"
        )
        layers = (
            self._markings,
            self._levels,
            self._reaches,
            self._leads,
            self._bodies,
            self._windscreens,
            self._ghosts,
        )
        for order, layer in enumerate(layers, 1):
            layer.set_zorder(order)
            ax.add_collection(layer, autolim=False)
        (self._lamps,) = ax.plot([], [], zorder=9, **_LAMP)
        self._layers: list[Artist] = [*layers, self._lamps]
        self._labels: dict[str, Any] = {}

    def legend_keys(self) -> list[Artist]:
        keys: list[Artist] = [
            Patch(facecolor=colour, edgecolor=style.INK, linewidth=0.6, label=style.plain(name))
            for name, colour in self._colours.items()
        ]
        if self._run.trajectories["indicator"].any():
            keys.append(Line2D([], [], label="indicator", **_LAMP))
        if self._awareness:
            keys.append(Line2D([], [], color=style.BLUE, linestyle="--", lw=1.1, label="awareness"))
        if self._shows_levels:
            keys.append(Line2D([], [], color=style.GREY, linewidth=0.6, label="levels"))
        if len(self._run.beliefs):
            keys.append(
                Patch(facecolor="white", edgecolor=style.INK, linestyle=":", label="believed")
            )
        return keys

    @property
    def _shows_levels(self) -> bool:
        return self._run.scenario.event.shape == "ellipse" and len(self._pair) == 2

    def draw(self, time: float, rows: list[Any], beliefs: list[Any], camera: float) -> list[Artist]:
        """Update the artists, and return them in drawing order."""
        shifted = (row._replace(x=row.x - camera) for row in rows)
        rows = [row for row in shifted if abs(row.x) < (self._width + row.length) / 2]
        first = -self._width / 2 - (camera - self._width / 2) % _DASH_PERIOD
        starts = np.arange(first, self._width / 2, _DASH_PERIOD)
        self._markings.set_segments(
            [[(x, y), (x + _DASH, y)] for x in starts for y in self._edges[1:-1]]
        )

        self._bodies.set_verts([_placed(_BOX, row) for row in rows])
        self._bodies.set_facecolor([self._colours[row.behaviour] for row in rows])
        self._bodies.set_linewidth([2.0 if row.mode == HIT else 0.6 for row in rows] or 0.6)
        self._windscreens.set_verts([_placed(_WINDSCREEN, row) for row in rows])
        lit = [row for row in rows if row.indicator and time % (2 * _BLINK) < 1.2 * _BLINK]
        lamps = [xy for row in lit for xy in _placed(_BOX[:2] * (1, row.indicator), row)]
        self._lamps.set_data(np.reshape(lamps, (-1, 2)).T)

        self._levels.set_segments(list(self._level_outlines(rows)))
        self._reaches.set_segments(list(self._awareness_outlines(rows)))
        ghosts = (_Ghost(held, camera, *self._sizes.loc[held.about]) for held in beliefs)
        self._ghosts.set_verts([_placed(_BOX, ghost) for ghost in ghosts])
        return [*self._layers, *self._place_labels(rows)]

    def _level_outlines(self, rows: list[Any]) -> Iterator[Points]:
        levels = self._run.scenario.event.levels[-_MOST_LEVELS:] if self._shows_levels else ()
        for row in rows:
            if row.vehicle in self._pair:
                yield from (_placed(_ELLIPSE, row, level, turned=False) for level in levels)

    def _awareness_outlines(self, rows: list[Any]) -> Iterator[Points]:
        """Contact is made when both ellipses overlap, so the other of the pair gets one too."""
        of_pair = max((self._awareness.get(name, 0.0) for name in self._pair), default=0.0)
        for row in rows:
            if reach := self._awareness.get(
                row.vehicle, of_pair if row.vehicle in self._pair else 0.0
            ):
                yield _placed(_ELLIPSE, row, reach, turned=False)

    def _place_labels(self, rows: list[Any]) -> list[Artist]:
        for label in self._labels.values():
            label.set_visible(False)
        shown, leads = [], []
        sides = [self._side_for(row, rows) for row in rows]
        for side in (1, -1):
            near = [row for row, chosen in zip(rows, sides, strict=True) if chosen == side]
            near.sort(key=lambda row: row.x)
            texts = [self._text(row) for row in near]
            widths = [
                (2.5 + max(map(len, text.split("\n"))))
                * 0.6
                * _LABEL_POINTS
                * self._metres_per_point
                for text in texts
            ]
            places = _spread([row.x for row in near], widths, self._width / 2)
            y = self._edges[-1 if side == 1 else 0] + side * 5.0 * self._metres_per_point
            for row, text, x in zip(near, texts, places, strict=True):
                if x is None:
                    continue
                label = self._labels.get(row.vehicle) or self._new_label(row.vehicle)
                label.set(
                    position=(x, y), text=text, va="bottom" if side == 1 else "top", visible=True
                )
                shown.append(label)
                leads.append([(row.x, row.y + side * row.width / 2), (x, y)])
        self._leads.set_segments(leads)
        return shown

    def _side_for(self, row: Any, rows: list[Any]) -> int:
        """The nearer verge, unless only the way to the other is free of vehicles."""
        abreast = [other.y - row.y for other in rows if abs(other.x - row.x) < 0.6 * other.length]
        nearer = 1 if row.y >= self._middle - 0.25 else -1
        blocked = {side for side in (1, -1) if any(side * dy > 0.5 for dy in abreast)}
        return -nearer if blocked == {nearer} else nearer

    def _new_label(self, name: str) -> Any:
        weight = "bold" if name in self._pair else "normal"
        self._labels[name] = self._ax.text(0, 0, "", ha="center", size=_LABEL_POINTS, weight=weight)
        return self._labels[name]

    def _text(self, row: Any) -> str:
        """The name, and below it the mode. Another graph's mode stands there while it is active."""
        resting = self._resting.get(row.vehicle, {"mode": None})
        active = [
            now for key, usual in resting.items() if (now := getattr(row, key, usual)) != usual
        ]
        return f"{style.plain(row.vehicle)}\n{style.plain(active[0] if active else row.mode)}"


_LAMP: dict[str, Any] = {
    "marker": "o",
    "linestyle": "",
    "markersize": 4.5,
    "markerfacecolor": style.YELLOW,
    "markeredgecolor": style.INK,
    "markeredgewidth": 0.5,
}


class _Ghost:
    def __init__(self, belief: Any, camera: float, length: float, width: float) -> None:
        self.x, self.y, self.heading = belief.x - camera, belief.y, belief.heading
        self.length, self.width = length, width


def _spread(wanted: list[float], widths: list[float], limit: float) -> list[float | None]:
    """Centres as near the wanted ones as overlap and the limits allow; None where none fits."""
    places, free_from = [], -limit
    for centre, width in zip(wanted, widths, strict=True):
        places.append(max(centre, free_from + width / 2))
        free_from = places[-1] + width / 2
    free_to = limit
    for index in reversed(range(len(places))):
        places[index] = min(places[index], free_to - widths[index] / 2)
        free_to = places[index] - widths[index] / 2
    return [
        x if x - width / 2 >= -limit - 1e-6 else None
        for x, width in zip(places, widths, strict=True)
    ]
