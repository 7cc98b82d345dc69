"""The step-up transformer in a generator's record, which PSS/E leaves out of the power flow.

The machine of the dynamic model stands behind it, at a terminal bus of its own.
"""

import cmath
import dataclasses
from collections.abc import Container

from netsteer.formats.network import Devices


def with_terminals(devices: Devices, moved: Container[int]) -> Devices:
    """A solved case with the `moved` generators at their terminals, and the same power flow.

    Each keeps its bus as 'home'.
    """
    tables = {name: [dict(row) for row in rows] for name, rows in devices.tables.items()}
    buses = {row["idx"]: row for row in tables["Bus"]}
    terminal, terminals = max(buses), set()
    for row in (*tables["Slack"], *tables["PV"]):
        if row["idx"] not in moved:
            continue
        step_up, bus, kilovolts = devices.step_ups[row["idx"]], row["bus"], row["Vn"]
        inner = cmath.rect(buses[bus]["v0"], buses[bus]["a0"]) / step_up.ratio
        power = complex(row["p0"], row["q0"])
        current = (power / inner).conjugate()
        voltage = inner + step_up.impedance * current
        power = voltage * current.conjugate()
        terminals.add(terminal := terminal + 1)
        start = {"v0": abs(voltage), "a0": cmath.phase(voltage)}
        tables["Bus"].append({"idx": terminal, "Vn": kilovolts, **start})
        ends = {
            "bus1": bus,
            "bus2": terminal,
            "Vn1": kilovolts,
            "Vn2": kilovolts,
            "Sn": devices.config["System.mva"],
        }
        impedance = {"r": step_up.impedance.real, "x": step_up.impedance.imag, "tap": step_up.ratio}
        tables["Line"].append(ends | impedance)
        row.update(home=bus, bus=terminal, p0=power.real, q0=power.imag)
        row.update({name: value for name, value in start.items() if name in row})
    return dataclasses.replace(devices, tables=tables, star_points=devices.star_points | terminals)
