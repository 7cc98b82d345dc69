"""The charts of a model: its modes, and its nodes one by one."""

import numpy as np
from matplotlib.axes import Axes

from netsteer.errors import InputError
from netsteer.report.style import BLUE, GREY, INK, ORANGE, PLAIN, axes, short
from netsteer.results.base import ProblemResult
from netsteer.results.modes import Modes
from netsteer.results.nodes import NodeRanking

_NAMED = 3
_MOST_BARS = 20
# Modes are shown up to this many times as far out as those chosen.
_SURROUNDINGS = 3


def modes(result: Modes | ProblemResult, *, ax: Axes | None = None) -> Axes:
    """The chosen modes among those around them, in the upper half of the complex plane.

    Args:
        result: A result of `modes`, or one whose goal is some modes.
        ax: The axes to draw on.
    """
    if not result.modes:
        raise InputError("This result has no modes. Make it with modes= or band=.")
    ax, still = axes(ax), int(result.discrete)
    chosen, others = (
        np.array([complex(mode.real, mode.imaginary) for mode in part])
        for part in (result.modes, result.other_modes)
    )
    distances = np.sort(abs(others - still))
    reach = max(_SURROUNDINGS * abs(chosen - still).max(), *distances[:2], 0)
    near = others[abs(others - still) <= reach]
    if len(near):
        further = f" ({len(others) - len(near):,} more lie further out)" if len(near) < len(others) else ""
        ax.plot(near.real, near.imag, "o", color=GREY, markersize=4, label=f"left out{further}")
    ax.plot(chosen.real, chosen.imag, "D", color=ORANGE, markeredgecolor=INK, markersize=5, label="chosen")
    if result.discrete:
        circle = np.exp(1j * np.linspace(0, np.pi, 200))
        ax.plot(circle.real, circle.imag, color=INK, linewidth=0.8, linestyle="--", zorder=0)
    else:
        ax.axvline(0, color=INK, linewidth=0.8, linestyle="--", zorder=0)
    ax.set(xlabel="real part", ylabel="imaginary part")
    ax.locator_params(nbins=5)
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        frameon=False,
        ncols=2,
        columnspacing=1,
        handletextpad=0.2,
    )
    return ax


def nodes(result: NodeRanking, *, ax: Axes | None = None) -> Axes:
    """Modal against average controllability, or without the first, the nodes that lead in the second.

    Args:
        result: A result of `nodes`.
        ax: The axes to draw on.
    """
    ax = axes(ax)
    average = np.array([node.average_controllability for node in result.nodes])
    leading = np.argsort(-average, kind="stable")
    ax.set_xlabel("average controllability")
    ax.locator_params(axis="x", nbins=5)
    if result.nodes[0].modal_controllability is None:
        rows = range(len(shown := leading[:_MOST_BARS]))
        ax.barh(rows, average[shown], color=BLUE, height=0.65)
        ax.set_yticks(rows, [short(result.nodes[at].node) for at in shown], **PLAIN)
        ax.invert_yaxis()
        return ax
    modal = np.array([node.modal_controllability for node in result.nodes])
    ax.plot(average, modal, "o", color=BLUE, markersize=4, alpha=0.7)
    for at in leading[:_NAMED]:
        name, spot = short(result.nodes[at].node), (average[at], modal[at])
        ax.annotate(
            name, spot, (-5, -2), textcoords="offset points", ha="right", va="top", fontsize=8, **PLAIN
        )
    ax.set_ylabel("modal controllability")
    return ax
