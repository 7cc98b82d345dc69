"""A network, or the matrices of E dx/dt = A x + B u, as a `System`."""

import dataclasses
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from netsteer._types import Matrix
from netsteer.formats.network import MISSING_DIAGONAL, Network, symmetrised
from netsteer.formats.source import Reading
from netsteer.models.dynamics import with_dynamics
from netsteer.models.oddities import doubts
from netsteer.system import (
    Drawing,
    Origin,
    System,
    descriptor_of,
    is_symmetric,
    real_matrix,
    require_finite,
    require_square,
)

_COLUMNS_OF_B = "The candidates are the columns of B (--candidates states takes the states)."
# Up to so many states, a descriptor model's network is that of its dense A.
_MOST_DRAWN_WHOLE = 300


def prepared(network: Network, reading: Reading, transpose: bool, states: bool) -> Network:
    """The checked matrices, turned round or made symmetric as asked."""
    A = real_matrix(network.A, "A", finite=False)
    require_square(A.shape)
    if not sparse.issparse(A) and len(A) > 1 and np.array_equal(np.isnan(A), np.eye(len(A), dtype=bool)):
        np.fill_diagonal(A, 0)
        reading.warnings.append(MISSING_DIAGONAL)
    require_finite(A, "A")
    A = A.T if transpose else A
    A = symmetrised(A, reading) if reading.undirected else A
    B = None if states or network.B is None else real_matrix(network.B, "B", vector=(-1, 1))
    if B is not None and B.shape == (1, A.shape[0]):
        B = B.T
    if is_symmetric(A):
        reading.notes.append("Undirected.")
    else:
        rule = (
            "edges run from source to target"
            if network.from_edges
            else "row i, column j is an edge from j to i"
        )
        reading.notes.append(f"Directed: {rule}{', turned round by --transpose' * transpose}.")
    return dataclasses.replace(
        network, A=A, B=B, C=None if states else network.C, D=None if states else network.D
    )


def _named_system(network: Network, A: Matrix, discrete: bool) -> System:
    return System(
        A,
        network.B,
        None if network.B is None else _own(network.input_labels),
        C=network.C,
        D=network.D,
        E=network.E,
        state_labels=network.labels,
        output_labels=None if network.C is None else _own(network.output_labels),
        discrete=discrete,
    )


def descriptor_system(network: Network, name: str, reading: Reading, discrete: bool) -> System:
    """The system of a network with an E."""
    system = _named_system(network, network.A, discrete)
    descriptor = descriptor_of(system)
    assert descriptor is not None
    kept, given = descriptor.kept, descriptor.given
    reading.notes += descriptor.notes
    reading.warnings += descriptor.warnings
    # Eliminating couples all states, so a large model is drawn with the couplings of its own equations.
    small = system.states <= _MOST_DRAWN_WHOLE or not descriptor.implicit
    edges = system.A if small else (abs(given.A) + abs(given.E))[kept][:, kept]
    drawing = Drawing(
        system.state_labels, edges, None if network.coordinates is None else network.coordinates[kept]
    )
    warnings = [
        *reading.warnings,
        *(doubts(drawing, is_network=False) if small and network.B is None else []),
    ]
    notes = [
        *reading.notes,
        "Descriptor model, E dx/dt = A x + B u.",
        *([] if network.B is None else [_COLUMNS_OF_B]),
    ]
    system.origin = Origin(name, network.format, tuple(notes), tuple(warnings), drawing)
    return system


def without_E(network: Network, system: System) -> Network:
    """The network of the states alone, whose weights are to be made dynamics."""
    return dataclasses.replace(
        network,
        A=system.A,
        B=None if network.B is None else system.B,
        C=None if network.C is None else system.C,
        D=None if network.B is None or network.C is None else system.D,
        E=None,
        labels=system.state_labels if network.labels or system.states < network.A.shape[0] else None,
        coordinates=None if system.origin.drawing is None else system.origin.drawing.coordinates,
    )


def network_system(network: Network, name: str, reading: Reading, dynamics: str, discrete: bool) -> System:
    """The system of a network with no E, whose weights are A or are made into it."""
    if network.B is not None:
        reading.notes.append(_COLUMNS_OF_B)
    A, described = with_dynamics(network.A, dynamics, discrete)
    system = _named_system(network, A, discrete)
    drawing = Drawing(system.state_labels, system.A if dynamics == "raw" else network.A, network.coordinates)
    # With inputs of its own it is a plant, whose states may well be apart or in a cascade.
    if network.B is None or dynamics != "raw":
        reading.warnings += doubts(drawing, is_network=dynamics != "raw")
    system.origin = Origin(
        name, network.format, (*reading.notes, described), tuple(reading.warnings), drawing
    )
    return system


def _own(labels: Iterable[str] | None) -> list[str] | None:
    return list(labels or ()) or None
