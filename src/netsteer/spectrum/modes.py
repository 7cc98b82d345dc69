"""The modes that are wanted of a system, dense or sparse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from netsteer._types import Array, Matrix
from netsteer.errors import InputError, NumericalError, TooLargeError, counted, listing
from netsteer.runtime.machine import require_memory
from netsteer.spectrum.balance import rescaled, state_units
from netsteer.spectrum.choice import Eigenvalue, Wanted, mode_count
from netsteer.spectrum.inverted import MOST_DAMPING, Crowded, fastest_growing, near_modes
from netsteer.spectrum.schur import Schur, graded_qr
from netsteer.spectrum.secular import Secular
from netsteer.spectrum.stability import eigenvalue_text, endless, stability
from netsteer.system import is_symmetric
from netsteer.tolerances import ROUNDOFF

# From so many states on, a sparse A stays sparse. A band costs iteration more, and gains from the whole.
SPARSE_FROM, _BAND_SPARSE_FROM = 400, 1000
_MOST_DENSE = 5000
# A smaller matrix is quicker decomposed afresh, and a larger one's eigenvectors are too much to keep.
_SHARED_FROM, _MOST_SHARED = 60, 1000


@dataclass(frozen=True)
class Reduction:
    """The small system dz/dt = A z + P B u of some modes z = P x. The rows of P are orthonormal.

    In the balanced `units`, the rows of P are `spread` times as long.
    """

    P: Array
    A: Array
    spread: Array
    units: Array


class Spectrum:
    """Some modes of A: those `taken` as wanted, in order, and `others` that came to light beside them.

    `near` is a matrix from which A and many others differ by rank one, so that they can share its modes.
    """

    def __init__(
        self,
        A: Matrix,
        discrete: bool,
        wanted: Wanted,
        iterate: bool | None = None,
        near: Matrix | None = None,
    ) -> None:
        self.wanted, self._discrete = wanted, discrete
        self.units = np.ones(A.shape[0]) if is_symmetric(A) else state_units(A)
        self._A = rescaled(A, self.units)
        if iterate is None:
            iterate = is_large(A, wanted) and wanted != Wanted()
        self._left: Schur | Secular
        shared = None
        if near is not None and not iterate and _SHARED_FROM <= A.shape[0] <= _MOST_SHARED:
            shared = Secular.of(self._A.T, near.T, self.units, discrete, wanted)
        self._left, self.whole = (shared, True) if shared else self._schur(self._A.T, iterate)
        self.taken = wanted.taken(self._left.eigenvalues)
        self.others = [one for one in self._left.eigenvalues if one not in self.taken]
        if not self.whole and wanted.band is not None:
            self.taken = [one for one in self.taken if abs(one.damping_ratio or 0) <= MOST_DAMPING]
        if not self.taken:
            raise InputError(self._empty_band())

    def _schur(self, A: Matrix, iterate: bool) -> tuple[Schur, bool]:
        n = A.shape[0]
        if iterate:
            try:
                return near_modes(A, self._discrete, self.wanted), False
            except Crowded:
                if n > _MOST_DENSE:
                    raise TooLargeError(
                        f"Too many of the {n:,} eigenvalues lie among or near those asked for to find them "
                        "all. Ask for fewer with --modes, or for a narrower --band."
                    ) from None
        require_memory(100 * n * n, "Finding all modes", "Give a sparse model, and ask for a few --modes.")
        return Schur(A, self._discrete), True

    def _empty_band(self) -> str:
        low, high = self.wanted.band or (0, 0)
        unit = "cycles a step" if self._discrete else "Hz"
        nearest = min(self._left.eigenvalues, key=lambda one: (self.wanted.outside(one), one.distance))
        kind = "mode" if self.whole else f"mode with less than {MOST_DAMPING:.0%} damping"
        return (
            f"No {kind} lies between {low:g} and {high:g} {unit}. The nearest is at {nearest.frequency:.4g} "
            f"{unit}, with the eigenvalue {eigenvalue_text(nearest.value)}. Widen --band; "
            "`netsteer modes` lists the modes."
        )

    def remarks(self) -> list[str]:
        """Where the modes that are taken are not just those that were asked for."""
        count, asked, said = mode_count(self.taken), self.wanted.count, []
        if asked is not None and count > asked:
            last = self.taken[-1]
            verb = "seems" if self._left.blurred(last) else "is"
            said.append(
                f"The eigenvalue {eigenvalue_text(last.value)} {verb} repeated {last.times:,} times and is "
                f"taken whole, so there are {count:,} modes."
            )
        if asked is not None and count < asked:
            said.append(f"There {'is' if count == 1 else 'are'} only {counted(count, 'mode')} to take.")
        if blurred := [eigenvalue_text(one.value) for one in self.taken if self._left.blurred(one)]:
            said.append(
                f"Rounding blurs the eigenvalues near {listing(blurred, 4)}: several may count as one."
            )
        if not self.whole and self.wanted.band is not None and count < (asked or np.inf):
            said.append(
                f"On a model this large, a band leaves out modes with over {MOST_DAMPING:.0%} damping."
            )
        return said

    def left_unstable(self) -> list[str]:
        """A warning of growing modes that are not taken."""
        growing = [one for one in self.others if one.unstable]
        if not self.whole:
            known = np.array([one.value for one in self._left.eigenvalues])
            far = (one for one in fastest_growing(self._A, self._discrete) if one.unstable)
            growing += [one for one in far if abs(known - one.value).min() > one.error]
        if not growing:
            return []
        growing.sort(key=lambda one: -one.rate.real)
        count = mode_count(growing)
        outside = next(filter(self.wanted.outside, growing), None)
        cure = f"widen --band to the frequency {outside.frequency:.4g}" if outside else "raise --modes"
        return [
            f"{counted(count, 'unstable mode')} {'is' if count == 1 else 'are'} left out: "
            f"{listing([eigenvalue_text(one.value) for one in growing], 4)}. "
            f"What is left out grows unchecked. To take it in, {cure}."
        ]

    def require_decaying(self) -> None:
        """Refuse an infinite horizon for a marginal mode, which the reduction rounds to either side."""
        edge = [one for one in self.taken if abs(one.growth) <= one.error]
        if not edge:
            return
        if self.whole:
            # Beside fast modes a slow rate drowns in that error, and only the entries of A can tell.
            verdict, value = stability(self._A, self._discrete)
            if verdict == "stable":
                return
            if any(abs(one.value - value) <= one.error for one in edge):
                raise endless(verdict, value, self._discrete)
        raise endless("marginal", edge[0].value, self._discrete)

    @cached_property
    def reductions(self) -> tuple[Reduction, Reduction]:
        """The small system of the modes that are taken, and the same from an A that is rounded another way.

        The two differ by about the error of either. A bound from the norm of A would be true, but on a
        stiff grid it overstates that a million times.
        """
        jittered = self._A.T.copy()
        entries = jittered.data if sparse.issparse(jittered) else jittered
        entries *= 1 + 2 * ROUNDOFF * np.random.default_rng(0).uniform(-1, 1, entries.shape)
        if self.whole:
            U, S, V, T = self._left.with_correction(self.taken, jittered)
        else:
            (U, S), twin = self._left.subspace(self.taken), self._schur(jittered, iterate=True)[0]
            V, T = twin.subspace([twin.matching(one) for one in self.taken])
        change = V.T @ U
        if V.shape != U.shape or not np.linalg.norm(U - V @ change) < 1e-3:
            raise NumericalError(
                "Double precision cannot tell the modes asked for from their neighbours. "
                "Ask for more or fewer --modes, or for another --band."
            )
        _, R, columns = graded_qr(U / self.units[:, None])
        inverse = linalg.solve_triangular(R, np.eye(len(R)))

        def reduction(U: Array, S: Array) -> Reduction:
            P = (U[:, columns] @ inverse).T / self.units
            A = (R @ S[np.ix_(columns, columns)] @ inverse).T
            return Reduction(P, A, np.linalg.norm(inverse, axis=0), self.units)

        return reduction(U, S), reduction(V @ change, np.linalg.solve(change, T @ change))

    def block(self, mode: Eigenvalue) -> tuple[Array, Array]:
        """P and A of one mode alone, as in a `Reduction`.

        The rows of P are orthonormal in the balanced units.
        """
        U, S = self._left.subspace([mode])
        return U.T / self.units, S.T

    def participation(self) -> Array:
        """The participation factors of each mode that is taken: the diagonal of the projector onto it."""
        right = self._schur(self._A, not self.whole)[0]
        pairs = ((self._left.vectors(one), right.vectors(right.matching(one))) for one in self.taken)
        return np.array([_projector_diagonal(*pair) for pair in pairs])

    @property
    def found(self) -> list[Eigenvalue]:
        """All the modes that came to light."""
        return self._left.eigenvalues


def is_large(A: Matrix, wanted: Wanted) -> bool:
    """Whether these modes of A are found by iteration."""
    least = SPARSE_FROM if wanted.band is None else _BAND_SPARSE_FROM
    return bool(sparse.issparse(A) and A.shape[0] >= least)


def _projector_diagonal(left: Array, right: Array) -> Array:
    shares = abs(np.einsum("ij,ij->i", right @ np.linalg.pinv(left.T @ right), left))
    return np.asarray(shares / (shares.sum() or 1))
