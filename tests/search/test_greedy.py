import networkx as nx
import numpy as np
import pytest

import netsteer as ns
from tests.oracles import (
    cost,
    forward_check,
    plain_greedy,
    precise_energy,
    precise_gramian,
    random_digraph,
    random_tree,
    reverse_check,
    textbook_gramians,
)
from tests.shared import DATA, PAPER, each_reference, needs_data


def plain_order(method, f, n, k, A=None):
    if method == "forward":
        return plain_greedy(f, range(n), k, lambda S: A is None or forward_check(A, S, k))
    return plain_greedy(
        lambda R: f(set(range(n)) - set(R)), range(n), n - k, lambda R: A is None or reverse_check(A, R, k)
    )


@each_reference("greedy")
def test_reference_orders(entry, run):
    words = ("-k", entry["k"], "--method", entry["method"], "--epsilon", entry["epsilon"], "--json")
    found = run("place", DATA / entry["file"], *entry["options"], *words)
    assert found["order"] == entry["order"]
    assert found["energy"] == pytest.approx(entry["energy"], rel=1e-7)


@pytest.mark.parametrize("method", ["forward", "reverse"])
@pytest.mark.parametrize("metric", ["energy", "logdet", "trace"])
def test_equal_to_the_algorithms_word_for_word(method, metric):
    rng, bound = np.random.default_rng(0), 0
    for _ in range(30):
        A = random_tree(rng, 9)
        k, gramians = ns.drivers(A).minimum + int(rng.integers(2)), textbook_gramians(A)

        def f(members, gramians=gramians):
            return cost(gramians, members, metric, 0.3)

        expected = plain_order(method, f, 9, k, A)
        assert list(map(int, ns.place(A, k, method=method, metric=metric, epsilon=0.3).order)) == expected
        bound += expected != plain_order(method, f, 9, k)
    assert bound >= 3


@pytest.mark.parametrize("method", ["forward", "reverse"])
@pytest.mark.parametrize(("scale", "epsilon"), [(0.3, 1e-16), (1, 1e-12), (6, 1e-9)])
def test_equal_to_high_precision_where_doubles_fail(method, scale, epsilon):
    rng = np.random.default_rng(1)
    for _ in range(3):
        A = scale * abs(random_digraph(rng, 10, 0.6))
        gramians = [precise_gramian(A, np.eye(10)[:, [i]], 1.0) for i in range(10)]

        def f(members, gramians=gramians):
            return precise_energy(sum((gramians[i] for i in members), gramians[0] * 0), epsilon)

        found = ns.place(A, 3, method=method, epsilon=epsilon, structural=False)
        assert list(map(int, found.order)) == plain_order(method, f, 10, 3)


def test_ties_go_to_the_earlier_candidate():
    ring = nx.cycle_graph(12)
    gramians = textbook_gramians(nx.to_numpy_array(ring))
    for method in ("forward", "reverse"):
        expected = plain_order(method, lambda S: round(cost(gramians, S, epsilon=0.1), 8), 12, 6)
        assert list(map(int, ns.place(ring, 6, method=method, epsilon=0.1).order)) == expected
    assert ns.place(ring, 11, method="exact").indices == tuple(range(11))


def test_the_papers_four_nodes():
    forward, reverse = (
        ns.place("paper4", 2, horizon=2, epsilon=1e-9, method=m) for m in ("forward", "reverse")
    )
    assert forward.selected == ("3", "4") and reverse.order[0] == "1"
    assert forward.regularized_energy == pytest.approx(30.4846, abs=5e-5)


@needs_data
@pytest.mark.parametrize(
    ("method", "epsilon", "nodes"),
    [
        ("forward", 1.869e-4, (4, 6, 8, 10, 13, 16, 20, 21)),
        ("reverse", 1.319e-4, (1, 2, 3, 5, 10, 17, 19, 22)),
    ],
)
def test_algorithm_3_gives_the_papers_sets(method, epsilon, nodes):
    found = ns.place(PAPER, 8, method=method)
    assert found.selected == tuple(map(str, nodes))
    assert found.epsilon == pytest.approx(epsilon, rel=5e-4)


@pytest.mark.parametrize("xi", [0.01, 2, 50])
def test_algorithm_3_meets_its_promise(xi):
    found = ns.place("scalefree-20", 7, method="forward", xi=xi, epsilon0=1.0)
    assert found.epsilon < xi * found.min_eigenvalue
    assert found.energy < (1 + xi) * found.regularized_energy


@pytest.mark.parametrize("method", ["auto", "forward", "reverse", "random"])
def test_the_karate_club_is_not_controllable_from_nine(method):
    found = ns.place("karate", 9, dynamics="normalized", method=method, effort=0.05)
    assert found.structurally_controllable and not found.controllable and not found.optimal
    assert found.energy is None and found.min_eigenvalue is None and found.digits == 0
    assert (
        f"Hardest to reach: {found.hardest[0].state}" in found.warnings[0]
        and "More actuators" in found.warnings[0]
    )
