"""One move: the least of |x(T) − x₁|² + ρ∫|u|², which is ρ dᵀ(W + ρI)⁻¹d with d = x₁ − e^{AT}x₀."""

import math
from dataclasses import dataclass

import numpy as np

from netsteer._types import Array
from netsteer.gramian.figures import Gramian
from netsteer.gramian.plant import Plant
from netsteer.gramian.reach import reach
from netsteer.metrics.quadratic import Quadratic
from netsteer.protocols import TIE


@dataclass(frozen=True)
class Outcome:
    """The cost is miss² + ρ · input_energy."""

    cost_without_input: float
    miss: float
    input_energy: float


class Move(Quadratic):
    """`gap` is d, in the dimensions of the goal."""

    name, title = "move", "cost of the move"
    shift: float = 1.0
    needs_control = False

    def __init__(self, gap: Array, penalty: float) -> None:
        self.gap, self.shift = gap, penalty

    def moves(self, plant: Plant) -> Array:
        return np.asarray(math.sqrt(self.shift) * self.gap[:, None])

    def error(self, gramian: Gramian, cost: float) -> float:
        return max(TIE, gramian.error_at(self.shift)) * cost

    def outcome(self, gramian: Gramian) -> Outcome:
        """What the best input does."""
        found = reach(gramian, self.gap, self.shift)
        return Outcome(float(self.gap @ self.gap), float(np.linalg.norm(found.left)), found.energy)
