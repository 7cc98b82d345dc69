"""A metric on many small formed Gramians at once, with the tangents that bound it from below.

At any W, a tangent has a `cost`, a `mass` and a `slope`, and every W′ with ⟨slope, W′⟩ ≤ total costs at
least `floor(cost, mass, total)`. That holds however roughly W was inverted, and for any weighted mean of
tangents, which is what lets one bound serve several situations.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from netsteer._types import Array


class Form(ABC):
    """Arrays of matrices have them along their last two axes."""

    @abstractmethod
    def tangents(self, W: Array) -> tuple[Array, Array, Array]:
        """The cost, the mass and the slope at each W."""

    @abstractmethod
    def floor(self, cost: Array, mass: Array, total: Array) -> Array:
        """The least cost of any W′ with ⟨slope, W′⟩ ≤ total."""


@dataclass(frozen=True)
class QuadraticForm(Form):
    """tr(CᵀW⁻¹C), which by Cauchy-Schwarz is at least ⟨V, C⟩² / tr(VᵀW V) for any V."""

    C: Array

    def tangents(self, W: Array) -> tuple[Array, Array, Array]:
        V = np.linalg.solve(W, self.C)
        cost = np.einsum("...ij,ij->...", V, self.C)
        return cost, cost, V @ V.swapaxes(-1, -2)

    def floor(self, cost: Array, mass: Array, total: Array) -> Array:
        return np.asarray(cost * (cost / total))


@dataclass(frozen=True)
class LogDetForm(Form):
    """offset − log det W. The eigenvalues of X W′ Xᵀ have a geometric mean below their mean."""

    offset: float

    def tangents(self, W: Array) -> tuple[Array, Array, Array]:
        X = np.tril(np.linalg.inv(np.linalg.cholesky(W)))
        cost = self.offset + 2 * np.log(np.einsum("...ii->...i", X)).sum(axis=-1)
        return cost, np.full(cost.shape, float(W.shape[-1])), X.swapaxes(-1, -2) @ X

    def floor(self, cost: Array, mass: Array, total: Array) -> Array:
        return np.asarray(cost - mass * np.log(total / mass))


class SumForm(Form):
    """−W, for a W of one number."""

    def tangents(self, W: Array) -> tuple[Array, Array, Array]:
        return -W[..., 0, 0], W[..., 0, 0], np.ones_like(W)

    def floor(self, cost: Array, mass: Array, total: Array) -> Array:
        return -total
