"""Tabu search by exchanges: add the best outsider, drop the least useful member, and ban both a while."""

import numpy as np

from netsteer._types import Array
from netsteer.runtime.watch import Watch
from netsteer.search.protocols import Objective, SwapConstraint


def exchange(
    objective: Objective,
    constraint: SwapConstraint,
    movable: Array,
    moves: int,
    rng: np.random.Generator,
    watch: Watch,
) -> Array:
    """The best set met in so many moves from the objective's present set, which must be feasible."""
    members = objective.members
    best, least = members.copy(), objective.value
    inside, outside = int((members & movable).sum()), int((~members & movable).sum())
    if not inside or not outside:
        return best
    constraint.reset(np.flatnonzero(members).tolist())
    free_from = np.zeros(len(members), dtype=int)
    for move in range(moves):
        if watch.expired():
            break
        awake = movable & (free_from <= move)
        outsiders = np.flatnonzero(awake & ~members)
        added = objective.best(outsiders if len(outsiders) else np.flatnonzero(movable & ~members))
        leavers = np.flatnonzero(awake & members)
        objective.flip(added)
        dropped = _make_room(objective, constraint, added, leavers)
        objective.flip(dropped)
        free_from[added] = move + 2 + rng.integers(min(max(inside // 3, 1), STAY))
        free_from[dropped] = move + 2 + rng.integers(min(max(outside // 2, 1), AWAY))
        if objective.value < least - 1e-7 * abs(least):
            best, least = members.copy(), objective.value
        watch.report("search", move + 1, moves)
    return best


STAY = 3
AWAY = 10


def _make_room(objective: Objective, constraint: SwapConstraint, added: int, leavers: Array) -> int:
    """The least useful member that the newcomer can replace, or the newcomer if there is none."""
    for leaver in leavers[np.argsort(objective.changes(leavers), kind="stable")].tolist():
        constraint.release(leaver)
        if constraint.require(added):
            return int(leaver)
        constraint.require(leaver)
    return added
