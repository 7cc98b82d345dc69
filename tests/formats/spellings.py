"""One directed, named model, as each format and each habit would save it."""

import gzip
import io

import h5py
import networkx as nx
import numpy as np
import openpyxl
from scipy import io as scipy_io
from scipy import sparse

NAMES = ["NA", "007", "Zürich", "d d", "e"]
EDGES = [(0, 1, 0.5), (1, 2, -1.25), (2, 3, 2.0), (3, 4, 1e-05), (4, 0, 1.5), (0, 3, 0.75), (2, 2, -3.0)]
A = np.zeros((5, 5))
for tail, head, weight in EDGES:
    A[head, tail] = weight
MATRIX = [["", *NAMES], *([name, *row] for name, row in zip(NAMES, A.tolist(), strict=True))]
LIST = [["source", "target", "weight"], *([NAMES[u], NAMES[v], w] for u, v, w in EDGES)]


def text(rows, delimiter=",", end="\n", decimal=".", zero="0", quote=False):
    def cell(value):
        value = (str(value).replace(".", decimal) if value else zero) if isinstance(value, float) else value
        return f'"{value}"' if quote or delimiter in value else value

    return "".join(delimiter.join(map(cell, row)) + end for row in rows)


def written(save):
    out = io.BytesIO()
    save(out)
    return out.getvalue()


def workbook(rows, offset=0):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None] * offset + [cell or None for cell in row])
    return written(book.save)


def version_73(out, matrix):
    with h5py.File(out, "w", userblock_size=512) as file:
        if sparse.issparse(matrix):
            group = file.create_group("net/A")
            group.attrs["MATLAB_sparse"] = 5
            group["data"], group["ir"], group["jc"] = (
                matrix.data,
                matrix.indices.astype("u8"),
                matrix.indptr.astype("u8"),
            )
        else:
            file["net/A"] = matrix.T
        links = []
        for at, name in enumerate(NAMES):
            stored = file.create_dataset(
                f"#refs#/{at}", data=np.frombuffer(name.encode("utf-16-le"), "<u2")[:, None]
            )
            stored.attrs["MATLAB_class"] = np.bytes_("char")
            links.append([stored.ref])
        file.create_dataset("net/names", data=links, dtype=h5py.ref_dtype)
    out.seek(0)
    out.write(b"MATLAB 7.3 MAT-file")


GRAPH = nx.DiGraph()
GRAPH.add_nodes_from(NAMES)
GRAPH.add_weighted_edges_from(LIST[1:])
PAJEK = "*Vertices 5\n" + "".join(
    f'{at + 1} "{name}" 0.{at} 0.{at * at} 0.5\n' for at, name in enumerate(NAMES)
)
CELLS = np.array(NAMES, dtype=object)

