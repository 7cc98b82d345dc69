"""The exchange search as independent chains, each with a seed and a share of the work of its own."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from netsteer._types import Array
from netsteer.metrics.measure import Measure
from netsteer.problem.problem import Problem
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.watch import Watch
from netsteer.runtime.workers import outcomes
from netsteer.search.exchange import Budget, exchange
from netsteer.solve.settings import Settings

# The search only ranks sets, and its best are evaluated in full, so it can be this rough.
_TRUNCATION = 3e-2
_TOLERANCE = 1e-6
# Work is counted in floating-point operations, with NumPy's overhead for a flip priced in.
_FLIP_OVERHEAD = 6e6
_WORK = 1.5e11
# A chain should have work for this many passes over all swaps before another is worth starting.
_PASSES = 300
_MOST_CHAINS = 256


@dataclass(frozen=True)
class Chain:
    """All that a worker needs."""

    problem: Problem
    measure: Measure
    start: Array
    epsilon: float
    budget: Budget
    seed: tuple[int, int]


def run_chain(chain: Chain, watch: Watch) -> list[Array]:
    """The best few sets of one chain."""
    if watch.expired():
        return []
    with blas_threads(chain.measure.factors.size):
        objective = chain.measure.scorer(chain.start, chain.epsilon, _TOLERANCE)
        constraint = chain.problem.constraint(int(chain.start.sum()))
        return exchange(
            objective,
            constraint,
            ~chain.problem.fixed,
            chain.budget,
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
    smallest = starts[0][1]
    epsilon = measure.metric.shift or max(settings.epsilon or 1e-4 * smallest, measure.floor)
    short = measure.shortened(smallest + epsilon, _TRUNCATION)
    n, m, rank = short.factors.size, short.factors.count, short.factors.rank
    inside = int((starts[0][0] & ~problem.fixed).sum())
    outside = int((~starts[0][0]).sum())

    products = 8 * rank * n * n + short.factors.projection_work * 2 * rank
    flip = _FLIP_OVERHEAD + 2.5 * products + 100 * m * rank**2
    row = products + inside * (8000 + 60 * rank**3)
    work = _WORK * float(np.clip(m / 60, 0.2, 1))
    # Few sets are soon exhausted, and on a large model even one pass takes as long as a greedy run.
    work = min(work, 30 * flip * min(math.comb(inside + outside, inside), 10**6))
    work = max(work, 2 * outside * (row + flip)) * settings.effort * share
    count = int(np.clip(work / (_PASSES * outside * row + 1200 * flip), 1, _MOST_CHAINS))
    count = max(count, min(len(starts), int(work / (8 * outside * (row + flip) + 1))))
    chains = [
        Chain(
            problem,
            short,
            starts[at % len(starts)][0],
            epsilon,
            Budget(work / count / flip, row / flip),
            (settings.seed, at),
        )
        for at in range(count)
    ]
    results = {}
    watch.report("search", 0, count)
    for at, sets in outcomes(executor, run_chain, chains, watch):
        results[at] = sets
        watch.report("search", len(results), count)
    return list({members.tobytes(): members for at in sorted(results) for members in results[at]}.values())
