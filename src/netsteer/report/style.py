"""What all figures share. The colours are Okabe and Ito's, and never the only sign of a difference."""

from typing import Any

from matplotlib.axes import Axes

from netsteer.runtime.text import printable

BLUE, ORANGE, GREY, INK = "#0072B2", "#E69F00", "#9AA3AB", "#1B2530"
CYCLE = (BLUE, "#D55E00", "#009E73", "#CC79A7", ORANGE)
# Names are drawn as typed, never as formulas.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure, without their box."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def short(name: str, most: int = 22) -> str:
    """A name that fits in a figure."""
    name = printable(name)
    return name if len(name) <= most else f"{name[: most - 7]}…{name[-6:]}"
