"""A .raw file alone gives the swing model, and needs no ANDES."""

import re
import sys

import numpy as np
import pytest

import netsteer as ns
from netsteer.system import dense
from tests.formats.psse import DYR, RAW


def couplings():
    legs = 1 / np.array([0.075, 0.025, 0.175])
    weights = np.zeros((4, 4))
    weights[1:, 1:] = np.triu(np.outer(legs, legs) / legs.sum(), 1)
    weights[0, 1], weights[0, 2] = 1 / 0.1, 1 / (0.2 * 1.05 * 0.95)
    return weights + weights.T


def later(version):
    """With the columns and sections that versions 34 and 35 add, and a switch for the first line."""
    text = "@!IC,SBASE,REV\n" + RAW.replace(" 33,", f" {version},")
    text = text.replace(
        "1,'NORTH", "GENERAL, THRSHZ=0.0001\n0 / END OF SYSTEM-WIDE DATA\n@! I,'NAME'\n1,'NORTH"
    )
    text = text.replace("1,-2,'1 ',0.01,0.1,0.02\n", "").replace("0.02,0,0,0,", "0.02,'L'," + "0," * 12)
    text = text.replace("BRANCH DATA\n", "BRANCH DATA\n1,2,'@1',0.1\n0 / END OF SWITCHING DEVICE DATA\n")
    return re.sub(r"(-99,[\d.]+,0,)", r"\g<1>0,", text) if version == 35 else text


@pytest.mark.parametrize(
    "text",
    [
        RAW,
        later(34),
        later(35),
        RAW.replace("\n", "\r\n"),
        re.sub(",(?!,)", " ", RAW.replace(",,,", ",1,1,")),
    ],
    ids=["33", "34", "35", "windows", "blanks"],
)
def test_the_swing_model(text, write, monkeypatch):
    monkeypatch.setitem(sys.modules, "andes", None)
    system = ns.load(write(text, "case.raw"))
    assert system.labels == ("1", "2", "3", "4") and system.state_labels[4:] == ("omega_1", "omega_2")
    assert dense(system.origin.drawing.edges) == pytest.approx(couplings()) and not system.origin.warnings


def test_one_winding_out_of_service(write):
    weights = dense(ns.load(write(RAW.replace("'T2',1", "'T2',2"), "case.txt")).origin.drawing.edges)
    assert weights[1, 3] == pytest.approx(1 / 0.25) and weights[1, 2] == weights[2, 3] == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RAW.replace(" 33,", " 36,"), "version 36"),
        (RAW.replace(", 33, 0, 1, 50.0", ""), "no version"),
        (RAW[: RAW.index("0 / END OF BRANCH")], "cut short in its branch"),
        (RAW.replace("2,5,", "2,6,"), "Line 20 names bus 6"),
        (RAW.replace("231.0", "2E1.0"), "line 24"),
    ],
    ids=range(5),
)
def test_a_fault_is_named(text, cause, write):
    with pytest.raises(ns.FormatError, match=cause):
        ns.load(write(text, "case.raw"))


def test_a_dc_line_is_warned_of(write):
    text = RAW.replace("AREA DATA\n", "AREA DATA\n'LINK',1,5.0,100.0\n1,2,30\n2,2,30\n")
    assert "two-terminal DC line" in ns.load(write(text, "case.raw")).origin.warnings[0]


def test_dynamics_say_how_to_get_andes(write, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "andes", None)
    case, dyr = write(RAW, "case.raw"), write(DYR, "case.dyr")
    assert 'pip install ".[power]"' in run("modes", case, "--dyr", dyr, status=2)
    assert "--dyr" in run("modes", dyr, status=2) and "not a PSS/E" in run(
        "modes", "ieee14", "--dyr", dyr, status=2
    )
