"""What the two searches share: rough factors, and chains that run wherever the work does."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

from netsteer._types import Array
from netsteer.metrics.measure import Measure
from netsteer.runtime.watch import Watch
from netsteer.runtime.workers import outcomes

Chain = TypeVar("Chain")
# A search only ranks sets, and its best are evaluated in full, so it can be this rough.
_TRUNCATION, TOLERANCE = 3e-2, 1e-6
# Beyond so many dimensions, more rows are dropped while that moves the start's cost by less than this.
_FEW_DIMENSIONS, _SHIFT = 50, 5e-3


def roughened(measure: Measure, level: float, cost_of_start: Callable[[Measure], float] | None) -> Measure:
    """The factors' last rows lie mostly in easy directions, so they matter far less than λ₁ suggests."""
    short = measure.shortened(level, _TRUNCATION)
    if cost_of_start is None or short.factors.size <= _FEW_DIMENSIONS:
        return short
    cost = cost_of_start(short)
    for power in range(1, 7):
        shorter = measure.shortened(level * 10**power, _TRUNCATION)
        if not cost_of_start(shorter) <= cost * (1 + _SHIFT):
            break
        short = shorter
    return short


def pooled(
    run: Callable[[Chain, Watch], list[Array]],
    chains: Sequence[Chain],
    executor: Executor | None,
    watch: Watch,
) -> list[Array]:
    """The distinct sets of all chains, in an order that does not depend on the executor."""
    results = {}
    watch.report("search", 0, len(chains))
    for at, sets in outcomes(executor, run, chains, watch):
        results[at] = sets
        watch.report("search", len(results), len(chains))
    return list({members.tobytes(): members for at in sorted(results) for members in results[at]}.values())
