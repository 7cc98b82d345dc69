"""The bounds that hold for all sets at once, for one model or for several situations."""

import math
from functools import cached_property

import numpy as np

from netsteer.bounds.cuts import Cuts
from netsteer.bounds.relaxation import best_possible
from netsteer.bounds.states import Leanings, leanings, work_of_leanings
from netsteer.metrics.forms import QuadraticForm
from netsteer.metrics.measure import Measure
from netsteer.solve.solver import Found, Solver

# Beyond this many operations, some minutes, the own-state bound waits until a proof is asked for.
_MOST_WORK = 3e12
# After a greedy run alone, which it would make half as long again, it gets a fraction of a second.
_GREEDY_WORK = 1.5e9


class Floors:
    """`best` is a good set, which sets the scale and shows which situation is the worst."""

    def __init__(self, solver: Solver, best: Found) -> None:
        self._solver, self._best, self._watch = solver, best, solver.watch
        measure = solver.measure
        # Whichever member fails, a smaller set is left.
        self._choice = solver.choice.less_one() if measure.survive else solver.choice
        self._parts = list(measure.parts)
        if measure.worst and len(self._parts) > 1:
            members, epsilon = np.flatnonzero(best.members), solver.epsilon_for(best)
            self._parts = [max(self._parts, key=lambda part: part.span(members, epsilon)[0])]

    def relaxation(self) -> float:
        """The bound from the convex relaxation."""
        return float(np.mean([best_possible(part, self._choice, self._watch) for part in self._parts]))

    def own_state(self) -> float:
        """The bound from the states that lean on the candidates left out."""
        if not self._leanings:
            return -math.inf
        return float(np.mean([one.floor(self._choice) for one in self._leanings]))

    def cuts(self) -> list[Cuts]:
        """One program for each situation, the mean of whose floors is a bound; or none."""
        cost, found = self._best.assessment.value, []
        if cost is None or not self._leanings:
            return []
        for part, leaning in zip(self._parts, self._leanings, strict=True):
            formed = part.metric.formed(part.factors, part.metric.shift or 0.0)
            if formed is None or not isinstance(formed.form, QuadraticForm):
                return []
            found.append(Cuts(formed, formed.form.C, leaning, self._choice, cost))
        return found

    @cached_property
    def _leanings(self) -> list[Leanings]:
        work = sum(map(work_of_leanings, self._parts))
        settings = self._solver.settings
        most = _GREEDY_WORK if settings.method in ("forward", "reverse") else _MOST_WORK
        if work > most and settings.within is None:
            return []
        found = [one for part in self._parts if (one := self._leanings_of(part)) is not None]
        return found if len(found) == len(self._parts) else []

    def _leanings_of(self, part: Measure) -> Leanings | None:
        C = part.metric.directions(part.factors)
        # With room for the owner of every direction, none need be left out.
        if C is None or C.shape[1] <= self._choice.most - self._choice.fixed.sum() or self._watch.expired():
            return None
        return leanings(part, C, self._choice.fixed, self._best.assessment.min_eigenvalue, self._watch)
