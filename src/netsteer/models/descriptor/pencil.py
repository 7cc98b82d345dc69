"""A descriptor system, from which variables and equations are removed step by step."""

from dataclasses import dataclass

from netsteer._types import Array, Matrix


@dataclass(frozen=True)
class Pencil:
    """E dx/dt + J du/dt = A x + B u and y = C x. `kept` numbers x among the variables that were given.

    A term in u that y gains is left out, since no Gramian depends on it.
    """

    E: Matrix
    A: Matrix
    B: Matrix
    C: Matrix
    kept: Array
    J: Array | None = None
