"""The candidates' Gramians as small matrices, enlarged so that any cost from them is a true lower bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from netsteer._types import Array
from netsteer.gramian.factors import ROUNDOFF, Factors, chunks
from netsteer.gramian.figures import Gramian
from netsteer.gramian.triangle import inverse_of
from netsteer.metrics.forms import Form
from netsteer.metrics.plain import PlainCosts

MOST_NUMBERS = 3e7
_LEAST_MARGIN = 1e-9


@dataclass(frozen=True)
class Formed:
    """The true W(S) + εI is at most base + Σ W[i], in the coordinates of the form."""

    form: Form
    W: Array
    base: Array

    @classmethod
    def of(cls, factors: Factors, epsilon: float, form: Callable[[Array], Form]) -> Self | None:
        """None where they are too large or have no digit. `form` is given the T of W → TᵀW T.

        In coordinates where all candidates together give the identity, forming W loses the least.
        """
        count, size = factors.count, factors.size
        if count * size * size > MOST_NUMBERS:
            return None
        everyone = np.arange(count)
        whole = Gramian(factors, everyone)
        if math.isinf(error := whole.error_at(epsilon)):
            return None
        T = inverse_of(whole.shifted(epsilon))
        # With an error E in a factor, (Z + E)(Z + E)ᵀ ≤ (1 + η) Z Zᵀ + (1 + 1/η) E Eᵀ for any η.
        margin = max(3 * error, _LEAST_MARGIN)
        W = np.empty((count, size, size))
        for part in chunks(count, factors.rank * size):
            rows = factors.blocks(everyone[part]) @ T
            W[part] = (1 + margin) * rows.transpose(0, 2, 1) @ rows
        diagonal = (1 + margin) * epsilon + (1 + 1 / margin) * factors.blur(everyone, whole.triangle)
        return cls(form(T), W, (T.T * diagonal) @ T + 16 * size * ROUNDOFF * np.eye(size))

    @property
    def size(self) -> int:
        """The dimensions of each matrix."""
        return len(self.base)

    def among(self, candidates: Array) -> Self:
        """Only some of the candidates."""
        return type(self)(self.form, self.W[candidates], self.base)

    def tangents(self, weights: Array) -> tuple[Array, Array, Array, Array]:
        """For each row of weights: the cost, the mass, and ⟨slope, ·⟩ of the base and of each candidate."""
        flat = self.W.reshape(len(self.W), -1)
        cost, mass, slope = self.form.tangents((weights @ flat).reshape(-1, *self.base.shape) + self.base)
        slope = slope.reshape(len(weights), -1)
        return cost, mass, slope @ self.base.ravel(), np.maximum(slope @ flat.T, 0)


class FormedCosts(PlainCosts):
    """Whole sets, screened by their tangents where the Gramians could be formed."""

    def __init__(
        self,
        factors: Factors,
        epsilon: float,
        cost: Callable[[Array], float],
        unit: Callable[[float], float],
        formed: Formed | None,
    ) -> None:
        super().__init__(factors, epsilon, cost, unit)
        self._formed = formed

    def screen(self, sets: Array, cutoff: float) -> Array:
        floors, formed = super().screen(sets, cutoff), self._formed
        if formed is None:
            return floors
        for part in chunks(len(sets), formed.size**2 * (sets.shape[1] + 1)):
            W = formed.W[sets[part]].sum(axis=1) + formed.base
            with np.errstate(all="ignore"):
                cost, mass, slope = formed.form.tangents(W)
                floors[part] = formed.form.floor(cost, mass, np.einsum("pij,pij->p", slope, W) * (1 + 1e-9))
        return np.where(np.isnan(floors), -math.inf, floors)
