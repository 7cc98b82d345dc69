"""Choosing the model among the named variables of a .mat or .npz file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netsteer.errors import FormatError, listing
from netsteer.formats.network import Case, Network
from netsteer.formats.source import Reading
from netsteer.system import dense


def choose(variables: Mapping[str, Any], format: str, reading: Reading) -> Network | Case:
    """Variables are arrays or lists of names; a field of a struct is called 'struct.field'."""
    arrays = {name: value for name, value in variables.items() if not isinstance(value, list)}
    cases = [name[:-3] for name in arrays if _leaf(name) == "bus" and f"{name[:-3]}branch" in arrays]
    squares = [
        name for name, value in arrays.items() if value.ndim == 2 and value.shape[0] == value.shape[1] > 1
    ]
    stacks = [name for name, value in arrays.items() if _is_stack(value)]
    if reading.stack and stacks:
        squares = stacks
    wanted = reading.variable
    if wanted is not None:
        cases = [prefix for prefix in cases if prefix == f"{wanted}."]
        named = [wanted] if wanted in arrays else [name for name in arrays if _leaf(name) == wanted]
        squares = named or [name for name in squares if name.startswith(f"{wanted}.")]
    elif len(stacks) == 1 and not squares:
        squares = stacks
    elif stacks and not reading.stack and not any(_leaf(name) in ("A", "a") for name in squares):
        raise FormatError(
            f"It holds a 3-D stack of matrices, {listing(stacks)}. Give --stack to take each as a subject, "
            f"or choose with --variable: {_choices(arrays)}."
        )
    elif stacks and not reading.stack:
        reading.warnings.append(f"The 3-D stack {listing(stacks)} was not read; --stack reads it.")
    if len(cases) == 1:
        bus, gen, branch = (
            dense(arrays.get(cases[0] + name, np.zeros((0, 8)))) for name in ("bus", "gen", "branch")
        )
        return Case(f"MATPOWER case in {format}", bus, gen, branch, cases[0] + "dcline" in arrays)
    squares = [name for name in squares if _leaf(name) in ("A", "a")] or squares
    if not squares and wanted is None and len(arrays) == 1:
        squares = list(arrays)
    if len(squares) != 1 or cases:
        if not arrays:
            raise FormatError(
                "It holds no matrix of numbers. Save A as an array, not as an object or a table."
            )
        problem = f"It has no variable {wanted!r}" if wanted else "Its matrices are not square"
        if squares or cases:
            problem = "It holds several models"
        choices = listing([prefix[:-1] for prefix in cases], 20) or _choices(arrays)
        raise FormatError(f"{problem}. Choose one with --variable: {choices}.")
    return _with_companions(variables, squares[0], format, reading)


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _is_stack(value: Any) -> bool:
    return bool(value.ndim == 3 and value.shape[1] > 1 and value.shape[1] in value.shape[::2])


def _choices(arrays: Mapping[str, Any]) -> str:
    return listing([f"{name} ({' × '.join(map(str, value.shape))})" for name, value in arrays.items()], 20)


def _with_companions(variables: Mapping[str, Any], chosen: str, format: str, reading: Reading) -> Network:
    A, prefix = variables[chosen], chosen.removesuffix(_leaf(chosen))
    n = A.shape[A.ndim == 3] if A.ndim else 0
    reading.notes.append(f"The matrix is the variable {chosen}.")
    beside = {
        name.removeprefix(prefix): value for name, value in variables.items() if name == prefix + _leaf(name)
    }
    arrays = {name: value for name, value in beside.items() if not isinstance(value, list)}
    parts: dict[str, Any] = {}
    if _leaf(chosen) in ("A", "a"):
        for letter in "BCE":
            part = arrays.get(letter if _leaf(chosen) == "A" else letter.lower(), arrays.get(letter))
            parts[letter] = part if part is not None and 0 not in part.shape else None
        Ts, dt = (dense(arrays.get(name, 0)).ravel() for name in ("Ts", "dt"))
        parts["discrete"] = Ts.size == 1 and bool(Ts[0])
        if dt.size == 1 and dt[0] and "Ts" not in arrays:
            reading.warnings.append("The file has a dt. If it is the model's sample time, use --discrete.")

    texts = {name: value for name, value in variables.items() if isinstance(value, list)}
    for key, word in (("input_labels", "input"), ("output_labels", "output")):
        for name in [name for name in texts if _leaf(name).lower().startswith(word)]:
            parts[key] = texts.pop(name) if all(texts[name]) else None
    if A.ndim == 3 and (count := A.size // max(n * n, 1)) != n:
        lists = [value for value in texts.values() if len(value) == len(set(value) - {""}) == count]
        parts["subjects"] = lists[0] if len(lists) == 1 else None
    fitting = [name for name, value in texts.items() if len(value) == n and len(set(value) - {""}) == n]
    fitting = [name for name in fitting if name.removeprefix(prefix) in beside] or fitting
    fitting = [name for name in fitting if "name" in name.lower() or "label" in name.lower()] or fitting
    if fitting:
        reading.notes.append(f"The names are the variable {fitting[0]}.")
    if len(fitting) > 1:
        reading.warnings.append(f"The names could also be {listing(fitting[1:])}; --labels overrides them.")
    places = [
        dense(value)[:, :2].astype(float)
        for name, value in arrays.items()
        if name.lower().startswith(("coor", "xy", "pos")) and value.shape in ((n, 2), (n, 3))
    ]
    places = [place for place in places if np.isfinite(place).all()]
    return Network(format, A, texts[fitting[0]] if fitting else None, places[0] if places else None, **parts)
