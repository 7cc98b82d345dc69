"""A PSS/E .raw file, versions 32 to 35, as tables of devices.

ANDES has a reader too, but it is optional, takes any version for 33, and passes over isolated buses, line
shunts, switches, and the status and second ratio of transformers.
"""

import re
from collections.abc import Iterator

from netsteer.errors import FormatError, listing
from netsteer.formats.grids.psse_tables import Tables
from netsteer.formats.grids.psse_transformers import add_transformer
from netsteer.formats.grids.records import Record, fields
from netsteer.formats.network import Devices
from netsteer.formats.source import Reading

_SIGNATURE = re.compile(
    r"(@!.*\n)*\s*[01][ \t]*,[ \t]*[\d.]+[ \t]*(,[ \t\d.]*){0,4}(/.*)?\n(?s:.*?)^\s*0\s*/\s*end of",
    re.I | re.M,
)
_VERSIONS = (32, 33, 34, 35)
_SECTIONS = (
    *("bus", "load", "fixed shunt", "generator", "branch", "switch", "transformer", "area"),
    *("two-terminal DC line", "VSC DC line", "impedance correction", "multi-terminal DC line"),
    *("multi-section line", "zone", "transfer", "owner", "FACTS device", "switched shunt"),
    *("GNE device", "induction machine", "substation"),
)
_DC = ("two-terminal DC line", "VSC DC line", "multi-terminal DC line")
_UNREAD = (*_DC, "impedance correction", "FACTS device", "GNE device", "induction machine", "substation")


def is_raw(text: str, suffix: str) -> bool:
    """Whether a text begins as a .raw file does, which a matrix with that ending does not."""
    if _SIGNATURE.match(text):
        return True
    lines = [line for line in text[:5000].lstrip().split("\n") if not line.startswith("@!")]
    first, commented = fields("".join(lines[:1]))
    return suffix == ".raw" and first[:1] in (["0"], ["1"]) and (commented or "'" in "".join(lines[3:6]))


def read_raw(text: str, reading: Reading) -> Devices:
    """Everything in per unit on the case's base, with a star point for each three-winding transformer."""
    lines = [(at, line) for at, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("@!")]
    while lines and not lines[0][1].strip():
        lines.pop(0)
    head = Record(lines[0][0], fields(lines[0][1])[0])
    version = head.number(2, 0)
    if version not in _VERSIONS:
        said = f"version {version:g}" if version else "no version, as files before version 31 do"
        raise FormatError(f"This PSS/E file has {said}, and netsteer reads 32 to 35. Save it as version 33.")
    if head.number(0, 0):
        raise FormatError("This PSS/E file holds only changes to another case (IC = 1). Save the whole case.")
    base, frequency = head.number(1, 100), head.number(5, 0) or 60
    if base <= 0 or frequency < 0:
        raise FormatError("The base power or frequency in its first line is not positive. Correct it.")
    found = _sections(_records(lines[1:], version), version)
    tables = Tables(base, found["bus"])
    try:
        _fill(tables, found, version)
    except ArithmeticError:
        raise FormatError("A rating, ratio or impedance is zero or far too large. Correct it.") from None
    if unread := [name for name in _UNREAD if found[name]]:
        reading.warnings.append(f"The case's {listing(unread)} data were left out of the model.")
    config = {"System.mva": base, "System.freq": frequency}
    return Devices(f"PSS/E {version:g} case", tables.rows, config, frozenset(tables.star_points))


def _records(lines: list[tuple[int, str]], version: float) -> Iterator[Record]:
    """What follows the two titles and the options of the solver."""
    for at, (_, line) in enumerate(lines):
        if re.match(r"\s*0\s*/\s*end of system", line, re.I):
            lines = lines[at + 1 :]
            break
    else:
        lines = lines[2:]
        while version > 33 and lines and re.match(r"\s*[A-Z]{3}|\s*0\s*(/|$)", lines[0][1], re.I):
            lines.pop(0)
    return (Record(at, cells) for at, line in lines if (cells := fields(line)[0]))


