"""Python objects are matched by name wherever they have names."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netsteer as ns
from netsteer.system import dense

A = np.array([[-1.0, 0], [2, -3]])


@pytest.mark.parametrize("names", [["a", "b"], [0, 1], [1, 0]])
def test_b_and_c_are_matched_to_the_states(names):
    frame, B = pd.DataFrame(A, names, names), pd.DataFrame({"pump": [0.0, 5]}, names[::-1])
    for system in (ns.System(frame, B, C=B.T), ns.load({"A": frame, "B": B, "C": B.T})):
        driven = system.state_labels[np.argmax(system.B)]
        assert driven == system.state_labels[np.argmax(system.C)] == str(names[0])
        assert system.labels == system.output_labels == ("pump",)
    assert ns.System(frame, B["pump"]).B.tolist() == [[5], [0]]


def test_other_names_in_b_are_refused():
    with pytest.raises(ns.InputError, match="only it has c"):
        ns.System(pd.DataFrame(A, ["a", "b"], ["a", "b"]), pd.DataFrame([1.0, 0], ["a", "c"]))


@pytest.mark.parametrize("names", [["a", "b"], [1, 0]])
def test_a_start_and_a_goal_are_matched_to_the_states(names):
    system = ns.System(A, state_labels=names)
    expected = ns.steer(system, names[0], [1, 2], [3, 4]).energy
    start, goal = pd.Series([2, 1], names[::-1]), pd.Series([4, 3], names[::-1])
    if names[0] == 1:
        start, goal = start.reset_index(drop=True), goal.reset_index(drop=True)
    assert ns.steer(system, names[0], start, goal).energy == expected
    assert ns.steer(system, names[0], start.to_frame(), goal.to_frame().T).energy == expected


def test_labels_are_matched_by_their_index_and_headings_are_no_names():
    frame = pd.DataFrame(A, ["a", "b"], ["a", "b"])
    assert ns.load(frame, labels=pd.Series({"b": "tank", "a": "pump"})).labels == ("pump", "tank")
    assert ns.load(A, labels=pd.Series({1: "tank", 0: "pump"})).labels == ("pump", "tank")
    table = pd.DataFrame({"name": ["pump", "tank"], "volume": [3, 4]})
    assert ns.load(A, labels=table).labels == ("pump", "tank")


def test_a_dok_array():
    assert np.array_equal(dense(ns.load(sparse.dok_array(A)).A), A)


def test_a_frame_of_edges():
    system = ns.load(pd.DataFrame([[1, 2, 5], [2, 3, 1], [3, 1, 4]]), layout="edges")
    assert system.labels == ("1", "2", "3") and dense(system.A).tolist() == [[0, 0, 4], [5, 0, 0], [0, 1, 0]]


def test_masked_entries_are_never_used():
    with pytest.raises(ns.InputError, match="masked"):
        ns.load(np.ma.masked_equal(A, 2))
    assert np.array_equal(ns.load(np.ma.array(A)).A, A)


def test_machines_in_a_frame():
    frame = pd.DataFrame({"damping": [3], "bus": [1], "inertia": [2]})
    assert (ns.load("ieee14", machines=frame).A != ns.load("ieee14", machines={1: (2, 3)}).A).nnz == 0
