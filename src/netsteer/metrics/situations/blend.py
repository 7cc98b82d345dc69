"""One cost from those of several situations."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from netsteer._types import Array
from netsteer.metrics.base import Metric


@dataclass(frozen=True)
class Blend:
    """A finite `sharpness` rounds off the worst, so that a search also sees what is nearly as bad."""

    metric: Metric
    worst: bool
    sharpness: float = math.inf

    def __call__(self, costs: Array, axis: int = 0) -> Array:
        if not self.worst:
            return np.asarray(costs.mean(axis=axis))
        if math.isinf(self.sharpness) or self.metric.additive:
            return np.asarray(costs.max(axis=axis))
        with np.errstate(all="ignore"):
            levels = costs if self.metric.maximised else np.log(np.maximum(costs, 1e-300))
            level = special.logsumexp(self.sharpness * levels, axis=axis) / self.sharpness
            return np.asarray(level if self.metric.maximised else np.exp(level))
