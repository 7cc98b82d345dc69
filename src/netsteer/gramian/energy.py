"""The figures of one set, from the QR factor of its stacked factors. W itself is never formed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, eigsh

from netsteer._types import Array
from netsteer.gramian.factors import ROUNDOFF, Factors, chunks

# An energy whose relative error may be larger than this is not reported.
USABLE_ERROR = 0.1


def triangle_of(rows: Array) -> Array:
    """The square upper-triangular R with RᵀR = rowsᵀ rows. The rows are overwritten."""
    count, n = rows.shape
    packed = linalg.lapack.dgeqrt(min(count, n, 128 if n > 600 else 16), rows, overwrite_a=True)[0]
    triangle = np.zeros((n, n))
    triangle[:count] = np.triu(packed[:n])
    return triangle


def gramian_root(
    factors: Factors, indices: Array, epsilon: float = 0.0, weights: Array | None = None
) -> Array:
    """R with RᵀR = Σ weights[i] W_i + εI. The factors are folded in a few at a time, to keep memory at n²."""
    n, rank = factors.size, factors.rank
    triangle = np.diag(np.full(n, math.sqrt(epsilon)))
    above = n if epsilon else 0
    for part in chunks(len(indices), rank * n, budget=max(2 * n * n, 2**24)):
        chosen = indices[part]
        stack = np.empty((above + len(chosen) * rank, n), order="F")
        stack[:above] = triangle[:above]
        for piece in chunks(len(chosen), rank * n):
            stack[above + piece.start * rank : above + piece.stop * rank] = _rows(
                factors, chosen[piece], weights
            )
        triangle, above = triangle_of(stack), n
    return triangle


def working_root(
    factors: Factors, indices: Array, epsilon: float, error: float, weights: Array | None = None
) -> tuple[Array, Array]:
    """R and R⁻¹ for a search or a bound, never for a reported figure.

    Where a large W is so well conditioned that forming it costs less than `error`, Cholesky's method
    gives R in a third of the time. That is tried only where most candidates take part.
    """
    n = factors.size
    if n > 256 and 4 * len(indices) > 3 * factors.count:
        W = np.diag(np.full(n, float(epsilon)))
        for part in chunks(len(indices), factors.rank * n, budget=2**22):
            rows = _rows(factors, indices[part], weights)
            W += rows.T @ rows
        largest = W.diagonal().max()
        lower, failed = linalg.lapack.dpotrf(W.T, lower=True, overwrite_a=True)
        inverse = inverse_of(lower.T)
        if not failed and ROUNDOFF * largest * row_squares(inverse).max() < error:
            return lower.T, inverse
    triangle = gramian_root(factors, indices, epsilon, weights)
    return triangle, inverse_of(triangle)


def _rows(factors: Factors, indices: Array, weights: Array | None) -> Array:
    rows = factors.blocks(indices)
    return (rows if weights is None else rows * np.sqrt(weights[indices, None, None])).reshape(
        -1, factors.size
    )


def inverse_of(triangle: Array) -> Array:
    """R⁻¹, which is infinite where R is singular."""
    inverse, singular = linalg.lapack.dtrtri(triangle.T, lower=True)
    return np.full(triangle.shape, np.inf) if singular else np.asarray(inverse.T)


def row_squares(matrix: Array) -> Array:
    """The squared length of each row."""
    return np.asarray(np.einsum("...j,...j->...", matrix, matrix))


def squared_norm(matrix: Array) -> float:
    """The square of the largest singular value."""
    n = matrix.shape[1]
    if n < 100:
        return float(np.linalg.svd(matrix, compute_uv=False)[0] ** 2)
    operator = LinearOperator((n, n), lambda x: (matrix @ x) @ matrix, dtype=float)
    start = np.random.default_rng(0).standard_normal(n)
    return float(eigsh(operator, 1, v0=start, tol=1e-13, return_eigenvectors=False)[0])


def least_epsilon(factors: Factors) -> float:
    """The ε below which W + εI cannot be told from W."""
    return float((30 * factors.noise) ** 2 * max(factors.weights.sum(), 1e-100))


@dataclass(frozen=True)
class Figures:
    """What is known about one Gramian. Figures that precision cannot support are None."""

    energy: float | None
    min_eigenvalue: float | None
    logdet: float | None
    trace: float
    error: float

    @property
    def digits(self) -> int:
        """How many significant digits of the energy can be trusted."""
        return 0 if self.energy is None else min(14, math.floor(-math.log10(self.error)))


class Gramian:
    """The Gramian of one set, held as its triangular square root."""

    def __init__(self, factors: Factors, indices: Array) -> None:
        self.factors, self._indices = factors, indices
        self.triangle = gramian_root(factors, indices)

    @cached_property
    def figures(self) -> Figures:
        """The energy ‖R⁻¹‖², its companions and its relative error."""
        factors = self.factors
        trace = float(factors.traces[self._indices].sum())
        with np.errstate(all="ignore"):
            inverse = inverse_of(self.triangle)
            squares = row_squares(inverse)
            # First order: the factors' rounding errors, seen in coordinates where W is the identity.
            largest = factors.weights[self._indices].sum(axis=1).max(initial=0.0)
            largest = max(largest, (row_squares(self.triangle.T) / factors.scale**2).max())
            error = 4 * factors.noise * float(np.sqrt(largest * (squares @ factors.scale**2)))
        if not error <= USABLE_ERROR:
            return Figures(None, None, None, trace, math.inf)
        logdet = 2 * float(np.log(abs(self.triangle.diagonal())).sum())
        return Figures(float(squares.sum()), 1 / squared_norm(inverse), logdet, trace, error)

    def _shifted(self, epsilon: float) -> Array:
        if not epsilon:
            return self.triangle
        n = len(self.triangle)
        shift = np.diag(np.full(n, math.sqrt(epsilon))).T
        return np.asarray(linalg.lapack.dtpqrt(n, min(n, 32), self.triangle, shift, overwrite_b=True)[0])

    def cost(self, metric: str, epsilon: float) -> float:
        """What the search minimises: tr (W + εI)⁻¹, −log det (W + εI) or −tr W."""
        if metric == "trace":
            return -self.figures.trace
        if not epsilon and self.figures.energy is not None and metric == "energy":
            return self.figures.energy
        return triangle_cost(self._shifted(epsilon), metric)

    def state_energies(self) -> Array:
        """The diagonal of W⁻¹: the energy to move each state alone by one unit.

        Where W is singular, the states out of reach still come out far above the rest.
        """
        epsilon = least_epsilon(self.factors) if self.figures.energy is None else 0.0
        inverse, basis = inverse_of(self._shifted(epsilon)), self.factors.basis
        return row_squares(inverse if basis is None else basis @ inverse)

    def solve(self, vector: Array) -> tuple[Array, float]:
        """W⁻¹x and xᵀW⁻¹x."""
        basis = self.factors.basis
        half = linalg.solve_triangular(self.triangle, vector if basis is None else vector @ basis, trans="T")
        solution = linalg.solve_triangular(self.triangle, half)
        return solution if basis is None else basis @ solution, float(half @ half)


def triangle_cost(triangle: Array, metric: str) -> float:
    """tr (RᵀR)⁻¹ for the metric 'energy', −log det RᵀR for 'logdet'."""
    with np.errstate(all="ignore"):
        if metric == "logdet":
            return -2 * float(np.log(abs(triangle.diagonal())).sum())
        cost = float(row_squares(inverse_of(triangle)).sum())
    return math.inf if math.isnan(cost) else cost
