"""The devices of a PSS/E case as they are collected, under ANDES's names."""

import cmath
import math
from typing import Any

from netsteer.errors import FormatError
from netsteer.formats.grids.records import Record
from netsteer.formats.network import Regulation, StepUp

_LOAD, _SWING, _ISOLATED = 1, 3, 4


class Tables:
    """It starts with the buses. Whatever touches an isolated one is out of service."""

    def __init__(self, base: float, buses: list[Record]) -> None:
        self.base = base
        self.rows: dict[str, list[dict[str, Any]]] = {
            name: [] for name in ("Bus", "PQ", "Shunt", "PV", "Slack", "Line")
        }
        self.buses: dict[int, dict[str, Any]] = {}
        self.swing_buses, self.load_buses, self.star_points = set[int](), set[int](), set[int]()
        self.circuits: list[int | str] = []
        self.line_shunts: dict[int, list[int]] = {}
        self.step_ups: dict[int, StepUp] = {}
        self.regulations: dict[int, Regulation] = {}
        self.load_parts: list[tuple[complex, complex, complex]] = []
        for record in buses:
            number, kind = int(record.number("ibus")), record.number("ide", _LOAD)
            if number in self.buses:
                raise FormatError(
                    f"Bus {number} is listed again on {record.place}. Give each bus one record."
                )
            self._add_bus(
                number, record.number("baskv", 0) or 1, record.number("vm", 1), record.number("va", 0)
            )
            self.buses[number]["u"] = int(kind != _ISOLATED)
            if kind == _SWING:
                self.swing_buses.add(number)
            elif kind == _LOAD:
                self.load_buses.add(number)
        # A generator can regulate any other bus that is in service.
        self.regulable = {number for number, bus in self.buses.items() if bus["u"]} - self.swing_buses
        self._last = max(self.buses, default=0)

    def bus(self, record: Record, field: str = "ibus") -> int:
        """The bus that a field names. A minus sign only marks the metered end."""
        number = abs(int(record.number(field)))
        if number not in self.buses or number in self.star_points:
            raise FormatError(
                f"{record.place.capitalize()} names bus {number}, which does not exist. Correct it."
            )
        return number

    def add_star(self, voltage: float, degrees: float, on: bool) -> int:
        """A bus for the inside of a three-winding transformer."""
        self._last += 1
        self._add_bus(self._last, 1, voltage, degrees)
        self.buses[self._last]["u"] = int(on)
        self.star_points.add(self._last)
        return self._last

    def add(self, model: str, bus: int, status: float, **values: Any) -> None:
        """A device on one bus."""
        own = self.buses[bus]
        self.rows[model].append({"bus": bus, "Vn": own["Vn"], "u": own["u"] if status else 0, **values})

    def add_shunt(self, bus: int, admittance: complex, status: float, line: int | None = None) -> None:
        """An admittance to ground, unless it is zero. It may be part of the branch in row `line`."""
        if admittance:
            if line is not None:
                self.line_shunts.setdefault(line, []).append(len(self.rows["Shunt"]))
            self.add("Shunt", bus, status, Sn=self.base, g=admittance.real, b=admittance.imag)

    def add_line(
        self,
        start: int,
        end: int,
        circuit: int | str,
        impedance: complex,
        on: bool,
        charging: float = 0,
        ratio: complex = 1,
    ) -> None:
        """A branch, with any ideal transformer at its start."""
        first, second = self.buses[start], self.buses[end]
        self.circuits.append(circuit)
        self.rows["Line"].append(
            {
                "bus1": start,
                "bus2": end,
                "u": int(on and first["u"] and second["u"]),
                "Sn": self.base,
                "Vn1": first["Vn"],
                "Vn2": second["Vn"],
                "r": impedance.real,
                "x": impedance.imag,
                "b": charging,
                "tap": abs(ratio),
                "phi": cmath.phase(ratio),
            }
        )

    def _add_bus(self, number: int, kilovolts: float, voltage: float, degrees: float) -> None:
        self.buses[number] = {"idx": number, "Vn": kilovolts, "v0": voltage or 1, "a0": math.radians(degrees)}
        self.rows["Bus"].append(self.buses[number])
