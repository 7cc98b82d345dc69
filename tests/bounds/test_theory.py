import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsteer as ns
from netsteer import theory
from tests.oracles import cost, forward_check, random_tree, reverse_check, subsets, textbook_gramians
from tests.shared import PAPER, needs_data

GROUND = frozenset(range(6))
problems = given(
    seed=st.integers(0, 10**6), epsilon=st.sampled_from([0.01, 0.3, 3.0]), spare=st.integers(0, 1)
)


def problem(seed, epsilon, spare):
    A = random_tree(np.random.default_rng(seed), 6)
    gramians = textbook_gramians(A)
    return A, ns.drivers(A).minimum + spare, cache(lambda S: cost(gramians, S, epsilon=epsilon))


@problems
def test_theorem_1(seed, epsilon, spare):
    A, k, F = problem(seed, epsilon, spare)
    order = theory.forward_greedy(lambda S: -F(S), GROUND, k, independent=lambda S: forward_check(A, S, k))
    gamma = theory.submodularity_ratio(lambda S: -F(S), GROUND)
    greedy_gamma = theory.forward_greedy_ratio(lambda S: -F(S), GROUND, order)
    best = min(F(S) for S in subsets(GROUND, [k]) if forward_check(A, S, k))
    assert gamma - 1e-9 <= greedy_gamma <= 1
    assert F(frozenset()) - F(frozenset(order)) >= theory.forward_guarantee(greedy_gamma) * (
        F(frozenset()) - best
    )

    placed = ns.place(A, k, method="forward", epsilon=epsilon, guarantees=True)
    assert placed.guarantees[0].gamma == pytest.approx(greedy_gamma, rel=1e-6)
    assert placed.energy < placed.guarantees[0].energy_ceiling


@problems
def test_theorem_2_and_the_duality_of_the_ratios(seed, epsilon, spare):
    A, k, F = problem(seed, epsilon, spare)
    steps = 6 - k

    def f(R):
        return F(GROUND - R)

    order = theory.reverse_greedy(f, GROUND, steps, independent=lambda R: reverse_check(A, R, k))
    gamma, alpha = theory.submodularity_ratio(f, GROUND), theory.curvature(f, GROUND)
    assert gamma == pytest.approx(1 - theory.curvature(lambda S: -F(S), GROUND), abs=1e-9)
    assert alpha == pytest.approx(1 - theory.submodularity_ratio(lambda S: -F(S), GROUND), abs=1e-9)
    ratios = theory.reverse_greedy_ratio(f, GROUND, order), theory.reverse_greedy_curvature(f, GROUND, order)
    assert ratios[0] >= gamma - 1e-9 and ratios[1] <= alpha + 1e-9
    assert theory.sampled_reverse_ratio(f, GROUND, order, samples=30) >= ratios[0]
    best = min(f(R) for R in subsets(GROUND, [steps]) if reverse_check(A, R, k))
    z = theory.z_bar(steps, *ratios)
    assert z <= theory.z_upper(steps, *ratios)
    assert f(frozenset(order)) - F(GROUND) <= z * (best - F(GROUND)) * (1 + 1e-9)

    (claim,) = ns.place(A, k, method="reverse", epsilon=epsilon, guarantees=True).guarantees
    assert (claim.gamma, claim.alpha) == pytest.approx(ratios, rel=1e-6, abs=1e-9)


@given(seed=st.integers(0, 10**6))
def test_the_ratios_equal_their_definitions(seed):
    rng, sets = np.random.default_rng(seed), subsets(range(4))
    values = {S: len(S) + 0.9 * rng.random() for S in sets}
    ratios = [
        (values[S | {v}] - values[S]) / (values[U | {v}] - values[U])
        for U in sets
        for S in subsets(U)
        for v in set(range(4)) - U
    ]
    assert theory.submodularity_ratio(values.get, range(4)) == pytest.approx(min(ratios))
    assert theory.curvature(values.get, range(4)) == pytest.approx(1 - 1 / max(ratios))


