"""Stiffness and mass files of Abaqus, Harwell-Boeing and Matrix Market, and what is said of Nastran's."""

import numpy as np
import pytest
from scipy import io, sparse

import netsteer as ns
from netsteer.system import dense
from tests.models.structures import cantilever, free_beam, values_of
from tests.shared import DATA, needs_data

M, K = (one.toarray() for one in cantilever(3))


def abaqus(matrix, form="{},{}, {},{},  {:.15e}", lower=True, first=1):
    """Each node has the degrees of freedom 2 and 6."""
    rows, columns = np.nonzero(np.tril(matrix) if lower else matrix)
    return "".join(
        form.format(i // 2 + first, 2 + 4 * (i % 2), j // 2 + first, 2 + 4 * (j % 2), matrix[i, j]) + "\n"
        for i, j in zip(rows, columns, strict=True)
    )


def harwell_boeing(matrix, kind="RSA", form=("(4E20.13)", "{:20.13E}"), rutherford=False):
    stored = sparse.csc_array(np.tril(matrix) if kind[1] == "S" else matrix)

    def lines(numbers, each, form):
        return ["".join(map(form.format, numbers[at : at + each])) for at in range(0, len(numbers), each)]

    parts = [
        lines(stored.indptr + 1, 40, "{:2d}"),
        lines(stored.indices + 1, 80, "{:1d}"),
        lines(stored.data, 4, form[1]),
    ]
    counts = [sum(map(len, parts)), *map(len, parts), 0][: 5 - rutherford]
    head = [
        f"{'A BEAM':72}BEAM",
        "".join(f"{count:14}" for count in counts),
        f"{kind:14}{len(matrix):14}{len(matrix):14}{stored.nnz:14}{0:14}",
        f"{'(40I2)':16}{'(80I1)':16}{form[0]:20}",
    ]
    return "\n".join([*head, *parts[0], *parts[1], *parts[2], ""])


@pytest.mark.parametrize(
    "text",
    [
        harwell_boeing(K),
        harwell_boeing(K, "RUA"),
        harwell_boeing(K, "rSa", rutherford=True),
        harwell_boeing(K, form=("(1P,4D20.13)", "{:20.13E}")).replace("E+", "D+"),
        harwell_boeing(K).replace("E+0", "+00"),
        harwell_boeing(K).replace("\n", "\r\n"),
    ],
    ids=["symmetric", "general", "Rutherford", "doubles", "bare exponent", "Windows"],
)
def test_harwell_boeing(text, write):
    assert dense(ns.load(write(text, "k.rsa")).A) == pytest.approx(K, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (harwell_boeing(K)[:-60], "cut short"),
        (harwell_boeing(K, "CSA"), "complex"),
        (harwell_boeing(K, "RSE"), "not assembled"),
        (harwell_boeing(K).replace("E+0", "X+0", 1), "not a number"),
    ],
    ids=range(4),
)
def test_a_faulty_harwell_boeing_file(text, cause, write):
    with pytest.raises(ns.FormatError, match=cause):
        ns.load(write(text, "k.rsa"))


@pytest.mark.parametrize(
    "form", [{}, {"lower": False}, {"form": "{} {} {} {} {:.15E}"}, {"first": -2}], ids=str
)
def test_abaqus(form, write, run):
    mass, stiffness = (one.toarray() for one in free_beam(3))
    stiffness[[0, 1], [0, 1]] = 1e36
    files = (
        write("** A beam\n" + abaqus(stiffness, **form), "job_STIF1.mtx"),
        write(abaqus(mass, **form), "job_MASS1.mtx"),
    )
    system = ns.load(files[0], mass=files[1])
    first = form.get("first", 1)
    assert system.labels == tuple(
        f"{node}.{freedom}" for node in range(first + 1, first + 4) for freedom in (2, 6)
    )
    assert dense(system.K) == pytest.approx(K) and dense(system.M) == pytest.approx(M)
    found = run("modes", files[0], "--mass", files[1], "--rayleigh", "0.1:1e-5", "--json")
    assert "--rayleigh 0.1:1e-5" in found["command"] and "--mass" in found["command"]


def test_abaqus_in_coordinates(write):
    text = "".join(f"{i + 1} {j + 1}  {K[i, j]:.15e}\n" for i, j in zip(*np.nonzero(K), strict=True))
    assert dense(ns.load(write(text, "job_STIF1.mtx")).A) == pytest.approx(K)


def test_a_mass_file_may_leave_out_what_has_no_mass(write):
    lumped = np.diag(np.tile([0.4, 0], 3))
    system = ns.load(write(abaqus(K), "k.mtx"), mass=write(abaqus(lumped), "m.mtx"))
    assert dense(system.M) == pytest.approx(lumped) and system.states == 6
    with pytest.raises(ns.InputError, match="that the stiffness lacks"):
        ns.load(write(abaqus(K), "k.mtx"), mass=write(abaqus(lumped, first=11), "m.mtx"))


def test_files_that_do_not_belong_together_are_warned_of(write):
    M, K = (dense(one) for one in cantilever(3))
    stiffness, mass, smaller = (
        write(abaqus(one), name) for one, name in ((K, "k.mtx"), (M, "m.mtx"), (M[:2, :2], "small.mtx"))
    )
    assert not ns.load(stiffness, mass=mass).origin.warnings
    for model, beside, said in (
        (stiffness, None, "give --mass too"),
        (mass, stiffness, "swapped"),
        (stiffness, smaller, "no entry for 2 nodes"),
    ):
        assert said in " ".join(ns.load(model, mass=beside).origin.warnings)


def test_a_faulty_abaqus_line_is_named(write):
    with pytest.raises(ns.FormatError, match="Line 3"):
        ns.load(write("1,1, 1,1, 2.0\n2,1, 1,1, 1.0\n2,1, 2,\n", "k.mtx"))


def test_the_formats_may_be_mixed(write, tmp_path):
    io.mmwrite(tmp_path / "m.mtx", sparse.coo_array(M), symmetry="symmetric")
    mixed = ns.modes(ns.load(write(harwell_boeing(K), "k.rsa"), mass=tmp_path / "m.mtx"))
    assert values_of(mixed.modes) == pytest.approx(values_of(ns.modes({"M": M, "K": K}).modes))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("wing.dat", "SOL 103\nCEND\nBEGIN BULK\nGRID    1               0.      0.      0.\n"),
        ("kaa.txt", "DMIG    KAAX           0       6       2       0                      24\n"),
        ("kaa.out", "      24      24       6       2KAA     1P,3E23.16\n       1       1       4\n"),
        ("wing.op2", b"\x04\0\0\0\x03\0\0\0"),
    ],
)
def test_a_nastran_file_is_named(name, content, write):
    with pytest.raises(ns.FormatError, match=r"Nastran.*Matrix Market"):
        ns.load(write(content, name))


@needs_data
def test_a_real_arena():
    folder = DATA / "structures"
    arena = ns.load(folder / "bcsstk24.rsa.gz", mass=folder / "bcsstm24.mtx.gz", modal_damping="2%")
    plan = ns.place(arena, 1, band="0.2:0.69", metric=ns.Damping("5%"))
    assert len(plan.modes) == 5 and plan.objective == pytest.approx(327.49516517, rel=1e-6)
