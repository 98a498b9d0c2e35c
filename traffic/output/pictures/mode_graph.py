"""A behaviour's mode graph, drawn from its `transitions`."""

from collections import defaultdict
from math import cos, pi, sin
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from traffic.agents.vehicle import BEHAVIOURS, Vehicle
from traffic.hybrid import ANY, Transition
from traffic.output.pictures.style import BLUE, GREY, INK, VERMILION, axes_or_new, plain

_BEND = 0.34
_GRAPH_SPACING = 3.3


def plot_modes(behaviour: type[Vehicle] | str, ax: Axes | None = None) -> Axes:
    """Draw each of a behaviour's graphs as a ring of modes, the initial one with a heavy border."""
    kind = BEHAVIOURS.find(behaviour) if isinstance(behaviour, str) else behaviour
    is_own_axes = ax is None
    ax = axes_or_new(ax)
    variables = mode_variables(kind)
    if is_own_axes:
        ax.figure.set_size_inches(graph_inches(kind))  # type: ignore[union-attr]
    for index, variable in enumerate(variables):
        edges = [each for each in kind.transitions if each.on == variable]
        _draw_graph(ax, variable, getattr(kind, variable, "?"), edges, index * _GRAPH_SPACING)
    right = (len(variables) - 0.5) * _GRAPH_SPACING
    ax.set(xlim=(-0.5 * _GRAPH_SPACING, right), ylim=(-1.75, 1.5))
    ax.set_title(plain(kind.behaviour, 60), fontweight="bold")
    ax.set_axis_off()
    keys = [
        Line2D([], [], color=BLUE, label="guard or set time"),
        Line2D([], [], color=VERMILION, linestyle="--", label="clock"),
    ]
    ax.legend(handles=keys, loc="lower center", ncols=2, frameon=False, fontsize="small")
    return ax


def mode_variables(kind: type[Vehicle]) -> list[str]:
    return list(dict.fromkeys(["mode", *(each.on for each in kind.transitions)]))


def graph_inches(kind: type[Vehicle]) -> tuple[float, float]:
    """The size of a figure that suits the behaviour's graphs."""
    return 5.0 * len(mode_variables(kind)), 4.6


def _draw_graph(
    ax: Axes, variable: str, first: str, edges: list[Transition], centre: float
) -> None:
    named = [mode for each in edges for mode in (*each.sources, each.target)]
    modes = [mode for mode in dict.fromkeys([first, *named]) if mode and mode != ANY]
    touching = [{*each.sources, each.target} for each in edges if each.target]
    is_hub = len(set().union(*(ends for ends in touching if first in ends))) > 4
    ring = modes[is_hub:]  # a mode with many neighbours goes in the middle
    angles = {mode: pi / 2 - 2 * pi * (n + is_hub / 2) / len(ring) for n, mode in enumerate(ring)}
    size = 1.0 / max(abs(sin(a)) for a in angles.values()) if is_hub else 1.0
    places = {first: np.array([centre, 0.0])} | {
        mode: np.array([centre + 1.15 * size * cos(a), size * sin(a)]) for mode, a in angles.items()
    }
    boxes = {}
    for mode, (x, y) in places.items():
        box = {"boxstyle": "round,pad=0.45", "fc": "white", "ec": INK, "lw": 1 + (mode == first)}
        text = ax.text(x, y, plain(mode), ha="center", va="center", bbox=box, zorder=4)
        boxes[mode] = text.get_bbox_patch()
    ax.text(centre, 1.33, plain(variable), ha="center", color=GREY, style="italic")

    arrows: dict[tuple[str, str], list[Transition]] = defaultdict(list)
    actions = []
    for each in edges:
        sources = [mode for mode in modes if each.leaves(mode)]
        if each.target is None or sources == [each.target]:
            where = "any mode" if each.source == ANY else ", ".join(sources)
            actions.append(f"in {where}: {_label(each)}")
        for source in sources:
            if each.target not in (None, source):
                arrows[source, str(each.target)].append(each)
    for (source, target), group in arrows.items():
        start, end = places[source], places[target]
        bend = _BEND if (target, source) in arrows else 0.0
        clocked = any(each.after or each.rate for each in group)
        colour = VERMILION if clocked else BLUE
        ax.add_patch(
            FancyArrowPatch(
                tuple(start),
                tuple(end),
                patchA=boxes[source],
                patchB=boxes[target],
                connectionstyle=f"arc3,rad={bend}",
                arrowstyle="-|>",
                mutation_scale=14,
                color=colour,
                linestyle="--" if clocked else "-",
                zorder=5,
            )
        )
        dx, dy = end - start
        x, y = 0.5 * (start + end + bend * np.array([dy, -dx]))  # the middle of the arc
        label = fill(" or ".join(map(_label, group)), 13, break_long_words=False)
        back = {"fc": "white", "ec": "none", "pad": 1.0}
        ax.text(x, y, label, ha="center", va="center", size=8, color=colour, bbox=back, zorder=6)
    ax.text(centre, -1.3, "; ".join(dict.fromkeys(actions)), ha="center", size=8, color=GREY)


def _label(transition: Transition) -> str:
    """Its own label, or else the last name in its trigger's code, such as `reaction`."""
    role = next(role for role in ("when", "at", "after", "rate") if getattr(transition, role))
    trigger = getattr(transition, role)
    name = getattr(trigger, "__name__", "")
    if name == "<lambda>":
        name = "".join(trigger.__code__.co_names[-1:])
    return plain(transition.label or f"{role} {name}".strip(), 40)
