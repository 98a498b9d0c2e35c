"""What all pictures share: colours, fonts and text that stays text."""

from collections.abc import Iterable
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW = PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00"),
    *("#CC79A7", "#56B4E9", "#F0E442"),
)
INK, GREY, ASPHALT = "#1A1A1A", "#767676", "#E4E4E4"

_BUNDLED_COLOURS = {"aware_av": BLUE, "av": ORANGE, "human": GREEN, "steady": GREY, "braking": SKY}
_LONGEST_LABEL = 24


def behaviour_colours(behaviours: Iterable[str]) -> dict[str, str]:
    """The bundled behaviours keep their colours from scene to scene; others take those left."""
    names = list(dict.fromkeys(behaviours))
    taken = {_BUNDLED_COLOURS.get(name) for name in names}
    spare = cycle(
        [c for c in (PURPLE, VERMILION, YELLOW, SKY, BLUE, ORANGE, GREEN) if c not in taken]
    )
    return {name: _BUNDLED_COLOURS.get(name) or next(spare) for name in names}


def plain(text: object, longest: int = _LONGEST_LABEL) -> str:
    """Text that matplotlib shows as it is: no mathtext, and not hidden from a legend."""
    shown = str(text)
    shown = shown if len(shown) <= longest else shown[: longest - 1] + "\N{HORIZONTAL ELLIPSIS}"
    return ("\N{ZERO WIDTH SPACE}" if shown.startswith("_") else "") + shown.replace("$", r"\$")


def axes_or_new(ax: Axes | None) -> Axes:
    """The given axes in the house style, or new ones from pyplot."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(7, 4), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#EBEBEB", linewidth=0.8)
    ax.set_axisbelow(True)
    return ax


def new_figure(width: float, height: float) -> Figure:
    """A figure that pyplot doesn't know of, so that saving it needs no screen and leaks nothing."""
    return Figure(figsize=(width, height), layout="constrained")


def say_empty(ax: Axes, text: str) -> Axes:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    return ax
