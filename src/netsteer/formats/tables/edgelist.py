"""Tables with one edge a row."""

import itertools
import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from netsteer.errors import FormatError, listing
from netsteer.formats.network import Edges, Network, is_count
from netsteer.formats.numerals import is_number, whole
from netsteer.formats.source import Reading
from netsteer.formats.tables.cells import Numbers, Row, Sheet

_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("source", "destination"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("start", "end"),
    ("pre", "post"),
    ("presynaptic", "postsynaptic"),
    ("tail", "head"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("fbus", "tbus"),
)
_WEIGHTS = ("weight", "weights", "edgeweight", "w", "value", "strength")
_NOT_WEIGHTS = ("", "id", "key", "index", "label", "name", "type", "time", "timestamp", "year", "date")


def column_key(name: str) -> str:
    """A column's name without case, punctuation or a unit in brackets."""
    return re.sub(r"[(\[].*|[\W_]", "", name.casefold())


def edge_columns(cells: list[str]) -> tuple[int, int] | None:
    """Where the source and the target stand, if these cells are the header of an edge list."""
    if len(cells) > 40 or any(map(is_number, cells)):
        return None
    keys = [re.sub(r"(?<=..)(node|bus|vertex)?(id|name)?$", "", column_key(cell)) for cell in cells]
    return next(((keys.index(a), keys.index(b)) for a, b in _ENDS if a in keys and b in keys), None)


def could_be_edges(rows: list[list[str]]) -> bool:
    """Whether rows look like edges: whole numbers or names for ends, no repeat, no weight of 0."""
    ends = [(cells[0], cells[1]) for cells in rows]
    return (
        all(whole(cell) or (cell and not is_number(cell)) for pair in ends for cell in pair)
        and len(set(ends)) == len(ends)
        and all(re.search("[1-9]", cells[2].lower().partition("e")[0]) for cells in rows if len(cells) > 2)
    )


def read_edges(
    rows: Iterator[Row], sheet: Sheet, reading: Reading, header: list[str] | None = None
) -> Network:
    """The graph of an edge list. Numbered nodes are sorted, and named ones stay in the file's order."""
    top = list(itertools.islice(rows, 50))
    first = top[0][1]
    if header is None and _has_header(first, [cells for _, cells in top[1:]], reading):
        header = top.pop(0)[1]
    if header is not None and _has_row_numbers(header, [cells for _, cells in top], sheet):
        reading.warnings.append("The first column has no heading, and was read as R's row numbers.")
        header = ["", *header]
    source, target, weight, kind = _columns(header, [cells for _, cells in top], reading)
    edges, numbers, needed, unweighted = Edges(), Numbers(), max(source, target), 0
    uses = dict.fromkeys(first[:2], 0)
    for line, cells in itertools.chain(top, rows):
        if len(cells) <= needed or not cells[source] or not cells[target]:
            raise FormatError(
                f"Line {line} lacks a source or a target. Complete or remove it; "
                "to add a node with no edges, give it an edge of weight 0."
            )
        if cells == header:
            continue
        if header is not None and any(cells[len(header) :]):
            raise FormatError(
                f"Line {line} has more cells than the header. "
                "Quote names and numbers that hold the delimiter."
            )
        given = weight is not None and weight < len(cells) and cells[weight]
        unweighted += not given
        directed = kind is None or "".join(cells[kind : kind + 1]).lower() != "undirected"
        edges.add(cells[source], cells[target], numbers.row([given], line)[0] if given else 1.0, directed)
        if cells[0] in uses or cells[1] in uses:
            uses[first[0]] += 1
    numbers.finish(reading, sheet.delimiter)
    if weight is not None and unweighted:
        reading.warnings.append(f"Edges with no weight were given the weight 1 ({unweighted:,} of them).")
    names = [str(name) for name in edges.index]
    if header is None and reading.header is None and len(names) > 2:
        _doubt_first_row(first, uses[first[0]] == 1, weight is not None, reading)
    _point_out_twins(names, reading)
    order = None
    if all(name.isdecimal() or whole(name) for name in names):
        # For node 3, pandas may write 3.0 in one column, and numpy.savetxt 3.000000000000000000e+00.
        integers = [name if name.isdecimal() else f"{float(name):.0f}" for name in names]
        if len(set(integers)) < len(names):
            reading.notes.append("Spellings of one whole number, such as 2 and 2.0, are one node.")
        if len(set(integers)) < len(names) or not any(map(str.isdecimal, names)):
            edges.rename(integers)
        order = np.argsort([float(str(name)) for name in edges.index], kind="stable")
    return edges.network(f"{sheet.format} edge list", reading, order)


def _doubt_first_row(first: list[str], lonely: bool, weighted: bool, reading: Reading) -> None:
    """A header or a title can pass for an edge. `lonely` says that its ends are in no other row."""
    shown = f"The first row, {listing([repr(cell) for cell in first if cell])},"
    numbers = sum(map(is_number, first[:2]))
    if lonely and not weighted and not numbers:
        raise FormatError(f"{shown} could be a header or an edge. --header or --no-header settles it.")
    if (lonely and numbers < 2) or first == ["0", "1", "2"]:
        reading.warnings.append(
            f"{shown} was read as an edge. If it is a title or pandas' column numbers, remove it; "
            "if not, --no-header says so."
        )


def _point_out_twins(names: list[str], reading: Reading) -> None:
    known, seen = set(names), dict[str, str]()

    def plain(name: str) -> str:
        bare = name.partition(" #")[0]
        return unicodedata.normalize("NFKC", bare if bare in known else name).casefold().rstrip(".")

    twins = [
        f"{other!a} and {name!a}" for name in names if (other := seen.setdefault(plain(name), name)) != name
    ]
    if twins:
        reading.warnings.append(f"Names that look alike were kept as different nodes: {listing(twins, 3)}.")


def _has_row_numbers(header: list[str], rows: list[list[str]], sheet: Sheet) -> bool:
    wider = bool(rows) and all(len(cells) == len(header) + 1 and cells[-1] for cells in rows)
    return wider and sheet.delimiter != "," and is_count([cells[0] for cells in rows])


def _has_header(first: list[str], rest: list[list[str]], reading: Reading) -> bool:
    if reading.header is not None:
        return reading.header
    if edge_columns(first) or (
        [column_key(cell) for cell in first[:2]] in (["u", "v"], ["i", "j"])
        and not (any(set(first[:2]) & set(cells[:2]) for cells in rest) or any(map(is_number, first)))
    ):
        return True
    if rest and first == ["0", "1", "2"][: len(first)]:
        # pandas numbers the columns of a frame that has no names for them.
        return not any(is_number(cell) for cells in rest for cell in cells[:2])
    if any(map(is_number, first)) or not rest:
        return False
    return any(
        bool(cell) and all(is_number("".join(cells[at : at + 1])) for cells in rest)
        for at, cell in enumerate(first)
    )


def _columns(
    header: list[str] | None, rows: list[list[str]], reading: Reading
) -> tuple[int, int, int | None, int | None]:
    """The positions of the source, the target, the weight and Gephi's column of edge types."""
    width = max((at + 1 for cells in rows for at, cell in enumerate(cells) if cell), default=0)
    if header is None:
        if width > 3:
            reading.warnings.append("Only the first three columns were read, as source, target and weight.")
        return 0, 1, 2 if width > 2 else None, None
    keys = [column_key(cell) for cell in header]
    weight = next((keys.index(name) for name in _WEIGHTS if name in keys), None)
    ends = edge_columns(header)
    if ends is None:
        source, target, *_ = [at for at in range(len(keys) + 3) if at != weight and (at or keys[0])]
        named = [repr(cell) for cell in [*header, "", "", ""]]
        reading.warnings.append(
            f"Edges were read from the column {named[source]} to {named[target]}. "
            "--transpose turns them round."
        )
    else:
        source, target = ends
    if weight is None:
        others = [
            at
            for at, key in enumerate(keys[:width])
            if at not in (source, target)
            and key not in _NOT_WEIGHTS
            and any(is_number("".join(cells[at : at + 1])) for cells in rows)
        ]
        if len(others) > 1:
            raise FormatError(
                f"Any of the columns {listing([repr(header[at]) for at in others])} could hold the weights. "
                "Name the right one 'weight'."
            )
        if others:
            weight = others[0]
            reading.warnings.append(f"The column {header[weight]!r} was read as the weights.")
    elif "weight" not in keys[weight]:
        reading.notes.append(f"The weights are the column {header[weight]!r}.")
    return source, target, weight, keys.index("type") if "type" in keys else None
