"""The errors that netsteer raises. Each message says what is wrong and what to do."""

import math
import operator
from collections.abc import Sequence
from typing import Any


class NetsteerError(Exception):
    """Base class of every error that netsteer raises on purpose."""


class InputError(NetsteerError, ValueError):
    """A model or an option that makes no sense."""


class FormatError(InputError):
    """A file that cannot be read, or could be read in more than one way."""


class FileError(NetsteerError, OSError):
    """A file that cannot be opened or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A name that is neither a file nor a built-in model."""


class InfeasibleError(NetsteerError, ValueError):
    """No set of the size asked for can control the system."""


class NumericalError(NetsteerError, OverflowError):
    """The answer lies beyond the range or the precision of doubles."""


class TooLargeError(NetsteerError, ValueError):
    """A file or a job beyond the stated limits, refused before it takes time or memory."""


class WorkerError(NetsteerError, RuntimeError):
    """A worker or a cluster that cannot be reached, or that failed."""


def listing(names: Sequence[object], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(number: int, noun: str) -> str:
    """Write a count with its noun: '1 state', '2,000 states'."""
    plural = noun + ("es" if noun.endswith(("s", "ch")) else "s")
    return f"{number:,} {noun if number == 1 else plural}"


def require_choice(option: str, value: object, choices: Sequence[str]) -> None:
    """Refuse a value that is not among an option's choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} cannot be {value!r}. Choose one of {listing(choices)}.")


def require_count(name: str, value: Any, least: int) -> int:
    """A whole number of at least `least`."""
    try:
        if not isinstance(value, bool) and operator.index(value) >= least:
            return operator.index(value)
    except TypeError:
        pass
    raise InputError(f"{name} cannot be {value!r}. Give a whole number of at least {least}.")


def require_positive(name: str, value: Any, infinite: bool = False) -> float:
    """A number above zero."""
    try:
        if float(value) > 0 and (infinite or math.isfinite(float(value))):
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} cannot be {value!r}. Give a positive number{', or inf' * infinite}.")
