"""The search under limits or over situations, as independent chains of annealing."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from netsteer._types import Array
from netsteer.metrics.measure import Measure
from netsteer.metrics.situations.combined import Combined
from netsteer.metrics.situations.losses import MANY
from netsteer.problem.problem import Problem
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.watch import Watch
from netsteer.search.anneal import Schedule, anneal
from netsteer.solve.searching import TOLERANCE, pooled, roughened
from netsteer.solve.settings import Settings
from netsteer.structure.rows import Choice
from netsteer.structure.rules import Rules

# In floating-point operations, with NumPy's overhead priced in. Failures make the costs far more rugged.
_WORK, _SURVIVAL_WORK, _STEP_OVERHEAD = 1.5e11, 3.5e11, 1.5e7
_PASSES, _LEAST_STEPS, _CHAINS = 60, 120, 2
# Each phase has its sharpness of the worst, its share of the steps, and its first and last temperature.
_PHASES = ((2.0, 0.55, 1.0, 0.1), (8.0, 0.3, 0.3, 0.03), (math.inf, 0.15, 0.1, 1e-3))


@dataclass(frozen=True)
class _Chain:
    measure: Measure
    rules: Rules
    choice: Choice
    start: Array
    epsilon: float
    steps: int
    width: int
    seed: tuple[int, int]


def _run(chain: _Chain, watch: Watch) -> list[Array]:
    rng, found = np.random.default_rng(chain.seed), [chain.start]
    with blas_threads(chain.measure.factors.size):
        for sharpness, share, hot, cold in _PHASES:
            if watch.expired():
                break
            measure = chain.measure
            measure = replace(measure, sharpness=sharpness) if isinstance(measure, Combined) else measure
            objective = measure.scorer(found[0], chain.epsilon, TOLERANCE)
            schedule = Schedule(math.ceil(share * chain.steps), chain.width, hot, cold)
            found = anneal(objective, chain.rules, chain.choice, schedule, rng, watch) or found
    return [members for members in found if members is not chain.start]


def annealed(
    problem: Problem,
    measure: Measure,
    choice: Choice,
    starts: list[tuple[Array, float]],
    settings: Settings,
    share: float,
    executor: Executor | None,
    watch: Watch,
) -> list[Array]:
    """Promising sets, whatever the executor. A start is a set and its λ₁; the best comes first."""
    first, smallest = starts[0]
    epsilon = measure.metric.shift or max(settings.epsilon or 1e-4 * smallest, measure.floor)
    cost_of_start = (
        None if measure.metric.maximised else lambda one: one.scorer(first, epsilon, TOLERANCE).value
    )
    short = roughened(measure, smallest + epsilon, cost_of_start)
    outside = max(int((~first).sum()), 1)
    width = min(outside, _width(measure, choice.most))
    step = sum(_step_work(part, choice.most, width, measure.survive) for part in short.parts)
    # In steps: one pass over the outsiders, and what one chain can make good use of.
    one_pass = math.ceil(outside / width)
    ample = max(_PASSES * one_pass, _LEAST_STEPS)
    affordable = (_SURVIVAL_WORK if measure.survive else _WORK) / step
    steps = min(affordable, _CHAINS * ample, 10 * min(choice.count, 10**6))
    steps = max(steps, 2 * one_pass) * settings.effort * share
    count = max(1, round(steps / ample))
    rules = problem.allowed_sets.rules
    chains = [
        _Chain(
            short,
            rules,
            choice,
            starts[at % len(starts)][0],
            epsilon,
            math.ceil(steps / count),
            width,
            (settings.seed, at),
        )
        for at in range(count)
    ]
    return pooled(_run, chains, executor, watch)


def _width(measure: Measure, k: int) -> int:
    """How many outsiders a step tries. With failures each is dear, and together they are no cheaper."""
    if not measure.survive:
        return 16
    return 1 if k > MANY else 4


def _step_work(model: Measure, k: int, width: int, survive: bool) -> float:
    n, rank = model.factors.size, model.factors.rank
    if survive:
        pairs = min(k * k / 2, 70) * (1e5 + 60 * rank**3 + 40 * rank**2 * n)
        return _STEP_OVERHEAD + k * rank * n * n + width * (5e6 + pairs + 50 * k * rank**2 * n)
    products = 8 * rank * n * n + 2 * rank * model.factors.projection_work
    return _STEP_OVERHEAD + 2 * products + width * (products + k * (8000 + 60 * rank**3))
