"""Iterated local search by swaps: descend until no swap helps, shake the set, and descend again."""

import math
from dataclasses import dataclass

import numpy as np

from netsteer._types import Array
from netsteer.protocols import SwapConstraint, SwapObjective
from netsteer.runtime.watch import Watch

# Swaps are scored for this many outsiders at a time, and the best sixteenth of them are tried.
_ROWS = 256
# A swap must gain this share of the cost, and closer scores are ties, so that rounding steers nothing.
_GRAIN = 1e-6
_MOST_SHAKEN = 3
# A worse local optimum is taken up with odds that fall by e for each so many members' shares of the cost.
_TEMPERATURE = 1.0
_KEPT = 3


@dataclass
class Budget:
    """Work left, in flips. Scoring all swaps of one outsider costs `row` of them."""

    left: float
    row: float


def exchange(
    objective: SwapObjective,
    constraint: SwapConstraint,
    movable: Array,
    budget: Budget,
    rng: np.random.Generator,
    watch: Watch,
) -> list[Array]:
    """The few best sets met, starting from the objective's present set, which must be feasible."""
    size = int((objective.members & movable).sum())
    if size in (0, int(movable.sum())):
        return []
    walk = _Walk(objective, constraint, movable, budget, watch)
    home = objective.copy()
    strength = 0
    while walk.going():
        known = len(walk.met)
        walk.descend(rng)
        # Falling back to a known optimum calls for a harder shake.
        strength = 0 if len(walk.met) > known else min(strength + 1, size)
        if walk.objective.value < home.value - _TEMPERATURE * home.unit / size * math.log(1 - rng.random()):
            home = walk.objective
        walk.move_to(home.copy())
        for _ in range(strength + rng.integers(2, _MOST_SHAKEN + 1) if walk.going() else 0):
            walk.shake(rng)
    ranked = sorted(walk.met, key=lambda key: (round(walk.met[key] / (_GRAIN * home.unit)), key))
    return [np.frombuffer(key, dtype=bool) for key in ranked[:_KEPT]]


class _Walk:
    def __init__(
        self,
        objective: SwapObjective,
        constraint: SwapConstraint,
        movable: Array,
        budget: Budget,
        watch: Watch,
    ) -> None:
        self._constraint, self._movable, self._budget, self._watch = constraint, movable, budget, watch
        self.met: dict[bytes, float] = {}
        self.move_to(objective)

    def going(self) -> bool:
        return self._budget.left > 0 and not self._watch.expired()

    def move_to(self, objective: SwapObjective) -> None:
        self.objective = objective
        self._constraint.reset(np.flatnonzero(objective.members).tolist())
        self._recent: list[int] = []
        self._budget.left -= 0.5

    def descend(self, rng: np.random.Generator) -> None:
        """Pass over the outsiders until no swap helps, or the set is one met before."""
        members = self.objective.members
        swaps = 1
        while swaps and self.going() and members.tobytes() not in self.met:
            outsiders = rng.permutation(np.flatnonzero(~members & self._movable))
            batches = np.array_split(outsiders, -(-len(outsiders) // _ROWS))
            swaps = sum(self._improve(batch) for batch in batches if self.going())
        self.met.setdefault(members.tobytes(), self.objective.value)

    def shake(self, rng: np.random.Generator) -> None:
        """Bring in a random outsider, in place of the least useful member that it can replace."""
        objective = self.objective
        newcomer = int(rng.choice(np.flatnonzero(~objective.members & self._movable)))
        leavers = np.setdiff1d(np.flatnonzero(objective.members & self._movable), self._recent)
        objective.flip(newcomer)
        ranked = leavers[np.argsort(self._grains(objective.changes(leavers)), kind="stable")].tolist()
        objective.flip(next((leaver for leaver in ranked if self._allows(leaver, newcomer)), newcomer))
        self._recent.append(newcomer)
        self._budget.left -= 2.5

    def _improve(self, newcomers: Array) -> int:
        """Make the swaps that help among those of some outsiders, and count them."""
        leavers, table = self._table(newcomers)
        swaps = 0
        for at in np.argsort(table.min(axis=1), kind="stable")[: max(4, len(table) // 16)]:
            if table[at].min() >= 0 or not self.going():
                break
            # After one swap the table is out of date, and only says which outsiders are worth a look.
            others, (changes,) = (
                self._table(newcomers[at : at + 1]) if swaps else (leavers, table[at : at + 1])
            )
            helpful = others[np.argsort(changes, kind="stable")[: np.count_nonzero(changes < 0)]].tolist()
            leaver = next((other for other in helpful if self._allows(other, int(newcomers[at]))), None)
            swaps += leaver is not None and self._swap(leaver, int(newcomers[at]))
        return swaps

    def _swap(self, leaver: int, newcomer: int) -> bool:
        """Make a swap, and take it back if the table's promise was rounding."""
        objective, before = self.objective, self.objective.value
        objective.flip(newcomer)
        objective.flip(leaver)
        self._budget.left -= 2
        if objective.value < before:
            return True
        self._allows(newcomer, leaver)
        objective.flip(leaver)
        objective.flip(newcomer)
        self._budget.left -= 2
        return False

    def _table(self, newcomers: Array) -> tuple[Array, Array]:
        leavers = np.flatnonzero(self.objective.members & self._movable)
        self._budget.left -= 0.8 + self._budget.row * len(newcomers)
        return leavers, self._grains(self.objective.swaps(newcomers, leavers))

    def _grains(self, changes: Array) -> Array:
        return np.asarray(np.round(changes / (_GRAIN * self.objective.unit)))

    def _allows(self, leaver: int, newcomer: int) -> bool:
        """Make the swap in the constraint if it keeps the set feasible, and say whether it does."""
        self._constraint.release(leaver)
        return self._constraint.require(newcomer) or not self._constraint.require(leaver)
