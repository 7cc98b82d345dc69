"""The modes of a matrix that differs from a known one by rank one, as a grid does without one branch.

In the known eigenvectors it is Λ + a bᵀ. Its eigenvalues μ are the roots of the secular equation
Σ aᵢbᵢ / (μ − λᵢ) = 1 (Golub 1973, SIAM Review 15, 318), and its right and left eigenvectors are a / (μ − λ)
and b / (μ − λ). That takes n² operations, where a Schur form takes n³.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import linalg

from netsteer._types import Array, Matrix
from netsteer.spectrum.choice import Eigenvalue, Wanted, snapped
from netsteer.spectrum.schur import DOUBT
from netsteer.spectrum.stability import finite_inverse
from netsteer.system import dense
from netsteer.tolerances import ROUNDOFF

# A root is found once its step is this small beside its distance from a pole.
_LAST_STEP, _MOST_STEPS = 1e-7, 40
# The eigenvectors must give the matrix back this well. One step of Newton's method then doubles the digits.
_FIT = 1e-9
# A mode that is wanted must lie so many of its errors away from all the others.
_APART = 100.0
# So many random vectors check the fit, and estimate the eigenvectors' lengths.
_PROBES = 6


@dataclass(frozen=True)
class Secular:
    """A = X diag(values) X⁻¹, with X = V · right and X⁻¹ = left · V⁻¹. It stands in for a `Schur`."""

    A: Array
    discrete: bool
    values: Array
    V: Array
    V_inverse: Array
    right: Array
    left: Array

    @classmethod
    def of(cls, A: Matrix, known: Matrix, units: Array, discrete: bool, wanted: Wanted) -> Self | None:
        """The modes of an A near D·known·D⁻¹, where D has the `units`.

        None unless they give A back and those that are wanted are simple, so a Schur form must do the rest.
        """
        A, known = dense(A), dense(known)
        if (basis := _eigenbasis(known.tobytes(), len(known))) is None:
            return None
        poles, V, V_inverse = basis[0], basis[1] * units[:, None], basis[2] * (1 / units)
        change = A - known * units[:, None] / units
        row, column = np.unravel_index(abs(change).argmax(), change.shape)
        with np.errstate(all="ignore"):
            a, b = _nonzero(V_inverse @ change[:, column]), _nonzero(change[row] @ V / change[row, column])
            offsets = _roots(poles, a * b)
            cauchy = np.reciprocal(np.subtract.outer(poles, poles) + offsets[:, None])
            left = cauchy * np.outer(1 / (cauchy**2 @ (a * b)), b)
            found = cls(A, discrete, poles + offsets, V, V_inverse, (cauchy * a).T, left)
            sound = found._fits() and all(map(found._is_simple, wanted.taken(found.eigenvalues)))
        return found if sound else None

    @cached_property
    def _norm(self) -> float:
        return float(abs(self.A).sum(axis=0).max())

    @cached_property
    def _probes(self) -> tuple[Array, Array]:
        """Random columns, and their parts in each mode."""
        probes = np.random.default_rng(0).standard_normal((len(self.A), _PROBES))
        return probes, self.left @ (self.V_inverse @ probes)

    def _fits(self) -> bool:
        """Whether X X⁻¹ is the identity and X diag(values) X⁻¹ is A. So no mode is missing."""
        probes, parts = self._probes
        same, moved = (self.V @ (self.right @ one) for one in (parts, self.values[:, None] * parts))
        return bool(
            abs(same - probes).max() < _FIT and abs(moved - self.A @ probes).max() < _FIT * self._norm
        )

    @cached_property
    def _errors(self) -> Array:
        """How far rounding moves each eigenvalue, as in a Schur form: by the lengths of its two vectors."""
        probes, parts = self._probes
        lengths = np.linalg.norm(probes.T @ self.V @ self.right, axis=0) * np.linalg.norm(parts, axis=1)
        return np.asarray(DOUBT * 4 * ROUNDOFF * self._norm * (1 + lengths / _PROBES))

    @cached_property
    def eigenvalues(self) -> list[Eigenvalue]:
        """Each is listed by itself, even if it is repeated."""
        values, errors = self.values, self._errors
        mirrors = abs(np.subtract.outer(values, values.conj())).argmin(axis=1)
        real = (mirrors == np.arange(len(values))) | (abs(values.imag) <= errors)
        listed = zip(np.where(real, values.real + 0j, values).tolist(), errors.tolist(), strict=True)
        return [
            Eigenvalue(snapped(value, error, self.discrete), 1, np.array([at]), error, self.discrete)
            for at, (value, error) in enumerate(listed)
            if value.imag >= 0
        ]

    def _is_simple(self, mode: Eigenvalue) -> bool:
        near = abs(self.values - mode.value) <= _APART * (mode.error + self._errors)
        return int(near.sum()) == 1

    def blurred(self, eigenvalue: Eigenvalue) -> bool:
        """A mode that is wanted never is."""
        return False

    def vectors(self, eigenvalue: Eigenvalue) -> Array:
        """The eigenvector of one mode, as a column."""
        return self._eigenpairs(eigenvalue.members)[1]

    def subspace(self, chosen: Sequence[Eigenvalue]) -> tuple[Array, Array]:
        """Orthonormal U and S with A U = U S, for these modes."""
        return self.with_correction(chosen, self.A)[:2]

    def with_correction(self, chosen: Sequence[Eigenvalue], A: Matrix) -> tuple[Array, Array, Array, Array]:
        """U and S, and the same after one step of Newton's method towards those of a nearby A."""
        which = np.concatenate([one.members for one in chosen])
        pairs = np.flatnonzero([one.value.imag for one in chosen])
        values, vectors = self._eigenpairs(which)
        twin_values, twin_vectors = self._newton_step(A, which, values, vectors)
        # Scaled so, a real mode's vector is real.
        largest = vectors[abs(vectors).argmax(axis=0), np.arange(len(which))]
        own = _real_form(values, vectors / largest, pairs)
        twin = _real_form(twin_values, twin_vectors / largest, pairs)
        U = np.linalg.qr(own[0]).Q
        return *_aligned(*own, U), *_aligned(*twin, U)

    def _eigenpairs(self, which: Array) -> tuple[Array, Array]:
        """Some eigenvalues and their vectors, as accurate as the entries of A allow."""
        return self._newton_step(self.A, which, self.values[which], self.V @ self.right[:, which])

    def _newton_step(self, A: Matrix, which: Array, values: Array, X: Array) -> tuple[Array, Array]:
        own, gaps = (which, np.arange(len(which))), np.subtract.outer(self.values, values)
        gaps[own] = np.inf
        residuals = self.left @ (self.V_inverse @ (A @ X - X * values))
        return values + residuals[own], X - self.V @ (self.right @ (residuals / gaps))


