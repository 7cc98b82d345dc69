"""A weight or a noise: one number for every state, a number for each by name, or a matrix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from netsteer._types import Array
from netsteer.errors import InputError


@dataclass(frozen=True, eq=False)
class Weight:
    """`values` are one number, or a vector or a matrix over the `names`."""

    values: Array
    names: tuple[str, ...] = ()

    def over(self, labels: Sequence[str]) -> Array:
        """The matrix, in the order of a model's own labels."""
        values = self._in_order(labels)
        return np.diag(values) if values.ndim == 1 else values

    def projected(self, labels: Sequence[str], P: Array) -> Array:
        """P W Pᵀ, without the whole matrix W unless that was given."""
        values = self._in_order(labels)
        return np.asarray((P * values if values.ndim == 1 else P @ values) @ P.T)

    def _in_order(self, labels: Sequence[str]) -> Array:
        """The diagonal, or the matrix if there is one."""
        if not self.values.ndim:
            return np.full(len(labels), float(self.values))
        if set(labels) != set(self.names):
            raise InputError(
                "The models' states differ, so one weight by state cannot serve them. Give a number."
            )
        place = {name: at for at, name in enumerate(self.names)}
        order = [place[label] for label in labels]
        return self.values[order] if self.values.ndim == 1 else self.values[np.ix_(order, order)]

    def prices(self, labels: Sequence[str], used: Array, flag: str) -> Array:
        """The weight of each candidate that is used, as the price of its input."""
        R = self._in_order(labels)
        diagonal = R if R.ndim == 1 else R.diagonal()
        if np.count_nonzero(R) > np.count_nonzero(diagonal) or not diagonal[used].all():
            raise InputError(
                f"{flag} must be positive, and diagonal. Give one number, or one for every candidate."
            )
        return np.asarray(diagonal[used])

    def plain(self) -> Any:
        """Plain data that gives this weight again."""
        values = self.values.tolist()
        return dict(zip(self.names, values, strict=True)) if self.values.ndim == 1 else values


# From what a user gave, the option's flag and what it is over ('states', 'goal' or 'candidates').
WeightReader: TypeAlias = Callable[[Any, str, str], Weight]
