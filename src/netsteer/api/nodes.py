"""The controllability of each node by itself."""

import math

from netsteer._types import Progress
from netsteer.models.given import SystemLike
from netsteer.models.load import as_system
from netsteer.problem.problem import Problem
from netsteer.problem.question import Question
from netsteer.results.describe_model import ranking_of
from netsteer.results.nodes import NodeRanking
from netsteer.runtime.watch import Watch
from netsteer.solve.ranking import ranked


def nodes(
    system: SystemLike,
    *,
    horizon: float | None = None,
    dynamics: str = "raw",
    discrete: bool = False,
    progress: Progress | None = None,
) -> NodeRanking:
    """The average and the modal controllability of every candidate, as nctpy defines them.

    Args:
        system: A `System`, or anything that `load` takes.
        horizon: Of the average controllability. By default 1, or in discrete time infinite.
        dynamics: As in `load`, for a model that is not yet a `System`.
        discrete: As in `load`, for a model that is not yet a `System`.
        progress: Called with the name of a stage, the steps done and the steps in all.
    """
    given = as_system(system, dynamics, discrete)
    problem = Problem(given, Question(horizon=math.inf if horizon is None and given.discrete else horizon))
    return ranking_of(problem, ranked(problem, Watch(progress)))
