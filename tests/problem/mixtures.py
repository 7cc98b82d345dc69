"""Any mixture of options on a small random model, with its answer by brute force."""

import itertools
import math

import networkx as nx
import numpy as np

import netsteer as ns
from tests import oracles
from tests.problem.questions import Case

N = 7
GOALS = ("targets", "outputs", "modes", "band")
METRICS = ("logdet", "trace", "move")
SITUATIONS = ("models", "stack", "outages", "survive", "mean")
LIMITS = ("fixed", "forbid", "budget", "free", "quota", "apart")
BRANCHES = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (1, 4), (5, 6)]
COSTS = np.array([3, 1, 2.5, 1.5, 4, 2, 1.2])
GROUPS = {"low": [0, 1, 2], "high": [2, 5, 6]}


class Mixture:
    """`costs` has every set that is allowed."""

    def __init__(self, seed, *parts):
        self.parts, rng = set(parts), np.random.default_rng([seed, 2])
        goal = next((part for part in parts if part in GOALS), "state")
        self.metric = next((part for part in parts if part in METRICS), "energy")
        self._case = Case(seed, goal, self.metric, "discrete" in parts, "sensors" in parts)
        self.options = self._case.options | {"combine": "mean" if "mean" in parts else "worst"}
        self.options |= {name: True for name in ("stack", "outages", "survive") if name in parts}
        weights = rng.uniform(0.5, 2, (3 if self.parts & {"models", "stack", "mean"} else 1, len(BRANCHES)))
        self.system, matrices = self._grids(weights) if "outages" in parts else self._networks(weights, rng)
        self._cases = [self._case.with_matrix(A) for A in matrices]
        self.k = None if "free" in parts else 3 + ("apart" not in parts and goal == "state")
        self._graph = nx.Graph(BRANCHES)
        self.options |= self._limits()
        sets = oracles.subsets(range(N), range(1, N + 1) if self.k is None else [self.k])
        self.costs = {S: self.cost(S) for S in sets if self._allows(S)}
        self.optimum = min(self.costs.values(), default=None)

    def _networks(self, weights, rng):
        matrices = []
        for row in weights:
            A = np.diag(rng.uniform(-1, 0, N))
            for (u, v), weight in zip(BRANCHES, row, strict=True):
                A[u, v], A[v, u] = weight, -weight * rng.uniform(0.5, 1.5)
            matrices.append(A / 2 if "discrete" in self.parts else A)
        given = [A.T if "sensors" in self.parts else A for A in matrices]
        if "stack" in self.parts:
            self.options["discrete"] = "discrete" in self.parts
            return np.array(given), matrices
        systems = []
        for at, A in enumerate(given):
            # Later models list their nodes in another order.
            order = rng.permutation(N) if at else np.arange(N)
            systems.append(
                ns.System(A[np.ix_(order, order)], labels=order, discrete="discrete" in self.parts)
            )
        return ns.Ensemble(systems) if len(systems) > 1 else systems[0], matrices

    def _grids(self, weights):
        """With no inertia and unit damping, A is minus the Laplacian and B the identity."""
        systems, matrices = [], []
        for row in weights:
            bus, branch = np.zeros((N, 13)), np.zeros((len(BRANCHES), 13))
            bus[:, 0], bus[:, 1] = np.arange(N), 1
            branch[:, :2], branch[:, 3], branch[:, 10] = BRANCHES, 1 / row, 1
            case = {"baseMVA": 100, "bus": bus, "branch": branch, "gen": np.zeros((0, 21))}
            systems.append(ns.load(case, damping=1))
            ends = np.eye(N)[[u for u, _ in BRANCHES]] - np.eye(N)[[v for _, v in BRANCHES]]
            # The last branch is the only way to its bus.
            for lost in (None, *range(len(BRANCHES) - 1)):
                matrices.append(-(ends.T * (row * (np.arange(len(row)) != lost))) @ ends)
        return ns.Ensemble(systems) if len(systems) > 1 else systems[0], matrices

    def _limits(self):
        options = {}
        for part, more in {
            "fixed": {"fixed": [6]},
            "forbid": {"forbid": [3]},
            "budget": {"costs": COSTS, "budget": 2.1 * (self.k or 4)},
            "free": {"costs": COSTS, "budget": 8.4},
            "quota": {"groups": GROUPS, "quota": {"low": (None, 1), "high": (2, 3)}},
            "apart": {"apart": 2},
        }.items():
            options |= more if part in self.parts else {}
        return options

    def _allows(self, S):
        checks = {
            "fixed": lambda: 6 in S,
            "forbid": lambda: 3 not in S,
            "budget": lambda: COSTS[list(S)].sum() <= self.options["budget"] + 1e-9,
            "free": lambda: COSTS[list(S)].sum() <= self.options["budget"] + 1e-9,
            "quota": lambda: len(S & {0, 1, 2}) <= 1 and len(S & {2, 5, 6}) >= 2,
            "apart": lambda: not any(self._graph.has_edge(*pair) for pair in itertools.combinations(S, 2)),
            "survive": lambda: len(S) > 1,
        }
        return all(checks[part]() for part in self.parts & set(checks))

    def each(self, S):
        rests = [S - {lost} for lost in sorted(S)] if "survive" in self.parts else [S]
        return [case.cost(rest) for case in self._cases for rest in rests]

    def cost(self, S):
        return (np.mean if "mean" in self.parts else max)(self.each(S))

    def check(self, method="auto", proves=True, **more):
        """Place, and hold the answer against brute force."""
        found = ns.place(self.system, self.k, method=method, **self.options, **more)
        chosen, sign = frozenset(found.indices), -1 if self.metric in ("logdet", "trace") else 1
        slack = 1e-6 * abs(self.optimum)
        assert chosen in self.costs and found.k == len(chosen) and not found.broken_limits
        assert sign * (found.upper_bound if sign < 0 else found.lower_bound) <= self.optimum + slack
        if math.isfinite(self.costs[chosen]):
            assert math.isclose(sign * found.objective, self.costs[chosen], rel_tol=1e-5)
        if found.situations and math.isfinite(self.costs[chosen]):
            np.testing.assert_allclose(
                [sign * one.objective for one in found.situations], self.each(chosen), 1e-5
            )
        assert found.optimal or not proves
        assert self.costs[chosen] <= self.optimum + slack or not found.optimal
        return found
