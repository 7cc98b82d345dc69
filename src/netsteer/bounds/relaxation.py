"""Bounds on the best K-set from the convex relaxation.

For any symmetric X, Cauchy-Schwarz gives tr W⁻¹ ≥ (tr X)² / tr(X W X), and tr(X W(S) X) is at most the
sum of the K largest ‖X Z_i‖². Likewise log det W ≤ n log(tr(LᵀW L)/n) − log det LLᵀ for any triangular L.
Both hold whatever X or L is, so neither an early stop nor rounding in finding them can spoil the bound.
The best X is W(w)⁻¹ at the weights w that solve the relaxation.
"""

import math

import numpy as np

from netsteer._types import Array
from netsteer.gramian.energy import least_epsilon, row_squares, working_root
from netsteer.gramian.factors import Factors
from netsteer.runtime.watch import Watch

_MOST_STEPS = 60
# The floating-point operations that the steps may take together.
_WORK = 1.5e10
_ROUNDING = 1e-9


def best_possible(factors: Factors, fixed: Array, k: int, metric: str, watch: Watch) -> float:
    """No set of k has a lower energy, or a higher log det or trace, than this."""
    if metric == "trace":
        return _largest_sum(factors.traces, fixed, k) * (1 + _ROUNDING)
    everyone, room = np.arange(factors.count), k - int(fixed.sum())
    weights = np.where(fixed, 1.0, room / max(int((~fixed).sum()), 1))
    floor = least_epsilon(factors)
    level = float(factors.traces @ weights) / factors.size
    short, best, least = factors, np.eye(0), math.inf
    steps = int(min(_MOST_STEPS, max(1, _WORK / (2 * factors.count * factors.rank * factors.size**2))))
    for step in range(steps):
        # The right length depends on the smallest eigenvalue, which shows only once W is factored.
        while True:
            short = factors.shortened(level, 0.03)
            L = working_root(short, everyone, floor, 1e-6, weights)[1]
            used, level = level, min(level, 1 / float(row_squares(L).max()))
            if level > 0.3 * used or factors.shortened(level, 0.03).rank == short.rank:
                break
        X = L @ L.T if metric == "energy" else L.T
        X /= abs(X).max()
        if steps == 1:
            best = X
            break
        gains = short.squared_images(X)
        slack = -_cost_floor(X, gains, fixed, k, metric)
        if not len(best) or slack < least:
            best, least = X, slack
        watch.report("bound", step + 1, steps)
        if watch.expired() or _largest_sum(gains, fixed, k) <= (1 + 1e-4) * float(gains @ weights):
            break
        weights[~fixed] = _capped(
            weights[~fixed] * (gains[~fixed] / gains.max()) ** (0.8 if metric == "energy" else 1.5), room
        )

    # The true factors differ from these by their noise, which can only add so much to each length.
    blur = 4 * factors.noise * np.linalg.norm(best * factors.scale) * np.sqrt(factors.weights.sum(axis=1))
    gains = (np.sqrt(factors.squared_images(best)) + blur) ** 2 * (1 + _ROUNDING)
    return _cost_floor(best, gains, fixed, k, metric) * (1 if metric == "energy" else -1)


def _cost_floor(X: Array, gains: Array, fixed: Array, k: int, metric: str) -> float:
    total = max(_largest_sum(gains, fixed, k), 1e-300)
    if metric == "energy":
        return float(np.trace(X)) ** 2 / total
    return 2 * float(np.log(abs(X.diagonal())).sum()) - len(X) * math.log(total / len(X))


def _largest_sum(values: Array, fixed: Array, k: int) -> float:
    return float(values[fixed].sum() + np.sort(values[~fixed])[::-1][: k - int(fixed.sum())].sum())


def _capped(weights: Array, total: int) -> Array:
    """Scale the weights to a total, holding at 1 those that would pass it."""
    weights = np.maximum(weights, 1e-12)
    falling = np.sort(weights)[::-1]
    scales = (total - np.arange(len(weights))) / np.cumsum(falling[::-1])[::-1]
    return np.asarray(np.minimum(weights * scales[np.argmax(scales * falling <= 1 + 1e-12)], 1))
