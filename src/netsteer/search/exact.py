"""The best of many whole sets: all of them for the proven optimum, or a random sample for a baseline."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from netsteer._types import Array
from netsteer.protocols import SetCosts, SwapConstraint
from netsteer.runtime.watch import Watch

BATCH = 2048


def best_of(
    batches: Iterable[Array],
    costs: SetCosts,
    constraint: SwapConstraint,
    watch: Watch,
    *,
    incumbent: Array | None = None,
    patience: float = math.inf,
) -> tuple[Array, bool]:
    """The feasible set of least cost, the earliest among ties, and whether every set was looked at.

    A set is a sorted row of candidates. Only those that pass the screen are checked and costed, and
    the search gives up after `patience` of them.
    """
    least = math.inf if incumbent is None else costs.cost(incumbent)
    leaders = [] if incumbent is None else [(least, incumbent.tolist())]
    complete = True
    for sets in batches:
        floors = costs.screen(sets, least + costs.margin(least))
        for at in np.argsort(floors, kind="stable"):
            if floors[at] > least + costs.margin(least):
                break
            patience -= 1
            if patience < 0 or (leaders and watch.expired()):
                complete = False
                break
            if constraint.accepts(sets[at]):
                cost = costs.cost(sets[at])
                least = min(least, cost)
                leaders.append((cost, sets[at].tolist()))
                leaders = [pair for pair in leaders if pair[0] <= least + costs.margin(least)]
                # A later set that is no cheaper can never win, however the least cost moves.
                first = min(leaders, key=lambda pair: pair[1])
                leaders = [first, *(pair for pair in leaders if pair[0] < first[0])]
        if not complete or (leaders and watch.expired()):
            complete = False
            break
    return np.array(min(members for _, members in leaders), dtype=np.intp), complete


def all_sets(fixed: Array, k: int, watch: Watch) -> Iterator[Array]:
    """Every set of k that holds the fixed candidates, in batches."""
    free, held = np.flatnonzero(~fixed), np.flatnonzero(fixed)
    size = k - len(held)
    total = math.comb(len(free), size)
    choices = itertools.chain.from_iterable(itertools.combinations(free.tolist(), size))
    for done in range(0, total, BATCH):
        count = min(BATCH, total - done)
        yield _with(held, np.fromiter(choices, np.intp, count * size).reshape(count, size))
        watch.report("exact", done + count, total)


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
