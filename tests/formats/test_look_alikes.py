"""Files whose headers, titles and names can pass for data."""

import numpy as np
import pandas as pd
import pytest

import netsteer as ns
from netsteer.system import dense

A = np.arange(16.0).reshape(4, 4) / 10
TURNED = A[:, [1, 0, 2, 3]]
SYMMETRIC = "%%MatrixMarket matrix coordinate real {}\n2 2 2\n1 2 {}\n2 1 3\n"


@pytest.mark.parametrize(
    "content",
    [
        pd.DataFrame(A, columns=[101, 205, 307, 409]).to_csv(),
        pd.DataFrame(A, index=[409, 205, 307, 101]).to_csv(),
        pd.DataFrame(TURNED, [1.0, 2.0, 3.0, 4.0], [2, 1, 3, 4]).to_csv(),
        pd.DataFrame(TURNED, ["002", "001", "003", "004"], [1, 2, 3, 4]).to_csv(),
        pd.DataFrame(TURNED, [2, 1, 3, 4], ["X1", "X2", "X3", "X4"]).to_csv(),
        "#" + pd.DataFrame(TURNED, list("abcd"), list("bacd")).to_csv(),
        "#" + pd.DataFrame(TURNED, list("abcd"), list("bacd")).to_csv(sep=" "),
    ],
    ids=range(7),
)
def test_names_of_a_matrix_are_not_weights(content, write):
    system = ns.load(write(content))
    assert np.array_equal(system.A, A) and not system.origin.warnings


def test_a_mistyped_number_among_the_names_is_refused(write):
    with pytest.raises(ns.FormatError, match="only the rows have 7"):
        ns.load(write(pd.DataFrame(A, [2, 1, 7, 4], [1, 2, 3, 4]).to_csv()))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("# target source weight\n# 2 edges\na b 2\nb a 3\n", [[0, 3], [2, 0]]),
        ("New York\tSan Jose\t2\nSan Jose\tNew York\t3\nNew York\tNew York\t1\t\n", [[1, 3], [2, 0]]),
        (SYMMETRIC.format("symmetric", 3), [[0, 3], [3, 0]]),
        (SYMMETRIC.format("skew-symmetric", -3), [[0, -3], [3, 0]]),
        ("*Vertices 2\n*Arcs\n1 2 2\n*Vector x\n*Vertices 2\n1\n1\n*Arcs\n2 1 3\n", [[0, 3], [2, 0]]),
    ],
    ids=range(5),
)
def test_edges_are_neither_lost_nor_made_up(content, expected, write):
    system = ns.load(write(content, "model.txt"))
    assert dense(system.A).tolist() == expected and not system.origin.warnings


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("0,11,25,37\n11,0,1.5,0\n25,0,0,1\n37,1,0,0\n", "give --header"),
        ("0,1,2\n1,2,0.5\n2,3,1.5\n3,1,1.0\n", "pandas' column numbers"),
        ("Food web 2024\na b 0.5\nb c 1\nc a 1\n", "title"),
        ("Network 2024\n1 2\n2 3\n3 1\n", "title"),
        ("a,b # strong\nb,c\nc,a\n", "look alike"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n1 2 3\n", "summed"),
    ],
    ids=range(6),
)
def test_what_could_be_read_otherwise_is_warned_of(content, warning, write):
    assert warning in " ".join(ns.load(write(content, "model.txt")).origin.warnings)


def test_column_numbers_above_named_edges_are_a_header(write):
    system = ns.load(write("0,1,2\na,b,2\nb,a,3\na,a,1\n"))
    assert dense(system.A).tolist() == [[1, 3], [2, 0]] and "'0' to '1'" in system.origin.warnings[0]


def test_a_stored_dt_is_pointed_out(tmp_path):
    np.savez(tmp_path / "model.npz", A=A, dt=0.1)
    assert "--discrete" in ns.load(tmp_path / "model.npz").origin.warnings[0]


def test_the_columns_of_the_machines(write):
    plain = ns.load("ieee14", machines={1: (3, 2)})
    assert np.array_equal(
        dense(ns.load("ieee14", machines=write("# bus damping inertia\n1 2 3\n")).A), dense(plain.A)
    )
    warnings = ns.load("ieee14", machines=write("bus,inertia_constant,damping\n1,2,3\n")).origin.warnings
    assert "'inertia_constant' was not read" in warnings[0]
