"""A PSS/E case with its operating point written into it, so that ANDES has nothing left to solve."""

import cmath
import dataclasses
from typing import Any

import numpy as np

from netsteer.errors import counted
from netsteer.formats.network import Devices
from netsteer.formats.source import Reading
from netsteer.models.power.flow import Outcome, PowerFlow, solve_flow


def at_operating_point(devices: Devices, reading: Reading) -> Devices | None:
    """The case in which each bus, generator and load has the values of the power flow; None if none is found.

    A note says which power flow that is.
    """
    if (flow := solve_flow(devices)) is None:
        return None
    voltages = dict(zip((row["idx"] for row in devices.tables["Bus"]), flow.voltages.tolist(), strict=True))

    def polar(bus: int) -> dict[str, float]:
        return {"v0": abs(voltages[bus]), "a0": angles[bus]}

    # Angles are kept near the saved ones, which may lie beyond ±180°.
    angles = {
        row["idx"]: row["a0"] + cmath.phase(voltages[row["idx"]] / cmath.rect(1, row["a0"]))
        for row in devices.tables["Bus"]
    }
    tables: dict[str, list[dict[str, Any]]] = dict(devices.tables)
    tables["Bus"] = [row | polar(row["idx"]) for row in tables["Bus"]]
    # Outside its range of voltage, ANDES would let a load draw another power.
    tables["PQ"] = [
        row | {"p0": power.real, "q0": power.imag, "vmin": 0.01, "vmax": 99.0}
        for row, power in zip(tables["PQ"], flow.loads.tolist(), strict=True)
    ]
    generation = iter(flow.generation.tolist())
    for name in ("Slack", "PV"):
        tables[name] = [
            row
            | {key: value for key, value in polar(row["bus"]).items() if key in row}
            | {"p0": power.real, "q0": power.imag}
            for row, power in zip(tables[name], generation, strict=False)
        ]
    _tell(flow, reading)
    return dataclasses.replace(devices, tables=tables)


def _tell(flow: PowerFlow, reading: Reading) -> None:
    count = int(np.count_nonzero(flow.limited))
    limited = f", with {counted(count, 'generator')} at a reactive limit" if count else ""
    if flow.outcome == Outcome.SAVED:
        reading.notes.append(f"The case is solved, and its operating point is the saved one{limited}.")
    elif flow.outcome == Outcome.SOLVED:
        reading.notes.append(f"The case is not solved as saved, so its power flow was solved{limited}.")
    else:
        reading.warnings.append(
            "The power flow converges only without the generators' reactive limits, so the grid could not "
            "hold this operating point. Check the loads, the generation and the limits."
        )
