"""The exchange search as independent chains, each with a seed and a share of the work of its own."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from netsteer._types import Array
from netsteer.metrics.measure import Measure
from netsteer.metrics.quadratic import Quadratic
from netsteer.metrics.swapper import Swapper
from netsteer.problem.problem import Problem
from netsteer.protocols import Swapping
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.watch import Watch
from netsteer.runtime.workers import outcomes
from netsteer.search.exchange import Prices, exchange
from netsteer.solve.settings import Settings

# The search only ranks sets, and its best are evaluated in full, so it can be this rough.
_TRUNCATION = 3e-2
_TOLERANCE = 1e-6
# Beyond so many dimensions, more rows are dropped while that moves the start's cost by less than this.
_FEW_DIMENSIONS, _SHIFT = 50, 5e-3
# Up to so many dimensions, a fresh factorisation for each move is quicker than updates.
_FRESH_UP_TO = 400
# Work is counted in floating-point operations, with NumPy's overhead priced in: 2e10 take about a second.
_WORK = 3.6e10
# A chain should have work for this many moves before another is worth starting.
_MOVES = 1000
_MOST_CHAINS = 256


@dataclass(frozen=True)
class Chain:
    """All that a worker needs."""

    problem: Problem
    measure: Measure
    starts: list[Array]
    epsilon: float
    work: float
    prices: Prices
    seed: tuple[int, int]


def run_chain(chain: Chain, watch: Watch) -> list[Array]:
    """The best few sets of one chain."""
    if watch.expired():
        return []
    with blas_threads(chain.measure.factors.size):
        return exchange(
            (_objective(chain.measure, start, chain.epsilon) for start in chain.starts),
            chain.problem.constraint(int(chain.starts[0].sum())),
            ~chain.problem.fixed,
            chain.work,
            chain.prices,
            np.random.default_rng(chain.seed),
            watch,
        )


def searched(
    problem: Problem,
    measure: Measure,
    starts: list[tuple[Array, float]],
    settings: Settings,
    share: float,
    executor: Executor | None,
    watch: Watch,
) -> list[Array]:
    """Promising sets, whatever the executor. A start is a set and its λ₁; the best comes first."""
    first, smallest = starts[0]
    epsilon = measure.metric.shift or max(settings.epsilon or 1e-4 * smallest, measure.floor)
    short = _shortest(measure, first, smallest + epsilon, epsilon)
    inside, outside = int((first & ~problem.fixed).sum()), int((~first).sum())
    prices = _prices(short, inside)
    move = prices.move(outside)

    work = _WORK * float(np.clip(len(first) / 60, 0.2, 1)) * (1 if _is_fresh(short) else 3)
    # Few sets are soon exhausted, and on a large model even one pass takes as long as a greedy run.
    work = min(work, 5 * move * min(math.comb(inside + outside, inside), 10**6))
    work = max(work, 2 * outside * (prices.row + prices.flip)) * settings.effort * share
    count = int(np.clip(work / max(_MOVES * move, _WORK), 1, _MOST_CHAINS))
    sets = list({members.tobytes(): members for members, _ in starts}.values())
    chains = [
        Chain(problem, short, sets, epsilon, work / count, prices, (settings.seed, at)) for at in range(count)
    ]
    results = {}
    watch.report("search", 0, count)
    for at, sets in outcomes(executor, run_chain, chains, watch):
        results[at] = sets
        watch.report("search", len(results), count)
    return list({members.tobytes(): members for at in sorted(results) for members in results[at]}.values())


def _shortest(measure: Measure, start: Array, level: float, epsilon: float) -> Measure:
    """The factors' last rows lie mostly in easy directions, so they matter far less than λ₁ suggests."""
    short = measure.shortened(level, _TRUNCATION)
    if not (_is_fresh(short) and short.factors.size > _FEW_DIMENSIONS):
        return short
    cost = _objective(short, start, epsilon).value
    for power in range(1, 7):
        shorter = measure.shortened(level * 10**power, _TRUNCATION)
        if not _objective(shorter, start, epsilon).value <= cost * (1 + _SHIFT):
            break
        short = shorter
    return short


def _is_fresh(measure: Measure) -> bool:
    return measure.plain and isinstance(measure.metric, Quadratic) and measure.factors.size <= _FRESH_UP_TO


def _objective(measure: Measure, members: Array, epsilon: float) -> Swapping:
    if _is_fresh(measure) and isinstance(measure.metric, Quadratic):
        return Swapper(measure.factors, members, epsilon, measure.metric.weighed)
    return measure.scorer(members, epsilon, _TOLERANCE)


def _prices(measure: Measure, inside: int) -> Prices:
    factors = measure.factors
    n, m, rank = factors.size, factors.count, factors.rank
    if _is_fresh(measure):
        row = 3 * rank * n * n + inside * (1000 + 4 * rank * n) + 5e4
        return Prices(0, 3.2e7 + 5 * (inside * rank + n) * n * n, row)
    products = 8 * rank * n * n + factors.projection_work * 2 * rank
    flip = 6e6 + 2.5 * products + 100 * m * rank**2
    return Prices(flip, 0.8 * flip, products + inside * (8000 + 60 * rank**3))
