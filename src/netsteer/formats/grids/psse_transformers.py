"""PSS/E's transformers, whose ratios, impedances and losses each come in several units."""

import cmath
import math
from collections.abc import Iterator

from netsteer.errors import FormatError
from netsteer.formats.grids.psse_tables import Tables
from netsteer.formats.grids.records import Record
from netsteer.formats.grids.star import star_legs

# The status that takes only the first, the second or the third winding out of service.
_WINDING_OUT = (4, 2, 3)


def add_transformer(tables: Tables, first: Record, rest: Iterator[Record]) -> None:
    """Read the lines that follow a transformer's first, and add its branches."""
    count = 3 if first.number(2, 0) else 2
    buses = [tables.bus(first, at) for at in range(count)]
    impedances, windings = next(rest), [next(rest) for _ in buses]
    for at, name, codes in ((4, "CW", (1, 2, 3)), (5, "CZ", (1, 2, 3)), (6, "CM", (1, 2))):
        if first.number(at, 1) not in codes:
            raise FormatError(f"The transformer on line {first.line} has an unknown {name}. Correct it.")
    ratios = [
        _ratio(winding, first.number(4, 1), tables.buses[bus]["Vn"])
        for winding, bus in zip(windings, buses, strict=True)
    ]
    status = first.number(11, 1)
    live = [
        status not in (0, out) and tables.buses[bus]["u"]
        for bus, out in zip(buses, _WINDING_OUT, strict=False)
    ]
    pairs = [_impedance(impedances, 3 * at, first.number(5, 1), tables.base) for at in range(2 * count - 3)]
    if count == 2:
        # The impedance lies between two ideal transformers, and the second is moved across it.
        second = abs(ratios[1])
        tables.add_line(buses[0], buses[1], pairs[0] * second**2, all(live), ratio=ratios[0] / second)
    else:
        star = tables.add_star(impedances.number(9, 1), impedances.number(10, 0), any(live))
        for bus, leg, ratio, on in zip(buses, star_legs(*pairs), ratios, live, strict=True):
            tables.add_line(bus, star, leg, on, ratio=ratio)
    admittance = complex(first.number(7, 0), first.number(8, 0))
    if first.number(6, 1) == 2:
        kilovolts = tables.buses[buses[0]]["Vn"]
        rating = impedances.number(2, 0) or tables.base
        admittance = _from_loss(admittance, rating).conjugate() * rating / tables.base
        admittance *= (kilovolts / (windings[0].number(1, 0) or kilovolts)) ** 2
    tables.add_shunt(buses[0], admittance, all(live[: 4 - count]))


def _ratio(winding: Record, code: float, kilovolts: float) -> complex:
    """In per unit of the bus's voltage, with the phase shift."""
    if code == 2:
        ratio = (winding.number(0, 0) or kilovolts) / kilovolts
    else:
        ratio = winding.number(0, 0) or 1
        if code == 3:
            ratio *= (winding.number(1, 0) or kilovolts) / kilovolts
    return cmath.rect(ratio, math.radians(winding.number(2, 0)))


def _impedance(record: Record, at: int, code: float, base: float) -> complex:
    given = complex(record.number(at, 0), record.number(at + 1))
    if code == 1:
        return given
    rating = record.number(at + 2, 0) or base
    return (_from_loss(given, rating) if code == 3 else given) * base / rating


def _from_loss(given: complex, rating: float) -> complex:
    """A loss in watts and a magnitude in per unit, as the real and the imaginary part."""
    real = given.real / (1e6 * rating)
    return complex(real, math.sqrt(max(given.imag**2 - real**2, 0)))
