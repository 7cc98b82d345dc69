"""The fewest actuators for structural controllability."""

from netsteer.models.given import Nodes, SystemLike
from netsteer.models.load import as_system
from netsteer.problem.problem import Problem
from netsteer.problem.question import Question
from netsteer.results.describe_model import drivers_of
from netsteer.results.drivers import Drivers


def drivers(
    system: SystemLike,
    *,
    fixed: Nodes | None = None,
    forbid: Nodes | None = None,
    targets: Nodes | None = None,
    sensors: bool = False,
) -> Drivers:
    """The smallest set that makes the system structurally controllable. A sparse model stays sparse.

    Args:
        system: A `System`, or anything that `load` takes.
        fixed: Names of candidates that are installed already; they count towards the minimum.
        forbid: Names of candidates that may not be used.
        targets: Names of the only states that must be reached.
        sensors: Solve the dual problem, for observability.
    """
    return drivers_of(Problem(as_system(system), Question.among(locals())))
