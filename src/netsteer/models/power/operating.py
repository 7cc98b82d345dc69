"""Bringing a case to its operating point in ANDES, and saying why if there is none."""

from collections.abc import Container
from typing import Any

import numpy as np

from netsteer.errors import FormatError, NumericalError, counted, listing
from netsteer.formats.grids.devices import EVENTS
from netsteer.formats.network import Devices
from netsteer.formats.source import Reading

# ANDES's own limit for what the equations may leave at the start.
_AT_REST = 1e-4


def add_devices(system: Any, devices: Devices, reading: Reading) -> None:
    """Add all but the events, which come after the operating point and may name other files."""
    events, unknown, unread = 0, [], []
    for name, rows in devices.tables.items():
        model = system.models.get(name, system.model_aliases.get(name))
        if name in EVENTS:
            events += len(rows) * (name != "Output")
        elif model is None:
            unknown.append(f"{name} ({len(rows)})")
        else:
            known = {"uid", "idx", *model.params}
            unread += sorted({f"{name}.{key}" for row in rows for key in row.keys() - known})
            for row in rows:
                system.add(name, {key: value for key, value in row.items() if key in known})
    if events:
        reading.notes.append(f"{counted(events, 'timed event')} left out.")
    if unknown:
        reading.warnings.append(
            f"ANDES does not know the model {listing(unknown, 20)}, so the grid was read without it."
        )
    if unread:
        reading.warnings.append(f"ANDES has no parameter {listing(unread)}, which was not read.")


def settle(system: Any, stars: Container[int], complaints: list[str], reading: Reading) -> None:
    """Solve the power flow, and start every device from it."""
    if not system.setup():
        raise FormatError(f"Its devices do not fit together. ANDES says: {' '.join(complaints[-1:])}")
    buses = system.Bus
    islands = [[buses.idx.v[at] for at in sorted(island)] for island in buses.island_sets]
    islands = [[bus for bus in island if bus not in stars] for island in islands]
    if adrift := [islands[at] for at in buses.nosw_island]:
        raise NumericalError(
            f"The island of bus {listing(adrift[0], 5)} has no slack generator, and so no power flow. "
            "Give it one, connect it, or take its buses out of service."
        )
    if len(islands) > 1:
        sizes = listing([f"{len(island):,} with bus {island[0]}" for island in islands], 4)
        reading.warnings.append(
            f"The grid falls into {len(islands):,} islands, and each needs an actuator. Their buses: {sizes}."
        )
    if alone := [
        buses.idx.v[at] for at in buses.islanded_buses if buses.u.v[at] and buses.idx.v[at] not in stars
    ]:
        reading.warnings.append(f"Bus {listing(alone)} is an island with no branch, and was left out.")
    reading.warnings += [f"ANDES: {said}" for said in dict.fromkeys(complaints) if "corrected" in said]
    if not system.PFlow.run():
        raise NumericalError(
            "The power flow does not converge, so there is no operating point to linearise at. "
            "Check the loads, the generation and the impedances, or save the case solved."
        )
    loads = system.PQ
    # Outside a load's range of voltage, ANDES lets it draw another power than the case says.
    if loads.n and len(off := np.flatnonzero(loads.u.v * (1 - loads.vcmp.zi))):
        where = listing([f"{loads.bus.v[at]} ({loads.v.v[at]:.2f} pu)" for at in off], 4)
        reading.warnings.append(
            f"The power flow converges only with the load of bus {where} as an impedance, so this is not "
            "the case's operating point. Check the loads and the generation."
        )
    system.TDS.init()
    system.j_update(system.exist.pflow_tds)
    left = abs(np.nan_to_num(system.dae.fg, nan=np.inf, posinf=np.inf))
    worst = [system.dae.xy_name[at] for at in np.argsort(-left, kind="stable") if left[at] >= _AT_REST]
    if not np.isfinite(left).all():
        raise NumericalError(
            f"The start is not an equilibrium: the equation of {listing(worst, 3)} has no finite value. "
            "Check that device's parameters."
        )
    if worst:
        reading.warnings.append(
            f"The start is not an equilibrium: the equation of {listing(worst, 3)} is off by up to "
            f"{left.max():.2g}, so the modes are in doubt. Check the parameters and limits there."
        )
