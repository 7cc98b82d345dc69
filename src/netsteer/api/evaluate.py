"""The figures of a set that is given, and what to say when it does not control the system."""

from netsteer._types import Progress
from netsteer.models.given import Nodes, State, SystemLike
from netsteer.models.load import as_system
from netsteer.problem.problem import about_set
from netsteer.problem.question import Band, OutputsLike, Question
from netsteer.results.base import ModelResult
from netsteer.results.describe import evaluation_of
from netsteer.results.evaluation import Evaluation
from netsteer.results.reuse import resolve_set
from netsteer.runtime.watch import Watch
from netsteer.solve.verdict import evaluated


def evaluate(
    system: SystemLike,
    at: Nodes | ModelResult,
    *,
    horizon: float | None = None,
    fixed: Nodes | None = None,
    forbid: Nodes | None = None,
    targets: Nodes | None = None,
    target_outputs: OutputsLike | None = None,
    modes: int | None = None,
    band: Band | None = None,
    start: State | None = None,
    goal: State | None = None,
    penalty: float | None = None,
    sensors: bool = False,
    failures: bool = False,
    dynamics: str = "raw",
    discrete: bool = False,
    progress: Progress | None = None,
) -> Evaluation:
    """The energy tr W⁻¹ of any set, with the same figures as `place` gives.

    The other arguments are those of `place`.

    Args:
        at: Names of candidates, or an earlier result, which also lends its horizon, goal, move and sensors.
        fixed: Names of candidates to count in as well.
        forbid: Names of candidates that may not stand in for a failed actuator.
    """
    question = Question.among(locals())
    given = as_system(system, dynamics, discrete)
    names, question, warnings = resolve_set(given, at, question)
    problem, members = about_set(given, question, names, alone=not failures)
    return evaluation_of(problem, evaluated(problem, members, failures, Watch(progress)), warnings)
