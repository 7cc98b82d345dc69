"""Writing files so that a crash leaves the old content or the new, never a part."""

import csv
import io
import os
import re
import secrets
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from netsteer.errors import FileError

PARTIAL = ".netsteer-partial"
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text under a hidden name, and give it its real name once it is on disk."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    partial = target.with_name(f".{secrets.token_hex(6)}{PARTIAL}")
    try:
        with open(partial, "x", encoding="utf-8", errors="replace", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            partial.chmod(target.stat().st_mode & 0o777)
        os.replace(partial, target)
    except OSError as error:
        raise FileError(f"Cannot write {os.fspath(path)!r}: {error.strerror}. Choose another path.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, before a long run and not after it."""
    target = Path(path).expanduser()
    if not target.parent.is_dir():
        raise FileError(
            f"Cannot write {os.fspath(path)!r}: its folder does not exist. Create the folder first."
        )
    if (target.exists() and not target.is_file()) or not os.access(target.parent, os.W_OK):
        raise FileError(
            f"Cannot write {os.fspath(path)!r}: it is not a file that you may write. Choose another path."
        )


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which a spreadsheet takes no text for a formula: such a cell gets an apostrophe first."""

    def cell(value: object) -> object:
        risky = isinstance(value, str) and _FORMULA.match(value) and not _PLAIN_NUMBER.fullmatch(value)
        return f"'{value}" if risky else value

    out = io.StringIO()
    csv.writer(out).writerows([cell(value) for value in row] for row in rows)
    return out.getvalue()
