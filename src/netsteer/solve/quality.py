"""How far a set can be from the best."""

from dataclasses import dataclass

from netsteer.bounds.relaxation import best_possible
from netsteer.metrics.measure import signed
from netsteer.solve.solver import Found, Solver


@dataclass(frozen=True)
class Quality:
    """No set has a cost below `floor`."""

    floor: float
    optimal: bool


def quality_of(solver: Solver, best: Found, greedy_ran: bool) -> Quality:
    """The bound on the metric, and whether this set is proven to be the best."""
    value = best.assessment.value
    proven = best.proven or solver.sets == 1 or (greedy_ran and solver.greedy_is_optimal)
    if proven and not solver.regularized and value is not None:
        return Quality(signed(solver.metric, value) - best.assessment.error, True)
    floor = best_possible(solver.measure, solver.problem.fixed, solver.k, solver.watch)
    return Quality(floor, proven and solver.regularized)
