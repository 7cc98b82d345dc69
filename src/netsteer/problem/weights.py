"""A weight or a noise as the user gave it, read and checked."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from netsteer._types import Array
from netsteer.errors import InputError, NetsteerError
from netsteer.formats.detect import read_model
from netsteer.formats.network import Network
from netsteer.formats.source import Reading, read_source
from netsteer.frames import axis_names, is_frame
from netsteer.metrics.weights import Weight
from netsteer.problem.side import file_name
from netsteer.problem.states import state_of
from netsteer.system import dense, real_matrix


def weight_of(given: Any, labels: Sequence[str], option: str, warnings: list[str]) -> Weight:
    """A number, rows of name and value (0 elsewhere), or a matrix, which must be positive semidefinite."""
    if isinstance(given, Weight):
        return given
    if isinstance(given, str):
        with suppress(ValueError):
            given = float(given)
    if isinstance(given, Real):
        if not 0 <= float(given) < math.inf:
            raise InputError(f"{option} cannot be {given!r}. Give a number that is not negative.")
        return Weight(np.array(float(given)))
    values = _matrix(given, labels, option)
    if values is None:
        values = state_of(given, labels, f"weight in {option}", warnings)
    scale = np.sqrt(abs(values if values.ndim == 1 else values.diagonal()))
    scale[scale == 0] = scale.max() or 1.0
    scaled = values / (scale**2 if values.ndim == 1 else np.outer(scale, scale))
    if abs(scaled - scaled.T).max() > 1e-9:
        raise InputError(f"{option} is not symmetric. Give (M + Mᵀ)/2, which has the same effect.")
    if (scaled.min() if values.ndim == 1 else np.linalg.eigvalsh(scaled)[0]) < -1e-9:
        least = values.min() if values.ndim == 1 else np.linalg.eigvalsh(values)[0]
        raise InputError(
            f"{option} is not positive semidefinite: it has the eigenvalue {least:.3g}, so some errors "
            "would be rewarded. Correct it."
        )
    return Weight(values if values.ndim == 1 else (values + values.T) / 2, tuple(labels))


def _matrix(given: Any, labels: Sequence[str], option: str) -> Array | None:
    """The square matrix that this is, in the order of the labels; None if it is anything else."""
    if file_name(given) is not None:
        given = read_source(given)
        try:
            content = read_model(given, Reading(layout="matrix"))
        except NetsteerError:
            return None
        if not isinstance(content, Network):
            return None
        given, names = content.A, content.labels
    else:
        names = axis_names(given.index) if is_frame(given) else None
        given = given[list(given.index)] if names and set(given.columns) == set(given.index) else given
    shape: tuple[int, ...] = (
        () if isinstance(given, Mapping) and not sparse.issparse(given) else np.shape(given)
    )
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 1:
        return None
    if shape[0] != len(labels):
        raise InputError(f"{option} is {shape[0]} × {shape[1]}, and must be {len(labels)} × {len(labels)}.")
    matrix = dense(real_matrix(given, option))
    if names is None or set(names) != set(labels):
        return matrix
    order = [list(names).index(label) for label in labels]
    return matrix[np.ix_(order, order)]
