import numpy as np
import pytest
from pypower.case118 import case118
from pypower.ext2int import ext2int
from pypower.makeBdc import makeBdc
from scipy import io
from scipy.sparse import csgraph

import netsteer as ns
from netsteer.formats.grids.matpower import read_matpower
from netsteer.system import dense
from tests.formats.spellings import CASE, written
from tests.shared import DATA, needs_data

COUPLINGS = np.array([[0, 4, 0], [4, 0, 5], [0, 5, 0]])


def couplings(system):
    return dense(system.origin.drawing.edges)


def test_the_swing_equations(write):
    system = ns.load(write(CASE, "small.m"), inertia=2, damping=0.5)
    assert system.labels == ("10", "20", "35")
    assert system.state_labels == ("theta_10", "theta_20", "theta_35", "omega_10")
    assert dense(system.A) == pytest.approx(
        np.array([[0, 0, 0, 1], [8, -18, 10, 0], [0, 10, -10, 0], [-2, 2, 0, -0.25]])
    )
    assert dense(system.B).tolist() == [[0, 0, 0], [0, 2, 0], [0, 0, 2], [0.5, 0, 0]]
    assert "assumed" not in " ".join(system.origin.notes)
    assert "Inertia 1 (assumed), damping 1 (assumed)." in ns.load("ieee14").origin.notes


def test_a_bus_as_a_target_means_its_states():
    assert ns.evaluate("ieee14", [1, 4], targets=[1, "theta_5"]).targets == ("theta_1", "omega_1", "theta_5")


@pytest.mark.parametrize(
    "table", ["Bus;Damping;Inertia\n10;0,5;2\n", "10 2 0.5\n", "bus,M (pu),D\n10,2,0.5\n20,,\n"]
)
def test_machines(table, write):
    system = ns.load(write(CASE, "small.m"), machines=write(table))
    assert dense(system.A)[3] == pytest.approx([-2, 2, 0, -0.25]) and dense(system.B)[1, 1] == 1
    assert "damping 1 at 2 other buses (assumed)" in system.origin.notes[1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("bus,H,D\n10,5,1\n", "M = 2 H"),
        ("99,1,1\n", "bus 99"),
        ("10,-1,1\n", "not negative"),
        ("20,0,0\n", "no dynamics"),
    ],
)
def test_bad_machines(table, message, write):
    with pytest.raises(ns.InputError, match=message):
        ns.load(write(CASE, "small.m"), machines=write(table))


@pytest.mark.parametrize(
    ("more", "factor"),
    [
        (
            "define_constants; z = mpc.bus(1, BASE_KV)^2 / mpc.baseMVA;\nmpc.branch(:, [BR_R, "
            "BR_X]) = mpc.branch(:, 3:4) / z;",
            4,
        ),
        (
            "[F, T, R, X] = idx_brch; on = find(mpc.branch(:, end) == 1); mpc.branch(on, "
            "X) = -2^-1 * -mpc.branch(on, X);",
            2,
        ),
        ("if 0\n mpc.branch(:, 4) = 1;\nelse\n mpc.branch(:, 4) = mpc.branch(:, 4) .* 2;\nend", 0.5),
        ("mpc.branch(4, :) = []; mpc.branch = [mpc.branch; mpc.branch];", 2),
        ("%{\nmpc.branch(:, 4) = 1;\n%}\nreturn;\nmpc.branch = [];", 1),
        ("mpc.gencost = mystery(mpc.gen'); mpc.bus(:, 3) = rand(4, 1);\nfor i = 1:3\n total = i;\nend", 1),
    ],
)
def test_statements_after_the_tables(more, factor, write):
    assert couplings(ns.load(write(CASE + more, "small.m"))) == pytest.approx(COUPLINGS * factor)


@pytest.mark.parametrize(
    "more",
    [
        "mpc.branch(:, 4) = rand(5, 1);",
        "mpc = scale_lines(mpc);",
        "[mpc, ok] = fix(mpc);",
        "z = mystery;\nmpc.branch(:, 4) = mpc.branch(:, 4) / z;",
        "for i = 1:2\n mpc.branch(i, 11) = 0;\nend",
        "if isfield(mpc, 'x')\n mpc.gen(1, 8) = 0;\nend",
        "mpc.branch(3) = 0;",
        "mpc.('branch') = [];",
        "mpc.branch(1, 4) += 1;",
        "another_script",
        "x = evalc('mpc.branch = []');",
        "mpc.branch = zeros(1e9, 1e9);",
    ],
)
def test_what_could_change_the_model_is_refused_with_its_line(more, write):
    with pytest.raises(ns.FormatError, match=f"Line {CASE.count(chr(10)) + 1} could change the model"):
        ns.load(write(CASE + more, "small.m"))


def test_version_1_and_mat_files(write):
    case = read_matpower(CASE)
    tables = {"bus": case.bus, "gen": case.gen, "branch": case.branch}
    files = [write(CASE.replace("mpc.", "").replace("mpc =", "[baseMVA, bus, gen, branch] ="), "old.m")]
    files += [
        write(written(lambda out, v=v: io.savemat(out, v)), f"{len(v)}.mat")
        for v in (tables, {"mpc": tables})
    ]
    for model in (*files, tables):
        assert couplings(ns.load(model)) == pytest.approx(COUPLINGS)


def test_odd_grids(write):
    assert ns.load(write(CASE.replace("1/2", "0"), "a.m")).labels == ("10", "35")
    with pytest.raises(ns.FormatError, match="Line 15"):
        ns.load(write(CASE.replace("0.25 0 ", "0.25 "), "a.m"))
    assert "Negative reactance" in ns.load(write(CASE.replace("1/2", "-1"), "a.m")).origin.warnings[0]
    split = ns.load(write(CASE + "mpc.branch(3, 11) = 0;", "a.m"))
    assert "2 islands" in split.origin.warnings[0] and ns.drivers(split).minimum == 2


@needs_data
def test_couplings_equal_those_of_pypower():
    for path in sorted((DATA / "grids").glob("*.m")):
        case = read_matpower(path.read_text(errors="replace"))
        inner = ext2int({"baseMVA": 100, "bus": case.bus, "gen": case.gen, "branch": case.branch})
        expected = makeBdc(100, inner["bus"], inner["branch"])[0].toarray()
        assert abs(csgraph.laplacian(couplings(ns.load(path))) - expected).max() < 1e-12 * expected.max()
    assert couplings(ns.load(DATA / "grids" / "pglib_opf_case118_ieee.m")) == pytest.approx(
        couplings(ns.load(case118()))
    )
    assert 1 / couplings(ns.load(DATA / "grids" / "case33bw.m"))[0, 1] == pytest.approx(0.002932, abs=5e-7)
