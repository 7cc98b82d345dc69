"""Outages, merged buses and stacks of subjects."""

import pickle

import numpy as np
import pytest
from pypower.case118 import case118
from scipy import io

import netsteer as ns
from netsteer.models.outages import Outages
from netsteer.models.stack import load_stack
from netsteer.system import dense


def case(branches, generators=(1,)):
    buses = sorted({end for branch in branches for end in branch[:2]})
    return {
        "bus": np.array([[bus, 1] for bus in buses]),
        "gen": np.array([[bus, 0, 0, 0, 0, 0, 0, 1] for bus in generators]),
        "branch": np.array([[u, v, 0, x, 0, 0, 0, 0, 0, 0, 1] for u, v, x in branches]),
    }


def test_outages_equal_the_cases_with_a_branch_switched_off():
    expected = []
    for row in range(186):
        tripped = case118()
        tripped["branch"][row, 10] = 0
        system = ns.load(tripped, inertia=2)
        if not system.origin.warnings:
            expected.append(system)
    outages = Outages(ns.load("ieee118", inertia=2))
    assert (len(outages), outages.splitting) == (177, 9)
    for found, system in zip(outages.values(), expected, strict=True):
        assert (found.A != system.A).nnz == 0 and found.state_labels == system.state_labels
    assert {"without 4-5", "without 42-49 #1", "without 42-49 #2"} < set(outages)


def test_losing_a_strong_branch_leaves_no_rounding_error():
    weak = [(1, 2, 0.3), (2, 3, 0.7)]
    outages = Outages(ns.load(case([*weak, (2, 1, 1e-13)])))
    assert list(outages) == ["without 1-2", "without 2-1"]
    assert np.array_equal(dense(outages["without 2-1"].A), dense(ns.load(case(weak)).A))


def test_only_a_grid_has_outages():
    with pytest.raises(ns.InputError, match="karate is not one"):
        Outages(ns.load("karate"))


def test_buses_joined_by_zero_reactance_are_one():
    tied = case([(1, 2, 0.5), (3, 2, 0), (3, 5, 0), (2, 5, 0.1), (5, 4, 0.25), (4, 1, 0.2)], (1, 3, 5))
    plain = case([(1, 2, 0.5), (2, 4, 0.25), (4, 1, 0.2)], (1, 2))
    merged = pickle.loads(pickle.dumps(ns.load(tied, machines={3: (2, 1), 5: (4, None)})))
    expected = ns.load(plain, machines={2: (6, 1)})
    assert merged.labels == ("1", "2", "4") and "3 into 2, 5 into 2" in " ".join(merged.origin.notes)
    assert np.array_equal(dense(merged.A), dense(expected.A))
    for at in ([1, 2], [1, 3], [1, 5, 3]):
        for options in ({}, {"sensors": True}, {"targets": ["omega_2"]}):
            assert (
                ns.evaluate(merged, at, **options).energy == ns.evaluate(expected, [1, 2], **options).energy
            )
    assert ns.place(merged, 2, forbid=[5]).selected == ("1", "4")
    moved = [ns.steer(merged, [1, 3], None, {name: 1}).energy for name in ("theta_2", "theta_5")]
    assert moved[0] == moved[1]


STACK = np.random.default_rng(0).random((3, 4, 4))


def test_a_stack_is_read_along_either_axis(tmp_path):
    last = np.moveaxis(STACK, 0, -1)
    np.save(tmp_path / "a.npy", last)
    np.savez(tmp_path / "a.npz", sc=STACK, distance=np.eye(4))
    io.savemat(tmp_path / "a.mat", {"sc": last, "ids": ["s1", "s2", "s3"], "regions": list("abcd")})
    for model in (STACK, last, *tmp_path.iterdir()):
        found = load_stack(model, dynamics="normalized")
        for system, A in zip(found.values(), STACK, strict=True):
            assert np.array_equal(system.A, ns.load(A, dynamics="normalized").A)
        with pytest.raises(ns.InputError, match="3-D stack") as caught:
            ns.load(model)
        assert "--stack" in caught.value.message
    named = load_stack(tmp_path / "a.mat")
    assert list(named) == ["s1", "s2", "s3"] and named["s2"].labels == tuple("abcd")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (np.ones((3, 3, 3)), "first axis or the last"),
        (np.ones((3, 4, 3)), "no stack of square"),
        (np.eye(3), "needs a 3-D array"),
        ("ieee14", "needs a 3-D array"),
        (np.stack([np.eye(3), np.full((3, 3), np.nan)]), "subject 1: A holds NaN"),
    ],
)
def test_what_is_no_stack_is_refused(model, message):
    with pytest.raises(ns.InputError, match=message):
        load_stack(model)
