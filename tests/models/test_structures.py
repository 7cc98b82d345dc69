"""Structures as their programs export them, against the beam's own modes and high precision."""

import math

import numpy as np
import pytest
from scipy import io, linalg, sparse

import netsteer as ns
from benchmarks.meshes import plate
from netsteer.spectrum import symmetric
from netsteer.system import dense
from tests.models.structures import (
    LINE_MASS,
    RIGIDITY,
    cantilever,
    dashpot,
    free_beam,
    precise_mode,
    values_of,
)

# The roots of cos x cosh x = −1 and of cos x cosh x = 1, which give a beam's angular frequencies.
CLAMPED = np.array([1.875104068711961, 4.694091132974175, 7.854757438237613]) ** 2 * math.sqrt(
    RIGIDITY / LINE_MASS
)
FREE = np.array([4.730040744862704, 7.853204624095838]) ** 2 * math.sqrt(RIGIDITY / LINE_MASS)


@pytest.fixture(params=["all modes", "Lanczos"])
def solver(request, monkeypatch):
    if request.param == "Lanczos":
        monkeypatch.setattr(symmetric, "ALL_UP_TO", 0)


@pytest.mark.parametrize("elements", [100, 1000])
def test_a_fine_cantilever_keeps_its_damping(elements):
    M, K = cantilever(elements)
    found = ns.modes({"M": M, "K": K, "D": 0.3 * M + 2e-5 * K}, modes=3)
    assert abs(values_of(found.modes)) == pytest.approx(CLAMPED, rel=2e-7)
    ratios = [mode.damping_ratio for mode in found.modes]
    assert ratios == pytest.approx(0.15 / CLAMPED + 1e-5 * CLAMPED, rel=1e-3 if elements > 100 else 1e-6)
    assert not found.warnings


@pytest.mark.parametrize("goal", [{"modes": 3}, {"band": "1:100"}])
def test_a_dashpot_on_a_beam_against_high_precision(goal):
    M, K = cantilever(25)
    D = 1e-4 * K + dashpot(50, 48, 2.0)
    found = values_of(ns.modes({"M": M, "K": K, "D": D}, **goal).modes)
    assert len(found) == 3 and found == pytest.approx([precise_mode(M, D, K, one) for one in found], rel=1e-9)


def test_a_finer_mesh_gives_a_dashpot_the_same_modes():
    def modes(elements):
        M, K = cantilever(elements)
        return values_of(
            ns.modes({"M": M, "K": K, "D": dashpot(2 * elements, 2 * elements - 2, 0.5)}, modes=3).modes
        )

    assert modes(600) == pytest.approx(modes(100), rel=1e-6)


def supported(how, M, K):
    """The free beam with its first node held."""
    M, K, held = M.toarray(), K.toarray(), [0, 1]
    if how == "multipliers":
        border = np.eye(len(K))[held] * 7
        return linalg.block_diag(M, np.zeros((2, 2))), np.block([[K, border.T], [border, np.zeros((2, 2))]])
    if how == "penalty":
        K[held, held] = 1e36
        return M, K
    for matrix in (K,) if how == "stiffness alone" else (M, K):
        if how != "columns":
            matrix[held] = 0
        if not how.startswith("rows"):
            matrix[:, held] = 0
    K[held, held] = {"empty": 0, "scaled": 5e4}.get(how, 1)
    if how in ("unit", "rows with mass", "scaled"):
        M[held, held] = K[held, held]
    return M, K


@pytest.mark.parametrize(
    "how",
    [
        "penalty",
        "empty",
        "unit",
        "scaled",
        "massless",
        "rows",
        "rows with mass",
        "columns",
        "stiffness alone",
        "multipliers",
    ],
)
def test_supports_give_the_same_answers_however_they_are_written(how):
    M, K = supported(how, *free_beam(8))
    system = ns.load({"M": M, "K": K, "D": 0.1 * M + 1e-5 * K})
    plain = ns.load(dict(zip("MK", cantilever(8), strict=True)), rayleigh=(0.1, 1e-5))
    assert system.labels == tuple(map(str, range(2, 18)))
    assert values_of(ns.modes(system).modes) == pytest.approx(values_of(ns.modes(plain).modes), rel=1e-9)
    ours, theirs = (ns.place(one, 2, band="1:100", metric=ns.Damping(0.05)) for one in (system, plain))
    assert ours.indices == theirs.indices and ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    assert "0, 1" in " ".join(system.origin.notes + system.origin.warnings)


