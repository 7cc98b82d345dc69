"""What is odd about a network."""

import numpy as np
from scipy import sparse

from netsteer.errors import counted, listing
from netsteer.system import Drawing, is_symmetric


def oddities(drawing: Drawing) -> list[str]:
    """One sentence for each."""
    weights = sparse.csr_array(drawing.edges)
    links = sparse.coo_array(weights - sparse.diags_array(weights.diagonal()))
    links.eliminate_zeros()
    directed = not is_symmetric(weights)
    each = 1 if directed else 2
    odd = []
    if negative := int((links.data < 0).sum()) // each:
        odd.append(f"There is a negative weight on {counted(negative, 'edge')}.")
    if len(alone := np.setdiff1d(np.arange(len(drawing.labels)), links.coords)):
        odd.append(
            f"Isolated, with no edge to any other node: {listing([drawing.labels[i] for i in alone])}."
        )
    if links.nnz > 1 and not directed and np.ptp(links.data) == 0:
        odd.append(
            "All weights are equal, so eigenvalues may repeat and the structural minimum may be too few."
        )
    if links.nnz > len(drawing.labels) and not (links.row > links.col).any() * (links.row < links.col).any():
        odd.append("The matrix is triangular. If it is half of a symmetric one, give --undirected.")
    return odd
