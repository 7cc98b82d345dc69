"""Outputs, groups and costs as people save them."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io
from scipy import sparse

import netsteer as ns

SYSTEM = ns.System(np.random.default_rng(0).normal(size=(4, 4)), labels=list("abcd"))
MEANS = np.array([[0.5, 0.5, 0, 0], [0, 0, 0, 1]])
FRAME = pd.DataFrame(MEANS, ["front", "back"], list("abcd"))
PAIRS = pd.DataFrame({"node": list("dab"), "group": ["back", "front", "front"]})


def saved(save, *arguments, **keywords):
    save(file := io.BytesIO(), *arguments, **keywords)
    return file.getvalue()


FILES = {
    "groups.csv": "node,group\na,front\nb,front\nd,back\n",
    "bare.csv": "d,back\r\na,front\r\nb,front\r\nc,\r\n",
    "turned.tsv": "Network\tRegion\nfront\ta\nfront\tb\nback\td\nNA\tc\n",
    "excel.csv": "\ufeffMy groups;\nROI;Zone\na;1\nb;1\nd;2\n;\n",
    "remark.txt": "# node group\na front\nb front\nd back\n",
    "across.csv": "a,b,d\nfront,front,back\n",
    "pandas.csv": PAIRS.to_csv(),
    "series.csv": PAIRS.set_index("node")["group"].rename(None).rename_axis(None).to_csv(),
    "wider.csv": "id,name,colour,network\n1,a,red,x\n2,b,red,x\n3,d,blue,y\n",
    "groups.xlsx": saved(PAIRS.to_excel),
    "matrix.csv": "0.5,0.5,0,0\n0,0,0,1\n",
    "commas.csv": "0,5;0,5;0;0\n0;0;0;1\n",
    "named.csv": FRAME[list("dcba")].to_csv(),
    "some.csv": "d,b,a\n0,0.5,0.5\n1,0,0\n",
    "side.csv": FRAME.T.to_csv(),
    "counted.csv": pd.DataFrame(MEANS).to_csv(),
    "headings.csv": pd.DataFrame(MEANS).to_csv(index=False),
    "r.csv": '"","V1","V2","V3","V4"\n"1",0.5,0.5,0,0\n"2",0,0,0,1\n',
    "r.txt": '"a" "b" "c" "d"\n"front" 0.5 0.5 0 0\n"back" 0 0 0 1\n',
    "matrix.npy": saved(np.save, MEANS),
    "matrix.npz": saved(np.savez, C=MEANS, other=np.ones(3)),
    "matrix.mat": saved(scipy_io.savemat, {"outputs": MEANS}),
    "matrix.mtx": saved(scipy_io.mmwrite, sparse.coo_array(MEANS)),
}
OBJECTS = [
    sparse.csr_array(MEANS),
    MEANS.tolist(),
    FRAME[list("dcba")],
    pd.DataFrame(MEANS),
    PAIRS,
    PAIRS.set_index("node"),
    PAIRS.set_index("node")["group"],
    {"a": 1, "b": 1, "c": None, "d": 2},
    {"front": ["a", "b"], "back": ["d"]},
    {"front": {"a": 0.5, "b": 0.5}, "back": {"d": 1}},
]


def energy(outputs):
    found = ns.evaluate(SYSTEM, ["c"], target_outputs=outputs)
    assert not found.warnings
    return found.energy


@pytest.mark.parametrize("name", FILES)
def test_a_file_of_outputs_gives_the_energy_of_its_matrix(name, write):
    assert energy(write(FILES[name], name)) == pytest.approx(energy(MEANS))


@pytest.mark.parametrize("outputs", OBJECTS, ids=lambda outputs: type(outputs).__name__)
def test_an_object_of_outputs_gives_the_energy_of_its_matrix(outputs):
    assert energy(outputs) == pytest.approx(energy(MEANS))


def test_a_bus_in_a_group_stands_for_its_angle(write):
    by_bus = ns.evaluate("ieee14", [4], target_outputs=write("1.0,1\n2.0,1\n14.0,2\n"))
    by_state = ns.evaluate("ieee14", [4], target_outputs={"1": ["theta_1", "theta_2"], "2": ["theta_14"]})
    assert by_bus.energy == by_state.energy and by_bus.outputs == ("1", "2")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("node,group\na,x\nq,x\n", "Unknown node 'q'"),
        ("q,x\na,x\nb,y\n", "Unknown node 'q'"),
        ("node,group\n", "no node in a group"),
        ("1,0,0\n0,1,0\n", "3 columns, and the model 4 states"),
        ("1,0\n0,1\n0,0\n0,0\n", "Transpose it"),
        ("1,0,0,0\n0,1,x,0\n", "Line 2 holds 'x'"),
        ("a,a,b\n1,2,3\n", "two columns for one state"),
    ],
)
def test_a_bad_file_of_outputs_is_refused_for_its_cause(content, message, write):
    with pytest.raises(ns.InputError, match=message):
        energy(write(content))
