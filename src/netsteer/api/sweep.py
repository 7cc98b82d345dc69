"""Energy against the number of actuators."""

import dataclasses
import time
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsteer._types import Array, Progress
from netsteer.api.place import STOPPED, quality_of
from netsteer.api.problem import Problem, mask_of
from netsteer.api.results import Point, Sweep
from netsteer.api.settings import Settings
from netsteer.api.solver import Found, Solver, require_enumerable
from netsteer.errors import InputError, listing, require_count, require_positive
from netsteer.gramian.factors import Factors
from netsteer.models.load import as_system
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.watch import Watch
from netsteer.runtime.workers import outcomes, pool

_DEFAULT_POINTS = 12
# The whole sweep gets the search work of this many single placements.
_PLACEMENTS = 3


@dataclass(frozen=True)
class _Job:
    problem: Problem
    factors: Factors
    k: int
    settings: Settings
    starts: list[Array]
    share: float


def sweep(
    system: Any,
    k: Iterable[int] | None = None,
    *,
    max_energy: float | None = None,
    method: str = "auto",
    metric: str = "energy",
    horizon: float | None = None,
    fixed: Any = None,
    forbid: Any = None,
    targets: Any = None,
    sensors: bool = False,
    structural: bool = True,
    epsilon: float | None = None,
    xi: float = 2.0,
    epsilon0: float = 1e-3,
    seed: int = 0,
    effort: float = 1.0,
    samples: int | None = None,
    time_limit: float | None = None,
    dynamics: str = "raw",
    discrete: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """The best set found for each of several K, from one set of factors and one greedy run each way.

    The metric never gets worse as K rises. The other arguments are those of `place`.

    Args:
        k: The values of K. By default a dozen, from the minimum to all candidates.
        max_energy: Report the smallest of them whose energy is at most this.
    """
    settings = Settings(method, metric, epsilon, xi, epsilon0, seed, effort, samples, time_limit)
    limit = None if max_energy is None else require_positive("--max-energy", max_energy)
    watch = Watch(progress, settings.time_limit and time.time() + settings.time_limit)
    given = as_system(system, dynamics, discrete)
    problem = Problem(
        given,
        horizon=horizon,
        fixed=fixed,
        forbid=forbid,
        targets=targets,
        sensors=sensors,
        structural=structural,
    )
    ks, warnings = _sizes(problem, k)
    for size in ks if method == "exact" else ():
        require_enumerable(problem, size, settings.effort)

    with blas_threads(given.states), pool(executor, workers, scheduler) as executor:
        factors = problem.factors(watch)
        with watch.deferring_interrupts():
            solvers = [Solver(problem, factors, size, settings, watch) for size in ks]
            share = min(1.0, _PLACEMENTS / len(ks))
            jobs = [
                _Job(problem, factors, size, settings, starts, share)
                for size, starts in zip(ks, _starts(solvers), strict=True)
            ]
            solved: dict[int, tuple[Array, dict[str, Any]]] = {}
            for at, outcome in outcomes(executor, _solve, jobs, watch):
                solved[at] = outcome
                watch.report("sweep", len(solved), len(jobs))
            points = _points(solvers, [solved.get(at) or _solve(job, watch) for at, job in enumerate(jobs)])

    if failed := [point.k for point in points if point.energy is None]:
        warnings.append(
            f"At K = {listing(failed)}, no set was found whose Gramian double precision can invert."
        )
    meeting = [point.k for point in points if limit and point.energy is not None and point.energy <= limit]
    repeat = problem.settings(k=tuple(ks), **dataclasses.asdict(settings), max_energy=limit)
    return Sweep(
        **problem.fields("sweep", repeat),
        warnings=(*given.origin.warnings, *warnings, *([STOPPED[watch.reason]] if watch.reason else [])),
        metric=metric,
        points=tuple(points),
        max_energy=limit,
        smallest_k=min(meeting, default=None),
        stopped=watch.reason,
        settings=repeat,
    )


def _sizes(problem: Problem, wanted: Any) -> tuple[list[int], list[str]]:
    least = max(1, int(problem.fewest.members.sum()))
    if wanted is None:
        wanted = np.linspace(least, len(problem.allowed), _DEFAULT_POINTS).round().astype(int)
    if isinstance(wanted, range) and wanted:
        problem.require_k(max(wanted[0], wanted[-1]))
    ks = sorted(
        {require_count("K", size, least=1) for size in (wanted if isinstance(wanted, Iterable) else [wanted])}
    )
    if not ks:
        raise InputError("There is no value of K. Give a rising range, such as 30:80:5.")
    problem.require_k(ks[-1])
    few = [size for size in ks if size < least]
    return ks[len(few) :], [f"K = {listing(few)} was left out: the structural minimum is {least}."] * bool(
        few
    )


def _starts(solvers: list[Solver]) -> list[list[Array]]:
    """The greedy sets of each K: the reverse run passes through all of them, and so does the forward one."""
    first, last = solvers[0], solvers[-1]
    method, count = first.settings.method, first.factors.count
    starts: list[list[Array]] = [[] for _ in solvers]
    if method == "random":
        return starts
    run = first.greedy("forward" if method == "forward" else "reverse")
    epsilon = run.epsilon or first.floor
    if method != "forward":
        for solver, sets in zip(solvers, starts, strict=True):
            sets.append(~mask_of(count, list(run.order[: count - solver.k])))
        if method == "reverse" or first.watch.expired():
            return starts
        run = first.greedy_at("forward", epsilon)
    # Going on from the smallest set keeps every larger one feasible.
    onward = last.greedy_at("forward", epsilon, run.members).order
    for solver, sets in zip(solvers, starts, strict=True):
        sets.append(run.members | mask_of(count, list(onward[: solver.k - first.k])))
    return starts


def _solve(job: _Job, watch: Watch) -> tuple[Array, dict[str, Any]]:
    with blas_threads(job.factors.size):
        solver = Solver(job.problem, job.factors, job.k, job.settings, watch)
        starts = [solver.found("greedy", members) for members in job.starts]
        stages = [*starts, *solver.run(starts, None, job.share)] if starts else [solver.random()]
        best = solver.best(*(stage for stage in stages if stage.proven), *stages)
        return best.members, quality_of(solver, best, bool(starts) and not watch.expired())


def _points(solvers: list[Solver], solved: list[tuple[Array, dict[str, Any]]]) -> list[Point]:
    """Where a set is worse than the one before, that one takes its place, filled up greedily."""
    points: list[Point] = []
    previous: Found | None = None
    for solver, (members, quality) in zip(solvers, solved, strict=True):
        best = solver.found("sweep", members)
        if previous is not None and _worse(best, previous, solver.settings.metric):
            epsilon = max(1e-4 * (previous.gramian.figures.min_eigenvalue or 0), solver.floor)
            best, quality = (
                solver.greedy_at("forward", epsilon, previous.members),
                quality | {"optimal": False},
            )
        previous, figures = best, best.gramian.figures
        names = solver.problem.names(best.members)
        points.append(
            Point(
                solver.k,
                figures.energy,
                figures.digits,
                figures.logdet,
                figures.trace,
                selected=names,
                **quality,
            )
        )
    # Fewer actuators can do no better than more, so a bound holds for every smaller K too.
    for at in reversed(range(len(points) - 1)):
        if (later := points[at + 1].lower_bound or 0) > (points[at].lower_bound or later):
            points[at] = dataclasses.replace(points[at], lower_bound=later)
    return points


def _worse(found: Found, other: Found, metric: str) -> bool:
    mine, theirs = (getattr(one.gramian.figures, metric) for one in (found, other))
    return theirs is not None and (
        mine is None or bool(mine > theirs if metric == "energy" else mine < theirs)
    )
