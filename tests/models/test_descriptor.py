"""Descriptor and second-order models, against their transfer functions in exact fractions."""

import flint
import numpy as np
import pandas as pd
import pytest
from scipy import io

import netsteer as ns
from netsteer.system import dense
from tests import oracles

POINTS = (1, 3, -7)


def exact(matrix):
    return flint.fmpq_mat([[flint.fmpq(*float(x).as_integer_ratio()) for x in row] for row in matrix])


def rounded(matrix):
    return np.array([[int(x.p) / int(x.q) for x in row] for row in matrix.tolist()])


def check_response(system, pencil, B, C):
    """Differences between frequencies, which leave out the direct term."""
    right = [exact(C) * pencil(s).solve(exact(B)) for s in POINTS]
    A, B, C = map(dense, (system.A, system.B, system.C))
    found = [C @ np.linalg.solve(s * np.eye(len(A)) - A, B) for s in POINTS]
    for at in (1, 2):
        expected = rounded(right[at] - right[0])
        assert abs(found[at] - found[0] - expected).max() <= 1e-9 * abs(expected).max()


def check(E, A, B, C, states):
    system = ns.load({"E": E, "A": A, "B": B, "C": C})
    assert system.states == states
    check_response(system, lambda s: s * exact(E) - exact(A), B, C)
    return system


def energy(A, B, horizon):
    return oracles.precise_energy(oracles.precise_gramian(A, B, horizon))


def draws(seed, *shapes):
    rng = np.random.default_rng(seed)
    return [rng.integers(-99, 100, shape) / 32 for shape in shapes]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("hidden", [False, True])
def test_index_one_in_any_units(seed, hidden):
    left, right, A, B, C, units = draws(seed, (7, 4), (4, 7), (7, 7), (7, 3), (2, 7), (2, 7))
    if not hidden:
        left[[0, 3, 4]], right[:, [1, 2, 6]] = 0, 0
    down, across = 2.0 ** np.round(6 * units[0, :, None]), 2.0 ** np.round(6 * units[1])
    system = check(down * (left @ right) * across, down * A * across, down * B, C * across, 4)
    assert system.state_labels == (("0", "1", "2", "3") if hidden else ("0", "3", "4", "5"))
    assert any("jumps" in warning for warning in system.origin.warnings) == hidden


@pytest.mark.parametrize("seed", range(3))
def test_the_energy_of_a_descriptor_file(seed, tmp_path):
    E, A, B = draws(seed, (3, 3), (5, 5), (5, 2))
    io.savemat(tmp_path / "plant.mat", {"E": np.pad(E, (0, 2)), "A": A, "B": B})
    solved = exact(A[:3, 3:]) * exact(A[3:, 3:]).inv()
    reduced = [rounded(exact(E).solve(exact(X[:3]) - solved * exact(X[3:]))) for X in (A[:, :3], B)]
    found = ns.evaluate(tmp_path / "plant.mat", ["0", "1"], horizon=0.25)
    assert found.energy == pytest.approx(energy(*reduced, 0.25), rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("mixed", [False, True])
def test_a_filter_with_no_time_constants(seed, mixed):
    A, B, C, mixing = draws(seed, (5, 5), (5, 2), (2, 5), (5, 5))
    mixing = mixing if mixed else np.eye(5)
    A[:, 4], C[:, 4] = 0, 0
    # The last equation fixes state 3, from the states and the inputs; the last variable is its derivative.
    A[3], B[3] = np.eye(5)[4], 0
    system = check(mixing @ np.diag([1.0, 2, 3, 1, 0]), mixing @ A, mixing @ B, C, 3)
    assert system.state_labels == ("0", "1", "2") and not system.origin.warnings


@pytest.mark.parametrize("seed", range(4))
def test_a_constraint_among_the_states(seed):
    A, B, C, mixing = draws(seed, (5, 5), (5, 2), (2, 5), (5, 5))
    A[4, 4], B[4], C[:, 4] = 0, 0, 0
    E = np.diag([1.0, 2, 3, 1, 0])
    assert check(mixing @ E, mixing @ A, mixing @ B, C, 3).state_labels == ("0", "1", "2")


@pytest.mark.parametrize(
    ("E", "A", "cause"),
    [
        (np.diag([1, 1, 0]), [[-1, 0, 1], [0, -2, 1], [1, 0, 0]], "index 2.*derivative"),
        (np.diag([1, 0, 0]), [[-1, 1, 1], [1, 1, 1], [2, 2, 2]], "do not determine"),
        (np.zeros((3, 3)), np.eye(3), "no state"),
    ],
)
def test_what_has_no_ordinary_form_is_refused(E, A, cause):
    with pytest.raises(ns.NumericalError, match=cause):
        ns.load({"E": E, "A": np.array(A), "B": np.array([0, 0, 1.0])})


def test_labels_name_every_variable():
    system = ns.load({"E": np.diag([1, 0, 1]), "A": np.ones((3, 3)) + np.eye(3)}, labels=["a", "b", "c"])
    assert system.labels == ("a", "c") and system.A.tolist() == [[1.5, 0.5], [0.5, 1.5]]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("massless", "damped", "states"), [(0, True, 8), (1, True, 7), (1, False, 6)])
def test_second_order(seed, massless, damped, states):
    M, D, K, B, C = draws(seed, (4, 4), (4, 4), (4, 4), (4, 2), (3, 4))
    M[:massless], M[:, :massless] = 0, 0
    system = ns.load({"M": M, "K": K, "B": B, "C": C} | ({"D": D} if damped else {}))
    assert system.states == states
    check_response(system, lambda s: s * s * exact(M) + s * damped * exact(D) + exact(K), B, C)


@pytest.mark.parametrize("name", ["frame.npz", "frame.mat"])
def test_the_candidates_of_a_second_order_file_are_forces(name, tmp_path, run):
    M, K = np.array([[2.0, 1], [1, 4]]), np.array([[3.0, -1], [-1, 1]])
    matrices = {"M": M, "K": K, "D": K / 8}
    io.savemat(tmp_path / "frame.mat", matrices)
    np.savez(tmp_path / "frame.npz", **matrices)
    inverse = rounded(exact(M).inv())
    A = np.block([[np.zeros((2, 2)), np.eye(2)], [-inverse @ K, -inverse @ K / 8]])
    found = run("evaluate", tmp_path / name, "--at", "1", "--horizon", 4, "--json")
    assert found["energy"] == pytest.approx(energy(A, np.r_[0, 0, inverse[:, 1]][:, None], 4), rel=1e-8)
    assert not found["warnings"]


def test_a_second_order_model_by_name_and_with_c_for_damping():
    K = pd.DataFrame([[3.0, -1], [-1, 1]], ["roof", "floor"], ["roof", "floor"])
    M = pd.DataFrame(np.diag([4.0, 2]), ["floor", "roof"], ["floor", "roof"])
    system = ns.load({"M": M, "K": K, "C": K / 8})
    assert system.state_labels == ("q_roof", "q_floor", "v_roof", "v_floor") and system.labels == tuple(K)
    assert system.A[2].tolist() == [-1.5, 0.5, -1.5 / 8, 0.5 / 8] and "damping" in system.origin.warnings[0]
    assert ns.place(system, 1, targets=["roof"]).targets == ("q_roof", "v_roof")
