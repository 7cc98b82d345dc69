import gzip
import pickle
import zipfile

import h5py
import numpy as np
import pytest
from scipy import io, sparse

import netsteer as ns
from netsteer.formats import source
from netsteer.system import dense
from tests.formats.spellings import NAMED, NAMES, UNNAMED, A, text, workbook, written
from tests.shared import DATA, needs_data


def mat(**variables):
    return written(lambda out: io.savemat(out, variables, do_compression=True))


@pytest.mark.parametrize("name", [*NAMED, *UNNAMED])
def test_every_spelling_gives_the_same_model(name, write):
    system = ns.load(write((NAMED | UNNAMED)[name], name))
    assert list(system.labels) == (NAMES if name in NAMED else list("01234"))
    assert np.array_equal(dense(system.A), A)
    assert ns.evaluate(system, system.labels[::2]).energy == ns.evaluate(A, [0, 2, 4]).energy
    assert len(system.origin.warnings) == (name == "european.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2,5\n2,3,1\n3,1,4\n", "layout='matrix' or layout='edges'"),
        ("regulator,gene\na,b\nb,c\n", "header=True or header=False"),
        (",4,9,7\n4,,1,2\n9,1,,3\n7,2,3,\n", "header=True or header=False"),
        ("a;b;1,5\nb;c;1.250\nc;a;2\nc;b;1\n", "decimal mark is unclear"),
        ("source,target,cost,length\na,b,1,2\n", "Name the right one 'weight'"),
        ("source,target,weight\na,b,1,5\n", "Line 2 has more cells"),
        ("source,target\na,b\nc\n", "Line 3 lacks a source or a target"),
        (",a,b\na,0,1\nc,1,0\n", "different names"),
        (",a,a\na,0,1\na,1,0\n", "repeated"),
        ("0,1,2,3\n4,5,6,7\n", "2 × 4, not square"),
        ("0.5,1.5,2\n4.5,5,6\n", "2 × 3, not square"),
        ("0,1,2,3\n4,5,6\n1,2,3,4\n1,2,3,4\n", "Line 2 has 3 entries"),
        ("0,1\nnan,0\n", "Line 2 holds 'nan', which is NaN"),
        ("0,1,1\n1,x,0\n1,1,0\n", "Line 2 holds 'x'"),
        ("0,1\n1+2j,0\n", "complex"),
        ("\n \n", "empty"),
        (b"\x01\x02\x00\x03" * 3 + b"abcdefgh" * 5, "not text"),
        (workbook([[1, "=A1"], [2, 3]]), "no saved value"),
        (pickle.dumps(A), "pickle"),
        (written(lambda out: np.save(out, np.array([{}]))), "pickled"),
        (written(lambda out: np.save(out, np.ones((2, 2, 2)))), "shape"),
        (mat(SC=A, FC=A), r"variable=: SC \(5 × 5\), FC \(5 × 5\)"),
        (mat(A=np.ones((5, 5)), E=np.ones((5, 5))), "E is singular"),
    ],
    ids=lambda value: value if isinstance(value, str) else "binary",
)
def test_what_is_wrong_or_doubtful_is_refused(content, message, write):
    with pytest.raises(ns.NetsteerError, match=message):
        ns.load(write(content))


def test_options_settle_what_is_doubtful(write):
    three = write("1,2,5\n2,3,1\n3,1,4\n")
    assert ns.load(three, layout="matrix").A[0, 2] == 5 and ns.load(three, layout="edges").A[1, 0] == 5
    assert "--layout" in ns.load(write("0,1,0\n1,0,1\n0,1,0\n")).origin.warnings[0]
    assert ns.load(write("regulator,gene\na,b\nb,c\n"), header=True).labels == ("a", "b", "c")
    assert ns.load(write(",4,9\n4,,1\n9,1,\n"), header=True).labels == ("4", "9")
    assert ns.load(write(",я,б\nя,0,1\nб,1,0\n".encode("cp1251")), encoding="cp1251").labels == ("я", "б")
    assert np.array_equal(ns.load(write(mat(SC=A, FC=A.T)), variable="FC", transpose=True).A, A)


