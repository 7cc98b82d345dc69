"""What the loss of each actuator costs, and which candidate would best take its place."""

from dataclasses import dataclass

import numpy as np

from netsteer._types import Array
from netsteer.gramian.figures import Gramian
from netsteer.gramian.triangle import least_epsilon
from netsteer.metrics.energy import Energy
from netsteer.metrics.scorer import Scorer
from netsteer.problem.problem import Problem
from netsteer.runtime.watch import Watch
from netsteer.structure.constraint import Feasibility

# The scorer's figure stands where ε and rounding each move it by less than this.
_ACCURACY = 1e-7


@dataclass(frozen=True)
class Failure:
    """The energy without one actuator, and with the best other candidate in its place."""

    actuator: str
    energy: float | None
    replacement: str | None
    replaced_energy: float | None


def single_failures(
    problem: Problem, members: Array, gramian: Gramian, watch: Watch
) -> tuple[Failure, ...] | None:
    """One entry for each member, in model order; None after Ctrl-C."""
    factors, chosen = gramian.factors, np.flatnonzero(members)
    epsilon = max(least_epsilon(factors), 1e-14 / (gramian.figures.energy or np.inf))
    whole = Energy().scorer(factors.shortened(epsilon * 1e6, _ACCURACY), members, epsilon, _ACCURACY)
    checks = Feasibility(problem.structure, len(chosen), members) if problem.structure.met else None

    def feasible(scorer: Scorer, *extra: int) -> bool:
        return checks is not None and checks.accepts(
            np.append(np.flatnonzero(scorer.members), extra).astype(int)
        )

    def energy(scorer: Scorer) -> float | None:
        if not feasible(scorer):
            return None
        if max(scorer.value * epsilon * 1e6, scorer.noise / _ACCURACY) < 1:
            return scorer.value
        return Gramian(factors, np.flatnonzero(scorer.members)).figures.energy

    found = []
    for done, lost in enumerate(chosen.tolist(), 1):
        if watch.reason == "interrupted":
            return None
        scorer = whole.copy()
        scorer.flip(lost)
        without, replaced, name = energy(scorer), None, None
        outsiders = np.flatnonzero(~members)
        if not feasible(scorer):
            outsiders = outsiders[[feasible(scorer, other) for other in outsiders.tolist()]]
        if len(outsiders):
            scorer.flip(best := scorer.best(outsiders))
            replaced = energy(scorer)
            name = None if replaced is None else problem.names([best])[0]
        found.append(Failure(problem.names([lost])[0], without, name, replaced))
        watch.report("failures", done, len(chosen))
    return tuple(found)
