"""The refusal of a question that needs the dense A of a large sparse model."""

from contextlib import suppress

from netsteer.errors import NetsteerError, TooLargeError
from netsteer.spectrum.choice import Wanted
from netsteer.spectrum.modes import Spectrum
from netsteer.spectrum.ways import MOST_DENSE
from netsteer.system import System, descriptor_of

# The electromechanical oscillations of any grid lie in this band.
GRID_BAND = (0.1, 2.0)
_ADVISED_MODES = 6


def lacks_dense_state(system: System) -> bool:
    """Whether its A is too large to be made for a question. One that its user has made already serves."""
    descriptor = descriptor_of(system)
    return descriptor is not None and not descriptor.is_formed and system.states > MOST_DENSE


def require_dense_state(system: System) -> None:
    """Refuse such a model, and name a goal that it does take."""
    if lacks_dense_state(system):
        raise TooLargeError(
            f"This question needs the dense matrix of all {system.states:,} states, and the model is kept "
            f"sparse. `netsteer place` takes it with a goal of modes, such as {_workable_goal(system)}."
        )


def _workable_goal(system: System) -> str:
    if system.origin.rotors:
        return f"--band {GRID_BAND[0]:g}:{GRID_BAND[1]:g} --modes {_ADVISED_MODES}"
    frequencies = []
    with suppress(NetsteerError):
        frequencies = [
            one.frequency for one in Spectrum(system, Wanted(2 * _ADVISED_MODES)).taken if one.frequency
        ]
    if not frequencies:
        return f"--modes {_ADVISED_MODES}"
    return f"--band {0.9 * frequencies[0]:.2g}:{1.06 * frequencies[:_ADVISED_MODES][-1]:.2g}"