def _sections(records: Iterator[Record], version: float) -> dict[str, list[Record]]:
    found: dict[str, list[Record]] = {name: [] for name in _SECTIONS}
    for name in _SECTIONS:
        if name == "switch" and version < 34:
            continue
        for record in records:
            if record.cells[0] in ("Q", "q"):
                return found
            if record.cells[0] == "0" and (len(record.cells) == 1 or name not in _UNREAD):
                break
            found[name].append(record)
            # The later lines of a transformer may well begin with 0.
            for _ in range((4 if record.number(2, 0) else 3) if name == "transformer" else 0):
                found[name].append(next(records, record))
        else:
            if found[name] or _SECTIONS.index(name) <= _SECTIONS.index("transformer"):
                raise FormatError(f"It is cut short in its {name} data. Save or copy it again.")
            break
    return found


def _fill(tables: Tables, found: dict[str, list[Record]], version: float) -> None:
    for record in found["load"]:
        _add_load(tables, record, version)
    for record in found["fixed shunt"]:
        admittance = complex(record.number(3, 0), record.number(4, 0)) / tables.base
        tables.add_shunt(tables.bus(record, 0), admittance, record.number(2, 1))
    for record in found["switched shunt"]:
        status, setting = (4, 11) if version > 34 else (3, 9)
        admittance = 1j * record.number(setting, 0) / tables.base
        tables.add_shunt(tables.bus(record, 0), admittance, record.number(status, 1))
    for record in found["generator"]:
        _add_generator(tables, record, version)
    for record in found["branch"]:
        _add_branch(tables, record, version)
    for record in found["switch"]:
        ends = tables.bus(record, 0), tables.bus(record, 1)
        tables.add_line(*ends, 1j * record.number(3, 1e-4), record.number(16, 1) != 0)
    windings = iter(found["transformer"])
    for record in windings:
        add_transformer(tables, record, windings)


def _add_load(tables: Tables, record: Record, version: float) -> None:
    """Its parts of constant current and admittance count at the voltage in the file."""
    bus = tables.bus(record, 0)
    voltage = tables.buses[bus]["v0"]
    power, current, admittance = (complex(record.number(at, 0), record.number(at + 1, 0)) for at in (5, 7, 9))
    total = power + current * voltage + admittance.conjugate() * voltage**2
    if version > 33 and record.number(16, 0):
        total -= complex(record.number(14, 0), record.number(15, 0))
    total /= tables.base
    tables.add("PQ", bus, record.number(2, 1), p0=total.real, q0=total.imag)


def _add_generator(tables: Tables, record: Record, version: float) -> None:
    bus, base, shift = tables.bus(record, 0), tables.base, int(version > 34)
    own = tables.buses[bus]
    status = record.number(14 + shift, 1)
    # ANDES holds a generator's own voltage, so one that regulates another bus keeps the solved one.
    remote = record.number(7, 0) not in (0, bus)
    values = {
        "idx": len(tables.rows["PV"]) + len(tables.rows["Slack"]) + 1,
        "subidx": record.identifier(1),
        "p0": record.number(2, 0) / base,
        "q0": record.number(3, 0) / base,
        "qmax": record.number(4, 9999) / base,
        "qmin": record.number(5, -9999) / base,
        "v0": own["v0"] if remote else record.number(6, 1),
        "Sn": record.number(8 + shift, 0) or base,
        "ra": record.number(9 + shift, 0),
        "xs": record.number(10 + shift, 1),
        "pmax": record.number(16 + shift, 9999) / base,
        "pmin": record.number(17 + shift, -9999) / base,
    }
    # With two slack generators on a bus, the power flow could not share the power between them.
    if status and bus in tables.swing_buses:
        tables.swing_buses.remove(bus)
        tables.add("Slack", bus, status, a0=own["a0"], **values)
    else:
        tables.add("PV", bus, status, **values)


def _add_branch(tables: Tables, record: Record, version: float) -> None:
    ends, shunts = (tables.bus(record, 0), tables.bus(record, 1)), 19 if version > 33 else 9
    status = record.number(shunts + 4, 1) != 0
    tables.add_line(*ends, complex(record.number(3, 0), record.number(4)), status, record.number(5, 0))
    for bus, at in zip(ends, (shunts, shunts + 2), strict=True):
        on = status and all(tables.buses[end]["u"] for end in ends)
        tables.add_shunt(bus, complex(record.number(at, 0), record.number(at + 1, 0)), on)
