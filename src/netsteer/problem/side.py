"""A side table as the user gave it, in the one form that its reader takes."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from netsteer.errors import InputError
from netsteer.formats.source import Reading, Source, read_source, reading_file
from netsteer.system import Names

Content = TypeVar("Content")


def file_name(given: object) -> str | None:
    """The name of the file, if this is one."""
    if isinstance(given, Source):
        return given.name
    return os.fspath(given) if isinstance(given, str | os.PathLike) else None


def is_table(given: object) -> bool:
    """Whether this is a file or a pandas frame."""
    return file_name(given) is not None or hasattr(given, "columns")


def read_table(given: Any, read: Callable[[Source, Reading], Content], warnings: list[str]) -> Content:
    """What a reader makes of a file. A frame is read as the file that it would write."""
    if hasattr(given, "columns"):
        counted = hasattr(given.index, "step") and given.index.name is None and given.shape[1] > 1
        source = Source("The frame", given.to_csv(index=not counted).encode())
    else:
        source = read_source(given)
    reading = Reading()
    with reading_file(source.name):
        content = read(source.unpacked(), reading)
    warnings += [f"{source.name}: {warning}" for warning in reading.warnings]
    return content


def known_names(*lists: Iterable[str]) -> set[str]:
    """All names in some lists, and their aliases."""
    return {
        name for names in lists for name in (*names, *(names.aliases if isinstance(names, Names) else ()))
    }


def groups_by_name(given: Mapping[Any, Any], option: str) -> dict[str, list[str]]:
    """A mapping from each node to its group, or from each group to its nodes."""
    groups: dict[str, list[str]] = {}
    for key, value in given.items():
        if isinstance(value, Iterable) and not isinstance(value, str):
            groups[str(key)] = list(dict.fromkeys(map(str, value)))
        elif value is not None and str(value) not in ("nan", "<NA>"):
            groups.setdefault(str(value), []).append(str(key))
    if not groups or not all(groups.values()):
        raise InputError(f"{option} has an empty group, or none. Give each group at least one node.")
    return groups
