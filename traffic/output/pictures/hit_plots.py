"""Plots of a study's hits: how hard they are, and where they lie among the recorded data."""

import re
from itertools import combinations
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from traffic.output.pictures.style import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    axes_or_new,
    new_figure,
    plain,
    say_empty,
)
from traffic.output.wording import quantity
from traffic.scenario.formats.tables import si_unit
from traffic.scenario.parameters import DataTable
from traffic.study.storage.stored import Study
from traffic.support.errors import InputError, match_name, suggestion

_FEWEST_TRIALS = 5  # with a hit that hard, for the curve to go on
_MOST_COLUMNS, _MOST_DOTS, _DRAWS = 5, 3000, 200_000
_MOST_LABELS = 12
_ENDINGS = {"_m_s2": "m/s²", "_m_s": "m/s", "_km_h": "km/h", "_m": "m", "_s": "s"}
_UNITS_OF_KEYS = {"x": "m", "offset": "m", "deceleration": "m/s²", "change_at": "s"}
_UNITS_OF_KEYS |= dict.fromkeys(("speed", "desired_speed", "lateral_speed"), "m/s")
_HELD = (0.999, 0.99, 0.9, 0.5)  # the shares of the law that its contours hold


def plot_impact_speeds(study: Study, ax: Axes | None = None) -> Axes:
    """The probability of an impact at each speed or more, as far as the hits can tell it."""
    ax, hits, result = axes_or_new(ax), study.hits(), study.estimate
    if hits.empty:
        return say_empty(ax, "no trial had a hit")
    hardest = np.sort(hits.groupby("trial")["impact_speed"].max())
    top = hardest[-min(_FEWEST_TRIALS, ceil(len(hardest) / 2))]
    speeds = np.linspace(study._event.impact_speed or 0.0, max(top, 1e-3), 80)
    harder = hits["impact_speed"].to_numpy()[:, None] >= speeds
    by_trial = np.zeros((result.trials, len(speeds)))
    np.add.at(by_trial, hits["trial"].to_numpy(), harder * hits["weight"].to_numpy()[:, None])
    risks = np.maximum(by_trial.sum(axis=0), 1e-300)
    if result.trials > 1:
        reach = np.exp(2.0 * (by_trial / risks).std(axis=0, ddof=1) * np.sqrt(result.trials))
        band = {"alpha": 0.2, "linewidth": 0, "label": "two standard errors"}
        ax.fill_between(speeds, risks / reach, risks * reach, color=BLUE, **band)  # type: ignore[arg-type]
    ax.plot(speeds, risks, color=BLUE, label="estimate")
    speed = "relative speed at the near miss" if study._event.ttc else "impact speed"
    ax.set(
        yscale="log", xlabel=f"{speed} (m/s)", ylabel=f"{quantity(result)} of this speed or more"
    )
    ax.legend(frameon=False, fontsize="small")
    return ax


