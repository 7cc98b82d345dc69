"""What results say about several situations and about limits."""

from dataclasses import dataclass

from netsteer.results.base import Names
from netsteer.results.summary import Table, number


@dataclass(frozen=True)
class Situation:
    """The objective in one situation; None where the set does not work there."""

    name: str
    objective: float | None


@dataclass(frozen=True)
class PlainSet:
    """The set that one would choose for the first model alone: its objective there, over all, and in each."""

    selected: Names
    intact_objective: float | None
    objective: float | None
    objectives: tuple[float | None, ...]


def worst_first(situations: tuple[Situation, ...], maximised: bool) -> list[int]:
    """The positions of the situations, from the worst to the best."""

    def rank(at: int) -> tuple[bool, float]:
        objective = situations[at].objective
        return objective is not None, (objective or 0) * (1 if maximised else -1)

    return sorted(range(len(situations)), key=rank)


def situation_table(situations: list[Situation], digits: int) -> Table:
    """One row for each, in the order given."""
    rows = [(one.name, number(one.objective, digits, "fails")) for one in situations]
    return Table("The situations, the worst first", ("Situation", "Objective"), rows)
