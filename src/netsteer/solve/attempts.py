"""One K from start to finish. Of many situations, only the few that bind are worked on."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from netsteer.metrics.situations.combined import Combined, Overall
from netsteer.protocols import TIE
from netsteer.solve.hopeless import hopeless_run
from netsteer.solve.quality import Quality
from netsteer.solve.solver import Found, Solver
from netsteer.solve.stages import bounded, finished

# Up to so many models are all worked on, and so many join the others in each round.
_FEW_MODELS, _JOINING = 8, 3
# The share of the search's work in a round that is only to show which situations bind.
_SCOUTING = 0.1


@dataclass(frozen=True)
class Attempt:
    """`runs` are the greedy ones among the `stages`."""

    best: Found
    runs: list[Found]
    stages: list[Found]
    quality: Quality


def attempted(
    solver: Solver,
    executor: Executor | None,
    share: float = 1.0,
    hints: tuple[Found, ...] = (),
    in_full: bool = False,
) -> Attempt:
    """The best set that the method finds. A search may also start from the hints.

    Unless it is wanted `in_full`, a K that is plainly hopeless is given up early.
    """
    measure = solver.measure
    if isinstance(measure, Combined) and measure.worst and len(measure.models) > _FEW_MODELS:
        return _by_rounds(solver, measure, executor, share, hints)
    return _at_once(solver, executor, share, hints, in_full)


def _at_once(
    solver: Solver, executor: Executor | None, share: float, hints: tuple[Found, ...], in_full: bool = False
) -> Attempt:
    futile = None if in_full else hopeless_run(solver)
    runs = [futile] if futile else solver.greedy_runs()
    starts = runs or [solver.random()]
    solved = bounded(solver, futile) if futile else finished(solver, starts, executor, share, hints)
    return Attempt(solved.best, runs, [*starts, *solved.stages], solved.quality)


def _by_rounds(
    solver: Solver, measure: Combined, executor: Executor | None, share: float, hints: tuple[Found, ...]
) -> Attempt:
    """Solve for some models, and let those join in which the answer does worse.

    The worst over some is never above the worst over all, so every bound holds for the whole.
    """
    active = set(_binding(solver, hints[0], set()) if hints else [0])
    known: list[Found] = []
    scouting = solver.settings.method in ("auto", "search", "exact")
    while True:
        some = replace(measure, models=tuple(measure.models[at] for at in sorted(active)))
        settings = replace(solver.settings, method="auto", within=None) if scouting else solver.settings
        inner = solver.changed(measure=some, settings=settings)
        leads = tuple(inner.found("search", lead.members) for lead in known or hints)
        attempt = _at_once(inner, executor, share * (_SCOUTING if scouting else 1), leads)
        best = solver.found(attempt.best.method, attempt.best.members)
        known = [solver.best(best, *known)]
        joining = _binding(solver, best, active)
        if solver.watch.expired() or not (joining or scouting):
            break
        scouting = scouting and bool(joining)
        active.update(joining)

    def whole(found: Found) -> Found:
        same = np.array_equal(found.members, best.members)
        return replace(found, assessment=best.assessment if same else measure.assess(found.members))

    stages = list(map(whole, attempt.stages))
    if joining and solver.best(best, *known) is not best:
        stages.append(best := replace(known[0], method="search"))
    quality = replace(attempt.quality, optimal=attempt.quality.optimal and not joining)
    return Attempt(best, stages[: len(attempt.runs)], stages, quality)


def _binding(solver: Solver, found: Found, active: set[int]) -> list[int]:
    """The models in which a set does worst, if it does worse there than in all the active ones."""
    assessment = found.assessment
    assert isinstance(assessment, Overall)
    costs = assessment.costs(solver.epsilon_for(found)).reshape(len(solver.measure.parts), -1).max(axis=1)
    known = max((costs[at] for at in active), default=None)
    order = np.argsort(-costs, kind="stable")[:_JOINING].tolist()
    return [at for at in order if known is None or costs[at] > known + TIE * solver.metric.unit(known)]
