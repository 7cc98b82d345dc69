"""Scores and costs by one fresh factorisation a set: slow, and right for any metric."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from netsteer._types import Array
from netsteer.gramian.factors import Factors
from netsteer.gramian.triangle import gramian_root
from netsteer.protocols import TIE, SetCosts


class PlainCosts:
    """The costs of whole sets, with no screen before them."""

    def __init__(
        self, factors: Factors, epsilon: float, cost: Callable[[Array], float], unit: Callable[[float], float]
    ) -> None:
        self.factors, self.epsilon, self._cost, self._unit = factors, epsilon, cost, unit

    def margin(self, cost: float) -> float:
        """How far another cost may lie from this one and still be a tie."""
        return TIE * self._unit(cost)

    def cost(self, members: Array) -> float:
        """The cost of one set, to full accuracy."""
        return self._cost(gramian_root(self.factors, members, self.epsilon))

    def screen(self, sets: Array, cutoff: float) -> Array:
        """A lower bound on the cost of each set."""
        return np.full(len(sets), -math.inf)


class PlainScorer:
    """Changes as differences of whole costs."""

    singular = False

    def __init__(self, costs: SetCosts, members: Array, unit: Callable[[float], float]) -> None:
        self._costs, self.members, self._unit = costs, members.copy(), unit
        self.value = self._cost_after()

    def _cost_after(self, *flips: int) -> float:
        return self._costs.cost(np.setxor1d(np.flatnonzero(self.members), np.array(flips, dtype=np.intp)))

    @property
    def unit(self) -> float:
        return self._unit(self.value) or 1.0

    def copy(self) -> Self:
        return type(self)(self._costs, self.members, self._unit)

    def changes(self, candidates: Array) -> Array:
        return np.array([self._cost_after(one) - self.value for one in candidates])

    def costs_after(self, candidates: Array) -> Array:
        return np.array([self._cost_after(one) for one in candidates])

    def swaps(self, newcomers: Array, leavers: Array) -> Array:
        return np.array([[self._cost_after(new, old) - self.value for old in leavers] for new in newcomers])

    def best(self, candidates: Array) -> int:
        costs = np.array([self._cost_after(one) for one in candidates])
        return int(candidates[np.argmax(costs <= costs.min() + self._costs.margin(costs.min()))])

    def flip(self, candidate: int) -> None:
        self.members[candidate] = not self.members[candidate]
        self.value = self._cost_after()
