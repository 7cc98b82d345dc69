"""The multiplier of the least-energy input, also where W is singular."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from netsteer._types import Array
from netsteer.gramian.figures import Gramian

# A direction counts as within reach if it stands this far above the factors' rounding.
_ABOVE_NOISE = 100.0


@dataclass(frozen=True)
class Reach:
    """W · multiplier is the gap, but for the part that is `left`. `error` is relative, of the energy.

    `beyond` leads from the nearest point within reach to the gap's end.
    """

    multiplier: Array
    energy: float
    left: Array
    error: float
    beyond: Array


def reach(gramian: Gramian, gap: Array, penalty: float | None = None) -> Reach:
    """With a penalty ρ, the multiplier is (W + ρI)⁻¹ gap."""
    if penalty is None and gramian.figures.energy is not None:
        return Reach(*gramian.solve(gap), np.zeros_like(gap), gramian.figures.error, np.zeros_like(gap))
    factors = gramian.factors
    basis = factors.basis
    own = gap if basis is None else gap @ basis
    if penalty is not None:
        multiplier = linalg.cho_solve((gramian.shifted(penalty), False), own)
        spent, left, error = gramian.triangle @ multiplier, penalty * multiplier, gramian.error_at(penalty)
        beyond = left
    else:
        # Least squares in the coordinates in which every direction carries the same rounding.
        _, sizes, directions = np.linalg.svd(gramian.triangle / factors.scale)
        noise = 4 * factors.noise * float(np.sqrt(factors.weights[gramian.indices].sum()))
        kept = sizes > _ABOVE_NOISE * noise
        spent = directions[kept] @ (own / factors.scale) / sizes[kept]
        scaled = (spent / sizes[kept]) @ directions[kept]
        multiplier = scaled / factors.scale
        left = (directions[~kept] @ (own / factors.scale)) @ directions[~kept] * factors.scale
        error = 2 * noise * float(np.linalg.norm(scaled) / (np.linalg.norm(spent) or 1))
        normals = np.linalg.qr((directions[~kept] / factors.scale).T).Q
        beyond = normals @ (own @ normals)
    if basis is not None:
        multiplier, left, beyond = basis @ multiplier, basis @ left, basis @ beyond
    return Reach(multiplier, float(spent @ spent), left, error, beyond)
