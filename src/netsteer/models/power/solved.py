"""A PSS/E case with its operating point written into it, so that ANDES has nothing left to solve."""

import cmath
import dataclasses
from typing import Any

import numpy as np

from netsteer.errors import counted, listing
from netsteer.formats.network import Devices
from netsteer.formats.source import Reading
from netsteer.models.power.flow import LOW_VOLTAGE, Outcome, PowerFlow, solve_flow


def at_operating_point(devices: Devices, reading: Reading) -> Devices:
    """The case in which each bus, generator and load has the values of the power flow. It says which flow."""
    if not devices.regulations:
        reading.notes.append("ANDES solved the power flow, by the case's own settings.")
        return devices
    flow = solve_flow(devices)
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
    _tell(flow, tables, reading)
    return dataclasses.replace(devices, tables=tables)


def _tell(flow: PowerFlow, tables: dict[str, list[dict[str, Any]]], reading: Reading) -> None:
    count = int(np.count_nonzero(flow.limited))
    limited = f", with {counted(count, 'generator')} at a reactive limit" if count else ""
    if flow.outcome == Outcome.SAVED:
        reading.notes.append(f"The case is solved, and its operating point is the saved one{limited}.")
    elif flow.outcome == Outcome.SOLVED:
        reading.notes.append(f"The case is not solved as saved, so its power flow was solved{limited}.")
    else:
        voltages = {row["idx"]: row["v0"] for row in tables["Bus"]}
        low = {row["bus"]: voltages[row["bus"]] for row in tables["PQ"] if row["u"]}
        where = [f"{bus} ({voltage:.2f} pu)" for bus, voltage in low.items() if voltage < LOW_VOLTAGE]
        loads = f"with the load of bus {listing(where, 4)} as an impedance, and " if flow.loads_eased else ""
        reading.warnings.append(
            f"The power flow converges only {loads}without the generators' reactive limits, so this is no "
            "operating point that the grid could hold. Check the loads, the generation and the limits."
        )
