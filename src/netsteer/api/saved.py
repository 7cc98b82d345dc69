"""Results as JSON and CSV files, and back."""

import dataclasses
import json
import os
import types
import typing
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from netsteer.api.results import (
    FORMAT_VERSION,
    Batch,
    Drivers,
    Evaluation,
    Inspection,
    Placement,
    Result,
    Steering,
    Sweep,
)
from netsteer.errors import FormatError, InputError
from netsteer.formats.source import Reading, decode, read_source, reading_file
from netsteer.runtime.files import csv_text, write_text

_KINDS = {kind.kind: kind for kind in (Placement, Evaluation, Drivers, Sweep, Steering, Inspection, Batch)}


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result, atomically.

    Args:
        result: Any result.
        path: A .json file, which holds all of it, or a .csv file, which holds its main table.
    """
    write_text(
        path, json_text(result.to_dict()) if output_kind(path) == ".json" else csv_text(csv_rows(result))
    )


def output_kind(path: str | os.PathLike[str]) -> str:
    """'.json' or '.csv'."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".csv"):
        raise InputError(f"Cannot tell the format of {os.fspath(path)!r}. End its name in .json or .csv.")
    return suffix


def json_text(data: dict[str, Any]) -> str:
    """Strict JSON, one key a line."""
    lines = (f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load_result(path: str | os.PathLike[str]) -> Any:
    """Read back a result that was saved as JSON, by this release or any earlier one.

    Args:
        path: The file.
    """
    source = read_source(path)
    with reading_file(source.name):
        return from_dict(json.loads(decode(source.data, Reading())))


def from_dict(data: Any) -> Any:
    """The inverse of `to_dict`."""
    if not isinstance(data, dict) or "format_version" not in data or data.get("kind") not in _KINDS:
        raise FormatError("It is not a netsteer result. Give a file written by --output or --json.")
    if data["format_version"] > FORMAT_VERSION:
        raise FormatError(
            f"It has format version {data['format_version']}, from a later netsteer. Upgrade to read it."
        )
    return _built(_KINDS[data["kind"]], data)


def _built(kind: Any, value: Any) -> Any:
    """A value of the given type from plain data."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if value is None:
        return None
    if origin in (types.UnionType, typing.Union):
        return _built(arguments[0], value)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        names = (item.name for item in dataclasses.fields(kind))
        return kind(**{name: _built(hints[name], value[name]) for name in names if name in value})
    if origin is tuple:
        return tuple(_built(arguments[0], item) for item in value)
    if origin is dict:
        return {key: float(item) if key == "horizon" else item for key, item in value.items()}
    return kind(value) if kind in (float, int, str, bool) else np.array(value, dtype=float)


def csv_rows(result: Result) -> Iterator[Sequence[object]]:
    """The main table of a result, header first."""
    if isinstance(result, Steering):
        yield [
            "time",
            *(f"u_{name}" for name in result.selected),
            *(f"x_{name}" for name in result.state_labels),
        ]
        inputs = [*result.inputs.tolist(), [None] * len(result.selected)]
        for time, row, state in zip(result.times.tolist(), inputs, result.states, strict=False):
            yield [time, *row, *state.tolist()]
    elif isinstance(result, Sweep | Batch):
        items = result.points if isinstance(result, Sweep) else result.entries
        names = [item.name for item in dataclasses.fields(items[0])]
        yield names
        for item in items:
            yield ["; ".join(item.selected) if name == "selected" else getattr(item, name) for name in names]
    elif isinstance(result, Evaluation):
        yield [
            "node",
            "index",
            "set_energy",
            *(["energy_without", "replacement", "replaced_energy"] if result.failures else []),
        ]
        for at, (name, index) in enumerate(zip(result.selected, result.indices, strict=True)):
            yield [
                name,
                index,
                result.energy,
                *(dataclasses.astuple(result.failures[at])[1:] if result.failures else ()),
            ]
    elif isinstance(result, Drivers):
        yield ["node", "index"]
        yield from zip(result.selected, result.indices, strict=True)
    else:
        yield ["key", "value"]
        yield from (
            (key, value) for key, value in result.to_dict().items() if not isinstance(value, list | dict)
        )