def test_names_that_look_alike_are_pointed_out(write):
    assert "'a' and 'A'" in ns.load(write("source,target\na,b\nb,A\n")).origin.warnings[0]
    assert ns.load(write(",\xe9,b\nb,1,0\ne\u0301,0,2\n")).A.tolist() == [[0, 1], [2, 0]]


@pytest.mark.parametrize("value", ["inf", "n/a", "about 2", "#DIV/0!"])
def test_a_faulty_first_value_is_not_taken_for_a_heading(value, write):
    with pytest.raises(ns.FormatError, match="Line 2"):
        ns.steer("paper4", [3, 4], None, write(f"state,value\n1,{value}\n2,1\n3,2\n"))
    with pytest.raises(ns.FormatError, match="Line 1"):
        ns.load(write(f"0,{value},0,1\n2,0,0,0\n0,1,0,1\n1,0,3,0\n"))


def test_blank_rows_and_columns_can_be_zeros(write):
    assert np.array_equal(ns.load(write(",,,\n1,,,\n,2,,\n,,3,\n")).A, np.diag([1, 2, 3], -1))


def test_a_name_may_begin_like_a_comment(write):
    assert ns.load(write("source,target\n#a,b\nb,#a\n# a remark\n")).labels == ("#a", "b")


def test_repeated_and_undirected_edges(write):
    path = write("from,to,weight\na,b,1\nb,a,1\nb,c,2\nb,c,3\n")
    system = ns.load(path, undirected=True)
    assert dense(system.A).tolist() == [[0, 1, 0], [1, 0, 5], [0, 5, 0]]
    assert system.origin.warnings == ("The weights of repeated edges were summed (1 repeat).",)
    mixed = ns.load(write("*Vertices 3\n*Arcs\n1 2 4\n*Edges\n2 3 2\n3 2 2\n", "mixed.net"))
    assert dense(mixed.A).tolist() == [[0, 0, 0], [4, 0, 2], [0, 2, 0]]


@pytest.mark.parametrize(
    "content",
    [
        ",".join(NAMES),
        "\r\n".join(NAMES),
        "Label\n" + "\n".join(NAMES),
        text([[n] for n in NAMES], quote=True),
        workbook([NAMES]),
    ],
    ids=range(5),
)
def test_labels_from_a_line_or_a_column(content, write):
    assert list(ns.load(A, labels=write(content)).labels) == NAMES
    with pytest.raises(ns.FormatError, match="names for 2 nodes"):
        ns.load(np.eye(2), labels=write(content))


def test_a_stored_b_gives_the_candidates_and_e_is_applied(write):
    rng = np.random.default_rng(0)
    B, E = rng.integers(1, 9, (5, 2), dtype=np.uint8), rng.random((5, 5))
    path = write(mat(sys={"A": E @ A, "B": B, "E": sparse.csc_array(E)}), "model.mat")
    assert pytest.approx(A) == ns.load(path).A and pytest.approx(B) == E @ ns.load(path).B
    assert ns.load(path, candidates="states").candidates == 5


def test_coordinates_are_kept(write):
    assert ns.load(write(NAMED["arcs.net"], "a.net")).origin.drawing.coordinates[2].tolist() == [0.2, -0.4]
    gml = "graph [ node [ id 1 graphics [ x 1 y 2 ] ] node [ id 2 graphics [ x 3 y 4 ] ] ]"
    assert ns.load(write(gml, "a.gml")).origin.drawing.coordinates.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("kind", "body", "expected"),
    [
        ("coordinate pattern symmetric", "2 2 1\n2 1", [[0, 1], [1, 0]]),
        ("coordinate integer skew-symmetric", "2 2 1\n2 1 3", [[0, -3], [3, 0]]),
        ("Coordinate Real General", "% remark\n\n2 2 2\n1 2 +1.5D1\n1 2 1", [[0, 16], [0, 0]]),
        ("array real symmetric", "2 2\n1\n2\n3", [[1, 2], [2, 3]]),
    ],
)
def test_kinds_of_matrix_market(kind, body, expected, write):
    assert dense(ns.load(write(f"%%MatrixMarket matrix {kind}\n{body}", "a.mtx")).A).tolist() == expected


