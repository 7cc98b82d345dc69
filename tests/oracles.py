"""Answers reached another way: high precision, textbook formulas, brute force and the paper's own words."""

import itertools
import math

import flint
import networkx as nx
import numpy as np
from scipy import linalg

PRIME = 2**31 - 1


def precise_gramian(A, B, horizon, discrete=False, bits=600):
    """W in ball arithmetic, by the block exponential or the plain sum."""
    flint.ctx.prec = bits
    n = len(A)
    A, B = flint.arb_mat(np.asarray(A, float).tolist()), flint.arb_mat(np.asarray(B, float).tolist())
    Q = B * B.transpose()
    if discrete:
        W = Q
        for _ in range(int(horizon) - 1):
            W = (Q + A * W * A.transpose()).mid()
        return W
    rows = [a + q for a, q in zip((-A).tolist(), Q.tolist(), strict=True)]
    rows += [[0] * n + row for row in A.transpose().tolist()]
    E = (flint.arb_mat(rows) * horizon).exp().mid().tolist()
    return flint.arb_mat([row[n:] for row in E[n:]]).transpose() * flint.arb_mat([row[n:] for row in E[:n]])


def precise_energy(W, epsilon=0.0, targets=None):
    W = flint.arb_mat(W.mid() if targets is None else [[W[i, j] for j in targets] for i in targets])
    for i in range(W.nrows()):
        W[i, i] += epsilon
    return float(W.mid().inv().trace().mid())


def textbook_gramians(A, B=None, horizon=1.0, discrete=False, targets=None):
    """Every W_i in doubles, which is right for small, tame models."""
    n = len(A)
    found = []
    for b in (np.eye(n) if B is None else B).T:
        Q = np.outer(b, b)
        if math.isinf(horizon):
            W = linalg.solve_discrete_lyapunov(A, Q) if discrete else linalg.solve_continuous_lyapunov(A, -Q)
        elif discrete:
            powers = [np.linalg.matrix_power(A, t) for t in range(int(horizon))]
            W = sum(P @ Q @ P.T for P in powers)
        else:
            E = linalg.expm(np.block([[-A, Q], [np.zeros((n, n)), A.T]]) * horizon)
            W = E[n:, n:].T @ E[:n, n:]
        found.append(W if targets is None else W[np.ix_(targets, targets)])
    return np.array(found)


def cost(gramians, members, metric="energy", epsilon=0.0):
    W = gramians[list(members)].sum(axis=0)
    values = np.linalg.eigvalsh(W) + epsilon
    if metric == "trace":
        return -np.trace(W)
    if values[0] <= 1e-13 * values[-1]:
        return math.inf
    return (1 / values).sum() if metric == "energy" else -np.log(values).sum()


def kalman_test(A, B, rng):
    """Whether some columns of B control A, with random weights on both patterns, over a prime field."""
    n = len(A)
    A, B = ((X != 0) * rng.integers(1, PRIME, X.shape) for X in (A, B))
    step, block = flint.nmod_mat(A.tolist(), PRIME), flint.nmod_mat(B.tolist(), PRIME)
    blocks = []
    for _ in range(n):
        blocks.append(block.transpose().tolist())
        block = step * block

    def controls(members):
        rows = [block[i] for block in blocks for i in members]
        return bool(rows) and flint.nmod_mat(rows, PRIME).rank() == n

    return controls


def subsets(items, sizes=None):
    items = list(items)
    sizes = range(len(items) + 1) if sizes is None else sizes
    return [frozenset(chosen) for size in sizes for chosen in itertools.combinations(items, size)]


def flow(A, members, through=None):
    """The maximum flow of the paper's auxiliary graph; `through` caps what the actuators may carry."""
    graph = nx.DiGraph()
    graph.add_edge("s", "s''", capacity=len(A) if through is None else through)
    for v in range(len(A)):
        graph.add_edge("s", ("from", v), capacity=1)
        graph.add_edge(("to", v), "t", capacity=1)
    graph.add_edges_from(((("from", j), ("to", i)) for i, j in np.argwhere(A).tolist()), capacity=1)
    for v in members:
        nx.add_path(graph, ["s''", ("input", v), ("to", v)], capacity=1)
    return nx.maximum_flow_value(graph, "s", "t")


def forward_check(A, members, k):
    return len(members) <= k and flow(A, members) >= len(A) - k + len(members)


def reverse_check(A, removed, k):
    return len(A) - len(removed) >= k and flow(A, set(range(len(A))) - set(removed), k) == len(A)


def plain_greedy(f, ground, steps, feasible):
    """Algorithms 1 and 2 word for word: take the best element not yet considered, and keep it if feasible."""
    chosen, considered = [], set()
    while len(chosen) < steps and considered != set(ground):
        best = min((v for v in ground if v not in considered), key=lambda v: f([*chosen, v]))
        considered.add(best)
        if feasible([*chosen, best]):
            chosen.append(best)
    return chosen


def random_digraph(rng, n, density=0.3):
    return (rng.random((n, n)) < density) * rng.uniform(0.5, 1.5, (n, n)) * rng.choice([-1, 1], (n, n))


def random_tree(rng, n):
    """Strongly connected, with unequal weights each way and with leaves that make the constraint bind."""
    A = np.zeros((n, n))
    for v in range(1, n):
        u = rng.integers(min(v, 3))
        A[u, v], A[v, u] = rng.uniform(0.5, 1.5, 2)
    return A
