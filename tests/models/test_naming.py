import numpy as np
import pandas as pd
import pytest

import netsteer as ns

CHAIN = "source,target,weight\n1,2,1\n2,5,1.5\n"
NAMED = "source,target\npump,tank\ntank,outlet\n"


@pytest.mark.parametrize(
    ("model", "labels"),
    [
        (CHAIN, "id,name\n5,outlet\n1,pump\n2,tank\n"),
        (CHAIN, "1 pump\n2 tank\n3 spare\n5 outlet\n"),
        (CHAIN, "name;id\noutlet;5\npump;1\ntank;2\n"),
        (CHAIN, "id,side,name,\n5.0,L,outlet,\n1.0,R,pump,\n2.0,L,tank,\n"),
        (CHAIN, {5: "outlet", 1: "pump", 2: "tank"}),
        ("from,to\nc,a\na,b\n", "a,tank\nb,outlet\nc,pump\n"),
        ("0,0,0\n0.5,0,0\n0,0.5,0\n", "id,name\n3,outlet\n1,pump\n2,tank\n"),
        ("0,0,0\n0.5,0,0\n0,0.5,0\n", "name,id\noutlet,3\npump,1\ntank,2\n"),
        ("0,0,0\n0.5,0,0\n0,0.5,0\n", "The plant\n\nid,name\n3,outlet\n1,pump\n2,tank\n"),
        ("0,0,0\n0.5,0,0\n0,0.5,0\n", "1001,pump\n1005,tank\n2001,outlet\n"),
    ],
)
def test_a_look_up_table_is_matched_by_id(model, labels, write):
    system = ns.load(write(model), labels=write(labels, "names.csv") if isinstance(labels, str) else labels)
    assert system.labels == ("pump", "tank", "outlet") and not system.origin.warnings
    assert ns.drivers(system).selected == ("pump",)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("outlet\npump\ntank\n", "own names in another order"),
        ("9,a\n4,b\n7,c\n", "neither the model's nodes nor in rising order"),
        ("1,a\n1,b\n2,c\n", "an id twice"),
    ],
)
def test_labels_that_would_land_on_the_wrong_nodes_are_refused(labels, message, write):
    with pytest.raises(ns.InputError, match=message):
        ns.load(write(NAMED), labels=write(labels, "names.csv"))


def test_replacing_names_by_position_is_pointed_out(write):
    assert "pump is now P" in ns.load(write(NAMED), labels=["P", "T", "O"]).origin.warnings[0]


@pytest.mark.parametrize("spelt", ["2.0", "2e+00", "2.000000e+00"])
def test_spellings_of_one_number_are_one_node(spelt, write):
    system = ns.load(write(f"source,target,weight\n1,{spelt},4\n2,007,5\n7,1,6\n"))
    assert system.labels == ("1", "2", "007", "7")
    assert (system.A[1, 0], system.A[2, 1], system.A[0, 3], system.A.nnz) == (4, 5, 6, 3)


def test_row_numbers_from_r_are_no_nodes(write):
    system = ns.load(write('"from" "to" "weight"\n"1" "a" "b" 0.5\n"2" "b" "c" 0.7\n'))
    assert system.labels == ("a", "b", "c") and system.A[2, 1] == 0.7


def test_pivot_tables_are_warned_of(write):
    table = pd.crosstab(pd.Series(list("abb"), name="source"), pd.Series(list("bab")), margins=True)
    for model in (table, write(table.to_csv())):
        direction, sums = ns.load(model).origin.warnings
        assert "--transpose" in direction and "'All' was read as a node" in sums


def test_frames_are_refused_where_their_names_would_be_lost():
    with pytest.raises(ns.InputError, match="aligns"):
        ns.System(pd.DataFrame(np.eye(2), ["a", "b"], ["b", "a"]))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("10 Main St\n2 Oak Rd\n5 High St\n", ("10 Main St", "2 Oak Rd", "5 High St")),
        ("1 Insula L\n2 Cuneus L\n3 Precuneus R\n", ("Insula L", "Cuneus L", "Precuneus R")),
    ],
)
def test_no_word_of_a_name_is_dropped(text, names, write):
    assert ns.load(np.eye(3, k=1), labels=write(text, "names.txt")).labels == names


def test_labels_whose_index_names_no_node_are_taken_in_order():
    system = ns.load(np.eye(3, k=1), labels=pd.Series(list("abc"), [7, 2, 9]))
    assert system.labels == tuple("abc") and any("in their order" in one for one in system.origin.warnings)


def test_masked_labels_and_costs_are_missing():
    with pytest.raises(ns.InputError, match="masked"):
        ns.load(np.eye(3, k=1), labels=np.ma.masked_equal(list("abc"), "b"))
    with pytest.raises(ns.InputError, match="no cost for 1 node"):
        ns.place("paper4", 2, costs=np.ma.masked_equal([1, 2, 3, 4], 4), budget=5)
