"""Finishing a set when time has run out, by spreading the rest of it over the network."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

import numpy as np

from netsteer._types import Array
from netsteer.metrics.spread import Spread
from netsteer.problem.problem import Problem, mask_of
from netsteer.protocols import Stepping
from netsteer.runtime.watch import OutOfTime, Watch
from netsteer.search.greedy import greedy

Answer = TypeVar("Answer")
# The seconds that a greedy step may go on once time is up.
_STEP_GRACE = 0.5


class UnassessedSet(OutOfTime):
    """Time ran out while the figures of this set were being computed."""

    def __init__(self, method: str, members: Array, hurried: bool) -> None:
        self.method, self.members, self.hurried = method, members, hurried


class Hasty:
    """The objective of a greedy run while time lasts, and from then on `Spread`."""

    def __init__(self, exact: Callable[[], Stepping], problem: Problem, members: Array, watch: Watch) -> None:
        self._make, self._problem, self._watch = exact, problem, watch
        self.members = members.copy()
        self._spread: Spread | None = None

    @staticmethod
    def suits(problem: Problem) -> bool:
        """A smaller goal or a single move is better served by the last scores, which also come quickly."""
        return problem.metric.needs_control and not (problem.goal.reduced or problem.metric.additive)

    @cached_property
    def _exact(self) -> Stepping:
        return self._make()

    @property
    def hurried(self) -> bool:
        """Whether time ran out before the last pick."""
        return self._spread is not None

    @property
    def singular(self) -> bool:
        """Whether the set is known not to control the system."""
        return self._in_time(lambda: self._exact.singular, lambda _: False)

    def changes(self, candidates: Array) -> Array:
        """Roughly how the cost would change if each candidate were added or removed."""
        return self._in_time(lambda: self._exact.changes(candidates), lambda rough: rough.changes(candidates))

    def best(self, candidates: Array) -> int:
        """The candidate whose addition or removal leaves the lowest cost."""
        return self._in_time(lambda: self._exact.best(candidates), lambda rough: rough.best(candidates))

    def flip(self, candidate: int) -> None:
        """Add the candidate, or remove it if it is a member."""
        self._in_time(lambda: self._exact.flip(candidate), lambda rough: rough.flip(candidate))
        self.members[candidate] = not self.members[candidate]

    def _in_time(self, exact: Callable[[], Answer], rough: Callable[[Spread], Answer]) -> Answer:
        if not self._watch.expired():
            with suppress(OutOfTime), self._watch.cutting_short(_STEP_GRACE):
                return exact()
        self._spread = self._spread or Spread(self._problem.plant, self.members)
        return rough(self._spread)


def last_resort(problem: Problem, k: int | None, cause: OutOfTime) -> UnassessedSet:
    """The set whose figures were cut short, if there is one and it is feasible, or else a spread one."""
    if isinstance(cause, UnassessedSet) and problem.constraint(k).accepts(np.flatnonzero(cause.members)):
        return cause
    return UnassessedSet("spread", _spread_set(problem, k), hurried=True)


def _spread_set(problem: Problem, k: int | None) -> Array:
    """A feasible set, found without the factors. Without a k, one of the largest that the limits allow."""
    if k is None:
        sizes = range(problem.choice(None).most, 0, -1)
        k = next(size for size in sizes if problem.allowed_sets.witness(size) is not None)
    count, free = len(problem.fixed), np.flatnonzero(~problem.fixed)
    spread = Spread(problem.plant, np.ones(count, dtype=bool))
    return ~mask_of(count, greedy(spread, problem.constraint(k).ban, free, count - k))
