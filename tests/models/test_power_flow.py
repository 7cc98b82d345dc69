"""The operating point of a PSS/E case, against PYPOWER and the balance of power written out by hand."""

import numpy as np
import pytest
from pypower.api import case118, ppoption, runpf

import netsteer as ns
from netsteer.formats.grids.raw import read_raw
from netsteer.formats.source import Reading, Source
from netsteer.models.power.flow import Outcome, solve_flow

DYR = "2 'GENROU' 1 7 0.04 0.6 0.06 4 1 1.9 1.75 0.32 0.5 0.25 0.15 0 0 /\n2 'SEXS' 1 0.2 8 120 0.05 -5 6 /"


def raw(buses, loads, generators, branches, shunts=(), transformers=()):
    sections = (buses, loads, shunts, generators, branches, transformers)
    lines = [
        ",".join(map(str, row)) + "\n" if row else "0 / END OF DATA\n"
        for rows in sections
        for row in (*rows, ())
    ]
    return "0,100,33,0,0,60 / made up\n\n\n" + "".join(lines) + "Q\n"


def town(
    plant=(0, 9999, -9999, 1.02, 0), load=(210, 70, 0, 0, 0, 0), voltages=(1, 1, 1), grid=(0, 0), second=()
):
    """A plant and a stiff grid feed a town. The plant has its QG, QT, QB, VS and IREG."""
    kinds = zip((1, 2, 3), (3, 2, 1), voltages, strict=True)
    buses = [
        (bus, "'B'", 230, kind, 1, 1, 1, f"{abs(v):.5f}", f"{np.angle(v, True):.4f}")
        for bus, kind, v in kinds
    ]
    generators = [(1, 1, *grid, 9999, -9999, 1, 0, 100, 0, 1e-5), (2, 1, 160, *plant, 200, 0, 0.25), *second]
    return raw(buses, [(3, 1, 1, 1, 1, *load)], generators, [(1, 3, 1, 0, 0.11), (2, 3, 1, 0, 0.06)])


def flow_of(text):
    return solve_flow(read_raw(text, Reading()))


def assert_balanced(flow, load):
    V = flow.voltages
    currents = (V[0] - V[2]) / 0.11j, (V[1] - V[2]) / 0.06j
    assert V[2] * np.conj(sum(currents)) == pytest.approx(load, abs=1e-6)
    assert V[1] * np.conj(currents[1]) == pytest.approx(flow.generation[1:].sum(), abs=1e-6)


def test_reactive_limits_are_those_of_pypower():
    case = case118()
    bus, gen, branch = case["bus"], case["gen"], case["branch"]
    text = raw(
        [(int(row[0]), "'B'", 100, int(row[1])) for row in bus],
        [(int(row[0]), 1, 1, 1, 1, *row[2:4]) for row in bus],
        [(int(row[0]), 1, row[1], 0, *row[3:6]) for row in gen],
        [(*map(int, row[:2]), at, *row[2:5]) for at, row in enumerate(branch) if not row[8]],
        [(int(row[0]), 1, 1, *row[4:6]) for row in bus],
        [
            line
            for at, row in enumerate(branch)
            if row[8]
            for line in ((*map(int, row[:2]), 0, at), tuple(row[2:4]), (row[8],), (1.0,))
        ],
    )
    flow = flow_of(text)
    # PYPOWER is told which generators are at a limit, and must find the same voltages and no other at one.
    order = np.argsort(gen[:, 0] != 69, kind="stable")
    for at, reactive in zip(order[flow.limited], 100 * flow.generation.imag[flow.limited], strict=True):
        gen[at, 2], bus[int(gen[at, 0]) - 1, 1] = reactive, 1
        voltage = abs(flow.voltages[int(gen[at, 0]) - 1])
        assert reactive == pytest.approx(gen[at, 3] if voltage < gen[at, 5] else gen[at, 4])
    solved = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))[0]
    assert flow.limited.sum() == 6 and abs(flow.voltages) == pytest.approx(solved["bus"][:, 7], abs=1e-6)
    assert (solved["gen"][:, 2] < gen[:, 3] + 1e-4).all() and (solved["gen"][:, 2] > gen[:, 4] - 1e-4).all()


def test_a_remote_bus_is_held():
    flow = flow_of(town(plant=(0, 9999, -9999, 0.99, 3)))
    assert abs(flow.voltages[2]) == pytest.approx(0.99) and flow.outcome == Outcome.SOLVED
    assert_balanced(flow, 2.1 + 0.7j)


def test_a_limit_of_one_machine_leaves_the_voltage_to_the_other():
    flow = flow_of(town(plant=(0, 10, -10, 1.02, 0), second=[(2, 2, 0, 0, 500, -500, 1.02, 0, 200)]))
    assert abs(flow.voltages[1]) == pytest.approx(1.02) and flow.generation[1].imag == pytest.approx(0.1)
    assert_balanced(flow, 2.1 + 0.7j)


def test_each_part_of_a_load_goes_with_its_own_power_of_the_voltage():
    flow = flow_of(town(load=(60, 20, 150, 90, 170, -130)))
    V = abs(flow.voltages[2])
    assert_balanced(flow, 0.6 + 0.2j + (1.5 + 0.9j) * V + (1.7 + 1.3j) * V**2)


def test_a_wind_machine_holds_its_power_factor():
    text = town().replace("200,0,0.25\n", "200,0,0.25,0,0,1,1,100,999,0,1,1,0,1,0,1,0,1,3,0.8\n")
    assert flow_of(text).generation[1] == pytest.approx(1.6 + 1.2j)


@pytest.mark.parametrize(
    ("limits", "set_point", "remote"),
    [((40, -80), 1.05, 0), ((300, 150), 0.9, 0), ((55, 55), 1, 0), ((999, -999), 0.99, 3)],
)
def test_a_solved_case_is_linearised_where_it_was_saved(limits, set_point, remote):
    pytest.importorskip("andes")
    flat = town(plant=(0, *limits, set_point, remote))
    flow = flow_of(flat)
    power, voltage = 100 * flow.generation, abs(flow.voltages[1])
    saved = town(
        (power[1].imag, *limits, set_point, remote),
        voltages=flow.voltages,
        grid=(power[0].real, power[0].imag),
    )
    # The same point, reached with no limit by a plant that holds its own bus.
    plain = town(plant=(0, 9999, -9999, voltage, 0))
    systems = [
        ns.load(Source("a.raw", text.encode()), dyr=Source("a.dyr", DYR.encode()))
        for text in (saved, flat, plain)
    ]
    assert abs(voltage - set_point) > 0.005
    assert "is the saved one" in systems[0].origin.notes[1] and "was solved" in systems[1].origin.notes[1]
    assert all(pytest.approx(systems[2].A, rel=1e-3, abs=1e-5) == one.A for one in systems[:2])


def test_limits_that_leave_no_solution_are_warned_of():
    pytest.importorskip("andes")
    text = town(plant=(0, 1, -1, 1.05, 0), load=(400, 250, 0, 0, 0, 0))
    system = ns.load(Source("a.raw", text.encode()), dyr=Source("a.dyr", DYR.encode()))
    assert any("without the generators' reactive limits" in warning for warning in system.origin.warnings)


def test_a_branch_of_no_impedance_between_unequal_voltages():
    text = town().replace("2,3,1,0,0.06", "2,3,1,0,0")
    assert abs(flow_of(text).voltages[1:]) == pytest.approx([1.02, 1.02], abs=1e-6)
