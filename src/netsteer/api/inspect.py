"""What a model is like, before anything is placed on it."""

from netsteer.models.given import SystemLike
from netsteer.models.load import as_system
from netsteer.problem.problem import Problem
from netsteer.results.describe_model import inspection_of
from netsteer.results.inspection import Inspection
from netsteer.solve.survey import surveyed


def inspect(system: SystemLike) -> Inspection:
    """Size, direction, components, stability, the smallest K, the memory needed, and what is odd.

    Args:
        system: A `System`, or anything that `load` takes.
    """
    problem = Problem(as_system(system))
    return inspection_of(problem, surveyed(problem))
