"""The modes of an outage from those of the intact grid, against a model of its own and high precision."""

import itertools

import flint
import numpy as np
import pytest
from scipy import linalg

import netsteer as ns
from netsteer.models.outages import Outages
from netsteer.spectrum.choice import Wanted
from netsteer.spectrum.secular import Secular
from netsteer.system import dense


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
    assert pytest.approx(np.eye(len(S)), abs=1e-13) == U.T @ U
    assert pytest.approx(U @ S, abs=1e-12) == A @ U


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


def precise_energy(system, at, count):
    """The energy of the slowest modes over a horizon of 1, from left eigenvectors Y in 300 bits."""
    flint.ctx.prec = 300
    values, left = flint.acb_mat(dense(system.A).tolist()).eig(left=True, algorithm="approx")
    reach = sorted(abs(complex(value)) for value in values if complex(value).imag > -1e-40)[count - 1]
    taken = [i for i, value in enumerate(values) if abs(complex(value)) <= reach * (1 + 1e-14)]
    Y = flint.acb_mat([left.tolist()[i] for i in taken])
    inputs = Y * flint.acb_mat(dense(system.B)[:, at].tolist())
    W = inputs * inputs.transpose().conjugate()
    for (row, i), (column, j) in itertools.product(enumerate(taken), repeat=2):
        rate = (values[i] + values[j].conjugate()).mid()
        W[row, column] *= rate.expm1() / rate if abs(complex(rate)) > 1e-40 else 1
    return float((W.mid().inv() * Y * Y.transpose().conjugate()).trace().real.mid())


@pytest.mark.parametrize("damping", [0.01, 1.0])
def test_an_outages_digits_hold_against_high_precision(damping):
    own, at = Outages(ns.load("ieee57", inertia=0.05, damping=damping))["without 8-9"], [0, 7, 11]
    found = ns.evaluate(own, [own.labels[i] for i in at], modes=5)
    assert found.digits >= 8
    assert found.energy == pytest.approx(precise_energy(own, at, 5), rel=10.0**-found.digits)
