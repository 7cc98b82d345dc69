"""The small files beside a model: names, machines and states."""

import io
import re
from collections.abc import Sequence

import numpy as np

from netsteer._types import Array
from netsteer.errors import FormatError, counted, listing
from netsteer.formats.arrays import npy_array
from netsteer.formats.cells import COMMENT_MARKS, Numbers, is_number, text_sheet, whole, words
from netsteer.formats.detect import read_sheet
from netsteer.formats.edgelist import column_key
from netsteer.formats.source import Reading, Source, decode
from netsteer.formats.table import body_of

_MACHINE_COLUMNS = (("bus", "busi", "busid", "busnumber", "node"), ("inertia", "m"), ("damping", "d"))
_HEADING = re.compile(r"(?!(nan|na|n/a|inf|infinity)$)[^\W\d_](?!.* [-\d.,]+$).*", re.IGNORECASE)
_NAME_HEADINGS = (
    "name",
    "names",
    "label",
    "labels",
    "node",
    "nodes",
    "region",
    "regions",
    "roi",
    "state",
    "x",
    "0",
)


def read_labels(
    source: Source, count: int, reading: Reading, own: Sequence[str] = ()
) -> list[str] | dict[str, str]:
    """One line or one column of names, with or without a heading, or names by number or by `own` name."""
    if source.data.startswith(b"\x93NUMPY"):
        return [str(name) for name in npy_array(io.BytesIO(source.data)).ravel()]
    if source.data.startswith(b"PK\x03\x04"):
        rows = [cells for _, cells in read_sheet(source, reading).rows() if any(cells)]
        column = [cell for cells in rows for cell in cells if cell]
    else:
        text = decode(source.data, reading)
        lines = [line.strip() for line in text.split("\n") if line.strip(",; \t")]
        if len(lines) != count:
            lines = [line for line in lines if not line.startswith(COMMENT_MARKS)]
        rows = [cells for _, cells in text_sheet(text, Reading()).rows() if any(cells)]
        # A name on a line of its own may hold spaces and commas.
        column = [line.rstrip(",;").strip() for line in lines]
        column = [
            words(line)[0] if line.startswith('"') and len(words(line)) == 1 else line for line in column
        ]
    if (by_id := _names_by_id(rows, count, own)) is not None:
        return by_id
    row = [cell for cell in rows[-1] if cell] if 0 < len(rows) <= 2 else []
    if len(column) == count + 1 and column[0].casefold() in _NAME_HEADINGS:
        return column[1:]
    if len(column) != count and len(row) != count:
        raise _miscounted(max(len(column), len(row)), count)
    return column if len(column) == count else row


def _names_by_id(rows: list[list[str]], count: int, own: Sequence[str]) -> dict[str, str] | None:
    """A look-up table, whose ids stand in either of its two columns. It may list more nodes than `own`."""
    headings = [column_key(cell) for cell in rows[0]] if len(rows) > 2 else []
    if len(headings) > 2 and (named := [at for at, key in enumerate(headings) if key in ("name", "label")]):
        rows = [[cells[0], "".join(cells[named[0] : named[0] + 1])] for cells in rows] if named[0] else rows
    rows = [[cell.removesuffix(".0") if whole(cell) else cell for cell in cells if cell] for cells in rows]
    if len(rows) < 2 or any(len(cells) != 2 for cells in rows[1:]):
        return None
    for key in (0, 1):
        table = {cells[key]: cells[1 - key] for cells in rows if len(cells) == 2}
        covered = bool(own) and all(name in table for name in own)
        if not covered and not (key == 0 and all(cells[0].isdecimal() for cells in rows[1:])):
            continue
        if len(table) < sum(len(cells) == 2 for cells in rows):
            raise FormatError("It lists an id twice. Give each node one row.")
        table = {name: label for name, label in table.items() if covered or name.isdecimal()}
        if not covered and len(table) != count:
            raise _miscounted(len(table), count)
        return table
    return None


def _miscounted(found: int, count: int) -> FormatError:
    return FormatError(
        f"It holds {counted(found, 'name')} for {counted(count, 'node')}. Give one line or one column of "
        "names, in the model's order, or rows of id and name; a heading must read 'name' or 'label'."
    )


