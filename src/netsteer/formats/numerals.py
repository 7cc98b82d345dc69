"""Telling numbers from names."""

import re

_NUMBER = re.compile(r"[-+−]?(\d+([.,' \xa0\u202f]\d{3})*([.,]\d*)?|[.,]\d+)([eEdD][-+−]?\d+)?", re.ASCII)
# How programs write a missing value, in lower case.
MISSING = ("nan", "na", "n/a", "#n/a", "<na>", "null", "none")


def is_boolean(cell: str) -> bool:
    """Whether a cell is TRUE or FALSE, which count as 1 and 0."""
    return cell.lower() in ("true", "false")


def is_number(cell: str) -> bool:
    """Whether a cell is written as a number. 'NA' and 'inf' are names."""
    return bool(_NUMBER.fullmatch(cell))


def whole(cell: str) -> bool:
    """Whether a cell is a number that could name a node."""
    return (
        bool(re.fullmatch(r"\d+(\.0*)?|\d(\.\d+[eE]\+?|e\+)\d\d?", cell, re.ASCII))
        and float(cell).is_integer()
    )


def is_complex(cell: str) -> bool:
    """Whether a cell is written as a complex number."""
    return bool(re.fullmatch(r"\(?[-+\d.eE ]+[-+][\d.eE+ -]+[ij]\)?", cell))
