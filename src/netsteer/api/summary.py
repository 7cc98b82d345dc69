"""A result in words and tables, for the terminal, a notebook and the report alike."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import singledispatch

from netsteer.api.results import (
    Batch,
    Drivers,
    Evaluation,
    Guarantee,
    Inspection,
    ModelResult,
    Placement,
    ProblemResult,
    Result,
    Steering,
    Sweep,
)
from netsteer.errors import counted, listing
from netsteer.gramian.modes import eigenvalue_text
from netsteer.runtime.machine import in_words
from netsteer.runtime.text import printable

METRIC_NAMES = {"energy": "energy", "logdet": "log det W", "trace": "tr W"}


@dataclass(frozen=True)
class Table:
    """Cells of text, ready to show."""

    title: str
    columns: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]


@dataclass(frozen=True)
class Summary:
    """How the model was read, the answer in a sentence, and the details."""

    reading: list[str]
    headline: str
    facts: list[tuple[str, str]]
    warnings: tuple[str, ...]
    tables: list[Table] = field(default_factory=list)

    def html(self) -> str:
        """A fragment for a notebook, whose class keeps MathJax from reading names as formulas."""

        def tag(name: str, text: str) -> str:
            return f'<{name} style="text-align:left">{html.escape(printable(text))}</{name}>'

        parts = [tag("p", self.headline), "<table>"]
        parts += [f"<tr>{tag('th', name)}{tag('td', value)}</tr>" for name, value in self.facts]
        for table in self.tables:
            parts += [
                "</table><table>",
                tag("caption", table.title),
                "<tr>",
                *(tag("th", c) for c in table.columns),
                "</tr>",
            ]
            parts += [f"<tr>{''.join(tag('td', cell) for cell in row)}</tr>" for row in table.rows[:30]]
            parts += [f"<tr>{tag('td', f'and {len(table.rows) - 30:,} more')}</tr>"] * (len(table.rows) > 30)
        parts += ["</table>", *(tag("p", f"Warning: {warning}") for warning in self.warnings)]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def number(value: float | None, digits: int = 6, missing: str = "-") -> str:
    """A figure with no more digits than can be trusted."""
    if value is None:
        return missing
    digits = max(1, min(digits, 6))
    return f"{float(f'{value:.{digits}g}'):,.6g}" if 1e-3 <= abs(value) < 999_999 else f"{value:.{digits}g}"


def bound_text(value: float, up: bool = False) -> str:
    """A bound rounded to its safe side."""
    step = 10.0 ** (math.floor(math.log10(abs(value) or 1)) - 3)
    return number((math.ceil if up else math.floor)(value / step) * step)


def _words(result: Result) -> tuple[str, str, str]:
    sensors = getattr(result, "sensors", False)
    return ("sensor", "observable", "observe") if sensors else ("actuator", "controllable", "steer")


def _reading(result: ModelResult, states: int | None = None) -> list[str]:
    parts = [
        result.model.format,
        counted(states or result.states, "state"),
        counted(result.candidates, "candidate"),
    ]
    parts.append("discrete time" if result.discrete else "continuous time")
    if isinstance(result, ProblemResult):
        parts.append(f"horizon {result.horizon:g}")
    return [f"{result.model.name}: {', '.join(parts)}", " ".join(result.model.notes)]


def _scope(result: ProblemResult) -> str:
    return counted(len(result.targets), "target state") if result.targets else "the system"


@singledispatch
def summarise(result: Result, most: int = 200) -> Summary:
    """The words for a result, with lists of names cut to `most`."""
    raise TypeError(f"There is no summary of {type(result).__name__}")


@summarise.register
def _(result: Evaluation, most: int = 200) -> Summary:
    device, able, verb = _words(result)
    devices, digits = counted(len(result.selected), device), result.digits
    facts = [(f"{device.capitalize()}s", listing(result.selected, most))]
    if result.controllable:
        headline = f"{devices} can {verb} {_scope(result)}, with energy {number(result.energy, digits)}."
        facts += [
            (
                "Energy",
                f"{number(result.energy, digits)} (tr W^-1; {counted(digits, 'digit')} can be trusted)",
            ),
            (
                "Worst case",
                f"{number(result.worst_case_energy, digits)} (smallest eigenvalue "
                f"{number(result.min_eigenvalue, digits)})",
            ),
            ("Other metrics", f"log det W = {number(result.logdet, digits)}, tr W = {number(result.trace)}"),
        ]
    else:
        headline = f"Not {able}: {devices} cannot {verb} {_scope(result)}, so there is no energy to report."
    hard = [
        f"{state.state} ({state.share:.{0 if state.share >= 0.01 else 2}%})"
        for state in result.hardest[:4]
        if state.share >= 0.01 * result.hardest[0].share
    ]
    facts.append(("Hardest states", ", ".join(hard)))
    tables = []
    if isinstance(result, Placement):
        facts += _quality(result)
        facts += [
            (f"{claim.method.capitalize()} guarantee", _claim(claim)) for claim in result.guarantees or ()
        ]
    if result.failures is not None:
        worst = sorted(result.failures, key=lambda failure: -(failure.energy or math.inf))
        rows = [
            (
                one.actuator,
                number(one.energy, min(digits, 4), f"not {able}"),
                one.replacement or "none",
                number(one.replaced_energy, min(digits, 4)),
            )
            for one in worst
        ]
        tables.append(
            Table(
                f"If one {device} fails",
                (device.capitalize(), "Energy without it", "Best replacement", "Energy then"),
                rows,
            )
        )
    return Summary(_reading(result), headline, facts, result.warnings, tables)


def _quality(result: Placement) -> list[tuple[str, str]]:
    name, sets = METRIC_NAMES[result.metric], f"no set of {result.k}"
    regularized = result.settings["epsilon"] is not None and result.metric != "trace"
    if result.optimal and not regularized:
        bound = f"optimal: it is proven that {sets} has a better {name}"
    elif result.lower_bound is not None:
        bound = f"{sets} can be below {bound_text(result.lower_bound)}"
        if result.energy and result.energy < 100 * result.lower_bound:
            bound += (
                f", so this is within a factor {result.energy / result.lower_bound + 0.005:.2f} of the best"
            )
        elif result.energy:
            bound += " (the bound is loose here)"
    else:
        bound = f"{sets} can have {name} above {bound_text(result.upper_bound or 0, up=True)}"
    if result.optimal and regularized:
        bound += "; proven optimal for W + epsilon I"
    stages = [
        f"{stage.method} {number(getattr(stage, result.metric), result.digits or 6, 'fails')}"
        for stage in result.stages
    ]
    facts = [("Bound", bound), ("Stages", ", ".join(stages))]
    if result.epsilon is not None:
        chosen = "as given" if regularized else "by Algorithm 3, for the greedy runs"
        facts.append(("Epsilon", f"{result.epsilon:.4g} ({chosen})"))
    return facts


def _claim(claim: Guarantee) -> str:
    if not claim.claimed:
        return f"not claimed: {claim.reason}"
    if claim.method == "forward":
        text = f"ratio {claim.gamma:.3g}, so it gains at least {claim.factor:.3g} of what the best set gains"
    else:
        factor = number(claim.factor, 4, "infinity")
        text = f"ratio {claim.gamma:.3g} and curvature {claim.alpha:.3g}, so Z_u = {factor}"
    if claim.energy_ceiling is not None:
        text += f", and its energy is below {bound_text(claim.energy_ceiling, up=True)}"
    return text + " (vacuous)" * bool(claim.vacuous)


@summarise.register
def _(result: Drivers, most: int = 200) -> Summary:
    device, able, _ = _words(result)
    headline = (
        f"The {'minimum' if result.exact else 'least found'} is {counted(result.minimum, device)} "
        f"to make the system structurally {able}."
    )
    kinds = (
        ("every", result.always_unmatched),
        ("some", result.sometimes_unmatched),
        ("none", result.never_unmatched),
    )
    facts = [
        ("One such set", listing(result.selected, most)),
        ("Unmatched states", f"{result.unmatched:,}"),
        ("Source components", f"{result.source_components:,}"),
        *(
            (f"Unmatched in {kind}", f"{len(names):,}" + f": {listing(names)}" * bool(names))
            for kind, names in kinds
        ),
    ]
    return Summary(_reading(result), headline, facts, result.warnings)


@summarise.register
def _(result: Sweep, most: int = 200) -> Summary:
    device, able, _ = _words(result)
    working = [point for point in result.points if point.energy is not None]
    facts = []
    if result.smallest_k is not None:
        point = result.points[result.ks.index(result.smallest_k)]
        headline = (
            f"K = {point.k} is the smallest swept that meets the energy {number(result.max_energy)}: "
            f"it gives {number(point.energy, point.digits)}."
        )
        facts.append((f"{device.capitalize()}s", listing(point.selected, most)))
    elif result.max_energy is not None:
        headline = f"No K swept meets the energy {number(result.max_energy)}. Try more {device}s."
    elif working:
        ends = [
            f"{number(p.energy, p.digits)} with {counted(p.k, device)}"
            for p in dict.fromkeys([working[0], working[-1]])
        ]
        headline = f"The energy {'goes from' if len(ends) > 1 else 'is'} {' to '.join(ends)}."
    else:
        headline = f"Not {able} at any K swept."
    other = result.metric != "energy"
    rows = [
        (
            str(point.k),
            number(point.energy, point.digits, f"not {able}"),
            *([number(getattr(point, result.metric))] * other),
            "optimal"
            if point.optimal
            else bound_text((point.upper_bound if other else point.lower_bound) or 0, up=other),
        )
        for point in result.points
    ]
    columns = (
        "K",
        "Energy",
        *([METRIC_NAMES[result.metric]] * other),
        "Upper bound" if other else "Lower bound",
    )
    return Summary(
        _reading(result), headline, facts, result.warnings, [Table("Energy against K", columns, rows)]
    )


@summarise.register
def _(result: Steering, most: int = 200) -> Summary:
    energy = number(result.energy, result.digits)
    headline = f"{counted(len(result.selected), 'actuator')} can make this move with energy {energy}."
    peak = abs(result.inputs).max(axis=0)
    facts = [
        ("Actuators", listing(result.selected, most)),
        *[("Targets", f"{listing(result.targets, most)}; other states end anywhere")] * bool(result.targets),
        ("Energy", f"{energy} (the {'sum' if result.discrete else 'integral'} of |u|^2)"),
        (
            "Miss at the end",
            f"{result.miss:.2g}, or {result.relative_miss:.2g} relative, by an independent integration",
        ),
        ("Largest input", f"{number(float(peak.max()), 4)}, at {result.selected[peak.argmax()]}"),
        ("Samples", f"{len(result.times):,}"),
    ]
    return Summary(_reading(result, len(result.state_labels)), headline, facts, result.warnings)


@summarise.register
def _(result: Inspection, most: int = 200) -> Summary:
    kind = "directed" if result.directed else "undirected"
    headline = f"{counted(result.states, 'state')} and {counted(result.edges, f'{kind} edge')}."
    leading = result.leading_eigenvalue
    facts = [
        ("Names", listing(result.labels) if result.named else "none; numbered from 0"),
        (
            "Components",
            f"{result.components:,} connected, {result.strong_components:,} strongly connected, "
            f"{result.source_components:,} with no way in",
        ),
        (
            "Stability",
            f"{result.stability}; the leading eigenvalue is {eigenvalue_text(complex(*leading))}"
            if leading
            else "not computed at this size",
        ),
        (
            "Minimum K",
            f"{result.minimum:,} (structural; more may be needed in practice)"
            if result.minimum
            else "no set will do",
        ),
        ("Memory to place", f"about {in_words(result.memory)}"),
    ]
    return Summary(_reading(result), headline, facts, result.warnings)


@summarise.register
def _(result: Batch, most: int = 200) -> Summary:
    statuses = [entry.status for entry in result.entries]
    counts = [
        f"{statuses.count(status):,} {status}"
        for status in ("done", "skipped", "failed")
        if status in statuses
    ]
    headline = f"{counted(len(statuses), 'model')} at K = {result.k}: {', '.join(counts)}."
    often = [f"{name} ({count})" for name, count in result.frequency.items()]
    facts = [
        ("Results", f"{result.out}, with summary.csv and frequency.csv"),
        ("Chosen most often", listing(often, 10) or "none"),
    ]
    rows = [
        (
            entry.model,
            entry.status,
            number(entry.energy, entry.digits, "-" if entry.error else "not controllable"),
        )
        for entry in result.entries
    ]
    return Summary(
        [], headline, facts, result.warnings, [Table("Models", ("Model", "Status", "Energy"), rows)]
    )
