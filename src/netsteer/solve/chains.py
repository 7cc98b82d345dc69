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
from netsteer.search.exchange import Prices, exchange
from netsteer.solve.searching import TOLERANCE, pooled, roughened
from netsteer.solve.settings import Settings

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
    cost_of_start = (lambda one: _objective(one, first, epsilon).value) if _is_fresh(measure) else None
    short = roughened(measure, smallest + epsilon, cost_of_start)
    inside, outside = int((first & ~problem.fixed).sum()), int((~first).sum())
    prices = _prices(short, inside)
    move = prices.move(outside)

    work = _WORK * float(np.clip(len(first) / 38, 0.2, 1)) * (1 if _is_fresh(short) else 3)
    # Few sets are soon exhausted, and on a large model even one pass takes as long as a greedy run.
    work = min(work, 5 * move * min(math.comb(inside + outside, inside), 10**6))
    work = max(work, 2 * outside * (prices.row + prices.flip)) * settings.effort * share
    count = int(np.clip(work / max(_MOVES * move, _WORK), 1, _MOST_CHAINS))
    sets = list({members.tobytes(): members for members, _ in starts}.values())
    chains = [
        Chain(problem, short, sets, epsilon, work / count, prices, (settings.seed, at)) for at in range(count)
    ]
    return pooled(run_chain, chains, executor, watch)


def _is_fresh(measure: Measure) -> bool:
    return measure.plain and isinstance(measure.metric, Quadratic) and measure.factors.size <= _FRESH_UP_TO


def _objective(measure: Measure, members: Array, epsilon: float) -> Swapping:
    if _is_fresh(measure) and isinstance(measure.metric, Quadratic):
        return Swapper(measure.factors, members, epsilon, measure.metric.weighed)
    return measure.scorer(members, epsilon, TOLERANCE)


def _prices(measure: Measure, inside: int) -> Prices:
    factors = measure.factors
    n, m, rank = factors.size, factors.count, factors.rank
    if _is_fresh(measure):
        row = 3 * rank * n * n + inside * (1000 + 4 * rank * n) + 5e4
        return Prices(0, 3.2e7 + 5 * (inside * rank + n) * n * n, row)
    products = 8 * rank * n * n + factors.projection_work * 2 * rank
    flip = 6e6 + 2.5 * products + 100 * m * rank**2
    return Prices(flip, 0.8 * flip, products + inside * (8000 + 60 * rank**3))