def test_multipliers_may_tie_coordinates_together():
    """Two beams, joined end to end and clamped at one end, are one beam."""
    M, K = (linalg.block_diag(one.toarray(), one.toarray()) for one in free_beam(6))
    G = np.zeros((5, 28))
    G[[0, 1, 2, 3], [0, 1, 12, 13]], G[[2, 3], [14, 15]] = 1, -1
    G[4] = G[2] + 3 * G[0]
    forces = np.eye(33)[:, [14, 26]]
    system = ns.load({"M": np.pad(M, (0, 5)), "K": np.block([[K, G.T], [G, np.zeros((5, 5))]]), "B": forces})
    basis = linalg.null_space(G)
    squares = linalg.eigh(basis.T @ K @ basis, basis.T @ M @ basis, eigvals_only=True)
    assert values_of(ns.modes(system).modes).imag == pytest.approx(np.sqrt(squares), rel=1e-7)
    # The tip's deflection under a force there is L³ / 3EI.
    static = -np.linalg.solve(system.A, system.B)[system.state_labels.index("q_26"), 1]
    assert static == pytest.approx(8 / 3 / RIGIDITY)


@pytest.mark.parametrize("K", [np.diag([1.0, 4, 9]), linalg.block_diag(1, [[2, -1], [-1, 2.0]])])
def test_an_oscillator_of_unit_mass_is_no_support(K):
    assert ns.load({"M": np.eye(3), "K": K}).states == 6


def test_a_force_on_a_support_is_warned_of():
    M, K = supported("penalty", *free_beam(4))
    assert (
        "B acts on the support 0" in ns.load({"M": M, "K": K, "B": np.eye(10)[:, [0, 8]]}).origin.warnings[0]
    )


@pytest.mark.parametrize("damping", [{"modal_damping": "2%"}, {"rayleigh": "0.2:1e-5"}, {}])
def test_massless_rotations(damping, solver):
    K = cantilever(40)[1]
    masses = np.tile([0.03, 0], 40)
    rest = K[::2][:, ::2].toarray() - K[::2][:, 1::2] @ np.linalg.solve(
        K[1::2][:, 1::2].toarray(), K[1::2][:, ::2].toarray()
    )
    lowest = np.sqrt(1 / linalg.eigvalsh(np.linalg.inv(rest))[::-1][:4] / 0.03)
    found = ns.modes(ns.load(K, mass=masses, **damping), modes=4)
    assert abs(values_of(found.modes)) == pytest.approx(lowest, rel=1e-7)


def test_rigid_body_modes_and_a_very_slow_one_beside_them(solver):
    M, K = free_beam(30)
    spring = np.zeros(63)
    spring[[30, 62]] = 1, -1
    M, K = sparse.block_diag([M, [[0.6]]]), sparse.block_diag([K, [[0]]]) + 0.01 * np.outer(spring, spring)
    found = values_of(ns.modes({"M": M, "K": K}, modes=7).modes)
    # The mass swings against the rigid beam.
    assert found[:4].tolist() == [0] * 4
    assert found[4:].imag == pytest.approx([math.sqrt(0.01 / 0.6 + 0.01 / LINE_MASS), *FREE], rel=1e-4)


@pytest.mark.parametrize("damping", [{"modal_damping": 0.01}, {"rayleigh": "0.05:1e-5"}, None])
@pytest.mark.parametrize("elements", [6, 40, 200])
def test_feedback_leaves_a_rigid_body_at_rest(damping, elements):
    M, K = free_beam(elements)
    own = {} if damping else {"D": dashpot(M.shape[0], 2, 0.01)}
    system = ns.load({"M": M, "K": K} | own, **damping or {})
    closed = ns.control(system, ["0"], band=(0, 1.1 * FREE[1] / math.tau), metric=ns.Damping(0.05))
    assert closed.stable and closed.reached
    before, after = values_of(ns.modes(system, modes=5).modes), values_of(closed.closed_modes)
    assert (after == 0).sum() == (before == 0).sum() >= 2 and (after[after != 0].real < -1e-4).all()


