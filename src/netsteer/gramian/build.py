"""Choosing the form of the factors that suits a model, and building it."""

import math

import numpy as np
from scipy import sparse

from netsteer._types import Array, Matrix
from netsteer.errors import NumericalError
from netsteer.gramian.doubling import MEMORY_CURE, Flow, doubled
from netsteer.gramian.factors import ROUNDOFF, Factors, Stored, chunks, compress
from netsteer.gramian.figures import Gramian
from netsteer.gramian.series import REACH, Series, centred, coefficients, norm_bound
from netsteer.gramian.spectral import Spectral
from netsteer.gramian.spectrum import (
    eigenvalues,
    graded_schur,
    graded_view,
    growth_rates,
    require_stable,
    upstream,
)
from netsteer.runtime.machine import require_memory
from netsteer.runtime.watch import Watch
from netsteer.system import dense, is_symmetric

# Below this many states, stored factors are the quickest whatever the model.
_STRUCTURED_FROM = 300
# Growth by more than e to this power calls for coordinates that keep the growing modes apart.
_STEEP = 4.0


def build_factors(
    A: Matrix,
    B: Matrix,
    horizon: float,
    *,
    discrete: bool = False,
    targets: Array | None = None,
    watch: Watch | None = None,
    form: str | None = None,
) -> Factors:
    """Factors of the Gramian of each column of B, restricted to the target states if any."""
    A = _quickest(A)
    form = form or choose_form(A, horizon, discrete, targets)
    require_memory(
        memory_needed(A, B.shape[1], horizon, discrete, targets),
        f"A model of {A.shape[0]:,} states",
        f"{MEMORY_CURE} A sparse model with --dynamics normalized and a few --targets needs the least, "
        "and `netsteer drivers` works at any size.",
    )
    if math.isinf(horizon):
        require_stable(A, discrete)
    B = sparse.csc_array(B) if sparse.issparse(B) else B
    flow, watch = Flow(A, horizon, discrete), watch or Watch()
    with np.errstate(over="ignore", invalid="ignore"):
        if form == "series":
            X, shift = centred(A * horizon)
            norm = norm_bound(X)
            factors: Factors = Series(X, B, coefficients(shift, norm) * math.sqrt(horizon), norm, targets)
            if factors.projection_work > 2 * factors.count * factors.rank * factors.size:
                # With few targets or few candidates, the factors are smaller than A.
                parts = chunks(factors.count, 32 * A.shape[0])
                rows = np.concatenate([factors.blocks(np.arange(factors.count)[part]) for part in parts])
                factors = Stored(rows, factors.scale, factors.noise, whole=factors.whole)
        elif form == "spectral":
            factors = _spectral(flow, B, watch)
        else:
            factors = _stored(flow, B, targets, watch)
        total = float(factors.traces.sum())
    if not total < 1e300 or 0 < total < 1e-100:
        raise NumericalError(
            f"The Gramian at horizon {horizon:g} {'underflows' if total < 1 else 'overflows'}. "
            "Rescale B, or change the horizon."
        )
    return factors


def choose_form(A: Matrix, horizon: float, discrete: bool, targets: Array | None) -> str:
    """'series', 'spectral' or 'stored'."""
    if A.shape[0] < _STRUCTURED_FROM:
        return "stored"
    if sparse.issparse(A) and not discrete and math.isfinite(horizon):
        X, shift = centred(A)
        if norm_bound(X) * horizon <= REACH and abs(shift) * horizon <= 2 * REACH:
            return "series"
    return "spectral" if targets is None and is_symmetric(A) else "stored"


def memory_needed(
    A: Matrix, candidates: int, horizon: float, discrete: bool = False, targets: Array | None = None
) -> float:
    """An estimate of the bytes that a placement takes at its peak."""
    A = _quickest(A)
    n = A.shape[0]
    size = n if targets is None else len(targets)
    form = choose_form(A, horizon, discrete, targets)
    if discrete:
        rank = min(horizon, 60)
    else:
        span = norm_bound(A) * horizon if math.isfinite(horizon) else 1e3
        rank = 11 + 3.5 * math.log2(min(max(span, 1), 1e30))
    rank = min(rank, n)
    numbers = 10 * size**2 + 8 * candidates * rank**2 + 3000 * n
    if form == "spectral":
        numbers += n * (n + candidates)
    elif form == "stored":
        numbers += 3 * n**2 + 2 * candidates * rank * n
    return float(8 * numbers + 1e8)


