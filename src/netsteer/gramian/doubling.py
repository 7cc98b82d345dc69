"""Factors over a long horizon from those over a short one: Z(2t) = [Z(t), e^{At} Z(t)]."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netsteer._types import Array, Matrix
from netsteer.errors import NumericalError
from netsteer.gramian.factors import ROUNDOFF, chunks, compress
from netsteer.gramian.series import coefficients, norm_bound, polynomials
from netsteer.runtime.machine import require_memory
from netsteer.runtime.watch import Watch
from netsteer.system import dense

# The Gramian holds the squares of e^{AT}, and sums of them.
_LARGEST = 1e140
_MOST_DOUBLINGS = 200
MEMORY_CURE = "Use fewer candidates (--forbid), a shorter horizon, or a machine with more memory."


@dataclass(frozen=True)
class Flow:
    """The free motion of a system over a horizon. A one-dimensional A stands for a diagonal one."""

    A: Matrix
    horizon: float
    discrete: bool

    def first_step(self) -> tuple[float, int]:
        """The time step t₀ with ‖A‖t₀ ≤ 1, and how many doublings lead from it to the horizon."""
        if self.discrete:
            return 1.0, _MOST_DOUBLINGS if math.isinf(self.horizon) else int(self.horizon).bit_length() - 1
        norm = float(abs(self.A).max()) if self.A.ndim == 1 else norm_bound(self.A)
        if math.isinf(self.horizon):
            return 1 / norm, _MOST_DOUBLINGS
        doublings = max(0, math.ceil(math.log2(norm) + math.log2(self.horizon))) if norm else 0
        return math.ldexp(self.horizon, -doublings), doublings

    def operator(self, step: float) -> Matrix:
        """A times a time step, as something that multiplies columns."""
        from scipy import sparse

        return sparse.diags_array(self.A * step) if self.A.ndim == 1 else self.A * step

    def transitions(self) -> Iterator[tuple[Array, bool]]:
        """The transition matrix at each time on the way, and whether one more single step follows."""
        step, doublings = self.first_step()
        diagonal = self.A.ndim == 1
        times = np.multiply if diagonal else np.matmul
        identity = np.ones(len(self.A)) if diagonal else np.eye(self.A.shape[0])
        # Squaring E − I in place of E keeps the digits of slow modes in a stiff model.
        change = dense(self.A) - identity if self.discrete else self._expm1(step)
        transition = dense(self.A) if self.discrete else identity + change
        for left in reversed(range(doublings)):
            size = float(abs(transition).max())
            self._check(size)
            if size * len(transition) < ROUNDOFF**2:
                return
            odd = self.discrete and math.isfinite(self.horizon) and bool(int(self.horizon) >> left & 1)
            yield transition, odd
            if self.discrete or size < 0.5:
                transition = times(transition, transition)
                transition = times(dense(self.A), transition) if odd else transition
                change = transition - identity
            else:
                change = 2 * change + times(change, change)
                transition = identity + change
        self._check(float(abs(transition).max()))
        yield transition, False

    def _expm1(self, step: float) -> Array:
        if self.A.ndim == 1:
            return np.asarray(np.expm1(self.A * step))
        X, identity = self.A * step, np.eye(self.A.shape[0])
        total = identity
        for j in range(19, 1, -1):
            total = identity + X @ total / j
        return np.asarray(X @ total)

    def _check(self, size: float) -> None:
        if not size < _LARGEST:
            raise NumericalError(
                f"The Gramian overflows at horizon {self.horizon:g}: the model is unstable, and "
                f"{'A^T' if self.discrete else 'e^(AT)'} grows past {_LARGEST:.0e}. "
                "Use a shorter --horizon, or --dynamics normalized."
            )


def doubled(flow: Flow, B: Matrix, watch: Watch) -> tuple[list[Array], Array]:
    """The factors of all columns of B in batches, and how far each coordinate grows."""
    step, doublings = flow.first_step()
    n, m = B.shape
    scale = np.ones(n)
    inputs = [dense(B[:, part]) for part in chunks(m, 32 * n)]
    if flow.discrete:
        batches = [columns.T[:, None, :] for columns in inputs]
    else:
        table, X = coefficients(0.0, 1.0) * math.sqrt(step), flow.operator(step)
        batches = [compress(polynomials(X, table, columns).transpose(2, 0, 1), scale) for columns in inputs]
    if not doublings:
        return batches, scale

    for level, (transition, odd) in enumerate(flow.transitions()):
        growth = abs(transition) if transition.ndim == 1 else abs(transition).max(axis=1)
        if level == doublings:
            return batches, np.maximum(scale, growth)
        # The later half grows as much again, so its coordinates are weighed by that.
        scale = np.maximum(
            scale, growth * scale if transition.ndim == 1 else (abs(transition) * scale).max(axis=1)
        )
        require_memory(24 * sum(rows.size for rows in batches), "The Gramian factors", MEMORY_CURE)
        for at, rows in enumerate(batches):
            rows = np.concatenate([rows, _advanced(rows, transition)], axis=1)
            if odd:
                rows = np.concatenate([inputs[at].T[:, None, :], _advanced(rows, dense(flow.A))], axis=1)
            batches[at] = compress(rows, scale)
            total = doublings if math.isfinite(flow.horizon) else level + 2
            watch.report("factors", level * len(batches) + at + 1, total * len(batches))
    return batches, scale


def _advanced(rows: Array, transition: Array) -> Array:
    if transition.ndim == 1:
        return np.asarray(rows * transition)
    return np.asarray((rows.reshape(-1, rows.shape[2]) @ transition.T).reshape(rows.shape))
