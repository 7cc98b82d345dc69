"""PSS/E's free format: fields between commas or blanks, names in quotes, and a comment after a slash."""

import math
import re
from dataclasses import dataclass

from netsteer.errors import FormatError

_PIECE = re.compile(r"""'[^']*'|"[^"]*"|[,/]|[^\s,/'"]+|['"]""")


def fields(line: str) -> tuple[list[str], bool]:
    """A line's fields without their quotes, and whether a slash ends them. A skipped field is empty."""
    found, awaited = list[str](), True
    for piece in _PIECE.findall(line):
        if piece == "/":
            return found, True
        if piece != ",":
            found.append(piece.strip("'\"").strip())
        elif awaited:
            found.append("")
        awaited = piece == ","
    return found, False


@dataclass(frozen=True)
class Record:
    """The fields of one record, and the line on which it starts."""

    line: int
    cells: list[str]

    def text(self, at: int, default: str = "") -> str:
        """A field as it stands."""
        return "".join(self.cells[at : at + 1]) or default

    def number(self, at: int, default: float | None = None) -> float:
        """A field as a number. One with no default must be there."""
        cell = self.text(at)
        if not cell and default is not None:
            return default
        try:
            value = float(cell.upper().replace("D", "E"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or "_" in cell:
            held = f"is {cell[:30]!r}, not a number" if cell else "is missing"
            raise FormatError(f"Field {at + 1} of the record on line {self.line} {held}. Correct it.")
        return value

    def identifier(self, at: int) -> int | str:
        """What tells apart the machines of one bus. 1, '1 ' and 01 are the same."""
        cell = self.text(at, "1").upper()
        return int(cell) if cell.isdecimal() and len(cell) < 10 else cell
