"""The figures of one set."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from netsteer.errors import counted, listing
from netsteer.results.base import Names, ProblemResult, Row
from netsteer.results.summary import Summary, Table, number
from netsteer.solve.failures import Failure


@dataclass(frozen=True)
class HardState:
    """The energy to move one state alone by one unit, and its share of the total."""

    state: str
    share: float
    energy: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation(ProblemResult):
    """The figures of one set. Those that rest on W⁻¹ are None unless it is `controllable`."""

    kind = "evaluate"
    _shown: ClassVar[Names] = ("energy", "controllable", "selected")

    selected: Names
    indices: tuple[int, ...]
    energy: float | None
    digits: int
    worst_case_energy: float | None
    min_eigenvalue: float | None
    logdet: float | None
    trace: float
    controllable: bool
    structurally_controllable: bool
    hardest: tuple[HardState, ...]
    failures: tuple[Failure, ...] | None
    objective: float | None = None

    def _summary(self, most: int) -> Summary:
        device, able, verb = self._words
        devices, digits = counted(len(self.selected), device), self.digits
        facts = [(f"{device.capitalize()}s", listing(self.selected, most))]
        if self.controllable:
            headline = f"{devices} can {verb} {self._scope}, with energy {number(self.energy, digits)}."
            facts += [
                (
                    "Energy",
                    f"{number(self.energy, digits)} (tr W^-1; {counted(digits, 'digit')} can be trusted)",
                ),
                (
                    "Worst case",
                    f"{number(self.worst_case_energy, digits)} (smallest eigenvalue "
                    f"{number(self.min_eigenvalue, digits)})",
                ),
                ("Other metrics", f"log det W = {number(self.logdet, digits)}, tr W = {number(self.trace)}"),
            ]
        else:
            headline = f"Not {able}: {devices} cannot {verb} {self._scope}, so there is no energy to report."
        hard = [
            f"{state.state} ({state.share:.{0 if state.share >= 0.01 else 2}%})"
            for state in self.hardest[:4]
            if state.share >= 0.01 * self.hardest[0].share
        ]
        facts.append(("Hardest states", ", ".join(hard)))
        tables = []
        if self.failures is not None:
            worst = sorted(self.failures, key=lambda failure: -(failure.energy or math.inf))
            rows = [
                (
                    one.actuator,
                    number(one.energy, min(digits, 4), f"not {able}"),
                    one.replacement or "none",
                    number(one.replaced_energy, min(digits, 4)),
                )
                for one in worst
            ]
            tables.append(
                Table(
                    f"If one {device} fails",
                    (device.capitalize(), "Energy without it", "Best replacement", "Energy then"),
                    rows,
                )
            )
        return Summary(self._reading(), headline, facts, self.warnings, tables)

    def _rows(self) -> Iterator[Row]:
        lost = ["energy_without", "replacement", "replaced_energy"] if self.failures else []
        yield ["node", "index", "set_energy", *lost]
        for at, (name, index) in enumerate(zip(self.selected, self.indices, strict=True)):
            yield [
                name,
                index,
                self.energy,
                *(dataclasses.astuple(self.failures[at])[1:] if self.failures else ()),
            ]
