"""What the readers return, and the one way in which edges become a matrix."""

import unicodedata
from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from netsteer._types import Array, Matrix
from netsteer.errors import FormatError, counted, listing
from netsteer.formats.numerals import is_number, whole
from netsteer.formats.source import Reading

# The columns that the model reads: number and type; bus and status; ends, reactance, tap and status.
CASE_COLUMNS = {"bus": [0, 1], "gen": [0, 7], "branch": [0, 1, 3, 8, 10]}
_NOT_WEIGHTS = ("id", "key", "label", "networkx_key")


@dataclass(frozen=True)
class Network:
    """A matrix in which [v, u] is the edge u → v, and whatever was stored beside it."""

    format: str
    A: Matrix
    labels: Sequence[str] | None = None
    coordinates: Array | None = None
    B: Matrix | None = None
    C: Matrix | None = None
    E: Matrix | None = None
    input_labels: Sequence[str] | None = None
    output_labels: Sequence[str] | None = None
    discrete: bool = False
    from_edges: bool = False
    # Of a stack, whose A has one matrix for each along its first axis.
    subjects: Sequence[str] | None = None


@dataclass(frozen=True)
class Case:
    """The tables of a MATPOWER case."""

    format: str
    bus: Array
    gen: Array
    branch: Array
    has_dc_lines: bool = False
    # The numbers of those buses that are only the inside of a three-winding transformer.
    star_points: Sequence[float] = ()
    branch_names: Sequence[str] = ()


class Edges:
    """Collects nodes and edges, in the order of the file."""

    def __init__(self) -> None:
        self.index: dict[object, int] = {}
        self._labels: dict[int, str] = {}
        self._places: dict[int, tuple[float, float]] = {}
        self._ends, self._weights, self._directed = array("i"), array("d"), array("b")

    def declare(self, key: object, label: str | None = None, place: Iterable[object] = ()) -> None:
        """Add a node, with its name and its coordinates if it has any."""
        if key in self.index:
            raise FormatError(f"The node {key!r} is declared twice. Give each node an id of its own.")
        at = self.index[key] = len(self.index)
        if label:
            self._labels[at] = label
        try:
            x, y, *_ = (float(str(value)) for value in place)
        except ValueError:
            return
        self._places[at] = x, y

    def add(self, tail: object, head: object, weight: float = 1.0, directed: bool = True) -> None:
        """Add an edge, and its ends if they are new."""
        index = self.index
        self._ends.append(index.setdefault(tail, len(index)))
        self._ends.append(index.setdefault(head, len(index)))
        self._weights.append(weight)
        self._directed.append(directed)

    def join(self, tail: object, head: object, weight: Any, directed: bool) -> None:
        """Add an edge between declared nodes; a weight of None is 1."""
        for end in (tail, head):
            if end not in self.index:
                raise FormatError(
                    f"An edge ends at {end!r}, which is not among the nodes. Declare that node."
                )
        try:
            value = float(
                weight.replace(",", ".") if isinstance(weight, str) else 1 if weight is None else weight
            )
        except (TypeError, ValueError):
            value = np.nan
        if not np.isfinite(value):
            raise FormatError(
                f"The edge from {tail!r} to {head!r} has the weight {weight!r}. Give it a number."
            )
        self.add(tail, head, value, directed)

    def rename(self, keys: Sequence[str]) -> None:
        """Give each node of an edge list a new key. Those that get the same one become one node."""
        self.index = {}
        places = np.array([self.index.setdefault(key, len(self.index)) for key in keys], dtype=np.intc)
        self._ends = array("i", places[np.frombuffer(self._ends, dtype=np.intc)].tobytes())

    def network(
        self, format: str, reading: Reading, order: Array | None = None, unused: Iterable[str] = ()
    ) -> Network:
        """The network, with its nodes as they came or in the given order. `unused` is from `edge_weight`."""
        n = len(self.index)
        if not n:
            raise FormatError("The graph is empty. Give one with at least one node.")
        if unused:
            reading.warnings.append(
                f"Edges with no 'weight' were given the weight 1; they have {listing(sorted(unused))}. "
                "To use one of those, rename it 'weight'."
            )
        labels = [self._labels.get(at, str(key)) for key, at in self.index.items()]
        if len(set(labels)) < n and self._labels:
            labels = [str(key) for key in self.index]
            reading.warnings.append("Some nodes share a label, so the nodes are named by their ids.")
        ends = np.frombuffer(self._ends, dtype=np.intc).reshape(-1, 2)
        if order is not None:
            labels, ends = [labels[at] for at in order], np.argsort(order).astype(np.intc)[ends]
        weights, directed = np.frombuffer(self._weights), np.frombuffer(self._directed, dtype=bool)
        one_way, both_ways = (
            sparse.csr_array((weights[kind], (ends[kind, 1], ends[kind, 0])), shape=(n, n))
            for kind in (directed, ~directed)
        )
        warn_of_repeats(len(weights) - one_way.nnz - both_ways.nnz, reading)
        places = np.array([self._places[at] for at in range(n)]) if len(self._places) == n else None
        if places is not None and not (np.isfinite(places).all() and np.ptp(places, axis=0).any()):
            places = None
        return Network(format, one_way + symmetrised(both_ways, reading), labels, places, from_edges=True)


