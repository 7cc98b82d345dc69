"""The modes of an outage from those of the intact grid, against a model of its own and high precision."""

import flint
import numpy as np
import pytest
from scipy import linalg

import netsteer as ns
from netsteer.models.outages import Outages
from netsteer.spectrum.choice import Wanted
from netsteer.spectrum.secular import Secular
from netsteer.system import dense
from tests import oracles


def secular(A, known, count=3):
    return Secular.of(A, known, np.ones(len(A)), False, Wanted(count))


@pytest.mark.parametrize("seed", range(20))
def test_all_eigenvalues_follow_a_change_of_rank_one(seed):
    rng = np.random.default_rng(seed)
    known = rng.standard_normal((24, 24))
    A = known + 10.0 ** rng.integers(-6, 1) * np.outer(*rng.standard_normal((2, 24)))
    flint.ctx.prec = 200
    precise = np.array([complex(value) for value in flint.acb_mat(A.tolist()).eig()])
    found = secular(A, known)
    assert len(found.eigenvalues) == np.count_nonzero(precise.imag > -1e-30)
    for mode in found.eigenvalues:
        assert abs(precise - mode.value).min() < mode.error
    U, S = found.subspace(Wanted(5).taken(found.eigenvalues))
    assert U.T @ U == pytest.approx(np.eye(len(S)), abs=1e-13)
    assert A @ U == pytest.approx(U @ S, abs=1e-12)


def test_a_pair_may_part_into_two_real_modes():
    known = linalg.block_diag([[0.0, 1.0], [-4.0, -1.0]], [[-7.0]])
    A = linalg.block_diag([[0.0, 1.0], [-4.0, -5.0]], [[-7.0]])
    values = sorted(mode.value.real for mode in secular(A, known).eigenvalues)
    assert values == pytest.approx([-7, -4, -1], abs=1e-12)


@pytest.mark.parametrize(
    ("known", "A"),
    [
        pytest.param(np.diag([-1.0, -2, -3]), np.diag([-1.5, -2.5, -3]), id="rank two"),
        pytest.param(np.diag([-1.0, -2, -3]), np.diag([-1.0, -1, -3]), id="repeated"),
        pytest.param([[0, 1.0], [-4, -1]], [[0, 1.0], [-4, -4]], id="becomes defective"),
        pytest.param([[-1, 1.0], [0, -1]], [[-1, 1.0], [0, -2]], id="was defective"),
        pytest.param(np.diag([-1.0, -2]), np.diag([-1.0, -2]), id="no change"),
    ],
)
def test_what_cannot_be_followed_is_left_to_a_schur_form(known, A):
    assert secular(np.array(A), np.array(known)) is None


@pytest.mark.parametrize(
    "options",
    [
        {"modes": 6},
        {"modes": 4, "sensors": True},
        {"band": "2:9", "modes": 4},
        {"band": "2:9", "modes": 3, "metric": ns.Damping(0.2)},
    ],
)
def test_each_outage_costs_what_a_model_of_its_own_does(options, monkeypatch):
    grid, shared, original = ns.load("ieee57", inertia=0.05, damping=0.01), [], Secular.of
    monkeypatch.setattr(Secular, "of", lambda *given: shared.append(original(*given)) or shared[-1])
    lines = grid.grid.lines[:40:5]
    listed = [(line.start, line.end, line.circuit) for line in lines]
    at = [1, 3, 8, 12, 30]
    together = ns.evaluate(grid, at, outages=listed, **options)
    assert len(shared) >= len(lines) and all(shared)
    outages = Outages(grid)
    for situation in together.situations[1:]:
        own = outages[situation.name]
        alone = ns.System(own.A, own.B, own.labels, C=own.C, output_labels=own.output_labels)
        assert situation.objective == pytest.approx(ns.evaluate(alone, at, **options).objective, rel=1e-8)


def test_an_outages_digits_hold_against_high_precision():
    grid = ns.load("ieee57", inertia=0.05, damping=0.01)
    own, at = Outages(grid)["without 8-9"], [0, 7, 11]
    flint.ctx.prec = 300
    values, left = flint.acb_mat(dense(own.A).tolist()).eig(left=True, algorithm="approx")
    upper = sorted((abs(complex(v)), i) for i, v in enumerate(values) if complex(v).imag > -1e-30)[:5]
    rows = np.array([[complex(left[i, j]) for j in range(own.states)] for _, i in upper])
    P = linalg.orth(np.vstack([rows.real, rows.imag]).T, rcond=1e-9).T
    exact = flint.arb_mat(P.tolist())
    small = exact * flint.arb_mat(dense(own.A).tolist()) * exact.transpose()
    A = np.array([[float(entry) for entry in row] for row in small.tolist()])
    precise = oracles.precise_energy(oracles.precise_gramian(A, P @ dense(own.B)[:, at], 1.0))
    found = ns.evaluate(own, [own.labels[i] for i in at], modes=5)
    assert found.digits >= 8
    assert found.energy == pytest.approx(precise, rel=10.0**-found.digits)
