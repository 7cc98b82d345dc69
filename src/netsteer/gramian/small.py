"""Many small matrices at once."""

import numpy as np

from netsteer._types import Array


def inverses(X: Array) -> tuple[Array, Array]:
    """(I + X)⁻¹ and the pivots less one, for many small matrices stacked along the last axis.

    Gauss-Jordan steps on whole rows of the stack beat one LAPACK call per matrix, and a matrix
    that rounding has made indefinite spoils only its own result.
    """
    rank = len(X)
    pivots, scratch = np.empty(X.shape[1:]), np.empty_like(X)
    for k in range(rank):
        pivots[k] = X[k, k]
        inverse = 1 / (1 + pivots[k])
        column, row = X[:, k].copy(), X[k] * inverse
        column[k], row[k] = -1, inverse
        X[k], X[:, k] = 0, 0
        X -= np.multiply(column[:, None], row, out=scratch)
    return X, pivots
