"""The factors of every situation, built wherever the work runs."""

from concurrent.futures import Executor

from netsteer.errors import NetsteerError, counted
from netsteer.gramian.factors import Stored
from netsteer.metrics.measure import Measure
from netsteer.metrics.situations.combined import Combined
from netsteer.problem.problem import Problem
from netsteer.problem.situations import Posing
from netsteer.runtime.machine import blas_threads, require_memory
from netsteer.runtime.watch import Watch
from netsteer.runtime.workers import outcomes

# Beyond so many, the other situations' warnings are only counted.
_MOST_WARNINGS = 3


def measure_of(problem: Problem, executor: Executor | None, watch: Watch) -> Measure:
    """The cost of any set. What the other situations warn of joins the problem's warnings."""
    first, situations = problem.measure(watch), problem.situations
    if not situations:
        return first
    names = situations.names
    require_memory(
        len(names) * _bytes_of(first),
        f"The {counted(len(names), 'situation')}",
        "Give fewer models, or steer less with --modes, --targets or --target-outputs.",
    )
    built: dict[int, tuple[Measure, list[str]]] = {}
    with watch.deferring_interrupts():
        for at, outcome in outcomes(executor, _build, problem.other_models(), watch):
            if isinstance(outcome, NetsteerError):
                raise outcome
            built[at] = outcome
            watch.report("situations", len(built), len(names) - 1)
            if watch.reason == "interrupted":
                break
    if len(built) < len(names) - 1:
        raise KeyboardInterrupt
    models = [built[at][0] for at in sorted(built)]
    fresh = [
        f"In the situation {names[at + 1]!r}: {warning}"
        for at in sorted(built)
        for warning in built[at][1]
        if warning not in problem.warnings
    ]
    problem.warnings += fresh[:_MOST_WARNINGS]
    if len(fresh) > _MOST_WARNINGS:
        problem.warnings.append(
            f"Other situations give {counted(len(fresh) - _MOST_WARNINGS, 'more warning')}."
        )
    return Combined.over([first, *models], situations.worst, situations.survive)


def _build(posing: Posing, watch: Watch) -> tuple[Measure, list[str]] | NetsteerError:
    """An error is handed back, so that it reaches the user as itself and not as a worker's failure."""
    try:
        with posing.named_in_errors(), blas_threads(posing.system.states):
            problem = Problem.of(posing)
            return problem.measure(Watch()), problem.warnings
    except NetsteerError as error:
        return error


def _bytes_of(measure: Measure) -> float:
    """The factors, a shorter copy of them, and a scorer."""
    factors = measure.factors
    kept = factors.count * factors.size * (factors.rank if isinstance(factors, Stored) else 1)
    return 8.0 * (1.5 * kept + 4 * factors.size**2 + 4 * factors.count * factors.rank**2)