def read_machines(source: Source, reading: Reading) -> dict[str, tuple[float | None, float | None]]:
    """Inertia and damping by bus; None where a cell is blank."""
    sheet = read_sheet(source, reading)
    body = body_of(sheet, reading)
    rows = list(body.rows())
    headers = [rows.pop(0)[1]] if not is_number(rows[0][1][0]) else []
    headers += [
        remark
        for remark in body.remarks()
        if len(remark) == body.width and any(column_key(cell) in _MACHINE_COLUMNS[0] for cell in remark)
    ]
    columns = _machine_columns(headers[0], reading) if headers else [0, 1, 2]
    numbers, machines = Numbers(), {}
    for line, cells in rows:
        given = ["" if at is None else "".join(cells[at : at + 1]) for at in columns]
        values = numbers.row(given, line)
        bus = f"{values[0]:.15g}"
        if bus in machines:
            raise FormatError(
                f"Line {line} lists bus {bus} again. Give one row a bus, with its machines summed."
            )
        machines[bus] = values[1] if given[1] else None, values[2] if given[2] else None
    numbers.finish(reading, sheet.delimiter)
    return machines


def _machine_columns(header: list[str], reading: Reading) -> Sequence[int | None]:
    keys = [column_key(cell) for cell in header]
    columns = [next((keys.index(name) for name in names if name in keys), None) for names in _MACHINE_COLUMNS]
    if columns[0] is None or columns[1:] == [None, None] or ("h" in keys and columns[1] is None):
        raise FormatError(
            "It needs the columns bus, inertia and damping. Convert an inertia constant H by "
            "M = 2 H S / (ω S_base), with S the machine's rating and ω = 2πf."
        )
    unread = [repr(cell) for at, cell in enumerate(header) if cell and at not in columns]
    if unread and None in columns:
        reading.warnings.append(
            f"The machines' column {listing(unread)} was not read. If it is meant, "
            f"name it {'inertia' if columns[1] is None else 'damping'}, and check its unit."
        )
    return columns


def read_state(source: Source, reading: Reading) -> Array | dict[str, float]:
    """One line or one column of numbers, or numbers with the names of their states."""
    if source.data.startswith(b"\x93NUMPY"):
        return npy_array(io.BytesIO(source.data))
    sheet = read_sheet(source, reading)
    rows = [(line, [cell for cell in cells if cell]) for line, cells in sheet.rows() if any(cells)]
    if all(len(cells) == 2 and sheet.delimiter == "," and cells[1].isdecimal() for _, cells in rows) and len(
        {cells[0] for _, cells in rows}
    ) < len(rows):
        # A column of decimal commas looks like pairs with repeated names.
        rows = [(line, [",".join(cells)]) for line, cells in rows]
    across = len(rows) == 2 and len(rows[0][1]) == len(rows[1][1]) > 1 and all(map(is_number, rows[1][1]))
    across = across and (len(rows[0][1]) > 2 or not any(map(is_number, rows[0][1])))
    while len(rows) > 1 and not across and _HEADING.fullmatch(rows[0][1][-1]):
        if rows.pop(0)[1][0].casefold() == "value":
            rows = [(line, cells[::-1]) for line, cells in rows]
    names, numbers = None, Numbers()
    if across:
        names, values = rows[0][1], numbers.row(rows[1][1], rows[1][0])
    elif (
        rows and all(len(cells) == 2 for _, cells in rows) and (len(rows) > 1 or not is_number(rows[0][1][0]))
    ):
        names, values = (
            [cells[0] for _, cells in rows],
            [numbers.row(cells[1:], line)[0] for line, cells in rows],
        )
    elif len(rows) == 1 or (rows and all(len(cells) == 1 for _, cells in rows)):
        values = [value for line, cells in rows for value in numbers.row(cells, line)]
    else:
        raise FormatError(
            "It is not a state. Give one line or one column of numbers, or rows of name and value."
        )
    numbers.finish(reading, sheet.delimiter)
    if names is not None and len(set(names)) < len(names):
        raise FormatError("It names a state twice. Give each state one value.")
    return np.array(values) if names is None else dict(zip(names, values, strict=True))
