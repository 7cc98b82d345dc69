"""One sheet of an Excel workbook as rows of cells."""

import io
import warnings
from typing import Any

from netsteer.errors import FormatError, listing
from netsteer.formats.source import Reading, open_archive, require_shape
from netsteer.formats.tables.cells import Row, Sheet


def excel_sheet(data: bytes, reading: Reading) -> Sheet:
    """The sheet that `--variable` names, or the only one with content."""
    open_archive(data)
    sheets = {name: rows for name, rows in _sheets(data, values=True).items() if rows}
    name = reading.variable or (next(iter(sheets)) if len(sheets) == 1 else None)
    if not sheets:
        raise FormatError("The workbook is empty. Put the table on its first sheet.")
    if name not in sheets:
        raise FormatError(f"Choose a sheet with --variable: {listing([repr(name) for name in sheets], 20)}.")
    rows = dict(sheets[name])
    # A formula that no spreadsheet has computed would pass for a blank cell, and so for zero.
    for line, cells in _sheets(data, values=False)[name]:
        values = rows.get(line, [])
        for at, cell in enumerate(cells):
            if cell.startswith("=") and not "".join(values[at : at + 1]):
                raise FormatError(
                    f"Row {line} holds the formula {cell[:40]!r} with no saved value. "
                    "Open the workbook in a spreadsheet and save it, or paste values."
                )
    width, height = max(map(len, rows.values())), max(rows)
    require_shape((height, width), height * width)
    padded = [(line, (rows.get(line, []) + [""] * width)[:width]) for line in range(1, height + 1)]
    return Sheet("Excel", lambda: iter(padded))


def _sheets(data: bytes, values: bool) -> dict[str, list[Row]]:
    import openpyxl

    found: dict[str, list[Row]] = {}
    with warnings.catch_warnings():
        # They concern styles and extensions, never the cells.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows, size = found.setdefault(sheet.title, []), 0
            for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
                size += len(row)
                require_shape((line, len(row)), size)
                cells = [_text(value) for value in row]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    rows.append((line, cells))
    return found


def _text(value: Any) -> str:
    return "" if value is None else str(value).strip()
