"""A run laid out as a picture that moves: the road, a following camera, TTC and separation."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from traffic.output.pictures import style
from traffic.output.pictures.focus import focus_of
from traffic.output.pictures.road_view import RoadView
from traffic.output.pictures.run_plots import draw_separation, draw_ttc
from traffic.simulation.recording import Run
from traffic.support.errors import InputError, match_name, suggestion

FRAMES_PER_SECOND = 20
_MOST_FRAMES = 1200  # a longer run plays faster than life
_DPI = 100
_WIDTH = 10.0  # inches, as are the heights of the figure's parts
_HEADER, _VERGE, _LEGEND, _OVERVIEW, _CHARTS = 0.4, 0.42, 0.35, 0.6, 1.9
_TALLEST_ROAD = 4.0
_VIEW_WIDTHS = 64.0, 150.0  # m
_CROWD = 12  # more vehicles than this get an overview of the whole road


class Film:
    """Only the artists that `draw` returns change from frame to frame.

    Attributes:
        times: The simulated time of each frame. The last is the end of the run.
    """

    def __init__(self, run: Run, figure: Figure, follow: str | None = None) -> None:
        self._run, self.figure = run, figure
        rows = run.trajectories
        names = list(rows["vehicle"].unique())
        followed = None if follow is None else match_name(follow, names)
        if follow is not None and followed is None:
            raise InputError(f"follow: there is no vehicle '{follow}'. {suggestion(follow, names)}")
        self._focus = focus = focus_of(run, followed)
        self._rows, self._beliefs = rows.groupby("time"), dict(list(run.beliefs.groupby("time")))
        interval = max(1.0 / FRAMES_PER_SECOND, run.time / _MOST_FRAMES)
        wanted = np.arange(0.0, run.time + interval, interval) - 1e-9
        self._indices = np.searchsorted(focus.times, wanted).clip(max=len(focus.times) - 1)
        self.times: NDArray[np.float64] = focus.times[self._indices]

        crowded = len(names) > _CROWD
        xs = rows.pivot(index="time", columns="vehicle", values="x").ffill().bfill()
        self._view_width, self._cameras = _camera(xs, focus.names, followed, crowded)
        self._lay_out(crowded, float((xs.sub(self._cameras, axis=0)).abs().max().max()))

    def _lay_out(self, crowded: bool, extent: float) -> None:
        run, figure, road = self._run, self.figure, self._run.scenario.road
        across = road.lanes * road.lane_width
        self._view_width = max(self._view_width, across * _WIDTH / _TALLEST_ROAD)
        inches_per_metre = _WIDTH / self._view_width
        road_height = across * inches_per_metre + 2 * _VERGE
        below = _CHARTS + _LEGEND + crowded * _OVERVIEW
        height = np.ceil((_HEADER + road_height + below) * _DPI / 2) * 2 / _DPI  # even, for video
        figure.set_dpi(_DPI)
        figure.set_size_inches(_WIDTH, height + 1e-6)
        figure.set_layout_engine("none")

        def place(left: float, bottom: float, wide: float, high: float) -> Any:
            return figure.add_axes((left / _WIDTH, bottom / height, wide / _WIDTH, high / height))

        header = place(0.15, height - _HEADER, _WIDTH - 0.3, _HEADER)
        header.set_axis_off()
        header.text(0, 0.4, style.plain(run.scenario.name), va="center", weight="bold")
        self._caption = header.text(0.5, 0.4, "", ha="center", va="center")
        self._clock = header.text(1, 0.4, "", ha="right", va="center", family="monospace")

        view = place(0, below, _WIDTH, road_height)
        self._road = RoadView(
            view, run, self._focus.names, self._view_width, road_height / inches_per_metre
        )
        keys = self._road.legend_keys()
        figure.legend(
            handles=keys,
            loc="center",
            bbox_to_anchor=(0.5, (_CHARTS + 0.2) / height),
            ncols=len(keys),
            frameon=False,
            fontsize=8,
        )

        self._dots = None
        if crowded:
            overview = place(0.15, _CHARTS + _LEGEND + 0.22, _WIDTH - 0.3, _OVERVIEW - 0.25)
            overview.set(
                xlim=(-extent - 20, extent + 20),
                ylim=(-0.6 * road.lane_width, across - 0.4 * road.lane_width),
                yticks=[],
                facecolor=style.ASPHALT,
            )
            overview.spines[:].set_visible(False)
            overview.tick_params(labelsize=7, length=2, pad=1)
            overview.xaxis.set_major_formatter("{x:+.0f} m")
            overview.axvspan(
                -self._view_width / 2,
                self._view_width / 2,
                fill=False,
                color=style.INK,
                clip_on=False,
            )
            self._dots = overview.scatter([], [], s=9, marker="s", linewidths=0)
            self._colours = style.behaviour_colours(run.trajectories["behaviour"].unique())

        self._cursors = []
        for left, draw_chart in ((0.7, draw_separation), (5.7, draw_ttc)):
            chart = style.axes_or_new(place(left, 0.5, 4.1, _CHARTS - 0.8))
            draw_chart(chart, self._focus)
            chart.set(xlabel="time (s)", xlim=(0.0, run.time or 1.0))
            chart.tick_params(labelsize=8)
            self._cursors.append(chart.axvline(0.0, color=style.INK, linewidth=1.0, clip_on=False))

    def draw(self, frame: int) -> list[Artist]:
        index, time = self._indices[frame], float(self.times[frame])
        rows, camera = self._rows.get_group(time), self._cameras[index]
        beliefs = list(self._beliefs[time].itertuples()) if time in self._beliefs else []
        artists = self._road.draw(time, list(rows.itertuples()), beliefs, camera)
        self._clock.set_text(f"{time:.2f} s")
        self._caption.set_text(self._latest_news(time))
        for cursor in self._cursors:
            cursor.set_xdata([time, time])
        if self._dots is not None:
            self._dots.set_offsets(rows[["x", "y"]].to_numpy() - (camera, 0.0))
            self._dots.set_facecolor([self._colours[name] for name in rows["behaviour"]])
            artists.append(self._dots)
        return [*artists, self._clock, self._caption, *self._cursors]

    def _latest_news(self, time: float) -> str:
        crash = self._run.collision
        if crash and time >= crash.time:
            if self._run.scenario.event.ttc:
                return "near miss"
            is_in_focus = crash.vehicles == self._focus.names
            return f"{self._focus.label} collide" if is_in_focus else "collision"
        history = self._run.history
        past = history[: bisect_right(history, time + 1e-9, key=lambda each: each.time)]
        for each in reversed(past):
            if time - each.time > 2.0:
                break
            if each.vehicle in self._focus.names:
                return style.plain(
                    f"{each.vehicle}: {each.text}".replace("->", "\N{RIGHTWARDS ARROW}"), 60
                )
        return ""

    def images(self) -> Iterator[Image.Image]:
        """Every frame. The still parts are drawn once, which makes this several times faster."""
        canvas: Any = FigureCanvasAgg(self.figure)
        for artist in self.draw(0):
            artist.set_animated(True)
        canvas.draw()
        still = canvas.copy_from_bbox(self.figure.bbox)
        for frame in range(len(self.times)):
            canvas.restore_region(still)
            for artist in self.draw(frame):
                self.figure.draw_artist(artist)
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    def indexed_images(self) -> Iterator[Image.Image]:
        """Every frame in one fixed palette, which keeps files small and colours steady."""
        palette = _palette()
        return (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in self.images())


def _palette() -> Image.Image:
    """Greys, and each colour blended with what it may border on."""
    ends = [
        (colour, ground)
        for colour in style.PALETTE
        for ground in (style.ASPHALT, "white", style.INK)
    ]
    blends = [np.linspace(to_rgb(one), to_rgb(other), 6)[:-1] for one, other in ends]
    greys = [
        to_rgb(style.ASPHALT),
        to_rgb(style.INK),
        *np.linspace((0, 0, 0), (0.93, 0.93, 0.93), 20),
        (1, 1, 1),
    ]
    image = Image.new("P", (1, 1))
    image.putpalette((np.vstack([*blends, greys]) * 255).round().astype(np.uint8).tobytes())
    return image


def _camera(
    xs: Any, pair: tuple[str, ...], followed: str | None, crowded: bool
) -> tuple[float, NDArray[np.float64]]:
    """The metres of road in view, and the x of their middle at each recorded time.

    The camera keeps both of the pair in view where it can, and else stays with the one behind.
    """
    narrowest, widest = _VIEW_WIDTHS
    back, front = xs[list(pair)].min(axis=1).to_numpy(), xs[list(pair)].max(axis=1).to_numpy()
    middle = 0.5 * (back + front)
    in_view = 2.0 * xs.sub(middle, axis=0).abs().max().max() + 16.0
    width = (
        widest
        if crowded
        else float(
            np.clip(min(in_view, max((front - back).max() + 40.0, 120.0)), narrowest, widest)
        )
    )
    if followed is not None:
        return width, xs[followed].to_numpy()
    return width, np.minimum(middle, back + 0.5 * width - 10.0)
