"""The names of a model's nodes."""

import io
from collections.abc import Sequence

from netsteer.errors import FormatError, counted
from netsteer.formats.arrays.npy import npy_array
from netsteer.formats.detect import read_sheet
from netsteer.formats.numerals import whole
from netsteer.formats.source import Reading, Source, decode
from netsteer.formats.tables.cells import COMMENT_MARKS, text_sheet, words
from netsteer.formats.tables.edgelist import column_key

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
