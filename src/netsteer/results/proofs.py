"""How far a set is from the best, in figures and in words."""

import math

from netsteer.metrics.base import Metric
from netsteer.results.summary import bound_text
from netsteer.solve import quality

PROOFS = {
    quality.ONLY_SET: "there is only one set",
    quality.GREEDY: "greedy choice is exact for this metric",
    quality.ENUMERATION: "by enumeration",
    quality.TREE: "by branch and bound",
    quality.RELAXATION: "by the convex relaxation",
    quality.OWN_STATE: "by the own-state bound",
    quality.CUTS: "by cuts",
}


def factor_of(metric: type[Metric], objective: float | None, bound: float | None) -> float | None:
    """How many times better the best set may be; None if that is not known, or beyond doubles."""
    if objective is None or bound is None:
        return None
    sign = -1 if metric.maximised else 1
    factor = metric.factor(sign * objective, sign * bound)
    return factor if math.isfinite(factor) else None


def factor_text(factor: float) -> str:
    """A factor, rounded up."""
    return bound_text(factor, up=True)


def fell_short(asked: float | None, reached: float | None, optimal: bool, stopped: str | None) -> str | None:
    """What to say if a proof did not come within the factor that was asked for."""
    if asked is None or optimal or (reached is not None and reached <= asked):
        return None
    shown = "no factor" if reached is None else f"only a factor {factor_text(reached)}"
    cause = "Give it more time" if stopped else "The bounds and the precision can do no more here. Steer less"
    return (
        f"The proof stopped short of --within {asked:g}: {shown} is proven. "
        f"{cause}, or accept a larger factor."
    )
