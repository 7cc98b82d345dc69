"""The changes of a blended cost, from one scorer for each situation."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from netsteer._types import Array
from netsteer.metrics.situations.blend import Blend
from netsteer.protocols import TIE, SwapObjective


def earliest_best(candidates: Array, costs: Array, blend: Blend) -> int:
    """The candidate of least cost, or the first of those that tie."""
    costs = np.nan_to_num(costs, nan=np.inf, posinf=np.inf)
    return int(candidates[np.argmax(costs <= costs.min() + TIE * blend.metric.unit(costs.min()))])


class Together:
    """Scorers that follow the same set."""

    def __init__(self, scorers: Sequence[SwapObjective], blend: Blend) -> None:
        self._scorers, self._blend = scorers, blend

    @property
    def members(self) -> Array:
        return self._scorers[0].members

    @property
    def value(self) -> float:
        return float(self._blend(np.array([scorer.value for scorer in self._scorers])))

    @property
    def unit(self) -> float:
        return self._blend.metric.unit(self.value) or 1.0

    @property
    def singular(self) -> bool:
        return any(scorer.singular for scorer in self._scorers)

    def copy(self) -> Self:
        return type(self)([scorer.copy() for scorer in self._scorers], self._blend)

    def costs_after(self, candidates: Array) -> Array:
        return self._blend(np.array([scorer.costs_after(candidates) for scorer in self._scorers]))

    def changes(self, candidates: Array) -> Array:
        return self.costs_after(candidates) - self.value

    def best(self, candidates: Array) -> int:
        return earliest_best(candidates, self.costs_after(candidates), self._blend)

    def swaps(self, newcomers: Array, leavers: Array) -> Array:
        costs = np.array([scorer.value + scorer.swaps(newcomers, leavers) for scorer in self._scorers])
        return self._blend(costs) - self.value

    def flip(self, candidate: int) -> None:
        for scorer in self._scorers:
            scorer.flip(candidate)
