"""The options of a search, checked."""

from dataclasses import dataclass

from netsteer._types import Array
from netsteer.errors import require_choice, require_count, require_positive
from netsteer.gramian.factors import Factors
from netsteer.gramian.scorer import Scorer
from netsteer.gramian.trace import TraceScorer
from netsteer.search.protocols import SwapObjective

METHODS = ("auto", "forward", "reverse", "search", "exact", "random")
METRICS = ("energy", "logdet", "trace")


@dataclass(frozen=True)
class Settings:
    """See `place` for their meaning."""

    method: str = "auto"
    metric: str = "energy"
    epsilon: float | None = None
    xi: float = 2.0
    epsilon0: float = 1e-3
    seed: int = 0
    effort: float = 1.0
    samples: int | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        require_choice("--method", self.method, METHODS)
        require_choice("--metric", self.metric, METRICS)
        for name in ("epsilon", "xi", "epsilon0", "effort", "time_limit"):
            if getattr(self, name) is not None or getattr(Settings, name) is not None:
                object.__setattr__(
                    self, name, require_positive(f"--{name.replace('_', '-')}", getattr(self, name))
                )
        object.__setattr__(self, "seed", require_count("--seed", self.seed, least=0))
        if self.samples is not None:
            object.__setattr__(self, "samples", require_count("--samples", self.samples, least=1))


def objective_for(
    factors: Factors, members: Array, epsilon: float, metric: str, tolerance: float
) -> SwapObjective:
    """The scorer of a metric."""
    return (
        TraceScorer(factors, members)
        if metric == "trace"
        else Scorer(factors, members, epsilon, metric, tolerance)
    )
