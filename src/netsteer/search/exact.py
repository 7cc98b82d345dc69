"""The best of many whole sets: all of them for the proven optimum, or a random sample for a baseline."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from netsteer._types import Array
from netsteer.protocols import SetCosts, SwapConstraint
from netsteer.runtime.watch import Watch
from netsteer.structure.rows import Choice

BATCH = 2048


class Podium:
    """The feasible set of least cost among all that are offered; the earliest among ties.

    A set is a sorted row of candidates.
    """

    def __init__(self, costs: SetCosts, accepts: Callable[[Array], bool]) -> None:
        self.costs, self._accepts = costs, accepts
        self.least = math.inf
        self._leaders: list[tuple[float, list[int]]] = []

    @property
    def cutoff(self) -> float:
        """A set that costs more than this cannot win."""
        return self.least + self.costs.margin(self.least)

    @property
    def winner(self) -> Array:
        """The best so far."""
        return np.array(min(members for _, members in self._leaders), dtype=np.intp)

    def offer(self, members: Array) -> None:
        """Check and cost one set."""
        if any(members.tolist() == known for _, known in self._leaders) or not self._accepts(members):
            return
        cost = self._cost(members)
        self.least = min(self.least, cost)
        tie = self.least + self.costs.margin(self.least)
        leaders = [pair for pair in (*self._leaders, (cost, members.tolist())) if not pair[0] > tie]
        # A later set that is no cheaper can never win, however the least cost moves.
        first = min(leaders, key=lambda pair: pair[1])
        self._leaders = [first, *(pair for pair in leaders if pair[0] < first[0])]

    def _cost(self, members: Array) -> float:
        return self.costs.cost(members)

    def offer_all(self, batches: Iterable[Array], watch: Watch, patience: float = math.inf) -> bool:
        """Offer the sets that pass the screen, at most `patience` of them, and say whether that was all."""
        for sets in batches:
            if self._leaders and watch.expired():
                return False
            floors = self.costs.screen(sets, self.cutoff) if len(sets) else np.zeros(0)
            for at in np.argsort(floors, kind="stable"):
                if floors[at] > self.cutoff:
                    break
                patience -= 1
                if patience < 0 or (self._leaders and watch.expired()):
                    return False
                self.offer(sets[at])
        return True


def all_sets(choice: Choice, watch: Watch) -> Iterator[Array]:
    """Every set of a right size that holds the fixed candidates and meets the rows, in batches."""
    free, held, done = np.flatnonzero(~choice.fixed), np.flatnonzero(choice.fixed), 0
    for size in reversed(choice.sizes):
        total = math.comb(len(free), size)
        choices = itertools.chain.from_iterable(itertools.combinations(free.tolist(), size))
        for start in range(0, total, BATCH):
            count = min(BATCH, total - start)
            yield choice.rows.met_by(
                _with(held, np.fromiter(choices, np.intp, count * size).reshape(count, size))
            )
            watch.report("exact", done := done + count, choice.count)


def random_sets(
    constraint: SwapConstraint, fixed: Array, k: int, count: int, rng: np.random.Generator, watch: Watch
) -> Iterator[Array]:
    """Feasible sets of k in batches: uniform ones, or where those are rare, ones built in random order."""
    free, held = np.flatnonzero(~fixed), np.flatnonzero(fixed)
    size = k - len(held)

    def draw() -> Array:
        for _ in range(5):
            order = rng.permutation(free)
            if constraint.accepts(np.concatenate([held, order[:size]])):
                return order[:size]
        constraint.reset(held.tolist())
        return np.array(
            list(itertools.islice(filter(constraint.require, order.tolist()), size)), dtype=np.intp
        )

    step = min(BATCH, max(count // 20, 1))
    for done in range(0, count, step):
        yield _with(held, np.array([draw() for _ in range(min(step, count - done))]))
        watch.report("random", min(done + step, count), count)


def _with(held: Array, sets: Array) -> Array:
    if len(held):
        sets = np.hstack([np.broadcast_to(held, (len(sets), len(held))), sets])
    return np.sort(sets, axis=1)