def warn_of_repeats(count: int, reading: Reading) -> None:
    """Say so if some edges were listed more than once."""
    if count:
        reading.warnings.append(f"The weights of repeated edges were summed ({counted(count, 'repeat')}).")


def edge_weight(attributes: Mapping[str, object], unused: set[str]) -> object:
    """An edge's weight or None. Numbers under other names, which might be meant, are noted in `unused`."""
    weight = attributes.get("weight", attributes.get("value"))
    if weight is None:
        unused.update(
            str(key) for key, value in attributes.items() if is_number(str(value)) and key not in _NOT_WEIGHTS
        )
    return weight


def symmetrised(A: Matrix, reading: Reading) -> Matrix:
    """Let every edge run both ways. One that is given in both directions counts once."""
    A = sparse.csr_array(A)
    forward, backward = A * (A.T != 0), A.T * (A != 0)
    unequal = (abs(forward - backward) > 1e-12 * abs(forward)).sum() // 2
    if unequal:
        reading.warnings.append(
            "Undirected edges listed both ways with different weights got their mean "
            f"({counted(unequal, 'edge')})."
        )
    one_way = A - forward
    return one_way + one_way.T + (forward + backward) / 2


def aligned(
    values: Array, rows: Sequence[str] | None, columns: Sequence[str] | None, reading: Reading, corner: str
) -> tuple[Array, Sequence[str] | None]:
    """A square matrix with its columns in the order of its rows, and the names. `corner` heads the rows."""
    if corner.lower().startswith(("from", "source", "src", "sender", "origin", "presyn")):
        reading.warnings.append(
            f"The heading {corner!r} suggests that rows are sources. They are read as targets "
            "unless you give --transpose."
        )
    if (last := (rows or columns or [""])[-1]).lower() in ("total", "grand total", "sum", "all"):
        reading.warnings.append(f"{last!r} was read as a node. If it holds sums, remove its row and column.")
    if rows is None or columns is None:
        return values, rows or columns
    for spelling in (str, _bare):
        down, across = ([spelling(name) for name in names] for names in (rows, columns))
        if down == across:
            return values, rows
        if set(down) == set(across) and len(set(down)) == len(down):
            place = {name: at for at, name in enumerate(across)}
            reading.notes.append("The columns were put in the order of the rows.")
            return values[:, [place[name] for name in down]], rows
    if is_count(rows) and is_count(columns):
        return values, rows
    # pandas and R number an axis that has no names. Shuffled, shared numbers suggest a typing error.
    for mine, other in ((rows, columns), (columns, rows)):
        shuffled = all(map(whole, mine)) and list(mine) != sorted(mine, key=float)
        if is_count([name.lstrip("VX") for name in other]) and not (shuffled and set(mine) & set(other)):
            return values, mine
    raise FormatError(
        f"The rows and the columns have different names: only the rows have "
        f"{listing(sorted(set(rows) - set(columns)), 4) or 'none'}, and only the columns "
        f"{listing(sorted(set(columns) - set(rows)), 4) or 'none'}. Use the same names for both."
    )


def is_count(names: Sequence[str]) -> bool:
    """Whether these are the numbers from 0 or from 1, in order."""
    return any(list(names) == [str(first + at) for at in range(len(names))] for first in (0, 1))


def _bare(name: str) -> str:
    """A name without what R, a spreadsheet or another spelling of its accents may have changed."""
    plain = "".join(filter(str.isalnum, unicodedata.normalize("NFC", name))).lstrip("X")
    return next((f"{float(text):.0f}" for text in (name, plain) if whole(text)), plain.casefold())
