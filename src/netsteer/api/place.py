"""Choosing K actuators."""

import dataclasses
import time
from concurrent.futures import Executor
from typing import Any

from netsteer._types import Progress
from netsteer.api.evaluate import figures_of
from netsteer.api.guarantees import guarantee, require_guarantees
from netsteer.api.problem import Problem
from netsteer.api.results import Placement, Stage
from netsteer.api.settings import Settings
from netsteer.api.solver import Found, Solver, require_enumerable
from netsteer.bounds.relaxation import best_possible
from netsteer.gramian.scorer import TIE
from netsteer.models.load import as_system
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.watch import Watch
from netsteer.runtime.workers import pool

_GREEDY = {"forward": ("forward",), "reverse": ("reverse",), "random": ()}
STOPPED = {
    "time_limit": "The time limit was reached, so this is the best found until then.",
    "interrupted": "The run was interrupted, so this is the best found until then.",
}


def place(
    system: Any,
    k: int,
    *,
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
    guarantees: bool = False,
    failures: bool = False,
    dynamics: str = "raw",
    discrete: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Placement:
    """Choose K candidates that minimise the energy tr W⁻¹ and leave the system structurally controllable.

    Ctrl-C returns the best set so far, with ``stopped == 'interrupted'``; a second one raises.

    Args:
        system: A `System`, or anything that `load` takes.
        k: How many to choose, fixed ones included.
        method: 'forward' or 'reverse' greedy; 'search' by swaps from both; 'exact'; the best of some
            'random' sets; or 'auto', which is exact where that is quick and otherwise searches.
        metric: 'energy' minimises tr W⁻¹; 'logdet' and 'trace' maximise log det W and tr W.
        horizon: The time allowed, or ``math.inf``. By default 1, or in discrete time one step per state.
        fixed: Names of candidates that are installed already.
        forbid: Names of candidates that may not be used.
        targets: Names of the only states to steer.
        sensors: Solve the dual problem, for observability.
        structural: Whether the set must be structurally controllable.
        epsilon: Work on W + εI throughout. By default the greedy runs get theirs from Algorithm 3, and
            the other methods work on W itself.
        xi: Algorithm 3 lowers ε until it is below ξ times the smallest eigenvalue.
        epsilon0: The ε at which Algorithm 3 starts.
        seed: Seeds 'search' and 'random'.
        effort: Scales the work that 'search', 'random' and 'exact' may do.
        samples: How many sets 'random' draws; 10,000 by default, and fewer on a large model.
        time_limit: Seconds after which to wind up with the best set so far.
        guarantees: Also compute the paper's guarantees for the greedy runs; for small problems.
        failures: Also find what the loss of each actuator costs, and its best replacement.
        dynamics: As in `load`, for a model that is not yet a `System`.
        discrete: As in `load`, for a model that is not yet a `System`.
        workers: Run the chains of the search in this many processes.
        scheduler: Run them on the Dask cluster at this address.
        executor: Run them on this `concurrent.futures` executor.
        progress: Called with the name of a stage, the steps done and the steps in all.
    """
    settings = Settings(method, metric, epsilon, xi, epsilon0, seed, effort, samples, time_limit)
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
    k = problem.require_k(k)
    # Reverse goes first because it is usually the better, which counts if time runs out.
    directions = _GREEDY.get(method, ("reverse", "forward"))
    if method == "exact":
        require_enumerable(problem, k, settings.effort)
    if guarantees:
        require_guarantees(problem, k, directions)

    with blas_threads(given.states), pool(executor, workers, scheduler) as executor:
        solver = Solver(problem, problem.factors(watch), k, settings, watch)
        with watch.deferring_interrupts():
            runs: list[Found] = []
            for direction in directions:
                if not runs or not watch.expired():
                    runs.append(solver.greedy(direction))
            stages = [*runs, *solver.run(runs, executor)] if runs else [solver.random()]
            stopped = watch.reason
            best = solver.best(*(stage for stage in stages if stage.proven), *stages)
            quality = quality_of(solver, best, bool(runs) and not stopped)
        claims = tuple(guarantee(solver, run, best) for run in runs) if guarantees else None
        figures, warnings = figures_of(problem, best.members, best.gramian, failures, watch)
        lead = solver.best(*runs) if runs else best
        used = lead.epsilon if runs else settings.epsilon
        regularized = best.gramian.cost("energy", used) if used else None

    stopped = "interrupted" if watch.reason == "interrupted" else stopped
    if settings.epsilon is not None and settings.epsilon < solver.floor:
        warnings.append(
            f"--epsilon {settings.epsilon:g} is below rounding error, so {solver.floor:.2g} was used."
        )
    if method == "random":
        settings = dataclasses.replace(settings, samples=solver.samples)
    repeat = problem.settings(k=k, **dataclasses.asdict(settings))
    return Placement(
        **problem.fields("place", repeat | {"guarantees": guarantees, "failures": failures}),
        **figures,
        **quality,
        warnings=(*given.origin.warnings, *warnings, *([STOPPED[stopped]] if stopped else [])),
        k=k,
        method=method,
        found_by=best.method,
        metric=metric,
        order=problem.names(list(lead.order)),
        epsilon=used,
        regularized_energy=regularized,
        stopped=stopped,
        stages=tuple(_stage(problem, stage) for stage in stages),
        guarantees=claims,
        settings=repeat,
    )


def quality_of(solver: Solver, best: Found, greedy_ran: bool) -> dict[str, Any]:
    """The bound on the metric, and whether this set is proven to be the best."""
    metric, figures = solver.settings.metric, best.gramian.figures
    plain = solver.settings.epsilon is None or metric == "trace"
    value = {"energy": figures.energy, "logdet": figures.logdet, "trace": figures.trace}[metric]
    optimal = (best.proven or solver.sets == 1 or (greedy_ran and solver.greedy_is_optimal)) and (
        value is not None or not plain
    )
    if optimal and plain and value is not None:
        slack = TIE if metric == "trace" else max(TIE, figures.error)
        bound = {"energy": value * (1 - slack), "logdet": value + slack * solver.factors.size}.get(
            metric, value * (1 + slack)
        )
    else:
        bound = best_possible(solver.factors, solver.problem.fixed, solver.k, metric, solver.watch)
    side, other = ("lower_bound", "upper_bound") if metric == "energy" else ("upper_bound", "lower_bound")
    return {side: bound, other: None, "optimal": bool(optimal)}


def _stage(problem: Problem, found: Found) -> Stage:
    figures = found.gramian.figures
    names = problem.names(found.members), problem.names(list(found.order))
    return Stage(found.method, figures.energy, figures.logdet, figures.trace, found.epsilon, *names)
