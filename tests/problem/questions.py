"""Small random questions, with answers from textbook formulas and brute force."""

import copy
import math

import flint
import numpy as np
from scipy import linalg

import netsteer as ns
from tests import oracles

GOALS = ("state", "targets", "outputs", "modes", "band")


class Case:
    """`options` pose it to netsteer, and `cost` is the figure to minimise, reached another way."""

    def __init__(self, seed, goal, metric, discrete, sensors=False, n=7, variant=0):
        rng = np.random.default_rng(seed)
        self.goal, self.metric, self.discrete = goal, metric, discrete
        self.A = rng.normal(size=(n, n)) * (0.4 if discrete else 0.8)
        self.C = rng.normal(size=(3, n))
        start, end = rng.normal(size=(2, n))
        self.A = self.A * (
            1 + 0.4 * bool(variant) * np.random.default_rng([seed, variant]).normal(size=(n, n))
        )
        self.system = ns.System(self.A.T if sensors else self.A, discrete=discrete)
        self.options = {"horizon": 6 if discrete else 1.5, "sensors": sensors} | {
            "state": {},
            "targets": {"targets": [1, 4, 5]},
            "outputs": {"target_outputs": self.C},
            "modes": {"modes": 2},
            "band": {"band": (0.001, 50), "modes": 1},
        }[goal]
        self.options |= {"move": {"start": start, "goal": end, "penalty": 0.01}, "energy": {}}.get(
            metric, {"metric": metric}
        )
        self._ends = start, end
        self._solve()

    def with_matrix(self, A):
        """The same question about another A."""
        other = copy.copy(self)
        other.A = A
        other._solve()
        return other

    def _solve(self):
        (start, end), discrete = self._ends, self.discrete
        self.view = self.view_of(self.A)
        T = self.options["horizon"]
        self.gramians = self.view @ oracles.textbook_gramians(self.A, None, T, discrete) @ self.view.T
        drift = np.linalg.matrix_power(self.A, T) if discrete else linalg.expm(self.A * T)
        self.gap = self.view @ (end - drift @ start)

    def view_of(self, A):
        if self.goal in ("state", "targets", "outputs"):
            return {"state": np.eye(len(A)), "targets": np.eye(len(A))[[1, 4, 5]], "outputs": self.C}[
                self.goal
            ]
        values, vectors = np.linalg.eig(A.T)
        rates = np.log(values + 0j) if self.discrete else values
        upper = [at for at in range(len(A)) if values[at].imag >= 0]
        if self.goal == "modes":
            taken = sorted(upper, key=lambda at: abs(values[at] - self.discrete))[:2]
        else:
            taken = [
                max((at for at in upper if rates[at].imag), key=lambda at: rates[at].real / abs(rates[at]))
            ]
        return linalg.orth(np.hstack([vectors[:, taken].real, vectors[:, taken].imag])).T

    def cost(self, members):
        if self.metric != "move":
            return oracles.cost(self.gramians, members, self.metric) if members else math.inf
        shifted = self.gramians[list(members)].sum(axis=0) + 0.01 * np.eye(len(self.gap))
        return 0.01 * self.gap @ np.linalg.solve(shifted, self.gap)

    def precise(self, members):
        B = np.eye(len(self.A))[:, list(members)]
        A, view = self.A, self.view
        if self.goal in ("modes", "band"):
            # The view is only a double, and would let in the growing modes that it should leave out.
            A, B, view = view @ A @ view.T, view @ B, np.eye(len(view))
        W = oracles.precise_gramian(A, B, self.options["horizon"], self.discrete)
        view = flint.arb_mat(view.tolist())
        W = view * W * view.transpose()
        if self.metric != "move":
            return oracles.precise_energy(W)
        gap = flint.arb_mat([[value] for value in self.gap.tolist()])
        shifted = W.mid() + flint.arb_mat((0.01 * np.eye(len(self.gap))).tolist())
        return 0.01 * float((gap.transpose() * shifted.solve(gap))[0, 0].mid())

    def best(self, k):
        best = min(oracles.subsets(range(len(self.A)), [k]), key=self.cost)
        return tuple(sorted(best)), self.cost(best)


def jordan_system(couplings, discrete):
    """A whose second slowest eigenvalue comes three times, and rows that span the four slowest modes."""
    J = np.diag([-0.125, -0.25, -0.25, -0.25, -0.75, -1, -1.5]) + discrete * np.eye(7)
    for at in range(couplings):
        J[1 + at, 2 + at] = 1
    # Whole numbers with a whole inverse keep A exact.
    rng = np.random.default_rng(1)
    V = (np.eye(7) + np.tril(rng.integers(-1, 2, (7, 7)), -1)) @ (
        np.eye(7) + np.triu(rng.integers(-1, 2, (7, 7)), 1)
    )
    inverse = np.linalg.inv(V).round()
    return V @ J @ inverse, inverse[:4]
