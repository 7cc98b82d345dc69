"""tr W, to which every candidate adds a fixed amount."""

from typing import Self

import numpy as np

from netsteer._types import Array
from netsteer.gramian.factors import Factors
from netsteer.gramian.figures import Gramian
from netsteer.metrics.base import Metric
from netsteer.metrics.formed import Formed
from netsteer.metrics.forms import SumForm
from netsteer.protocols import TIE, SetCosts, SwapObjective


class Trace(Metric):
    """The mean response to an impulse."""

    name, title = "trace", "tr W"
    maximised = additive = True
    shift = 0.0

    def cost(self, triangle: Array) -> float:
        return -float((triangle**2).sum())

    def cost_of(self, gramian: Gramian, epsilon: float) -> float:
        return -gramian.figures.trace

    def error(self, gramian: Gramian, cost: float) -> float:
        return TIE * abs(cost)

    def scorer(self, factors: Factors, members: Array, epsilon: float, tolerance: float) -> SwapObjective:
        return _Sums(factors.traces, members)

    def screen(self, factors: Factors, epsilon: float) -> SetCosts:
        return _Sums(factors.traces, np.zeros(factors.count, dtype=bool))

    def formed(self, factors: Factors, epsilon: float) -> Formed:
        return Formed(SumForm(), factors.traces[:, None, None] * (1 + TIE), np.full((1, 1), 1e-300))


class _Sums:
    """Both the scorer and the screen, which need no updates."""

    singular = False

    def __init__(self, traces: Array, members: Array) -> None:
        self._traces, self.members = traces, members.copy()

    @property
    def value(self) -> float:
        return self.cost(self.members)

    @property
    def unit(self) -> float:
        return abs(self.value) or 1.0

    def swaps(self, newcomers: Array, leavers: Array) -> Array:
        return np.asarray(self._traces[leavers] - self._traces[newcomers, None])

    def copy(self) -> Self:
        return type(self)(self._traces, self.members)

    def changes(self, candidates: Array) -> Array:
        return np.asarray(np.where(self.members[candidates], 1.0, -1.0) * self._traces[candidates])

    def costs_after(self, candidates: Array) -> Array:
        return self.value + self.changes(candidates)

    def best(self, candidates: Array) -> int:
        change = self.changes(candidates)
        return int(candidates[np.argmax(change <= change.min() + 1e-12 * abs(change.min()))])

    def flip(self, candidate: int) -> None:
        self.members[candidate] = not self.members[candidate]

    def margin(self, cost: float) -> float:
        return TIE * abs(cost)

    def cost(self, members: Array) -> float:
        return -float(self._traces[members].sum())

    def screen(self, sets: Array, cutoff: float) -> Array:
        return np.asarray(-self._traces[sets].sum(axis=1))