@lru_cache(maxsize=1)
def _eigenbasis(entries: bytes, size: int) -> tuple[Array, Array, Array] | None:
    """Λ, V and V⁻¹. They are kept by content, so that a worker too decomposes a grid only once."""
    values, V = linalg.eig(np.frombuffer(entries).reshape(size, size))
    # The secular equation needs poles that differ, if only by rounding.
    values = values + ROUNDOFF * abs(values).max() * np.exp(1j * np.arange(size))
    return None if (inverse := finite_inverse(V)) is None else (values, V, inverse)


def _nonzero(vector: Array) -> Array:
    """A mode that the change leaves alone is moved by less than rounding, and so needs no case of its own."""
    least = ROUNDOFF * abs(vector).max() / len(vector)
    return np.where(abs(vector) > least, vector, least)


def _roots(poles: Array, weights: Array) -> Array:
    """Each root of Σ weights / (μ − poles) = 1, as its offset from one pole, which keeps its digits.

    They are found together, by the iteration of Aberth (1973, Mathematics of Computation 27, 339).
    """
    gaps, moving = np.subtract.outer(poles, poles), np.arange(len(poles))
    cauchy = np.reciprocal(gaps)
    np.fill_diagonal(cauchy, 0)
    # The start is a little askew, or a conjugate pair could never part into two real roots.
    offsets = weights / (1 - cauchy @ weights) * (1 + 0.01j)
    for _ in range(_MOST_STEPS):
        to_poles = gaps[moving] + offsets[moving, None]
        cauchy, repulsion = np.reciprocal(to_poles), np.reciprocal(to_poles - offsets)
        repulsion[np.arange(len(moving)), moving] = 0
        excess = 1 - cauchy @ weights
        steps = excess / (cauchy**2 @ weights + excess * (cauchy - repulsion).sum(axis=1))
        offsets[moving] -= steps
        if not len(moving := moving[abs(steps) * abs(cauchy).max(axis=1) > _LAST_STEP]):
            break
    return np.asarray(offsets)


def _real_form(values: Array, X: Array, pairs: Array) -> tuple[Array, Array]:
    """Real columns that span some modes, and the matrix by which A acts on them."""
    blocks, partners = (
        np.diag(np.append(values.real, values.real[pairs])),
        len(values) + np.arange(len(pairs)),
    )
    blocks[pairs, partners], blocks[partners, pairs] = values.imag[pairs], -values.imag[pairs]
    return np.hstack([X.real, X.imag[:, pairs]]), blocks


def _aligned(X: Array, S: Array, U: Array) -> tuple[Array, Array]:
    """A X = X S in the basis of that subspace which is nearest to the orthonormal U."""
    change = U.T @ X
    back = np.linalg.inv(change)
    return X @ back, change @ S @ back
