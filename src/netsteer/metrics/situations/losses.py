"""The costs of one set without any one of its members, or any two.

One QR factorisation of the stacked factors gives Y = Z R⁻¹. Without some members, whose rows of Y are Y′,
the Gramian is Rᵀ(I − Y′ᵀY′)R, so the small matrix I − Y′Y′ᵀ tells what losing them costs.
"""

import copy
import math
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from netsteer._types import Array
from netsteer.gramian.factors import chunks
from netsteer.gramian.triangle import inverse_of
from netsteer.metrics.measure import Measure
from netsteer.metrics.plain import PlainCosts

# Above the rounding in I − Y′Y′ᵀ. A loss that leaves less of some direction is huge in any case.
_LIFT = 1e-13
# Among many members, two whose losses interact less than this cost together what they cost apart.
MANY, _COUPLED = 12, 0.05


class Losses:
    """`members` are positions, and other arguments count among them."""

    def __init__(self, measure: Measure, members: Array, epsilon: float) -> None:
        self._measure, self._members, self._epsilon = measure, members, epsilon
        factors, metric = measure.factors, measure.metric
        Z = factors.blocks(members)
        rows = Z.reshape(-1, factors.size)
        stacked = np.vstack([rows, math.sqrt(epsilon) * np.eye(factors.size)])
        Q, R = linalg.qr(stacked, mode="economic", check_finite=False)
        self._Y: Array = np.ascontiguousarray(Q[: len(rows)]).reshape(Z.shape)
        self.intact = metric.cost(R)
        self._L = inverse_of(R)
        X = metric.gradient(self._L) if epsilon else None
        # U = Y P is what the metric needs beside Y.
        self._P = None if X is None else R @ X.T
        self._U = None if X is None else (rows @ X.T).reshape(*Z.shape[:2], -1)

    def joined_by(self, newcomer: int) -> Self:
        """The same for one more member, who comes last. Among many, an update saves most of the work."""
        members = np.append(self._members, newcomer)
        if len(members) <= MANY or self._U is None or self._P is None:
            return type(self)(self._measure, members, self._epsilon)
        whitened = self._measure.factors.blocks(members[-1:])[0] @ self._L
        left, values, V = np.linalg.svd(whitened, full_matrices=False)
        kept, seen, pulled = 1 / np.sqrt(1 + values**2), self._Y @ V.T, V @ self._P
        larger = copy.copy(self)
        for name in ("_single_losses", "_scaled"):
            vars(larger).pop(name, None)
        larger._members, larger._P = members, None
        larger._Y = np.concatenate([self._Y - seen * (1 - kept) @ V, [left * (values * kept) @ V]])
        larger._U = np.concatenate(
            [self._U - seen * (1 - kept**2) @ pulled, [left * (values * kept**2) @ pulled]]
        )
        larger.intact = self.intact - float(larger._single_losses[-1])
        return larger

    @property
    def singles(self) -> Array:
        """Without each member."""
        return self.intact + self._single_losses

    def pairs(self, firsts: Array) -> Array:
        """For each of some members, without it and without each one of the others."""
        k = len(self._members)
        others = firsts[:, None] != np.arange(k)
        rows, seconds = np.nonzero(self._coupled(firsts) & others)
        groups, which = np.unique(np.sort([firsts[rows], seconds], axis=0), axis=1, return_inverse=True)
        losses = self._single_losses[firsts, None] + self._single_losses
        losses[rows, seconds] = self._losses(groups.T)[which.ravel()]
        return np.asarray(self.intact + losses[others].reshape(len(firsts), k - 1))

    def couplings(self, firsts: Array) -> Array:
        """How far the loss of each of some members bears on that of each member, from 0 to about 1."""
        k, rank, n = self._Y.shape
        overlaps = (self._scaled[firsts].reshape(-1, n) @ self._scaled.reshape(-1, n).T) ** 2
        return np.asarray(overlaps.reshape(len(firsts), rank, k, rank).sum(axis=(1, 3)))

    @cached_property
    def _single_losses(self) -> Array:
        return self._losses(np.arange(len(self._members))[:, None])

    @cached_property
    def _scaled(self) -> Array:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(_remainder(self._Y))) @ self._Y)

    def _coupled(self, firsts: Array) -> Array:
        if len(self._members) <= MANY or self._U is None:
            return np.ones((len(firsts), len(self._members)), dtype=bool)
        return self.couplings(firsts) > _COUPLED

    def _losses(self, groups: Array) -> Array:
        metric, losses = self._measure.metric, np.empty(len(groups))
        height = groups.shape[1] * self._Y.shape[1]
        for part in chunks(len(groups), height * self._Y.shape[2], budget=2**17):
            some, found = groups[part], None
            if self._U is not None and groups.shape[1] < len(self._members):
                Y, U = (array[some].reshape(len(some), height, -1) for array in (self._Y, self._U))
                found = metric.losses(_remainder(Y), U)
            losses[part] = self._afresh(some) if found is None else abs(found)
        return losses

    def _afresh(self, groups: Array) -> Array:
        metric = self._measure.metric
        plain = PlainCosts(self._measure.factors, self._epsilon, metric.cost, metric.unit)
        return np.array([plain.cost(np.delete(self._members, group)) - self.intact for group in groups])


def _remainder(Y: Array) -> Array:
    return np.asarray((1 + _LIFT) * np.eye(Y.shape[1]) - Y @ Y.transpose(0, 2, 1))
