"""`control`: each figure is found again from the gain alone."""

import csv
import math

import numpy as np
import pytest
from scipy import integrate, io

import netsteer as ns
from netsteer.system import dense
from tests.metrics.plants import oscillators, plant, system


def test_the_response_is_that_of_a_simulation():
    A, B, _ = plant(0, growth=0.2)
    model = system(A, B)
    result = ns.control(model, model.labels[:2], pulse=f"{model.labels[3]}:2:0.5", duration=4)
    motion, closed = result.response, A - B[:, :2] @ result.gain
    shown = [model.state_labels.index(name) for name in motion.state_labels]
    for matrix, found in ((A, motion.open_loop), (closed, motion.closed_loop)):
        states = integrate.solve_ivp(
            lambda t, x, matrix=matrix: matrix @ x + 2 * B[:, 3] * (t < 0.5),
            (0, motion.times[-1]),
            np.zeros(5),
            t_eval=motion.times,
            rtol=1e-11,
            atol=1e-12,
        ).y.T
        np.testing.assert_allclose(found, states[:, shown], atol=1e-6)
    assert result.peak_inputs == pytest.approx(abs(states @ result.gain.T).max(axis=0), rel=1e-5)


def test_the_gain_is_saved_in_every_format(tmp_path):
    model = system(*oscillators(0))
    result = ns.control(model, model.labels[:2], metric=ns.Damping(0.1), start=np.ones(6))
    for suffix in ("npz", "mat", "csv", "json"):
        ns.save(result, tmp_path / f"gain.{suffix}")
    rows = list(csv.reader((tmp_path / "gain.csv").read_text(encoding="utf-8-sig").splitlines()))
    again = ns.load_result(tmp_path / "gain.json")
    table = np.array([row[1:] for row in rows[1:]], dtype=float)
    for gain in (
        np.load(tmp_path / "gain.npz")["gain"],
        io.loadmat(tmp_path / "gain.mat")["gain"],
        table,
        again.gain,
    ):
        np.testing.assert_array_equal(gain, result.gain)
    assert again.to_dict() == result.to_dict()
    with pytest.raises(ns.InputError, match=r"\.json or \.csv"):
        ns.save(ns.place(model, 2), tmp_path / "plan.npz")


def test_one_gain_is_checked_in_every_situation():
    A, B = oscillators(0)
    models = ns.Ensemble([system(A, B), system(A + 0.05 * np.eye(6), B)])
    result = ns.control(models, system(A, B).labels[:2], metric=ns.Damping(0.1))
    values = np.linalg.eigvals(A + 0.05 * np.eye(6) - B[:, :2] @ result.gain)
    assert result.least_damping == pytest.approx((-values.real / abs(values)).min())
    assert (result.worst_situation, result.reached) == (result.situations[1].name, False)


def test_a_saved_placement_lends_its_metric_and_a_missed_target_is_status_3(run, tmp_path):
    plan, grid = tmp_path / "plan.json", ["ieee14", "--inertia", 0.05, "--damping", 0.01]
    run("place", *grid, "--band", "0.1:100", "--modes", 2, "--damp-to", "3%", "-k", 2, "--output", plan)
    answer = run("control", *grid, "--at", plan, "--json", "--report", tmp_path / "page.html")
    assert (answer["metric"], answer["reached"]) == ("damping", True)
    assert [one["after"]["damping_ratio"] for one in answer["moved_modes"]] == pytest.approx([0.03] * 2)
    missed = run("control", *grid, "--at", "1", "--damp-to", "60%", "--feedback", "droop", "--json", status=3)
    assert missed["reached"] is False
    assert missed["least_damping"] < 0.6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"metric": "energy"}, "has no feedback gain"),
        ({"feedback": "droop", "metric": ns.Damping(0.1)}, "into a grid"),
        ({"feedback": "pid"}, "feedback= cannot"),
        ({"pulse": "1:big"}, "NODE:SIZE:SECONDS"),
        ({"pulse": "nowhere:1:1"}, "nowhere"),
        ({"duration": -1}, "duration= cannot"),
    ],
)
def test_bad_input_names_the_cause(options, cause):
    model = system(*oscillators(0))
    with pytest.raises(ns.InputError, match=cause):
        ns.control(model, model.labels[:2], **options)


@pytest.mark.slow
def test_npcc_is_damped_by_state_feedback_and_by_droop():
    andes = pytest.importorskip("andes")
    grid = ns.load(andes.get_case("npcc/npcc.raw"), dyr=andes.get_case("npcc/npcc_full.dyr"))
    plan = ns.place(grid, 3, band=(0.1, 1), metric=ns.Damping("7%"))
    assert (plan.selected, plan.optimal) == (("26", "86", "97"), True)
    A, B = dense(grid.A), dense(grid.B[:, plan.indices])

    def least(closed):
        values = np.linalg.eigvals(closed)
        values = values[(values.imag > 0.1 * math.tau) & (values.imag < math.tau)]
        return (-values.real / abs(values)).min()

    assert least(A - B @ ns.control(grid, plan).gain) == pytest.approx(0.07, abs=1e-6)
    droop = ns.control(grid, plan, feedback="droop")
    C, G, lag = (
        dense(grid.C[[grid.output_labels.index(name) for name in plan.selected]]),
        np.diag(droop.droop),
        0.05,
    )
    # The angle y = C x + D u answers the injection u = −G (y − ξ) / lag at once.
    D = grid.D[np.ix_(plan.indices, plan.indices)]
    F = np.linalg.solve(lag * np.eye(3) + G @ D, G @ np.hstack([-C, np.eye(3)]))
    closed = np.block([[A, 0 * B], [C / lag, -np.eye(3) / lag]]) + np.vstack([B, D / lag]) @ F
    assert 0.07 <= least(closed) == pytest.approx(droop.least_damping, rel=1e-9)
    assert sum(droop.droop_mw_per_hz) == pytest.approx(100 * math.tau * G.sum())
    assert sum(droop.droop_mw_per_hz) <= 900
