"""One self-contained HTML page for a result."""

import dataclasses
import io
import os
import re
import warnings
from collections.abc import Callable, Iterator
from importlib import resources
from typing import Any

import jinja2
import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

from netsteer._version import __version__
from netsteer.api.evaluate import evaluate
from netsteer.errors import InputError
from netsteer.report import charts, spectrum
from netsteer.report.network import featured, network
from netsteer.report.situations import MOST_NAMED, situations
from netsteer.results.base import meets_goal, summarise
from netsteer.results.evaluation import Evaluation
from netsteer.results.modes import Modes
from netsteer.results.nodes import NodeRanking
from netsteer.results.placement import Placement
from netsteer.results.steering import Steering
from netsteer.results.sweep import Sweep
from netsteer.runtime.files import write_text
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.text import printable

Reportable = Evaluation | Sweep | Steering | Modes | NodeRanking
# A figure's title, its caption, what draws it and its size in inches.
_Plan = tuple[str, str, Callable[..., Any], tuple[float, float]]


def write_report(result: Reportable, path: str | os.PathLike[str]) -> None:
    """Write a page that opens offline and prints well.

    Args:
        result: A result of `place`, `evaluate`, `sweep`, `steer`, `modes` or `nodes`.
        path: The HTML file, which is written atomically.
    """
    if not isinstance(result, Reportable):
        raise InputError(
            "There is no report for this kind of result. Give one of place, evaluate, sweep, steer, "
            "modes or nodes."
        )
    if isinstance(result, Evaluation) and result.failures is None and result.system is not None:
        forbid = result.settings["forbid"] if isinstance(result, Placement) else None
        result = dataclasses.replace(
            result, failures=evaluate(result.system, result, forbid=forbid, failures=True).failures
        )
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda v: printable(v) if type(v) is str else v,
    )
    template = environment.from_string(
        (resources.files(__package__) / "page.html").read_text(encoding="utf-8")
    )
    with blas_threads():
        figures = [
            (title, caption, _svg(result, draw, size), draw is network)
            for title, caption, draw, size in _plans(result)
        ]
    write_text(
        path,
        template.render(result=result, summary=summarise(result, 5000), figures=figures, version=__version__),
    )


def _plans(result: Reportable) -> Iterator[_Plan]:
    if isinstance(result, NodeRanking):
        yield (
            "The nodes",
            "Each node is taken by itself. The leading ones are named.",
            spectrum.nodes,
            (6.4, 4.4),
        )
        return
    among: _Plan = (
        "The modes",
        "A pair shows once. The dashed line parts stable from unstable.",
        spectrum.modes,
        (4.6, 3.4),
    )
    if isinstance(result, Modes):
        yield among
        return
    device = "sensor" if result.sensors else "actuator"
    if isinstance(result, Sweep):
        yield (
            "How many to buy",
            "The best possible set of each size lies between the two curves.",
            charts.sweep,
            (4.6, 3.6),
        )
    if result.system is not None:
        which = f" at K = {featured(result).k}" if isinstance(result, Sweep) else ""
        yield (
            f"Where the {device}s go{which}",
            "Names are shown where they fit. A dense network shows its strongest edges.",
            network,
            (6.4, 4.8),
        )
    if isinstance(result, Evaluation) and result.situations:
        caption = "The objective in each."
        if isinstance(result, Placement):
            caption += (
                " The plain set is the best for the first model alone: "
                "the gap between the lines is what robustness cost."
            )
        yield (
            "The situations",
            caption,
            situations,
            (4.6, 1.4 + 0.2 * min(len(result.situations), MOST_NAMED)),
        )
    if result.modes:
        yield among
    if isinstance(result, Placement) and result.stages:
        caption = "No set of this size can do better than the bound."
        yield "The methods side by side", caption, charts.methods, (4.6, 1.3 + 0.35 * len(result.stages))
    if isinstance(result, Evaluation) and result.failures and meets_goal(result):
        caption = f"The {device}s whose loss costs most. The figures are those after the loss."
        yield (
            "What a loss would cost",
            caption,
            charts.failures,
            (4.6, 1.3 + 0.22 * min(len(result.failures), 12)),
        )
    if isinstance(result, Evaluation) and result.cost_without_input is not None:
        caption = "With input, the cost is the squared miss plus the penalty times the input's energy."
        yield "What the move costs", caption, charts.move, (4.6, 2.0)
    elif isinstance(result, Evaluation) and result.hardest:
        part = "output" if result.outputs else "state"
        moved = "its part in these modes" if result.modes else "it alone"
        caption = f"Each {part}'s share is the energy to move {moved}, over the sum for all."
        yield (
            f"The hardest {part}s to {'observe' if result.sensors else 'reach'}",
            caption,
            charts.hardest,
            (4.6, 1 + 0.24 * len(result.hardest)),
        )
    if isinstance(result, Steering):
        yield "The inputs", "The five largest are named.", charts.inputs, (4.6, 3.4)
        yield (
            "The trajectories",
            "From an integration that does not use the Gramian.",
            charts.states,
            (4.6, 3.4),
        )


def _svg(result: Reportable, draw: Callable[..., Any], size: tuple[float, float]) -> Markup:
    style = {
        **matplotlib.rcParamsDefault,
        "svg.fonttype": "none",
        "svg.hashsalt": draw.__name__,
        "path.simplify_threshold": 0.3,
    }
    del style["backend"]
    out = io.StringIO()
    with matplotlib.rc_context(style), warnings.catch_warnings():
        # The browser draws the text, with fonts that Matplotlib may lack.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(size, layout=None if draw is network else "constrained")
        draw(result, ax=figure.add_axes((0, 0.07, 1, 0.93)) if draw is network else figure.add_subplot())
        figure.savefig(out, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = out.getvalue()
    # Group ids would repeat from figure to figure, and HTML needs no namespaces.
    svg = re.sub(r'(?<=<g) id="[^"]*"', "", svg[svg.index("<svg") :])
    return Markup(re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2))
