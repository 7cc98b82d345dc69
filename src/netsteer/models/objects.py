"""Models that are already in memory. They are told apart by what they can do, so no library is imported."""

from typing import Any

from netsteer.errors import InputError
from netsteer.formats.network import Case, Edges, Network, aligned, edge_weight, is_count
from netsteer.formats.source import Reading
from netsteer.formats.tables.cells import Sheet
from netsteer.formats.tables.edgelist import edge_columns, read_edges
from netsteer.system import dense, real_matrix, require_square


def from_object(model: Any, reading: Reading) -> Network | Case:
    """An array, a pandas frame, a networkx graph, a state-space object or a PYPOWER case."""
    if isinstance(model, dict) and {"bus", "gen", "branch"} <= set(model):
        return Case("PYPOWER case", dense(model["bus"]), dense(model["gen"]), dense(model["branch"]))
    if hasattr(model, "is_directed") and hasattr(model, "edges"):
        return _graph(model, reading)
    if hasattr(model, "columns") and hasattr(model, "to_numpy"):
        return _frame(model, reading)
    if all(hasattr(model, letter) for letter in "ABCD") and hasattr(model, "dt"):
        return Network(
            "state-space object",
            model.A,
            getattr(model, "state_labels", None),
            B=model.B if model.B.size else None,
            C=model.C if model.C.size else None,
            input_labels=getattr(model, "input_labels", None),
            output_labels=getattr(model, "output_labels", None),
            discrete=bool(model.dt),
        )
    return Network("matrix", model)


def _graph(graph: Any, reading: Reading) -> Network:
    edges, unused = Edges(), set[str]()
    for node, found in graph.nodes(data=True):
        place = found.get("pos", (found.get("x"), found.get("y")))
        edges.declare(node, place=place if hasattr(place, "__iter__") else ())
    for tail, head, found in graph.edges(data=True):
        edges.join(tail, head, edge_weight(found, unused), graph.is_directed())
    return edges.network("networkx graph", reading, unused=unused)


def _frame(frame: Any, reading: Reading) -> Network:
    rows, columns = [str(name) for name in frame.index], [str(name) for name in frame.columns]
    if edge_columns(columns) and set(rows) != set(columns):
        if frame.empty or frame.isna().to_numpy().any():
            raise InputError(
                "The frame of edges is empty or has missing values. Fill them in, or drop their rows."
            )
        cells = [[str(value) for value in row] for row in frame.itertuples(index=False)]
        sheet = Sheet("pandas", lambda: enumerate(cells, 1))
        return read_edges(sheet.rows(), sheet, reading, columns)
    values = real_matrix(frame.to_numpy(), "A")
    require_square(values.shape)
    if rows == columns and is_count(rows) and rows[0] == "0":
        return Network("pandas frame", values)
    return Network("pandas frame", *aligned(values, rows, columns, reading, str(frame.index.name or "")))
