"""The scorer of the trace, which needs no updates."""

from typing import Self

import numpy as np

from netsteer._types import Array
from netsteer.gramian.factors import Factors


class TraceScorer:
    """The objective −tr W, to which every candidate adds a fixed amount."""

    def __init__(self, factors: Factors, members: Array) -> None:
        self.members, self._factors, self._traces = members.copy(), factors, factors.traces

    @property
    def value(self) -> float:
        """The cost of the present set."""
        return -float(self._traces[self.members].sum())

    @property
    def unit(self) -> float:
        """The scale on which changes of the cost are large or small."""
        return abs(self.value) or 1.0

    def swaps(self, newcomers: Array, leavers: Array) -> Array:
        """How the cost would change with each swap."""
        return np.asarray(self._traces[leavers] - self._traces[newcomers, None])

    def copy(self) -> Self:
        """A scorer that goes on from here by itself."""
        return type(self)(self._factors, self.members)

    def changes(self, candidates: Array) -> Array:
        """How much the cost would change if each of these candidates were added or removed."""
        return np.asarray(np.where(self.members[candidates], 1.0, -1.0) * self._traces[candidates])

    def best(self, candidates: Array) -> int:
        """The candidate whose addition or removal leaves the lowest cost."""
        change = self.changes(candidates)
        return int(candidates[np.argmax(change <= change.min() + 1e-12 * abs(change.min()))])

    def flip(self, candidate: int) -> None:
        """Add the candidate, or remove it if it is a member."""
        self.members[candidate] = not self.members[candidate]
