"""The undamped modes of a large structure, K φ = ω² M φ, by Lanczos's method with shift and invert.

The negative pivots of a symmetric factorisation of K − s M count the modes with ω² below s (Sylvester's law
of inertia, or the Sturm sequence check). Modes are sought until that many are found, so none is missed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigsh

from netsteer._types import Array, Matrix
from netsteer.errors import NumericalError, TooLargeError
from netsteer.runtime.watch import checkpoint, watch_in_force
from netsteer.system.matrices import sparse_lu
from netsteer.system.structure import UndampedModes, shifts_below_zero, with_errors

MOST_MODES = 750
# One run of Lanczos's method seeks at most so many modes, and restarts at most so often.
_BATCH, _RESTARTS = 40, 12
# So many modes beyond those wanted are sought, to find a gap at which to count.
_SPARE = 3
# From a shift that is this much nearer to one mode than to another, the other loses too many digits.
_DROWNED = 1e6


@dataclass(frozen=True)
class _Count:
    """How many modes have ω² below a `shift`."""

    shift: float
    below: int


class Lanczos:
    """The search in one structure, whose M and K are symmetric."""

    def __init__(self, M: Matrix, K: Matrix) -> None:
        self._M, self._K = M, K
        self._rng = np.random.default_rng(0)
        self._rank = int(np.count_nonzero(M.diagonal()))
        self._done = 0

    def lowest(self, count: int) -> UndampedModes:
        """At least the lowest `count` modes, with all that are lower than any of them."""
        factors, bottom = self._below_all()
        sought = min(count + _SPARE, _BATCH)
        squares, shapes = self._run(factors, bottom.shift, sought, self._nothing)
        if len(squares) > count and squares[-1] - bottom.shift < _DROWNED * (squares[0] - bottom.shift):
            end = count + int(np.diff(squares[count - 1 :]).argmax())
            modes = self._polished(factors, bottom.shift, squares[:end], shapes[:, :end])
            del factors
            top = self._factorised((squares[end - 1] + squares[end]) / 2)[1]
            if top.below == end:
                return modes
        else:
            # Even unconverged, Ritz values lie above the eigenvalues.
            squares = self._run(factors, bottom.shift, sought, self._nothing, tolerance=0.01)[0]
            del factors
            top = _Count(max(1.01 * squares.max(initial=0), abs(bottom.shift)), 0)
        while (top := self._factorised(top.shift)[1]).below < min(count, self._rank):
            top = _Count(4 * abs(top.shift), 0)
        return self._joined(self._between(bottom, top, count))

    def between(self, low: float, high: float, most: int | None) -> UndampedModes:
        """The modes with ω² between two numbers: all, or at least the `most` lowest."""
        bottom = self._below_all()[1] if low <= 0 else self._factorised(low)[1]
        top = self._factorised(high)[1]
        if min(top.below - bottom.below, most or MOST_MODES + 1) > MOST_MODES:
            raise TooLargeError(
                f"About {top.below - bottom.below:,} modes lie in the band, and at most {MOST_MODES} are "
                "sought. Give a narrower --band."
            )
        return self._joined(self._between(bottom, top, most or top.below))

    def count_below(self, square: float) -> int:
        """How many modes have a smaller ω²."""
        return self._factorised(square)[1].below

    @property
    def _nothing(self) -> Array:
        return np.zeros((self._M.shape[0], 0))

    def _between(self, bottom: _Count, top: _Count, most: int) -> list[UndampedModes]:
        """The modes nearest to the middle of an interval are just those in it. If they resist, it is halved."""
        count = top.below - bottom.below
        if count <= 0 or most <= 0:
            return []
        watch_in_force().report("modes", self._done, self._done + min(count, most))
        factors, middle = self._factorised(bottom.shift + 0.4987 * (top.shift - bottom.shift))
        narrow = top.shift - bottom.shift < 1e-7 * abs(top.shift)
        if count <= _BATCH or narrow:
            squares, shapes = np.zeros(0), self._nothing
            while len(squares) < count:
                new = self._run(factors, middle.shift, min(count - len(squares), _BATCH), shapes)
                slack = (1e-3 + 1e3 * narrow) * (top.shift - bottom.shift)
                inside = (bottom.shift - narrow * slack <= new[0]) & (new[0] <= top.shift + narrow * slack)
                if not inside.any():
                    break
                squares, shapes = np.append(squares, new[0][inside]), np.hstack([shapes, new[1][:, inside]])
            if len(squares) == count:
                self._done += count
                return [self._polished(factors, middle.shift, squares, shapes)]
            if narrow:
                raise NumericalError(
                    f"Double precision cannot tell apart the {count:,} modes at ω² = {middle.shift:.6g}. "
                    "Ask for other modes with --band."
                )
        del factors
        lower = self._between(bottom, middle, most)
        return lower + self._between(middle, top, most - (middle.below - bottom.below))

    def _below_all(self) -> tuple[Any, _Count]:
        for shift in shifts_below_zero(self._M, self._K):
            factors, count = self._factorised(-shift)
            if not count.below:
                return factors, count
        raise NumericalError(
            "M, or K on the coordinates with no mass, is not positive definite, so the structure has no "
            "lowest mode. Check their signs, and remove any coordinate that nothing holds."
        )

    def _factorised(self, shift: float) -> tuple[Any, _Count]:
        """The factors of K − shift · M with no pivoting, at this shift or, if a pivot is 0, just beside it."""
        for nudge in (0, 1e-9, 1e-6, 1e-3):
            checkpoint()
            try:
                factors = sparse_lu(self._K - shift * (1 + nudge) * self._M, pivot_threshold=0.0)
            except RuntimeError:
                continue
            if np.array_equal(factors.perm_r, factors.perm_c):
                return factors, _Count(shift * (1 + nudge), int((factors.U.diagonal() < 0).sum()))
        raise NumericalError(
            "Some motion of the structure has neither mass nor stiffness, so it has no modes. "
            "Remove or support the coordinates that nothing holds."
        )

    def _run(
        self, factors: Any, shift: float, count: int, known: Array, tolerance: float = 1e-13
    ) -> tuple[Array, Array]:
        """Those that converge of the modes nearest to a shift, apart from the `known`, the lowest first."""
        momenta = self._M @ known

        def solve(forces: Array) -> Array:
            checkpoint()
            x = factors.solve(forces)
            return np.asarray(x - known @ (momenta.T @ x))

        size = min(2 * count + 20, self._rank - known.shape[1])
        try:
            squares, shapes = eigsh(
                self._K,
                min(count, size - 1),
                self._M,
                sigma=shift,
                OPinv=LinearOperator(self._K.shape, solve, dtype=float),
                v0=solve(self._M @ self._rng.standard_normal(len(known))),
                ncv=size,
                maxiter=_RESTARTS,
                tol=tolerance,
            )
        except ArpackNoConvergence as error:
            squares, shapes = error.eigenvalues.real, error.eigenvectors.real
        except ArpackError:
            return np.zeros(0), self._nothing
        order = np.argsort(squares)
        return squares[order], shapes[:, order]

    def _polished(self, factors: Any, shift: float, squares: Array, shapes: Array) -> UndampedModes:
        """One more solve clears the coordinates with no mass of noise, and shows how well each has converged."""
        offsets = squares - shift
        better = factors.solve(self._M @ shapes) * offsets
        # The solve stresses what a mode holds of those nearer to the shift, so they are taken out again.
        order = np.argsort(abs(offsets))
        better = better[:, order]
        better = better @ np.linalg.inv(np.linalg.cholesky(better.T @ (self._M @ better))).T
        change = better - shapes[:, order]
        residuals = np.sqrt(abs(np.einsum("ij,ij->j", change, self._M @ change)))
        errors = (residuals + 1e-14) * abs(offsets[order]) + 1e-14 * abs(offsets).max()
        return with_errors(self._K, squares[order], better, errors)

    def _joined(self, parts: list[UndampedModes]) -> UndampedModes:
        return UndampedModes(
            np.concatenate([np.zeros(0), *(part.squares for part in parts)]),
            np.hstack([self._nothing, *(part.shapes for part in parts)]),
            np.concatenate([np.zeros(0), *(part.errors for part in parts)]),
        )