def test_a_support_is_named_as_such():
    M, K = supported("penalty", *free_beam(4))
    with pytest.raises(ns.InputError, match="is a support"):
        ns.evaluate({"M": M, "K": K}, ["0", "4"], modes=2)


def test_an_empty_band_names_what_is_odd_about_the_matrices():
    M, K = (sparse.triu(one) for one in cantilever(4))
    with pytest.raises(ns.InputError, match=r"No mode.*K is triangular"):
        ns.modes({"M": M, "K": K}, band="0.001:0.002")


def test_a_free_beam_with_a_dashpot():
    M, K = free_beam(200)
    found = values_of(ns.modes({"M": M, "K": K, "D": dashpot(402, 400, 0.01)}, modes=5).modes)
    # A rigid bar that is pushed at its end has a quarter of its mass there.
    assert found == pytest.approx([0, 0, 0, -0.04 / LINE_MASS, -0.02 / LINE_MASS + 1j * FREE[0]], rel=1e-3)


@pytest.mark.parametrize("spread", [0, 1e-5])
@pytest.mark.parametrize(
    "goal", [{"modes": 5}, {"modes": 70}, {"band": "1:10"}, {"band": "20:30", "modes": 3}]
)
def test_no_repeated_or_clustered_mode_is_missed(spread, goal):
    M, K = cantilever(4)
    factors = 1.0 + spread * np.arange(60)
    system = ns.load(
        sparse.kron(sparse.diags_array(factors), K),
        mass=sparse.kron(sparse.eye_array(60), M),
        modal_damping=0.01,
    )
    own = np.sqrt(np.outer(linalg.eigh(K.toarray(), M.toarray(), eigvals_only=True), factors)).ravel()
    expected = own[60:] if goal.get("band") == "20:30" else own
    count = goal.get("modes", 60) if spread else 60 * math.ceil(goal.get("modes", 60) / 60)
    assert abs(values_of(ns.modes(system, **goal).modes)) == pytest.approx(expected[:count], rel=1e-9)


def test_a_large_plate_stays_sparse_and_has_leissas_frequencies():
    M, K = plate(3600)
    system = ns.load(K, mass=M, modal_damping=0.02)
    found = ns.modes(system, modes=6)
    assert abs(values_of(found.modes)) == pytest.approx(
        [35.985, 73.394, 73.394, 108.22, 131.58, 132.20], rel=1e-4
    )
    assert (system.K != K).nnz == 0 and (system.M != M).nnz == 0 and "A" not in vars(system)
    assert ns.inspect(system).kept_sparse
    with pytest.raises(ns.TooLargeError, match="dense") as caught:
        ns.place(system, 2)
    band = str(caught.value).split("band='")[1].split("'")[0]
    plan = ns.place(system, 3, band=band, metric=ns.Damping(0.05), method="forward")
    assert ns.control(system, plan).least_damping == pytest.approx(0.05) and "A" not in vars(system)


def test_actuators_on_a_mesh_can_be_kept_apart():
    M, K = cantilever(20)
    asked = {"modes": 1, "metric": ns.Damping(0.05)}
    system = ns.load(K, mass=M, modal_damping=0.02)
    # Each node has two coordinates, and an element joins it to the next.
    near, apart = (np.array(ns.place(system, 2, apart=hops, **asked).indices) // 2 for hops in (None, 3))
    assert np.ptp(near) < 3 <= np.ptp(apart)


@pytest.mark.parametrize("sensors", [False, True])
@pytest.mark.parametrize("metric", ["energy", "riccati"])
@pytest.mark.parametrize("damping", ["modal", "rayleigh", "dashpot"])
def test_a_structure_costs_what_its_dense_matrices_do(sensors, metric, damping, solver):
    M, K = cantilever(6)
    given = {"modal": {"modal_damping": 0.03}, "rayleigh": {"rayleigh": (0.5, 1e-5)}, "dashpot": {}}[damping]
    system = ns.load({"M": M, "K": K} | ({} if given else {"D": dashpot(12, 10, 0.5) + 0.2 * M}), **given)
    plain = ns.System(system.A, system.B, C=system.C)
    metric = "energy" if metric == "energy" else ns.Kalman(sensor_noise=1e-4) if sensors else ns.LQR()
    ours, theirs = (
        ns.evaluate(one, [4, 10], modes=2, sensors=sensors, metric=metric) for one in (system, plain)
    )
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)
    if metric != "energy":
        ours, theirs = (
            ns.control(system, ours, pulse="10:1:0.01"),
            ns.control(plain, theirs, pulse="10:1:0.01"),
        )
        assert ours.gain == pytest.approx(theirs.gain, rel=1e-6, abs=1e-7 * abs(theirs.gain).max())
        after = [values_of(move.after for move in one.moved_modes) for one in (ours, theirs)]
        assert after[0] == pytest.approx(after[1], rel=1e-7)
        assert ours.peak_inputs == pytest.approx(theirs.peak_inputs, rel=1e-5)


