"""The charts of one set over several situations."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from netsteer.errors import InputError
from netsteer.metrics.registry import METRICS
from netsteer.report.style import BLUE, INK, ORANGE, PLAIN, axes, short
from netsteer.results.evaluation import Evaluation
from netsteer.results.placement import Placement
from netsteer.results.situations import Situation, worst_first

# Up to so many situations are named.
MOST_NAMED = 20


def situations(result: Evaluation, *, ax: Axes | None = None) -> Axes:
    """The objective in each situation from the worst down, and for a placement, the plain set's beside it.

    Args:
        result: A placement or an evaluation over several situations.
        ax: The axes to draw on.
    """
    if not result.situations:
        raise InputError(
            "This result has one situation. Make it with an Ensemble, outages=True or survive=True."
        )
    ax, metric = axes(ax), METRICS[result.metric]
    order = worst_first(result.situations, metric.maximised)
    named = len(order) <= MOST_NAMED
    series = [("this set", [result.situations[at].objective for at in order], result.intact_objective)]
    if isinstance(result, Placement) and (plain := result.plain) is not None:
        survive = result.settings.get("survive")
        # The failures of another set are other situations, so they are ranked by themselves.
        theirs = tuple(Situation("", objective) for objective in plain.objectives)
        ranks = worst_first(theirs, metric.maximised) if survive else order
        series.append(("plain set", [plain.objectives[at] for at in ranks], plain.intact_objective))
    for (label, values, intact), colour, marker in zip(series, (BLUE, ORANGE), "os", strict=False):
        failing = values.count(None)
        label += f" (fails in {failing:,})" if failing else ""
        size, edge = (6, INK) if named else (3, colour)
        ax.plot(
            np.array(values, dtype=float),
            np.arange(1, len(values) + 1),
            marker,
            color=colour,
            label=label,
            markersize=size,
            markeredgecolor=edge,
        )
        if intact is not None:
            ax.axvline(intact, color=colour, linewidth=1, linestyle="--" if marker == "o" else ":", zorder=0)
    if named:
        ax.set_yticks(range(1, len(order) + 1), [_tail(result.situations[at].name) for at in order], **PLAIN)
    else:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_ylabel("situations, the worst first")
    ax.set_ylim(max(len(values) for _, values, _ in series) * 1.02 + 0.5, 0.5 - 0.02 * len(order))
    low, high = ax.dataLim.intervalx
    if not metric.maximised and 0 < 10 * low < high:
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=4)
    ax.set_xlabel(f"{metric.title}; a line marks the first model, intact")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, handletextpad=0.2)
    return ax


def _tail(name: str) -> str:
    """Paths differ at their ends."""
    return short(name if len(name) <= 24 else f"…{name[-23:]}", 24)
