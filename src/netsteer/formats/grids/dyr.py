"""A PSS/E .dyr file: records of bus, model, machine and parameters, each ended by a slash."""

from netsteer.errors import FormatError
from netsteer.formats.grids.records import Record, fields


def read_dyr(text: str) -> list[Record]:
    """The records, each of which may run over several lines."""
    records, start, cells = list[Record](), 0, list[str]()
    for at, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith(("@!", "#")):
            continue
        found, ended = fields(line)
        # A comma may stand at either end of a line that is continued.
        start, cells = start if cells else at, cells + found[not "".join(found[:1]) :]
        if ended and cells:
            if len(cells) < 3 or not cells[1][:1].isalpha():
                raise FormatError(
                    f"The record on line {start} is not a bus, a model's name and its data. "
                    "Give --dyr a PSS/E dynamics file, with a slash after each record."
                )
            records.append(Record(start, cells))
            cells = []
    if cells:
        raise FormatError(
            f"The record on line {start} has no slash at its end, so the file is cut short or is no .dyr "
            "file. Give --dyr a whole PSS/E dynamics file."
        )
    if not records:
        raise FormatError("It holds no dynamic model. Give --dyr a PSS/E dynamics file.")
    return records