def test_modal_damping_is_in_the_dense_matrix_too():
    system = ns.load(dict(zip("MK", cantilever(5), strict=True)), modal_damping="3%")
    values = np.linalg.eigvals(system.A)
    assert -values.real / abs(values) == pytest.approx(np.full(20, 0.03))


def test_pymors_names(tmp_path):
    rng = np.random.default_rng(0)
    M, K, E = np.eye(3), np.diag([2.0, 3, 4]) - 0.5, np.diag([0.1, 0.2, 0.4])
    B, Cp, Cv, D = (rng.normal(size=shape) for shape in ((3, 2), (4, 3), (4, 3), (4, 2)))
    io.savemat(tmp_path / "rom.mat", {"M": M, "E": E, "K": K, "B": B, "Cp": Cp, "Cv": Cv, "D": D})
    system = ns.load(tmp_path / "rom.mat")
    response = system.C @ np.linalg.solve(2 * np.eye(6) - system.A, system.B) + dense(system.D)
    assert response == pytest.approx((Cp + 2 * Cv) @ np.linalg.solve(4 * M + 2 * E + K, B) + D)
    assert not system.origin.warnings
    speeds = ns.load({"M": M, "K": K, "D": E, "Cv": Cv})
    assert dense(speeds.C) == pytest.approx(np.hstack([0 * Cv, Cv]))


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ({"M": np.eye(2), "K": np.eye(2), "D": np.eye(2)}, {"modal_damping": 0.02}, "its own damping"),
        ({"M": np.eye(2), "K": np.eye(2)}, {"modal_damping": 0.02, "rayleigh": "1:0"}, "only one"),
        ({"M": np.eye(2), "K": np.eye(2)}, {"modal_damping": 2}, "could be a percentage"),
        ({"M": np.eye(2), "K": np.eye(2)}, {"rayleigh": "0.1"}, "factors of M and of K"),
        ({"M": np.eye(2), "K": np.eye(2)}, {"mass": np.eye(2)}, "its own mass"),
        ({"M": np.eye(2), "K": [[2, 0], [-1, 2]]}, {"modal_damping": 0.02}, "undirected"),
        (np.eye(2), {"modal_damping": 0.02}, "no mass matrix"),
        (np.eye(2), {"mass": np.eye(3)}, "M is 3 × 3"),
        ("ieee14", {"mass": np.eye(3)}, "power grid"),
    ],
)
def test_bad_input_names_the_cause(model, options, cause):
    with pytest.raises(ns.InputError, match=cause):
        ns.load(model, **options)


def test_every_mode_of_a_stiff_beam_can_be_damped():
    system = ns.load(dict(zip("MK", cantilever(20), strict=True)), modal_damping=0.01)
    found = ns.control(system, "all", metric=ns.Damping(0.02))
    assert found.stable and [move.after.damping_ratio for move in found.moved_modes] == pytest.approx(
        [0.02] * 40
    )


def test_damping_that_rounding_hides_is_not_given_as_none():
    M, K = cantilever(90)
    system = ns.load({"M": M, "K": K, "D": 1e-3 * K + dashpot(180, 178, 0.1)})
    listed = ns.modes(system)
    assert "stiff" in listed.warnings[0] and listed.modes[0].damping_ratio > 0.01
    with pytest.raises(ns.NumericalError, match="Choose the modes"):
        ns.place(system, 2, metric=ns.Damping(0.05))
