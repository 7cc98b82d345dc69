"""The bulk of a long file is read by a library, and must mean what it does cell by cell."""

import numpy as np
import pytest
from scipy import io, sparse

import netsteer as ns
from netsteer.formats.tables import cells
from tests.formats.spellings import written

RNG = np.random.default_rng(0)
PAIRS = RNG.choice(40 * 40, 400, replace=False)
EDGES = list(zip(PAIRS // 40, PAIRS % 40, RNG.uniform(0.5, 2, 400).round(3), strict=True))


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    monkeypatch.setattr(cells, "_STRETCH", 500)


@pytest.mark.parametrize(
    ("delimiter", "name", "odd"),
    [
        (",", "{}", ""),
        (" ", "{}", "# a remark\n"),
        ("\t", "node {}", "\n"),
        (",", '"a, {}"', ",,\n"),
        (";", "Zürich-{}", "source;target;weight\n"),
        (", ", "n{}", ""),
        (",", "x" * 70 + "{}", ""),
    ],
)
def test_a_long_edge_list(delimiter, name, odd, write):
    lines = [delimiter.join([name.format(u), name.format(v), str(w)]) + "\n" for u, v, w in EDGES]
    lines.insert(250, odd)
    system = ns.load(write(delimiter.join(["source", "target", "weight\n"]) + "".join(lines), "edges.txt"))
    at = [system.labels.index(name.format(node).strip('"')) for node in range(40)]
    assert system.states == 40 and system.A.nnz == 400 and not system.origin.warnings
    assert all(system.A[at[v], at[u]] == w for u, v, w in EDGES)


@pytest.mark.parametrize(
    ("line", "message"),
    [("1;2;nan", "Line 302"), ("1;;3", "Line 302"), ("1;2;3;4", "Line 302"), ("1;2;0,5", "decimal mark")],
)
def test_a_fault_deep_in_an_edge_list_is_named(line, message, write):
    lines = ["source;target;weight", *(f"{u};{v};{w}" for u, v, w in EDGES)]
    lines.insert(301, line)
    with pytest.raises(ns.FormatError, match=message):
        ns.load(write("\n".join(lines)))


def test_a_long_matrix_market_file(write):
    A = sparse.random_array((300, 300), density=0.3, rng=0)
    data = written(lambda out: io.mmwrite(out, A))
    assert (ns.load(write(data, "a.mtx")).A != A).nnz == 0
    with pytest.raises(ns.FormatError, match="cut short"):
        ns.load(write(data[: data.rindex(b"\n", 0, -1)], "a.mtx"))
