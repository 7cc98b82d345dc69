"""Whether the figures can tell the best of some sets from the rest."""

import math

import numpy as np

from netsteer._types import Array
from netsteer.gramian.figures import Gramian
from netsteer.metrics.measure import Measure

# A set is called the best if no other can be better by more than this share.
_CLOSE = 1e-6


class Contest:
    """The costs of whole sets, with a record of how low the true cost of each may be.

    The screen's floors allow for rounding, so only the sets that pass it can be in doubt.
    """

    def __init__(self, measure: Measure, epsilon: float) -> None:
        self._measure, self._epsilon = measure, epsilon
        self._costs = measure.screen(epsilon)
        self.screen, self.margin = self._costs.screen, self._costs.margin
        # Of two sets with the lowest floors, at least one is a rival of the winner.
        self._lowest: list[tuple[float, tuple[int, ...]]] = []

    def cost(self, members: Array) -> float:
        """The cost of one set. One that has no figure loses to any that has."""
        cost, floor = self._range(members)
        self._lowest = sorted({*self._lowest, (floor, tuple(members.tolist()))})[:2]
        return cost

    @property
    def floor(self) -> float:
        """No set that was met has a true cost below this."""
        return self._lowest[0][0]

    def settles(self, members: Array) -> bool:
        """Whether this set, a mask, is surely as good as every other that was met."""
        winner = np.flatnonzero(members)
        rivals = [floor for floor, rival in self._lowest if rival != tuple(winner.tolist())]
        cost, floor = self._range(winner)
        return not rivals or cost + (cost - floor) <= rivals[0] + _CLOSE * self._measure.metric.unit(
            rivals[0]
        )

    def _range(self, members: Array) -> tuple[float, float]:
        metric = self._measure.metric
        if metric.additive:
            cost = self._costs.cost(members)
            return cost, cost - self.margin(cost)
        gramian = Gramian(self._measure.factors, members)
        error, cost = gramian.error_at(self._epsilon), metric.cost_of(gramian, self._epsilon)
        if math.isinf(error):
            # With an ε, sets are ranked even where none has a figure.
            return cost if self._epsilon else math.inf, metric.cost(gramian.ceiling(self._epsilon))
        return cost, metric.cost(gramian.shifted(self._epsilon) * math.sqrt(1 + error))
