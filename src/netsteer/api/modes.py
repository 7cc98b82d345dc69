"""The modes of a model."""

from netsteer.models.given import SystemLike
from netsteer.models.load import as_system
from netsteer.problem.goals.modes import listed_spectrum
from netsteer.problem.problem import Problem
from netsteer.problem.question import Band
from netsteer.results.describe_model import modes_of
from netsteer.results.modes import Modes


def modes(
    system: SystemLike,
    *,
    modes: int | None = None,
    band: Band | None = None,
    dynamics: str = "raw",
    discrete: bool = False,
) -> Modes:
    """Each mode's frequency, damping ratio and the nodes that take most part, in the order of `place`.

    Args:
        system: A `System`, or anything that `load` takes.
        modes: List only this many. By default all, or 20 of a large sparse model.
        band: List those whose frequency in Hz lies between two numbers, the least damped first.
        dynamics: As in `load`, for a model that is not yet a `System`.
        discrete: As in `load`, for a model that is not yet a `System`.
    """
    problem = Problem(as_system(system, dynamics, discrete))
    return modes_of(problem, *listed_spectrum(problem.system, modes, band))
