"""Plants of which only a few dimensions must be steered: some outputs, or some modes."""

import math
from dataclasses import dataclass

import numpy as np

from netsteer._types import Array, Matrix
from netsteer.errors import InputError
from netsteer.gramian.adjoint import DOUBLED_UP_TO, Adjoint, column_lengths, output_rows, stored
from netsteer.gramian.balance import balanced, over_units
from netsteer.gramian.factors import ROUNDOFF, Factors
from netsteer.gramian.graded import graded_schur
from netsteer.gramian.modal.choice import Wanted
from netsteer.gramian.modal.spectrum import Reduction, Spectrum
from netsteer.gramian.plant import Plant
from netsteer.gramian.series import norm_bound
from netsteer.gramian.spectrum import eigenvalue_text, require_stable
from netsteer.runtime.watch import Watch

# Growth by more than e to this power calls for coordinates that keep the growing modes apart.
_STEEP = 4.0
_SAFETY = 4.0


@dataclass(frozen=True, kw_only=True)
class OutputPlant(Plant):
    """Only y = C x must be steered."""

    C: Array

    @property
    def size(self) -> int:
        return len(self.C)

    def seen(self, state: Array) -> Array:
        return np.asarray(self.C @ state)

    def costate(self, multiplier: Array) -> Array:
        return np.asarray(multiplier @ self.C)

    def factors(self, watch: Watch) -> Factors:
        if math.isinf(self.horizon):
            self._require_stable()
        A, B, units = balanced(self.A, self.B, 1.0 if self.discrete else 1 / self.horizon)
        adjoint = Adjoint(A, self.C * units, self.horizon, self.discrete, watch)
        with np.errstate(over="ignore", invalid="ignore"):
            rows, motions = output_rows(adjoint, B)
        noise = ROUNDOFF * (16 + adjoint.lasting * (1 if self.discrete else norm_bound(A)))
        # The marched steps are each good to some roundoffs, however short.
        marched = len(units) > DOUBLED_UP_TO and not self.discrete
        return stored(rows, motions, column_lengths(B), noise + 1e-13 * marched)

    def _require_stable(self) -> None:
        if self.A.shape[0] <= 5 * DOUBLED_UP_TO:
            require_stable(self.A, self.discrete)
            return
        spectrum = Spectrum(self.A, self.discrete, Wanted(1))
        slowest = spectrum.taken[0]
        if slowest.rate.real >= -slowest.error or spectrum.left_unstable():
            raise InputError(
                "An infinite horizon needs a stable system, and this one is not; its slowest mode has the "
                f"eigenvalue {eigenvalue_text(slowest.value)}. Use a finite horizon, such as --horizon 10."
            )


@dataclass(frozen=True, kw_only=True)
class ModalPlant(Plant):
    """A and B are those of z = P x, and `full_B` is the user's."""

    reductions: tuple[Reduction, Reduction]
    full_B: Matrix

    @classmethod
    def of(cls, whole: Plant, reductions: tuple[Reduction, Reduction]) -> "ModalPlant":
        """The small system of some modes."""
        first = reductions[0]
        B = np.asarray(whole.B.T @ first.P.T).T
        return cls(first.A, B, whole.horizon, whole.discrete, reductions=reductions, full_B=whole.B)

    def own(self, state: Array) -> Array:
        return np.asarray(self.reductions[0].P @ state)

    def factors(self, watch: Watch) -> Factors:
        if math.isinf(self.horizon):
            require_stable(self.A, self.discrete)
        first, twin = self.reductions
        A, B, spread, basis = self.A, self.B, first.spread, None
        slip_A, slip_B = twin.A - A, np.asarray(self.full_B.T @ (twin.P - first.P).T).T
        if math.isfinite(self.horizon) and _growth(A, self.discrete) * self.horizon > _STEEP:
            A, basis = graded_schur(A, self.horizon, self.discrete)
            slip_A, spread = basis.T @ slip_A @ basis, np.linalg.norm(basis.T * spread, axis=1)
            B, slip_B = basis.T @ B, basis.T @ slip_B
        # The twin's departure is carried along as further states, all in units that balance the small system.
        size, units = len(A), np.tile(spread, 2)
        both = np.block([[A, np.zeros_like(A)], [slip_A, A]]) * units / units[:, None]
        adjoint = Adjoint(both, np.diag(units), self.horizon, self.discrete, watch)
        with np.errstate(over="ignore", invalid="ignore"):
            rows, motions = output_rows(adjoint, np.vstack([B, slip_B]) / units[:, None])
        slips = np.linalg.norm(rows[:, :, size:] / motions[:size], axis=(1, 2))
        inputs = column_lengths(over_units(self.full_B, first.units))
        # One candidate's slip may be small by chance, so none counts as less than that of a typical state.
        typical = np.median(np.linalg.norm((twin.P - first.P) * first.units / first.spread[:, None], axis=0))
        noise = ROUNDOFF * (16 + adjoint.lasting * (1 if self.discrete else norm_bound(both)))
        inputs = inputs + _SAFETY * (slips + typical * inputs) / noise
        return stored(rows[:, :size, :size], motions[:size], inputs, noise, basis)


def _growth(A: Array, discrete: bool) -> float:
    values = np.linalg.eigvals(A)
    return math.log(max(abs(values).max(), 1e-300)) if discrete else float(values.real.max())
