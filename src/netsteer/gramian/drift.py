"""Where a system goes by itself."""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from netsteer._types import Array, Matrix
from netsteer.errors import NumericalError
from netsteer.gramian.balance import rescaled, state_units
from netsteer.gramian.marching import Marcher
from netsteer.gramian.plant import Plant
from netsteer.gramian.series import norm_bound
from netsteer.system import dense

_SPARSE_FROM = 1000


def propagator(A: Matrix, time: float) -> Callable[[Array], Array]:
    """x ↦ e^{A·time} x. A large sparse A stays sparse."""
    units = state_units(A, 1 / time)
    A = rescaled(A, units)
    if not (sparse.issparse(A) and A.shape[0] > _SPARSE_FROM):
        transition = linalg.expm(dense(A) * time)
        return lambda x: np.asarray(units * (transition @ (x / units)))
    if norm_bound(A) * time < 20:
        from scipy.sparse.linalg import expm_multiply

        return lambda x: np.asarray(units * expm_multiply(A * time, x / units))
    marcher = Marcher(A)
    return lambda x: np.asarray(units * marcher.advanced((x / units)[:, None], time)[:, 0])


def drifted(plant: Plant, state: Array) -> Array:
    """The state at the end of the horizon, with no input. Over an infinite one, it has died down."""
    if math.isinf(plant.horizon) or not state.any():
        return np.zeros_like(state)
    with np.errstate(over="ignore", invalid="ignore"):
        if not plant.discrete:
            state = propagator(plant.A, plant.horizon)(state)
        elif plant.horizon > 100 * len(state):
            state = np.linalg.matrix_power(dense(plant.A), int(plant.horizon)) @ state
        else:
            for _ in range(int(plant.horizon)):
                state = plant.A @ state
    if not abs(state).max() < 1e140:
        raise NumericalError("The start grows beyond the range of doubles. Use a shorter --horizon.")
    return state
