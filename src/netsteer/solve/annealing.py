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
from netsteer.runtime.workers import outcomes
from netsteer.search.anneal import Schedule, anneal
from netsteer.solve.settings import Settings
from netsteer.structure.rows import Choice
from netsteer.structure.rules import Rules

_TRUNCATION, _TOLERANCE = 3e-2, 1e-6
_FEW_DIMENSIONS, _SHIFT = 50, 3e-3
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
            objective = measure.scorer(found[0], chain.epsilon, _TOLERANCE)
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
    smallest = starts[0][1]
    epsilon = measure.metric.shift or max(settings.epsilon or 1e-4 * smallest, measure.floor)
    short = _shortest(measure, starts[0][0], smallest + epsilon, epsilon)
    outside = max(int((~starts[0][0]).sum()), 1)
    width = min(outside, 1 if measure.survive and choice.most > MANY else 4 if measure.survive else 16)
    step = sum(_step_work(part, choice.most, width, measure.survive) for part in short.parts)
    passes = math.ceil(outside / width)
    steps = min(
        (_SURVIVAL_WORK if measure.survive else _WORK) / step, _CHAINS * max(_PASSES * passes, _LEAST_STEPS)
    )
    steps = max(min(steps, 10 * min(choice.count, 10**6)), 2 * passes) * settings.effort * share
    count = max(
        _CHAINS if steps >= _CHAINS * 30 * passes else 1, int(steps / max(_PASSES * passes, _LEAST_STEPS))
    )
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
    results = {}
    watch.report("search", 0, count)
    for at, sets in outcomes(executor, _run, chains, watch):
        results[at] = sets
        watch.report("search", len(results), count)
    return list({members.tobytes(): members for at in sorted(results) for members in results[at]}.values())


def _shortest(measure: Measure, start: Array, level: float, epsilon: float) -> Measure:
    """With many dimensions, rows are dropped for as long as that hardly moves the start's cost."""
    short = measure.shortened(level, _TRUNCATION)
    if measure.factors.size <= _FEW_DIMENSIONS or measure.metric.maximised:
        return short
    cost = short.scorer(start, epsilon, _TOLERANCE).value
    for power in range(1, 5):
        shorter = measure.shortened(level * 10**power, _TRUNCATION)
        if not shorter.scorer(start, epsilon, _TOLERANCE).value <= cost * (1 + _SHIFT):
            break
        short = shorter
    return short


def _step_work(model: Measure, k: int, width: int, survive: bool) -> float:
    n, rank = model.factors.size, model.factors.rank
    if survive:
        pairs = min(k * k / 2, 70) * (1e5 + 60 * rank**3 + 40 * rank**2 * n)
        return _STEP_OVERHEAD + k * rank * n * n + width * (5e6 + pairs + 50 * k * rank**2 * n)
    products = 8 * rank * n * n + 2 * rank * model.factors.projection_work
    return _STEP_OVERHEAD + 2 * products + width * (products + k * (8000 + 60 * rank**3))