NAMED = {
    "matrix.csv": text(MATRIX),
    "corner.csv": "node" + text(MATRIX),
    "header-only.csv": text([row[1:] for row in MATRIX]),
    "row-names-only.csv": text(MATRIX[1:]),
    "r.txt": text([MATRIX[0][1:], *MATRIX[1:]], " "),
    "shuffled.csv": text([[row[at] for at in (0, 3, 1, 5, 2, 4)] for row in MATRIX]),
    "blanks.csv": text(MATRIX, zero=""),
    "blanks.tsv": text(MATRIX, "\t", zero=""),
    "european.csv": text(MATRIX, ";", "\r\n", ",").encode("cp1252"),
    "quoted.csv": text(MATRIX, decimal=",", quote=True),
    "sep.csv": "sep=;\n" + text(MATRIX, ";"),
    "titled.csv": "My network,,,,,\n# exported today\n,,,,,\n" + text(MATRIX, end=",\n\n"),
    "bom.csv": text(MATRIX).encode("utf-8-sig"),
    "utf16.txt": text(MATRIX, "\t", "\r\n").encode("utf-16"),
    "utf16-bare.txt": text(MATRIX, "\t").encode("utf-16-be"),
    "mac.csv": text(MATRIX, end="\r"),
    "matrix.csv.gz": gzip.compress(text(MATRIX).encode(), mtime=0),
    "matrix.xlsx": workbook(MATRIX),
    "offset.xlsx": workbook([["Title"], [], *MATRIX], offset=1),
    "edges.csv": text(LIST),
    "edges.xlsx": workbook(LIST),
    "bare-edges.csv": text(LIST[1:]),
    "spaced-edges.csv": text(LIST, ", "),
    "edges.txt": "% a comment\n" + text(LIST[1:], " ", decimal=","),
    "reordered.csv": text([["Weight", "TO", "From"], *(row[::-1] for row in LIST[1:])], ";", decimal=","),
    "commented-header.tsv": "# Directed graph\n# ToNodeId\tFromNodeId\tweight\n"
    + text([[v, u, w] for u, v, w in LIST[1:]], "\t"),
    "indexed.csv": text([[str(at - 1) if at else "", *row] for at, row in enumerate(LIST)]),
    "titled-edges.csv": "Links of the network\n\n" + text(LIST),
    "model.npz": written(lambda out: np.savez(out, A=A, labels=NAMES)),
    "v4.mat": written(lambda out: scipy_io.savemat(out, {"A": A, "names": NAMES}, format="4")),
    "v5.mat": written(lambda out: scipy_io.savemat(out, {"W": sparse.csc_array(A), "names": NAMES})),
    "v7.mat": written(
        lambda out: scipy_io.savemat(out, {"net": {"adj": A, "labels": CELLS}}, do_compression=True)
    ),
    "v73.mat": written(lambda out: version_73(out, A)),
    "v73-sparse.mat": written(lambda out: version_73(out, sparse.csc_array(A))),
    "model.graphml": written(lambda out: nx.write_graphml(GRAPH, out)),
    "model.gexf": written(lambda out: nx.write_gexf(GRAPH, out)),
    "model.gml": written(lambda out: nx.write_gml(GRAPH, out)),
    "igraph.gml": written(lambda out: nx.write_gml(GRAPH, out)).replace(b"1.E-05", b"1e-05"),
    "networkx.net": written(lambda out: nx.write_pajek(GRAPH, out)),
    "arcs.net": PAJEK
    + "*Arcs\n"
    + "".join(f"{u + 1} {v + 1} {w} c Blue\n" for u, v, w in EDGES)
    + "*Edges\n",
    "matrix.net": PAJEK + "*Matrix\n" + text(A.T.tolist(), " "),
}
UNNAMED = {
    "plain.csv": text(A.tolist()),
    "plain-blanks.csv": text(A.tolist(), zero=""),
    "plain.txt": written(lambda out: np.savetxt(out, A, header="made by numpy")),
    "plain-commas.txt": text(A.tolist(), " ", decimal=","),
    "plain.xlsx": workbook(A.tolist()),
    "pandas.csv": text([["", *"01234"], *([str(at), *row] for at, row in enumerate(A.tolist()))]),
    "pandas-no-index.csv": text([list("01234"), *A.tolist()]),
    "numbered-edges.txt": written(lambda out: np.savetxt(out, EDGES[::-1])),
    "networkx.edgelist": written(lambda out: nx.write_edgelist(nx.DiGraph(A.T), out)),
    "model.npy": written(lambda out: np.save(out, np.asfortranarray(A))),
    "sparse.npz": written(lambda out: sparse.save_npz(out, sparse.csc_array(A))),
    "array.mtx": written(lambda out: scipy_io.mmwrite(out, A)),
    "sparse.mtx.gz": gzip.compress(written(lambda out: scipy_io.mmwrite(out, sparse.coo_array(A))), mtime=0),
}
CASE = """function mpc = small
% it's a comment
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  10 3 0 0 0 0 1 1 0 20 1 1.1 0.9;
  20 1 50/3  -50/3 0 0 1 1 0 20 1 1.1 0.9
  35 2 0 0 0 0 1 1 0 ...
     20 1 1.1 0.9;
  40 4 0 0 0 0 1 1 0 20 1 1.1 0.9;
];
mpc.gen = [10 0 0 9 -9 1 100 1 9 0; 35 0 0 9 -9 1 100 0 9 0];
mpc.branch = [
  10 20 0 1/2 0 0 0 0 0 0 1;
  20 10 0 0.25 0 0 0 0 2 0 1;
  20 35 0 0.3 - 0.1 0 0 0 0 0 0 1;  % 0.2
  10 35 0 0.1 0 0 0 0 0 0 0;
  35 40 0 0.1 0 0 0 0 0 0 1;
];
mpc.bus_name = {'a%b'; 'it''s'};
"""