def test_matrix_market_with_a_decimal_comma_is_not_cut_short(write):
    with pytest.raises(ns.FormatError, match="0,5"):
        ns.load(write("%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 0,5\n", "a.mtx"))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n2000000000 2000000000 1\n1 1 1\n"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n90000 90000\n1\n"),
        ("a.net", "*Vertices 99999999999\n*Arcs\n1 2\n"),
        ("a.npy", UNNAMED["model.npy"].replace(b"(5, 5), }        ", b"(99999, 99999), }")),
    ],
    ids=range(4),
)
def test_declared_sizes_are_refused_before_memory_is_taken(name, content, write):
    with pytest.raises(ns.TooLargeError, match="beyond the limits"):
        ns.load(write(content, name))


def test_decompressed_and_file_sizes_are_limited(write, monkeypatch):
    def zipped(out):
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("A.npy", bytes(10**6))

    def hollow(out):
        with h5py.File(out, "w") as file:
            file.create_dataset("A", (10**5, 10**5), float)

    monkeypatch.setattr(source, "MOST_BYTES", 10**5)
    for content in (
        bytes(10**6),
        gzip.compress(bytes(10**6)),
        written(zipped),
        mat(A=np.zeros((400, 400))),
        written(hollow),
    ):
        with pytest.raises(ns.TooLargeError, match="larger than the limit"):
            ns.load(write(content, "model"))


def test_xml_entities_are_never_expanded(write):
    secret = write("secret", "secret.txt")
    xml = f'<!DOCTYPE g [<!ENTITY x SYSTEM "{secret.as_uri()}">]>'
    xml += '<graphml><graph><node id="a">&x;</node></graph></graphml>'
    with pytest.raises(ns.FormatError, match="entities"):
        ns.load(write(xml, "a.graphml"))


REAL_MODELS = {
    "brains/cohort": ("101309.mat 102311.mat 102816.mat 131217.mat 211619.mat 213522.mat 377451.mat "),
    "brains": (
        "connectome_macaque.mat hcp_structural_data.mat macaque47.mat strucMatrix_ctx.csv "
        "strucMatrix_ctx_schaefer_200.csv "
    ),
    "formats": (
        "USAir97.net array_skew-symmetric.mtx basic.gexf karate.gml karate.mtx moviegalaxies.graphml "
        "pajek_arcslist.net west0067.mtx windows_newlines.mtx "
    ),
    "grids": (
        "ACTIVSg2000.raw case1354pegase.m case33bw.m case533mt_hi.m case_ACTIVSg10k.m.gz "
        "case_ACTIVSg200.m case_ACTIVSg2000.m.gz pglib_opf_case118_ieee.m pglib_opf_case14_ieee.m "
        "pglib_opf_case300_ieee.m t_case9_pf.m t_case_ext.m "
    ),
    "networks": (
        "Manufacturing.net TRN-Yeast-1.net Ythan.net celegansneural.gml p2p-Gnutella04.txt s838st.net "
    ),
    "paper": ("network23.csv "),
    "statespace": ("building.mat cdplayer.mat pde.mat rail_1357.mat "),
}


@needs_data
def test_every_real_model_loads_or_is_refused_for_its_true_cause():
    for folder, names in REAL_MODELS.items():
        for name in names.split():
            assert ns.load(DATA / folder / name).states > 1
    causes = {
        "formats/lp_afiro.mtx": "not square",
        "formats/matrix_coordinate_complex_general.mtx": "complex",
        "grids/ACTIVSg2000.dyr": "dynamics alone",
    }
    for name, cause in causes.items():
        with pytest.raises(ns.InputError, match=cause):
            ns.load(DATA / name)
    brains = DATA / "brains"
    table = ns.load(brains / "strucMatrix_ctx.csv", labels=brains / "strucLabels_ctx.csv")
    stored = ns.load(brains / "hcp_structural_data.mat")
    assert table.labels == stored.labels and pytest.approx(stored.A, abs=1e-3) == table.A
