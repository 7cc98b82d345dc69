"""A clamped square plate of Hermite bicubics (Bogner, Fox and Schmit), as mass and stiffness matrices."""

import numpy as np
from scipy import sparse

# In an element of length 1, the integrals of products: of the shape functions, their slopes and curvatures.
_MASS = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
_SLOPE = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30
_BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]], dtype=float)


def beam(elements: int, length: float = 1.0) -> list[sparse.csr_array]:
    """Those three matrices of a free beam. Each node has its deflection and then its slope."""
    h = length / elements
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    places = 2 * np.arange(elements)[:, None] + np.arange(4)
    rows, columns = np.repeat(places, 4, axis=1).ravel(), np.tile(places, 4).ravel()
    return [
        sparse.csr_array((np.tile((own * units * factor).ravel(), elements), (rows, columns)))
        for own, factor in ((_MASS, h), (_SLOPE, 1 / h), (_BENDING, h**-3))
    ]


def plate(unknowns: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """M and K with about so many unknowns, for a side, a density and a rigidity of 1."""
    mass, slope, bending = (one[2:-2, 2:-2] for one in beam(round(unknowns**0.5 / 2) + 1))
    K = sparse.kron(bending, mass) + 2 * sparse.kron(slope, slope) + sparse.kron(mass, bending)
    return sparse.csr_array(sparse.kron(mass, mass)), sparse.csr_array(K)
