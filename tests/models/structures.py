"""Beams to test with, and their modes in high precision."""

import flint
import numpy as np
from scipy import sparse

from benchmarks.meshes import beam

LINE_MASS, RIGIDITY = 1.2, 65.0


def free_beam(elements):
    """M and K of a beam 1 m long."""
    mass, _, bending = beam(elements)
    return LINE_MASS * mass, RIGIDITY * bending


def cantilever(elements):
    return tuple(one[2:, 2:] for one in free_beam(elements))


def dashpot(size, at, strength):
    return sparse.csr_array(([strength], ([at], [at])), shape=(size, size))


def precise_mode(M, D, K, estimate):
    """The root of det(λ²M + λD + K) next to an estimate, by inverse iteration in 200 bits."""
    flint.ctx.prec = 200
    M, D, K = (flint.acb_mat(sparse.csr_array(one).toarray().tolist()) for one in (M, D, K))
    value, shape = flint.acb(estimate * (1 + 1e-4)), flint.acb_mat([[np.cos(i)] for i in range(M.nrows())])
    for _ in range(6):
        moved = (
            (M * value * value + D * value + K)
            .mid()
            .solve(((M * 2 * value + D) * shape).mid(), algorithm="approx")
        )
        step = ((shape.transpose() * shape)[0, 0] / (shape.transpose() * moved)[0, 0]).mid()
        value, shape = (value - step).mid(), (moved * step).mid()
        if abs(complex(step)) < 1e-20 * abs(estimate):
            break
    return complex(value)


def values_of(modes):
    return np.array([complex(mode.real, mode.imaginary) for mode in modes])
