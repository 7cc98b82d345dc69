import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import simpson, solve_ivp

import netsteer as ns
from netsteer.system import dense
from tests.shared import DATA, needs_data


def test_an_ode_solver_lands_on_the_goal_on_the_grid():
    system, rng = ns.load("ieee118"), np.random.default_rng(0)
    placed, (start, goal) = ns.place(system, 50, method="reverse"), rng.standard_normal((2, 172))
    move = ns.steer(system, placed, start, goal)
    A, B = dense(system.A), dense(system.B)[:, placed.indices]

    def slope(time, x):
        u = move.input_at(time)
        return np.append(A @ x[:-1] + B @ u, u @ u)

    *end, energy = solve_ivp(slope, (0, 1), np.append(start, 0), "LSODA", rtol=1e-10, atol=1e-10).y[:, -1]
    assert np.linalg.norm(end - goal) < 1e-6 * np.linalg.norm(goal)
    assert energy == pytest.approx(move.energy, rel=1e-7)
    assert simpson((move.inputs**2).sum(axis=1), x=move.times) == pytest.approx(move.energy, rel=1e-6)
    assert move.relative_miss < 1e-7 and move.states[0] == pytest.approx(start) and not move.warnings


@pytest.mark.parametrize(
    "model", ["brain-40", pytest.param(DATA / "brains" / "strucMatrix_ctx.csv", marks=needs_data)]
)
def test_agrees_with_nctpy(model):
    from nctpy.energies import get_control_inputs

    system = ns.load(model, dynamics="normalized")
    n, placed = system.states, ns.place(system, system.states * 3 // 4, method="reverse")
    start, goal = np.random.default_rng(0).random((2, n))
    B = np.diag(np.isin(np.arange(n), placed.indices) * 1.0)
    states, inputs, _ = get_control_inputs(
        dense(system.A), 1, B, start, goal, system="continuous", S=np.zeros((n, n))
    )
    move, times = ns.steer(system, placed, start, goal), np.linspace(0, 1, len(inputs))
    assert move.input_at(times) == pytest.approx(inputs[:, placed.indices], abs=1e-6 * abs(inputs).max())
    assert move.energy == pytest.approx(simpson((inputs**2).sum(axis=1), x=times), rel=1e-6)
    assert move.states[len(move.times) // 2] == pytest.approx(states[len(times) // 2], abs=1e-5)


def test_discrete_time_equals_least_squares():
    rng = np.random.default_rng(0)
    A, (start, goal) = rng.standard_normal((4, 4)) / 2, rng.standard_normal((2, 4))
    move = ns.steer(ns.System(A, discrete=True), [1, 3], start, goal, horizon=5)
    reach = np.hstack([np.linalg.matrix_power(A, 4 - t)[:, [1, 3]] for t in range(5)])
    inputs = np.linalg.pinv(reach) @ (goal - np.linalg.matrix_power(A, 5) @ start)
    assert move.inputs.ravel() == pytest.approx(inputs) and move.energy == pytest.approx(inputs @ inputs)
    assert move.states[-1] == pytest.approx(goal) and move.input_at(2.5) == pytest.approx(move.inputs[2])


@pytest.mark.parametrize("goal", [[2.0, -1.0], {"9": 2, "4": -1}])
@pytest.mark.parametrize("size", [30, 1200])
def test_a_result_lends_its_horizon_and_targets(goal, size):
    system = ns.load(f"scalefree-{size}", dynamics="normalized")
    move = ns.steer(
        system, ns.place(system, 2, targets=[9, 4], horizon=0.7, method="forward"), np.ones(size), goal
    )
    assert move.times[-1] == 0.7 and move.states[-1, [9, 4]] == pytest.approx([2, -1])


def test_a_very_stiff_model():
    move = ns.steer([[-1, 1], [0, -1e6]], [0, 1], [1, 1], [2, 0.5])
    assert move.relative_miss < 1e-6 and len(move.times) < 3000


@pytest.mark.parametrize(
    "content",
    [
        "1\n2,5\n0\n0\n",
        "1,2.5,0,0",
        "state,value\n2,2.5\n1,1\n",
        "4;3;2;1\n0;0;2,5;1\n",
        "goal\n1\n2.5\n0\n0",
    ],
)
def test_a_goal_from_a_file(content, write):
    assert ns.steer("paper4", [3, 4], None, write(content)).states[-1] == pytest.approx(
        [1, 2.5, 0, 0], abs=1e-6
    )


def test_what_cannot_be_steered():
    with pytest.raises(ns.InfeasibleError, match="Not structurally controllable"):
        # Node 1 moves the other three as one.
        ns.steer("paper4", [1], None, [1, 1, 2, 3])
    with pytest.raises(ns.InputError, match="3 numbers, and the model 4 states"):
        ns.steer("paper4", [3, 4], None, np.ones(3))
    with pytest.raises(ns.InputError, match="finite horizon"):
        ns.steer([[-1]], [0], None, [1], horizon=np.inf)


@pytest.mark.parametrize("method", ["auto", "forward", "reverse", "search", "exact", "random"])
@pytest.mark.parametrize("metric", ["energy", "logdet"])
def test_the_curve_never_rises(method, metric):
    system = ns.load("digraph-12-3")
    swept = ns.sweep(system, range(1, 13), method=method, metric=metric, samples=2, effort=0.02, fixed=[4])
    values = [getattr(point, metric) for point in swept.points if point.energy]
    assert len(values) > 7 and values == sorted(values, reverse=metric == "energy")
    for point in swept.points:
        again = ns.evaluate(system, point.selected)
        assert len(point.selected) == point.k and "4" in point.selected and again.structurally_controllable
        assert again.energy == pytest.approx(point.energy)
        assert not point.energy or (
            point.lower_bound <= point.energy if metric == "energy" else point.upper_bound >= point.logdet
        )


def test_a_sweep_shares_its_work_and_finds_the_smallest_k():
    stages = []
    swept = ns.sweep(
        "ieee14", range(4, 13, 2), max_energy=2e4, progress=lambda stage, *_: stages.append(stage)
    )
    assert [stage for stage, _ in itertools.groupby(stages)] == ["factors", "reverse", "forward", "sweep"]
    optima = {k: ns.place("ieee14", k).energy for k in swept.ks}
    assert swept.energies == pytest.approx(tuple(optima.values()))
    assert swept.smallest_k == min(k for k, energy in optima.items() if energy <= 2e4) > 4


def test_the_answer_does_not_depend_on_the_executor():
    with ThreadPoolExecutor(2) as threads:
        for call, k in ((ns.place, 15), (ns.sweep, [12, 16])):
            here = call("ieee39", k, effort=0.1)
            assert (
                here
                == call("ieee39", k, effort=0.1, executor=threads)
                == call("ieee39", k, effort=0.1, workers=2)
            )


@pytest.mark.parametrize(("model", "k"), [("ieee14", 6), ("ieee14", 2), ("digraph-12-3", 4), ("paper4", 2)])
def test_failures_equal_evaluating_each_set(model, k):
    system = ns.load(model)
    placed = ns.place(system, k, failures=True, forbid=system.labels[:1] if model == "ieee14" else None)
    for failure in placed.failures:
        rest = [name for name in placed.selected if name != failure.actuator]
        others = set(system.labels) - set(placed.selected) - set(placed.settings["forbid"])
        energies = {name: energy for name in others if (energy := ns.evaluate(system, [*rest, name]).energy)}
        expected = [ns.evaluate(system, rest).energy or np.inf, energies.get(failure.replacement, np.inf)]
        assert [failure.energy or np.inf, failure.replaced_energy or np.inf] == pytest.approx(
            expected, rel=1e-6
        )
        assert failure.replacement == min(energies, key=energies.get, default=None)


def test_a_goal_outside_the_targets_is_pointed_out():
    chosen = ns.place("paper4", 1, targets=["1"])
    assert not ns.steer("paper4", chosen, None, {"1": 1}).warnings
    assert "goal for 2 is not pursued" in ns.steer("paper4", chosen, None, {"2": 1}).warnings[0]
