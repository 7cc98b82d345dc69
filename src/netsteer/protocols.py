"""What the searches ask of an objective and of a constraint, and so what metrics and limits provide."""

from collections.abc import Iterable
from typing import Protocol, Self

from netsteer._types import Array

# Changes that agree to this relative tolerance are ties, which go to the earlier candidate.
TIE = 1e-9


class Objective(Protocol):
    """A cost to minimise, over a set that changes one member at a time."""

    @property
    def members(self) -> Array:
        """The present set, as a mask."""

    def changes(self, candidates: Array) -> Array:
        """Roughly how the cost would change if each candidate were added or removed."""

    def best(self, candidates: Array) -> int:
        """The candidate whose addition or removal leaves the lowest cost; the earliest among ties."""

    def flip(self, candidate: int) -> None:
        """Add the candidate, or remove it if it is a member."""


class Stepping(Objective, Protocol):
    """An objective for a greedy run."""

    @property
    def singular(self) -> bool:
        """Whether the set is known not to control the system."""


class Swapping(Protocol):
    """A cost to minimise by swaps."""

    @property
    def members(self) -> Array:
        """The present set, as a mask."""

    @property
    def value(self) -> float:
        """The cost of the present set."""

    @property
    def unit(self) -> float:
        """The scale on which changes of the cost are large or small."""

    def flip(self, candidate: int) -> None:
        """Add the candidate, or remove it if it is a member."""

    def swaps(self, newcomers: Array, leavers: Array) -> Array:
        """Roughly how the cost would change if each of some outsiders replaced each of some members."""

    def copy(self) -> Self:
        """An objective that goes on from here by itself."""


class SwapObjective(Stepping, Swapping, Protocol):
    """An objective that also scores swaps."""

    def costs_after(self, candidates: Array) -> Array:
        """The cost once each candidate is added or removed, to a few digits even where W nears singular."""


class Constraint(Protocol):
    """Which sets are feasible, asked about one candidate at a time."""

    def require(self, candidate: int) -> bool:
        """Require a candidate if a feasible set remains, and say whether one does."""

    def ban(self, candidate: int) -> bool:
        """Ban a candidate if a feasible set remains, and say whether one does."""


class SwapConstraint(Constraint, Protocol):
    """A constraint whose decisions can be taken back."""

    def release(self, candidate: int) -> None:
        """Leave a candidate open again."""

    def reset(self, required: Iterable[int]) -> None:
        """Require these candidates, and leave all others open."""

    def accepts(self, members: Array) -> bool:
        """Whether this whole set is feasible."""


class Incumbent(Protocol):
    """The best set so far, which a proof may improve on its way."""

    least: float

    @property
    def cutoff(self) -> float:
        """A set that costs more than this cannot win."""

    def offer(self, members: Array) -> None:
        """Put up a set, as sorted positions. It need not be feasible."""


class SetCosts(Protocol):
    """The same cost for whole sets, many at a time."""

    def screen(self, sets: Array, cutoff: float) -> Array:
        """A lower bound on the cost of each row of `sets`; above the cutoff it may be crude."""

    def cost(self, members: Array) -> float:
        """The cost of one set, to full accuracy."""

    def margin(self, cost: float) -> float:
        """How far another cost may lie from this one and still be a tie."""
