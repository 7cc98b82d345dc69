"""A structure from two matrices: the stiffness as the model, and the mass beside it."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from netsteer._types import Matrix
from netsteer.errors import InputError, listing
from netsteer.formats.network import Content, Network, SecondOrder
from netsteer.system import real_matrix


def with_mass(stiffness: Content, mass: Content) -> SecondOrder:
    """Where both name their coordinates they are matched by name, and one with no mass may be left out."""
    if isinstance(stiffness, SecondOrder):
        raise InputError("The model has its own mass matrix M, so --mass does not apply. Leave it out.")
    if not (isinstance(stiffness, Network) and isinstance(mass, Network)):
        raise InputError("--mass does not apply to a power grid. Give a stiffness matrix and a mass matrix.")
    if any(part is not None for part in (stiffness.B, stiffness.C, stiffness.E)):
        raise InputError(
            "With --mass the model is a stiffness matrix, and this one is a state-space model. Leave --mass "
            "out, or save M, K and B in one file."
        )
    K, M, names = stiffness.A, mass.M if isinstance(mass, SecondOrder) else mass.A, stiffness.labels
    if names is not None and mass.labels is not None and list(names) != list(mass.labels):
        known = set(names)
        extra = [name for name in mass.labels if name not in known]
        # A point mass has no stiffness in a direction in which nothing holds it.
        if 2 * len(extra) > len(mass.labels):
            raise InputError(
                f"The mass matrix has coordinates that the stiffness lacks: {listing(extra, 4)}. "
                "Give the two matrices of one model."
            )
        every = [*names, *extra]
        K, M, names = _placed(K, names, every), _placed(M, mass.labels, every), every
    return SecondOrder(stiffness.format, K, names or mass.labels, stiffness.coordinates, M=M)


def _placed(matrix: Matrix, own: Sequence[str], every: list[str]) -> Matrix:
    place = {name: at for at, name in enumerate(every)}
    rows = np.array([place[name] for name in own])
    entries = sparse.coo_array(real_matrix(matrix, "The matrix"))
    return sparse.csr_array((entries.data, (rows[entries.row], rows[entries.col])), shape=(len(every),) * 2)
