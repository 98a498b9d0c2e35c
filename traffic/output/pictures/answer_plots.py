"""Plots of a comparison and of a solution."""

from itertools import cycle
from math import ceil

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from traffic.output.pictures.estimate_plots import draw_risks, risk_label
from traffic.output.pictures.style import (
    BLUE,
    INK,
    ORANGE,
    PALETTE,
    axes_or_new,
    new_figure,
    plain,
    say_empty,
)
from traffic.output.wording import number, point_label
from traffic.study.comparing import Comparison
from traffic.study.solving import Solution
from traffic.study.sweeps import Sweep

_MOST_PANELS = 12


def plot_comparison(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """Each design's risk over the first's, with its 95% interval. An arrow is a bound."""
    ax = axes_or_new(ax)
    if len(comparison.points) < 2:
        return say_empty(ax, "there are not yet two points")
    ax.axvline(1.0, color=INK, linewidth=1.0)
    for row, point in enumerate(comparison.points):
        ratio, (low, high) = point.ratio, point.ratio_interval
        if ratio and low and high:
            errors = [[ratio - low], [high - ratio]]
            ax.errorbar(ratio, row, xerr=errors, fmt="o", color=BLUE if row else INK, capsize=3)
        elif bound := high or low:
            ax.plot(bound, row, "<" if high else ">", color=BLUE)
        if row and (place := ratio or high or low):
            text = number(ratio) if ratio else f"{'below' if high else 'above'} {number(place)}"
            ax.annotate(text, (place, row), (0, 8), textcoords="offset points", ha="center")
    keys = list(comparison.points[0].set)
    names = [
        point_label(point.set).removeprefix(f"{keys[0]}=" * (len(keys) == 1))
        for point in comparison.points
    ]
    ax.set_yticks(range(len(names)), [plain(name, 50) for name in names])
    ax.set(xscale="log", ylim=(len(names) - 0.5, -0.5), xlabel="risk over that of the first")
    ax.margins(x=0.15)
    low, high = ax.get_xlim()
    ax.set_xlim(min(low, 0.8), max(high, 1.25))
    ax.set_ylabel(plain(keys[0], 60) if len(keys) == 1 else "")
    return ax


def variation_figure(sweep: Sweep) -> Figure:
    """For each key that a variation file varies: the mean risk of the points at each value, with
    a line for each driver of the ego."""
    table = sweep.to_dataframe()
    keys = list(dict.fromkeys(k for p in sweep.points for k in p.set))
    ego = next((key for key in keys[1:] if key.casefold() in ("ego", "ego.behaviour")), None)
    keys = [key for key in keys if key != ego][:_MOST_PANELS]
    drivers = list(table.groupby(table[ego].map(plain), sort=False)) if ego else [("", table)]
    across, down = min(3, len(keys)), ceil(len(keys) / 3)
    figure = new_figure(max(6.0, 3.6 * across), 2.6 * down + 0.4)
    for at, key in enumerate(keys, 1):
        ax = axes_or_new(figure.add_subplot(down, across, at))
        is_numeric = table[key].dtype.kind in "if"
        for (driver, own), colour in zip(drivers, cycle(PALETTE), strict=False):
            means = own["probability"].groupby(own[key] if is_numeric else own[key].map(plain))
            marks = "o-" if is_numeric else "o"
            ax.plot(means.mean(), marks, color=colour, clip_on=False, label=driver)
        ax.set_ylim(bottom=0.0)
        ax.set_xlabel(plain(key, 50), fontsize="small")
        if ego and at == 1:
            ax.legend(fontsize="small")
    figure.supylabel(f"mean {risk_label(sweep.points[0].estimate)}", fontsize="medium")
    return figure


def plot_solution(solution: Solution, ax: Axes | None = None) -> Axes:
    """The estimates that were made, the target, and where they meet."""
    ax = axes_or_new(ax)
    if not solution.points:
        return say_empty(ax, "no point has been run")
    points = sorted(
        ((p.set[solution.key], p.estimate) for p in solution.points), key=lambda p: p[0]
    )
    draw_risks(ax, points, "estimates, 95% interval", BLUE, "o-")
    ax.axhline(solution.risk, color=INK, linewidth=1.0, linestyle="--", label="target")
    if solution.value is not None and solution.interval is not None:
        ax.axvspan(*solution.interval, color=ORANGE, alpha=0.3, linewidth=0)
        ax.axvline(solution.value, color=ORANGE, label=f"{solution.value:.4g}, 95% interval")
    low, high = solution.between
    ax.set(yscale="log", xscale="log" if 0.0 < 20.0 * low < high else "linear")
    ax.set(xlabel=plain(solution.key, 80), ylabel=risk_label(points[0][1]))
    ax.legend(fontsize="small")
    return ax
