"""The guarantees of Guo, Karaca, Summers and Kamgarpour, given a submodularity ratio γ and a curvature α."""

import math

from netsteer.errors import InputError, require_count


def forward_guarantee(gamma: float) -> float:
    """Theorem 1: forward greedy gains at least γ³/(1 + γ³) of what the best set gains over the empty one."""
    _require_ratios(gamma)
    return gamma**3 / (1 + gamma**3)


def competing_guarantee(gamma: float) -> float:
    """γ²/(1 + γ)², which a randomised greedy reaches in expectation. Theorem 1 is better for γ > 1/2."""
    _require_ratios(gamma)
    return (gamma / (1 + gamma)) ** 2


def z_bar(steps: int, gamma: float, alpha: float) -> float:
    """Z̄ = (Π_i (1 + b/(i(1 − α))) − 1)/b with b = (1 − γ)/γ, for i up to N = `steps`.

    Reverse greedy loses at most Z̄ times what the best set loses. Infinite where it overflows.
    """
    b = _excess(steps, gamma, alpha)
    if math.isinf(b) or not steps:
        return math.inf if steps else 0.0
    shares = [1 / (i * (1 - alpha)) for i in range(1, steps + 1)]
    return _grown(math.fsum(math.log1p(b * share) for share in shares), b) if b else math.fsum(shares)


def z_upper(steps: int, gamma: float, alpha: float) -> float:
    """Theorem 2: Z_u = ((2N + 1)^(b/(1 − α)) − 1)/b ≥ Z̄, which is ln(2N + 1)/(1 − α) at γ = 1."""
    b = _excess(steps, gamma, alpha)
    if math.isinf(b) or not steps:
        return math.inf if steps else 0.0
    limit = math.log(2 * steps + 1) / (1 - alpha)
    return _grown(b * limit, b) if b else limit


def forward_energy_ceiling(gamma: float, xi: float, empty: float, optimum: float) -> float:
    """What F of the forward greedy set stays below, if ε < ξλ₁. `empty` is F_ε(∅) = n/ε."""
    share = forward_guarantee(gamma)
    return (1 + xi) * ((1 - share) * empty + share * optimum)


def reverse_energy_ceiling(z: float, xi: float, full: float, optimum: float) -> float:
    """What F of the reverse greedy set stays below, if ε < ξλ₁. `full` is F_ε(V), and `z` is Z̄ or Z_u."""
    return math.inf if math.isinf(z) else (1 + xi) * (full + z * (optimum - full))


def _excess(steps: int, gamma: float, alpha: float) -> float:
    require_count("The number of steps", steps, least=0)
    _require_ratios(gamma, alpha)
    return (1 - gamma) / gamma if gamma and alpha < 1 else math.inf


def _grown(exponent: float, b: float) -> float:
    """(e^exponent − 1)/b."""
    if exponent < 700:
        return math.expm1(exponent) / b
    return math.exp(exponent - math.log(b)) if exponent - math.log(b) < 709 else math.inf


def _require_ratios(*ratios: float) -> None:
    for ratio in ratios:
        if not 0 <= ratio <= 1:
            raise InputError(f"A ratio or curvature of {ratio} is impossible. Give a number from 0 to 1.")
