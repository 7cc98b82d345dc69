"""The stages of one placement."""

import dataclasses
import math
from dataclasses import dataclass

from netsteer.errors import InfeasibleError
from netsteer.metrics.energy import Energy
from netsteer.problem.advice import way_on
from netsteer.problem.problem import Problem
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.watch import Watch
from netsteer.solve.guarantees import Guarantee, guarantee, require_guarantees
from netsteer.solve.hopeless import hopeless_run, workable_modes
from netsteer.solve.quality import Quality
from netsteer.solve.settings import Extras, Settings, Venue
from netsteer.solve.solver import Found, Solver
from netsteer.solve.stages import bounded, finished, require_provable
from netsteer.solve.verdict import Verdict, judged

_GREEDY = {"forward": ("forward",), "reverse": ("reverse",), "random": ()}


@dataclass(frozen=True)
class Solution:
    """`lead` is the better greedy run, and `settings` repeat the whole."""

    k: int
    settings: Settings
    extras: Extras
    best: Found
    lead: Found
    stages: list[Found]
    verdict: Verdict
    quality: Quality
    epsilon: float | None
    least_epsilon: float
    regularized_energy: float | None
    guarantees: tuple[Guarantee, ...] | None
    stopped: str | None
    workable_modes: int | None


def placed(
    problem: Problem, k: int, settings: Settings, extras: Extras, venue: Venue, watch: Watch
) -> Solution:
    """The best set of k that the method finds."""
    try:
        k = problem.require_k(k)
    except InfeasibleError as error:
        if not (modes := workable_modes(problem, k)):
            raise
        raise InfeasibleError(f"{error.message} This has an answer: {way_on(problem, k, modes)}") from None
    # Reverse goes first because it is usually the better, which counts if time runs out.
    directions = _GREEDY.get(settings.method, ("reverse", "forward"))
    require_provable(problem, k, settings)
    if extras.guarantees:
        require_guarantees(problem, k, directions)

    with blas_threads(problem.system.states), venue.opened() as executor:
        solver = Solver(problem, problem.measure(watch), k, settings, watch)
        with watch.deferring_interrupts():
            futile = None if extras.guarantees else hopeless_run(solver)
            runs = [futile] if futile else _greedy_runs(solver, directions)
            starts = runs or [solver.random()]
            solved = bounded(solver, futile) if futile else finished(solver, starts, executor)
            best, quality, stages = solved.best, solved.quality, [*starts, *solved.stages]
            stopped = watch.reason
        claims = tuple(guarantee(solver, run, best) for run in runs) if extras.guarantees else None
        verdict = judged(problem, best.members, best.assessment, extras.failures, watch)
        lead = solver.best(*runs) if runs else best
        epsilon = lead.epsilon if runs else settings.epsilon
        regularized = (
            Energy().cost_of(best.assessment.gramian, epsilon)
            if epsilon and math.isfinite(best.assessment.gramian.error_at(epsilon))
            else None
        )

    modes = None if best.assessment.works or watch.expired() else workable_modes(problem, k)
    if settings.method == "random":
        settings = dataclasses.replace(settings, samples=solver.samples)
    return Solution(
        k, settings, extras, best, lead, stages, verdict, quality, epsilon, solver.floor, regularized, claims,
        "interrupted" if watch.reason == "interrupted" else stopped, modes,
    )  # fmt: skip


def _greedy_runs(solver: Solver, directions: tuple[str, ...]) -> list[Found]:
    runs: list[Found] = []
    for direction in directions:
        needless = direction == "reverse" and len(directions) > 1 and solver.crowded
        if not needless and not (runs and solver.watch.expired()):
            runs.append(solver.greedy(direction))
    return runs
