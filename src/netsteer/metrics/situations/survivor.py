"""The cost of a set after the loss of any one member, and how it changes."""

from functools import cached_property
from typing import Self

import numpy as np

from netsteer._types import Array
from netsteer.metrics.measure import Measure
from netsteer.metrics.situations.blend import Blend
from netsteer.metrics.situations.losses import MANY, Losses
from netsteer.metrics.situations.scorers import earliest_best

# Among many members, a newcomer is tried in the place of its nearest few, and of a few others in turn.
_NEAREST, _OTHERS = 3, 2


class Survivor:
    """The scorer of the failures' blend, in one model."""

    singular = False

    def __init__(
        self, measure: Measure, members: Array, epsilon: float, tolerance: float, blend: Blend
    ) -> None:
        self._measure, self._epsilon, self._tolerance, self._blend = measure, epsilon, tolerance, blend
        self.members, self._turn = members.copy(), 0

    @cached_property
    def _losses(self) -> Losses:
        return Losses(self._measure, np.flatnonzero(self.members), self._epsilon)

    @property
    def value(self) -> float:
        if not self.members.any():
            return self._measure.scorer(self.members, self._epsilon, self._tolerance).value
        return float(self._blend(self._losses.singles))

    @property
    def unit(self) -> float:
        return self._measure.metric.unit(self.value) or 1.0

    def copy(self) -> Self:
        return type(self)(self._measure, self.members, self._epsilon, self._tolerance, self._blend)

    def flip(self, candidate: int) -> None:
        self.members[candidate] = not self.members[candidate]
        vars(self).pop("_losses", None)

    def costs_after(self, candidates: Array) -> Array:
        inside, costs = self.members[candidates], np.full(len(candidates), np.inf)
        if inside.any() and self.members.sum() > 1:
            places = np.searchsorted(np.flatnonzero(self.members), candidates[inside])
            costs[inside] = self._blend(self._losses.pairs(places), axis=1)
        if not inside.all():
            costs[~inside] = self._after_adding(candidates[~inside])
        return costs

    def _after_adding(self, newcomers: Array) -> Array:
        whole = self._measure.scorer(self.members, self._epsilon, self._tolerance)
        if not self.members.any():
            # Whichever comes first is lost in its own failure, so it is judged intact.
            return whole.costs_after(newcomers)
        costs = [np.full(len(newcomers), whole.value)]
        for member in np.flatnonzero(self.members).tolist():
            (rest := whole.copy()).flip(member)
            costs.append(rest.costs_after(newcomers))
        return self._blend(np.array(costs))

    def changes(self, candidates: Array) -> Array:
        return self.costs_after(candidates) - self.value

    def best(self, candidates: Array) -> int:
        return earliest_best(candidates, self.costs_after(candidates), self._blend)

    def swaps(self, newcomers: Array, leavers: Array) -> Array:
        places = np.searchsorted(np.flatnonzero(self.members), leavers)
        costs = np.full((len(newcomers), len(leavers)), np.inf)
        for row, newcomer in zip(costs, newcomers.tolist(), strict=True):
            larger = self._losses.joined_by(newcomer)
            tried = self._worth_trying(larger, places)
            row[tried] = self._blend(larger.pairs(places[tried]), axis=1)
        return np.asarray(costs - self.value)

    def _worth_trying(self, larger: Losses, places: Array) -> Array:
        if len(places) <= MANY or not self._epsilon:
            return np.arange(len(places))
        nearness = larger.couplings(np.array([self.members.sum()]))[0, places]
        self._turn += _OTHERS
        others = (self._turn + np.arange(_OTHERS)) % len(places)
        return np.union1d(np.argsort(-nearness, kind="stable")[:_NEAREST], others)
