"""The eigenvalues of a matrix within an invariant subspace, and the subspace of any few of them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from netsteer._types import Array, Matrix
from netsteer.gramian.factors import ROUNDOFF
from netsteer.gramian.modal.choice import Eigenvalue
from netsteer.system import dense, is_symmetric

# Eigenvalues within this many of their own errors cannot be told apart.
_DOUBT = 10.0


class Schur:
    """A Q = Q T, where T is quasi-triangular. Q spans the orthonormal columns of `space`, or everything."""

    def __init__(self, A: Matrix, discrete: bool, space: Array | None = None) -> None:
        self.discrete = discrete
        H = dense(A) if space is None else space.T @ (A @ space)
        if is_symmetric(A):
            values, Q = np.linalg.eigh(H)
            self._T, self._diagonal = np.diag(values), values.astype(complex)
        else:
            self._T, _, real, imaginary, Q, *_ = linalg.lapack.dgees(lambda *_: 0, H)
            self._diagonal = real + 1j * imaginary
        self._Q = Q if space is None else space @ Q
        # T belongs to a matrix that is this close to A.
        self.backward = 4 * ROUNDOFF * float(abs(A).sum(axis=0).max())
        if space is not None:
            self.backward += float(np.linalg.norm(A @ space - space @ H, axis=0).max())

    @cached_property
    def _decomposed(self) -> tuple[Array, Array, Array]:
        """The eigenvalues, the eigenvectors of T, and the condition of each."""
        values, left, right = linalg.eig(self._T, left=True)
        return values, right, 1 / np.maximum(abs(np.einsum("ij,ij->j", left.conj(), right)), 1e-100)

    @cached_property
    def eigenvalues(self) -> list[Eigenvalue]:
        """Rounding splits a repeated eigenvalue into a ring, which is put together again here."""
        values, _, condition = self._decomposed
        points = _points(values)
        tree = KDTree(points)
        least = _DOUBT * self.backward
        # A defective eigenvalue that came out exact has an infinite condition, and still no error.
        radius = least + np.minimum(least * condition, 4 * tree.query(points, [2])[0][:, 0])
        near = tree.query_ball_point(points, radius)
        tails = np.repeat(np.arange(len(values)), [len(others) for others in near])
        links = sparse.coo_array((np.ones(len(tails)), (tails, np.concatenate(near))), (len(values),) * 2)
        count, ring = csgraph.connected_components(links, directed=False)
        found = []
        for members in (np.flatnonzero(ring == one) for one in range(count)):
            if values[members].imag.max() < 0:
                continue
            centre, error = complex(values[members].mean()), float(radius[members].max())
            # The centre of a ring is known far better than its members.
            error = error if len(members) == 1 else min(error, 100 * least)
            if values[members].imag.min() <= 0:
                centre = complex(centre.real)
            if not self.discrete and abs(centre.real) <= error:
                centre = complex(0, centre.imag)
            if self.discrete and abs(centre - 1) <= error:
                centre = 1 + 0j
            found.append(Eigenvalue(centre, len(members), members, error, self.discrete))
        return found

    def vectors(self, eigenvalue: Eigenvalue) -> Array:
        """Columns that span one mode: its eigenvector, or a real basis if it is repeated."""
        if eigenvalue.times > 1:
            return self.subspace([eigenvalue])[0]
        vector = self._decomposed[1][:, eigenvalue.members]
        return np.asarray(self._Q @ vector.real + 1j * (self._Q @ vector.imag))

    def subspace(self, chosen: Sequence[Eigenvalue]) -> tuple[Array, Array]:
        """Orthonormal U and S with A U = U S, for these modes."""
        values = self._decomposed[0]
        wanted = np.isin(np.arange(len(values)), np.concatenate([one.members for one in chosen]))
        upper = np.flatnonzero(values.imag >= 0)
        folded = self._diagonal.real + 1j * abs(self._diagonal.imag)
        select = wanted[upper[KDTree(_points(values[upper])).query(_points(folded))[1]]]
        size = int(select.sum())
        T, turn, *_ = linalg.lapack.dtrsen(select, self._T, np.eye(len(select)), job="N")
        return self._Q @ turn[:, :size], T[:size, :size]

    def matching(self, eigenvalue: Eigenvalue) -> Eigenvalue:
        """This matrix's counterpart of an eigenvalue from another computation."""
        return min(self.eigenvalues, key=lambda one: abs(one.value - eigenvalue.value))


def _points(values: Array) -> Array:
    return np.column_stack([values.real, values.imag])
