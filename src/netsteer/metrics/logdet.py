"""log det W. Adding (+) or removing (−) candidate i changes it by log det(I ± G_i)."""

import math
from collections.abc import Callable

import numpy as np

from netsteer._types import Array
from netsteer.gramian.factors import Factors
from netsteer.gramian.figures import Gramian
from netsteer.gramian.inverse import Inverse, Spectra, Step
from netsteer.gramian.triangle import log_determinant
from netsteer.metrics.base import Metric
from netsteer.metrics.changes import Additions, Changes, Solved
from netsteer.metrics.formed import Formed
from netsteer.metrics.forms import LogDetForm
from netsteer.metrics.scorer import Scorer
from netsteer.metrics.screen import Screen
from netsteer.protocols import TIE


class LogDet(Metric):
    """Twice the logarithm of the volume that a unit of energy reaches, up to a constant."""

    name, title = "logdet", "log det W"
    maximised = True
    compared = "det W"
    stride = 1.5

    def cost(self, triangle: Array) -> float:
        return -log_determinant(triangle)

    def unit(self, cost: float) -> float:
        return 1.0

    @staticmethod
    def factor(cost: float, floor: float) -> float:
        """That between the determinants, since a ratio of logarithms would depend on the units."""
        return math.exp(cost - floor) if cost - floor < 700 else math.inf

    def within(self, cost: float, factor: float) -> float:
        return cost - math.log(factor)

    def error(self, gramian: Gramian, cost: float) -> float:
        return max(TIE, gramian.figures.error) * gramian.factors.size

    def scorer(self, factors: Factors, members: Array, epsilon: float, tolerance: float) -> Scorer:
        return Scorer(self, _Changes, factors, members, epsilon, tolerance)

    def screen(self, factors: Factors, epsilon: float) -> Screen:
        return Screen(factors, epsilon, self, _row_cost)

    def formed(self, factors: Factors, epsilon: float) -> Formed | None:
        return Formed.of(factors, epsilon, lambda T: LogDetForm(log_determinant(T)))

    def changes(self) -> Callable[[Inverse], Changes]:
        return _Changes

    def losses(self, N: Array, U: Array) -> Array:
        return np.asarray(-np.linalg.slogdet(N)[1])

    def gradient(self, L: Array) -> Array:
        return L.T.copy()

    def floor(self, X: Array, total: float) -> float:
        """The eigenvalues of X W Xᵀ have a geometric mean below their mean, and X is triangular."""
        return log_determinant(X) - len(X) * math.log(total / len(X))


def _row_cost(pivot: Array, coupling: Array | float) -> Array:
    return np.asarray(-np.log(pivot))


class _Changes(Changes):
    submodular = True

    def measured(self) -> float:
        return 0.0

    @property
    def C(self) -> Array:
        return np.zeros((self.inverse.factors.size, 0))

    def of_blocks(self, solved: Solved, H: Array) -> Array:
        return self.least_losses(solved)

    def spread(self, change: Array) -> Array:
        return np.ones_like(change)

    def renew(self, G: Array, rebuilt: bool) -> None:
        if rebuilt:
            self.value = self.inverse.built_logdet

    def take(self, step: Step, turned: Array, probed: Array) -> float:
        change = -float(np.log1p(step.sign * step.squares).sum())
        self.value += change
        return change

    def stake(self, change: Array, remaining: Array) -> Array:
        return abs(change)

    def from_blocks(self, solved: Solved, relative_error: Array, reach: Array) -> tuple[Array, Array]:
        return self.least_losses(solved), relative_error

    def least_losses(self, solved: Solved) -> Array:
        return np.asarray(-np.log1p(solved.pivots).sum(axis=0))

    def from_root(self, which: Array, spectra: Spectra, weighted: Array) -> tuple[Array, Array]:
        return self.of_spectra(spectra)

    def of_spectra(self, spectra: Spectra) -> tuple[Array, Array]:
        # A small ratio is known better than its distance from 1, and any other the other way round.
        near_one = np.log1p(np.maximum(spectra.signs * spectra.squares, -0.5))
        return -np.where(spectra.ratios < 0.5, np.log(spectra.ratios), near_one).sum(axis=1), spectra.error

    def swaps(self, additions: Additions, solved: Solved) -> tuple[Array, Array]:
        return np.log(additions.ratios).sum(axis=1), self.least_losses(solved)
