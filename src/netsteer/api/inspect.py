"""What a model is like, before anything is placed on it."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netsteer.api.problem import Problem
from netsteer.api.results import Inspection
from netsteer.errors import InfeasibleError, counted, listing
from netsteer.gramian.build import memory_needed
from netsteer.gramian.modes import stability
from netsteer.models.load import as_system
from netsteer.structure.needs import components
from netsteer.system import Drawing, is_symmetric

# The eigenvalues of a larger strongly connected component would take minutes.
_MOST_FOR_EIGENVALUES = 3000


def inspect(system: Any) -> Inspection:
    """Size, direction, components, stability, the smallest K, the memory needed, and what is odd.

    Args:
        system: A `System`, or anything that `load` takes.
    """
    problem = Problem(as_system(system))
    system = problem.system
    drawing = system.origin.drawing or Drawing(system.state_labels, system.A)
    weights = sparse.csr_array(drawing.edges)
    links = sparse.coo_array(weights - sparse.diags_array(weights.diagonal()))
    links.eliminate_zeros()
    directed = not is_symmetric(weights)
    each = 1 if directed else 2
    odd = list(system.origin.warnings)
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

    component, source = components(problem.needs.A)
    verdict, leading = None, None
    if np.bincount(component).max() <= _MOST_FOR_EIGENVALUES:
        verdict, value = stability(system.A, system.discrete)
        leading = value.real, abs(value.imag)
    try:
        minimum = int(problem.fewest.members.sum())
    except InfeasibleError as error:
        minimum = None
        odd.append(str(error))
    return Inspection(
        **problem.heading(),
        warnings=tuple(odd),
        edges=links.nnz // each + int(np.count_nonzero(weights.diagonal())),
        directed=directed,
        named=system.named,
        labels=system.labels,
        components=int(csgraph.connected_components(problem.needs.A, directed=False)[0]),
        strong_components=len(source),
        source_components=int(source.sum()),
        stability=verdict,
        leading_eigenvalue=leading,
        minimum=minimum,
        memory=int(memory_needed(system.A, system.candidates, problem.horizon, system.discrete)),
    )