def _quickest(A: Matrix) -> Matrix:
    """A as the kind of array that multiplies fastest, so that the answer does not depend on the kind."""
    n = A.shape[0]
    entries = A.nnz if sparse.issparse(A) else np.count_nonzero(A)
    return sparse.csr_array(A) if n >= _STRUCTURED_FROM and entries < 0.05 * n * n else dense(A)


def _noise(flow: Flow, slowest: float) -> float:
    """Rounding in A moves a mode that lasts for a time t by ‖A‖t roundoffs."""
    lasting = flow.horizon if math.isfinite(flow.horizon) else 1 / abs(slowest)
    norm = float(abs(flow.A).max()) if flow.A.ndim == 1 else norm_bound(flow.A)
    return ROUNDOFF * (4 + lasting * (1 if flow.discrete else norm))


def _spectral(flow: Flow, B: Matrix, watch: Watch) -> Spectral:
    values, vectors = np.linalg.eigh(dense(flow.A))
    diagonal = Flow(values, flow.horizon, flow.discrete)
    (profiles,), scale = doubled(diagonal, np.ones((len(values), 1)), watch)
    noise = _noise(diagonal, growth_rates(values, flow.discrete).max()) + math.sqrt(len(values)) * ROUNDOFF
    return Spectral(np.asarray(B.T @ vectors), profiles[0], scale, noise, vectors)


def _stored(flow: Flow, B: Matrix, targets: Array | None, watch: Watch) -> Stored:
    slowest = _growth_bound(flow)
    if math.isinf(flow.horizon) or slowest * flow.horizon > _STEEP:
        slowest = float(growth_rates(eigenvalues(flow.A), flow.discrete).max())
    noise = _noise(flow, slowest)
    steep = slowest * flow.horizon > _STEEP
    if targets is None or not steep:
        return _doubled(flow, B, targets, noise, watch, by_modes=steep)
    # Where the growing modes barely reach the targets, the states themselves keep more digits.
    kept = upstream(flow.A, targets)
    flow, targets = Flow(flow.A[kept][:, kept], flow.horizon, flow.discrete), np.searchsorted(kept, targets)
    both = (_doubled(flow, B[kept], targets, noise, watch, by_modes) for by_modes in (False, True))
    return min(both, key=lambda factors: Gramian(factors, np.arange(factors.count)).figures.error)


def _doubled(
    flow: Flow, B: Matrix, targets: Array | None, noise: float, watch: Watch, by_modes: bool
) -> Stored:
    basis = None
    if by_modes:
        S, basis = graded_schur(flow.A, flow.horizon, flow.discrete)
        flow, B = Flow(S, flow.horizon, flow.discrete), np.asarray(B.T @ basis).T
        noise += math.sqrt(len(S)) * ROUNDOFF
    batches, scale = doubled(flow, B, watch)
    if targets is None:
        return Stored(_stacked(batches), scale, noise, basis)
    whole = np.concatenate([((rows / scale) ** 2).sum(axis=(1, 2)) for rows in batches])
    if basis is None:
        scale, seen = scale[targets], (rows[:, :, targets] for rows in batches)
    else:
        basis, view, scale = graded_view(basis[targets], scale)
        seen = (rows @ view.T for rows in batches)
    return Stored(_stacked([compress(rows, scale) for rows in seen]), scale, noise, basis, whole)


def _stacked(batches: list[Array]) -> Array:
    """One array of the batches, which are let go as it fills."""
    end = sum(map(len, batches))
    stack = np.zeros((end, max(rows.shape[1] for rows in batches), batches[0].shape[2]))
    while batches:
        rows = batches.pop()
        stack[end - len(rows) : end, : rows.shape[1]] = rows
        end -= len(rows)
    return stack


def _growth_bound(flow: Flow) -> float:
    """Gershgorin's bound on the fastest growth, which often spares the eigenvalues."""
    sums, diagonal = abs(flow.A).sum(axis=1), flow.A.diagonal()
    if flow.discrete:
        return math.log(max(float(sums.max()), 1e-300))
    return float((sums - abs(diagonal) + diagonal).max())
