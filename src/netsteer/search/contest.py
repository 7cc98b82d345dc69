"""Whether the figures can tell the best of some sets from the rest."""

import math
from collections.abc import Callable

from netsteer._types import Array
from netsteer.protocols import SetCosts
from netsteer.search.exact import Podium

# A set is called the best if no other can be better by more than this share.
CLOSE = 1e-6


class Contest(Podium):
    """A podium with a record of how low the true cost of each set may be.

    `span` gives a set's cost and that floor. The screen's floors allow for rounding, so only the sets
    that pass it can be in doubt.
    """

    def __init__(
        self,
        costs: SetCosts,
        accepts: Callable[[Array], bool],
        span: Callable[[Array], tuple[float, float]],
        unit: Callable[[float], float],
    ) -> None:
        super().__init__(costs, accepts)
        self._span, self._unit = span, unit
        # Of two sets with the lowest floors, at least one is a rival of the winner.
        self._lowest: list[tuple[float, tuple[int, ...]]] = []
        # How high the true cost of the cheapest set may be.
        self._ceiling = math.inf

    @property
    def cutoff(self) -> float:
        """A set that costs more than this cannot win, whatever rounding has done to the leader's cost."""
        sure = self._ceiling - self.least < 0.5 * self._unit(self.least)
        return max(super().cutoff, self._ceiling) if sure else super().cutoff

    @property
    def floor(self) -> float:
        """No set that was met has a true cost below this."""
        return self._lowest[0][0]

    def settles(self, others: float) -> bool:
        """Whether the winner is surely as good as all sets that were met, and as the floor of the others."""
        winner = tuple(self.winner.tolist())
        rival = min([others, *(floor for floor, rival in self._lowest if rival != winner)])
        if math.isinf(rival):
            return rival > 0
        return self._ceiling <= rival + CLOSE * self._unit(rival)

    def _cost(self, members: Array) -> float:
        cost, floor = self._span(members)
        self._lowest = sorted({*self._lowest, (floor, tuple(members.tolist()))})[:2]
        if cost < self.least:
            self._ceiling = cost + (cost - floor)
        return cost