def test_the_counterexample_without_a_submodularity_ratio():
    delta = 0.01
    values = {"": 0, "1": delta, "2": 2 * delta, "3": 2 * delta, "23": 4 * delta, "12": 1, "13": 1, "123": 2}

    def f(S):
        return values["".join(sorted(S))]

    assert theory.submodularity_ratio(f, "123") == pytest.approx(delta / (2 - 4 * delta))
    assert theory.curvature(f, "123") == 0
    assert f(theory.reverse_greedy(f, "123", 2)) / f("23") == pytest.approx(1 / (4 * delta))


def test_the_counterexample_without_a_curvature():
    delta, steps = 2**-7, 3

    def f(S):
        return min(1 + sum(v < steps for v in S), len(S)) + delta * len(S)

    assert theory.submodularity_ratio(f, range(7)) == 1
    assert theory.curvature(f, range(7)) == pytest.approx(1 / (1 + delta))
    assert f(theory.reverse_greedy(f, range(7), steps)) / f([4, 5, 6]) == pytest.approx(
        (3 + 3 * delta) / (1 + 3 * delta)
    )


@pytest.mark.parametrize(
    ("given", "z_bar", "z_upper"),
    [((20, 0.9, 0.1), 4.873, 5.235), ((100, 0.9, 0.1), 7.876, 8.322), ((20, 0.99, 0.1), 4.069, 4.213)],
)
def test_the_table_of_z(given, z_bar, z_upper):
    assert (theory.z_bar(*given), theory.z_upper(*given)) == pytest.approx((z_bar, z_upper), abs=6e-4)


def test_limits_and_overflow():
    assert (
        theory.z_upper(20, 1, 0.1) == pytest.approx(math.log(41) / 0.9) == theory.z_upper(20, 1 - 1e-12, 0.1)
    )
    assert theory.z_bar(3, 1, 0) == pytest.approx(11 / 6) == theory.z_bar(3, 1 - 1e-12, 0)
    assert theory.z_upper(15, 1e-3, 0.5) == theory.z_bar(5, 0, 0) == theory.z_upper(5, 0.5, 1) == math.inf
    assert theory.forward_guarantee(0.5) == pytest.approx(theory.competing_guarantee(0.5))
    assert theory.forward_guarantee(1) == 0.5 and theory.competing_guarantee(1) == 0.25
    with pytest.raises(ns.InputError, match="from 0 to 1"):
        theory.forward_guarantee(1.5)


def test_what_cannot_be_enumerated_is_refused():
    with pytest.raises(ns.TooLargeError):
        theory.submodularity_ratio(lambda _: pytest.fail("It started."), range(40))
    with pytest.raises(ns.TooLargeError, match="guarantees=True"):
        ns.place("ieee118", 50, guarantees=True, progress=lambda *_: pytest.fail("It started."))
    with pytest.raises(ns.InputError, match="increasing"):
        theory.curvature(lambda S: -len(S), range(3))


def test_nothing_is_claimed_without_a_matroid():
    claims = ns.place(np.diag([1.0, 1, 1], -1), 2, guarantees=True).guarantees
    assert [(claim.claimed, claim.gamma) for claim in claims] == [(False, None)] * 2


@needs_data
@pytest.mark.slow
def test_the_ratios_on_the_papers_graph(run):
    from examples.paper import reverse_ratio_ceiling

    (claim,) = run("place", PAPER, "-k", 8, "--method", "forward", "--guarantees", "--json")["guarantees"]
    assert claim["gamma"] == pytest.approx(0.942, abs=5e-4) and claim["vacuous"]
    assert reverse_ratio_ceiling(ns.load(PAPER), ns.place(PAPER, 8, method="reverse")) <= 0.0012


@needs_data
def test_degree_sums_on_the_papers_graph():
    system = ns.load(PAPER)
    sums = [
        system.A[list(ns.place(system, 8, method=m).indices)].sum() for m in ("forward", "reverse", "exact")
    ]
    assert sums == [54, 35, 30]