def plot_data(study: Study, name: str | None = None) -> Figure:
    """For each pair of a table's columns: the recorded rows, the fitted law, and the hits.

    Args:
        name: Of the parameter; by default the first that is a table.
    """
    tables = study._tables
    if (name := match_name(name or next(iter(tables), ""), tables)) is None:
        raise InputError(f"{study.folder}: has no such table of data. {suggestion('', tables)}")
    law, hits = tables[name], study.hits()
    columns = [f"{name}.{column}" for column in law.names]
    found = np.empty((0, len(columns)))
    if set(columns) <= set(hits):  # drawn by weight, so that the dots are as dense as the risk
        found = hits.sample(400, replace=True, weights="weight", random_state=0)[columns].to_numpy()
    rng = np.random.default_rng(0)
    drawn = law.sample(_DRAWS, rng)
    rows = rng.permutation(law.rows.values)[:_MOST_DOTS]
    pairs = list(combinations(range(min(len(columns), _MOST_COLUMNS)), 2)) or [(0, 0)]
    units = _units_of(study, name)
    across, down = min(3, len(pairs)), ceil(len(pairs) / 3)
    figure = new_figure(max(6.0, 3.6 * across), 3.4 * down + 0.5)
    for at, (x, y) in enumerate(pairs, 1):
        ax = axes_or_new(figure.add_subplot(down, across, at))
        if x == y:
            _draw_one_column(ax, rows[:, 0], drawn[:, 0], found[:, 0])
        else:
            ax.plot(
                rows[:, x], rows[:, y], ".", color=INK, markersize=4, zorder=3, label="recorded"
            )
            if law.width and not law.is_discrete[[x, y]].any():
                _draw_contours(ax, drawn[:, x], drawn[:, y])
            ax.plot(
                found[:, x],
                found[:, y],
                "x",
                color=VERMILION,
                markersize=4,
                alpha=0.6,
                label="hits, by weight",
            )
            _label(ax.yaxis, law, law.names[y], units)
        _label(ax.xaxis, law, law.names[x], units)
    figure.legend(
        *ax.get_legend_handles_labels(),
        loc="outside upper center",
        ncols=3,
        frameon=False,
        fontsize="small",
    )
    return figure


def _units_of(study: Study, name: str) -> dict[str, str]:
    """Of a table's columns: what they were converted to, or else what their names end in."""
    law, units = study._tables[name], {}
    for column in law.names:
        given = law.units.get(column)
        ending = next((unit for end, unit in _ENDINGS.items() if column.endswith(end)), "")
        units[column] = (
            si_unit(given) if given else ending or _unit_by_use(study, f"${name}.{column}")
        )
    return units


def _unit_by_use(study: Study, reference: str) -> str:
    """That of a vehicle's key which takes the column as it is, or with a constant added."""
    as_it_is = re.compile(rf"(\$\{{)?{re.escape(reference)}( *[-+] *[\d.]+)? *\}}?", re.IGNORECASE)
    for vehicle in study._table.get("vehicles", {}).values():
        for key, unit in _UNITS_OF_KEYS.items():
            if as_it_is.fullmatch(str(vehicle.get(key))):
                return unit
    return ""


def _label(axis: Axis, law: DataTable, column: str, units: dict[str, str]) -> None:
    axis.set_label_text(plain(column, 40) + f" ({units[column]})" * bool(units[column]))
    if 0 < len(levels := law.levels.get(column, [])) <= _MOST_LABELS:
        axis.set_ticks(range(len(levels)), [plain(each, 14) for each in levels])


def _draw_one_column(
    ax: Axes, rows: NDArray[np.float64], drawn: NDArray[np.float64], found: NDArray[np.float64]
) -> None:
    ax.hist(rows, 30, density=True, color=GREY, alpha=0.4, label="recorded")
    ax.hist(drawn, 80, density=True, histtype="step", color=BLUE, label="fitted law")
    ax.plot(
        found, np.zeros(len(found)), "x", color=VERMILION, clip_on=False, label="hits, by weight"
    )
    ax.set_ylabel("density")


def _draw_contours(ax: Axes, x: NDArray[np.float64], y: NDArray[np.float64]) -> None:
    spans = [tuple(np.quantile(each, [2e-5, 1 - 2e-5])) for each in (x, y)]
    counts, *edges = np.histogram2d(x, y, 90, spans)
    density = gaussian_filter(counts, 1.2)
    ordered = np.sort(density, axis=None)[::-1]
    levels = np.unique(ordered[np.searchsorted(np.cumsum(ordered) / ordered.sum(), _HELD)])
    centres = [0.5 * (each[1:] + each[:-1]) for each in edges]
    ax.contour(*centres, density.T, levels, colors=BLUE, linewidths=0.8)
    ax.plot([], [], color=BLUE, linewidth=0.8, label="fitted law: 50, 90, 99 and 99.9%")
