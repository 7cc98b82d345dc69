"""From a network's weights to the matrices of a system."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from netsteer._types import Matrix
from netsteer.errors import InputError, NumericalError
from netsteer.runtime.machine import require_memory
from netsteer.system import dense, is_symmetric

DYNAMICS = ("raw", "normalized", "laplacian")
# Above this many states, only the one eigenvalue is sought.
_ITERATIVE_FROM = 400


def with_dynamics(weights: Matrix, dynamics: str, discrete: bool) -> tuple[Matrix, str]:
    """A, and a sentence that says what it is."""
    if dynamics == "raw":
        return weights, "Raw dynamics: the weights are A."
    n = weights.shape[0]
    identity = sparse.eye_array(n, format="csr") if sparse.issparse(weights) else np.eye(n)
    if dynamics == "normalized":
        radius = spectral_radius(weights)
        A = weights / (1 + radius)
        formula = f"A/(1 + {radius:.6g})" + " - I" * (not discrete)
        return A if discrete else A - identity, f"Normalized dynamics: {formula}."
    others = weights - identity * weights.diagonal()
    A = others - identity * others.sum(axis=1)
    if not discrete:
        return A, "Laplacian dynamics: -L."
    # The longest step at which every node keeps some of its own value.
    step = 1 + float(abs(others).sum(axis=1).max())
    return identity + A / step, f"Laplacian dynamics: I - L/{step:.6g}."


def spectral_radius(A: Matrix) -> float:
    """The largest modulus of an eigenvalue, one strongly connected component at a time."""
    A = sparse.csr_array(A)
    _, component = csgraph.connected_components(A, connection="strong")
    sizes = np.bincount(component)
    radius = float(abs(A.diagonal()[sizes[component] == 1]).max(initial=0))
    for members in np.split(np.argsort(component, kind="stable"), np.cumsum(sizes)[:-1]):
        if len(members) > 1:
            radius = max(radius, _radius(A[members][:, members]))
    return radius


def _radius(A: Matrix) -> float:
    from scipy.sparse.linalg import ArpackError, eigs, eigsh

    n, symmetric = A.shape[0], is_symmetric(A)
    # Iteration can settle on the wrong one of a ring of complex eigenvalues, unless Perron's is there.
    positive = A.data.min() >= 0
    if n >= _ITERATIVE_FROM and (symmetric or positive):
        start = np.random.default_rng(0).uniform(0.5, 1.5, n)
        solver, which = (eigsh, "LM") if symmetric else (eigs, "LR")
        try:
            return float(abs(solver(A, 1, which=which, v0=start, maxiter=1000, return_eigenvectors=False)[0]))
        except ArpackError:
            pass
    require_memory(32 * n * n, "The spectral radius", "Scale the matrix yourself, and use --dynamics raw.")
    return float(abs(np.linalg.eigvalsh(dense(A)) if symmetric else np.linalg.eigvals(dense(A))).max())


def without_descriptor(E: Matrix, A: Matrix, B: Matrix | None) -> tuple[Matrix, Matrix | None]:
    """E⁻¹A and E⁻¹B."""
    n = A.shape[0]
    if E.shape != A.shape or (B is not None and B.shape[0] != n):
        name, (rows, columns) = ("E", E.shape) if E.shape != A.shape or B is None else ("B", B.shape)
        raise InputError(
            f"{name} is {rows} × {columns}, and does not fit A, which has {n:,} states. "
            f"If it is no part of E dx/dt = A x + B u, save the file without it."
        )
    require_memory(48 * n * n, "Applying E", "Reduce the model first.")
    E = dense(E)
    # Rows in different units must not pass for a singular matrix.
    scale = np.maximum(abs(E).max(axis=1, keepdims=True), 1e-300)
    factors, pivots, singular = linalg.lapack.dgetrf(E / scale)
    if singular or linalg.lapack.dgecon(factors, abs(E / scale).sum(axis=0).max())[0] < 1e-13:
        raise NumericalError(
            "E is singular, so the model has algebraic equations. Eliminate them, "
            "and save the ordinary system."
        )
    A, B = (None if X is None else linalg.lu_solve((factors, pivots), dense(X) / scale) for X in (A, B))
    return A, B
