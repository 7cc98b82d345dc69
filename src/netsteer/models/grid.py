"""A power grid as the linearised swing equations M θ'' + D θ' = P − L θ."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netsteer._types import Array, Matrix
from netsteer.errors import FormatError, InputError, counted, listing
from netsteer.formats.network import CASE_COLUMNS, Case
from netsteer.formats.source import Reading
from netsteer.system import Drawing, Origin, System

Machines = Mapping[str, tuple[float | None, float | None]]
_ISOLATED = 4


def couplings(case: Case, reading: Reading) -> tuple[list[str], Matrix, Array]:
    """The buses in service, the sums of 1/(x · tap) between them, and which have a generator running."""
    bus, gen, branch = (_used_columns(name, getattr(case, name)) for name in CASE_COLUMNS)
    numbers = bus[:, 0].tolist()
    live = bus[:, 1] != _ISOLATED
    if not live.any() or len(set(numbers)) < len(numbers):
        raise FormatError("The bus table is empty or repeats a bus number. Give each bus one row.")
    index = dict(zip(numbers, np.where(live, np.cumsum(live) - 1, -1).tolist(), strict=True))

    def located(column: Array, table: str) -> Array:
        for row, number in enumerate(column.tolist(), 1):
            if number not in index:
                raise FormatError(
                    f"Row {row} of the {table} table names bus {number:.15g}, which does not exist. "
                    "Correct it."
                )
        return np.array([index[number] for number in column.tolist()], dtype=np.intp)

    tails, heads = located(branch[:, 0], "branch"), located(branch[:, 1], "branch")
    on = (branch[:, 4] != 0) & (tails >= 0) & (heads >= 0) & (tails != heads)
    reactance = branch[:, 2] * np.where(branch[:, 3] == 0, 1, branch[:, 3])

    def named(which: Array) -> str:
        return listing([f"{tail:.15g}-{head:.15g}" for tail, head in branch[which, :2]])

    if (shorted := on & (abs(reactance) < 1e-150)).any():
        raise FormatError(
            f"The branch {named(shorted)} has zero reactance, so its coupling 1/x is infinite. "
            "Merge its two buses, or give it a small reactance such as 1e-4."
        )
    if (negative := on & (reactance < 0)).any():
        reading.warnings.append(
            f"Negative reactance, which can make the model unstable, on {named(negative)}."
        )
    count = int(live.sum())
    weights = sparse.csr_array((1 / reactance[on], (tails[on], heads[on])), shape=(count, count))
    at = located(gen[:, 0], "gen")
    running = (gen[:, 1] > 0) & (at >= 0)
    idle = zip(
        ((~live).sum(), (~on).sum(), (~running).sum()), ("isolated bus", "branch", "generator"), strict=True
    )
    if left_out := [counted(int(number), noun) for number, noun in idle if number]:
        reading.notes.append(f"Out of service, and left out: {listing(left_out)}.")
    if case.has_dc_lines:
        reading.warnings.append("DC lines couple no angles, and were left out.")
    return (
        [f"{number:.15g}" for number in bus[live, 0]],
        weights + weights.T,
        np.isin(np.arange(count), at[running]),
    )


def _used_columns(name: str, table: Array) -> Array:
    columns = CASE_COLUMNS[name]
    if not table.size:
        return np.zeros((0, len(columns)))
    if table.ndim != 2 or table.shape[1] <= max(columns):
        raise FormatError(
            f"The {name} table has too few columns. It needs MATPOWER's first {max(columns) + 1}."
        )
    used = np.asarray(table[:, columns], dtype=float)
    if not np.isfinite(used).all():
        row, column = np.argwhere(~np.isfinite(used))[0]
        raise FormatError(
            f"Row {row + 1}, column {columns[column] + 1} of the {name} table is not finite. Correct it."
        )
    return used


def swing_system(
    case: Case, name: str, reading: Reading, inertia: float | None, damping: float | None, machines: Machines
) -> System:
    """The states are every bus's angle, then every generator bus's speed. The candidates are the buses."""
    buses, weights, generating = couplings(case, reading)
    M, D = _machines(buses, generating, inertia, damping, machines, reading)
    islands = csgraph.connected_components(weights, directed=False)[0]
    if islands > 1:
        reading.warnings.append(f"The grid falls into {islands:,} islands, and each needs an actuator.")
    count, swinging = len(buses), np.flatnonzero(M > 0)
    n = count + len(swinging)
    speeds = np.arange(count, n)
    powered = np.arange(count)
    powered[swinging] = speeds
    B = sparse.csr_array((1 / np.where(M > 0, M, D), (powered, np.arange(count))), shape=(n, count))
    laplacian = sparse.diags_array(weights.sum(axis=1)) - weights
    entries = np.concatenate([np.ones(len(speeds)), -D[swinging] / M[swinging]])
    A = sparse.csr_array((entries, (np.concatenate([swinging, speeds]), np.tile(speeds, 2))), shape=(n, n))
    angles = sparse.eye_array(count, n)
    reading.notes.insert(0, f"Swing model of {counted(count, 'bus')}, {len(swinging):,} with inertia.")
    drawing = Drawing(tuple(buses), weights, None, np.concatenate([np.arange(count), swinging]))
    return System(
        A - B @ laplacian @ angles,
        B,
        buses,
        C=angles,
        state_labels=[f"theta_{bus}" for bus in buses] + [f"omega_{buses[at]}" for at in swinging],
        output_labels=buses,
        origin=Origin(name, case.format, tuple(reading.notes), tuple(reading.warnings), drawing),
    )


def _machines(
    buses: list[str],
    generating: Array,
    inertia: float | None,
    damping: float | None,
    machines: Machines,
    reading: Reading,
) -> tuple[Array, Array]:
    """Inertia and damping at each bus, with a note of what was assumed."""
    if unknown := sorted(set(machines) - set(buses)):
        raise InputError(
            f"--machines names the bus {listing(unknown)}, which is not in service. Remove that row."
        )
    columns, said = [], []
    for at, (word, value, applies) in enumerate(
        (("inertia", inertia, generating), ("damping", damping, True))
    ):
        listed = [machines.get(bus, (None, None))[at] for bus in buses]
        for number in (value, *listed):
            if number is not None and not (math.isfinite(number) and number >= 0):
                raise InputError(f"The {word} is {number:g}. Give a finite number that is not negative.")
        missing = np.array([number is None for number in listed]) & applies
        default = 1.0 if value is None else value
        columns.append(np.where(missing, default, [number or 0.0 for number in listed]))
        if missing.any():
            where = f" at {counted(int(missing.sum()), 'other bus')}" if machines else ""
            said.append(f"{word} {default:g}{where}" + " (assumed)" * (value is None))
    M, D = columns
    if (stuck := (M == 0) & (D == 0)).any():
        raise InputError(
            f"The bus {listing([buses[at] for at in np.flatnonzero(stuck)])} has neither inertia nor "
            "damping, "
            "and so no dynamics. Give it a positive damping."
        )
    if (extra := (M > 0) & ~generating).any():
        reading.warnings.append(
            "--machines gives inertia, and so a speed state, "
            f"to {counted(int(extra.sum()), 'bus')} with no generator running."
        )
    said = [f"machine data for {counted(len(machines), 'bus')}"] * bool(machines) + said
    reading.notes.insert(0, f"{', '.join(said).capitalize()}.")
    return M, D
