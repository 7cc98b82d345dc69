"""The modes of a grid after each of its outages."""

from functools import partial

from netsteer.errors import InputError
from netsteer.options import Workers
from netsteer.problem.building import in_other_situations
from netsteer.problem.goals.dense_state import lacks_dense_state
from netsteer.problem.problem import Problem
from netsteer.problem.shifts import Shift, shift_of
from netsteer.problem.situations import Posing
from netsteer.runtime.watch import Watch
from netsteer.spectrum.choice import Eigenvalue, Wanted
from netsteer.spectrum.modes import Spectrum


def outage_shifts(problem: Problem, intact: Spectrum, workers: Workers) -> dict[str, Shift]:
    """How the modes move, by the outage's name."""
    with problem.computing(workers) as executor:
        work = partial(_eigenvalues, intact.wanted)
        found = in_other_situations(problem, work, executor, Watch(workers.progress))
    return {name: shift_of(intact, eigenvalues) for name, eigenvalues in found.items()}


def _eigenvalues(wanted: Wanted, posing: Posing, watch: Watch) -> list[Eigenvalue]:
    try:
        return Spectrum(posing.system, wanted).found
    except InputError:
        # The outage has emptied the band.
        return [] if lacks_dense_state(posing.system) else Spectrum(posing.system, Wanted()).found
