"""pandapower networks, against pandapower's own DC power flow."""

import json
import sys

import numpy as np
import pytest

import netsteer as ns
from netsteer.system import dense

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture(scope="module")
def saved():
    """Switches of every kind, tapped three-winding transformers, and a mesh through them."""
    net = pp.create_empty_network(sn_mva=10)
    for number, kilovolts in {10: 110, 11: 110, 12: 110, 20: 20, 21: 20, 22: 20, 30: 10, 31: 10}.items():
        pp.create_bus(net, kilovolts, index=number)
    pp.create_bus(net, 20, index=40, in_service=False)
    pp.create_ext_grid(net, 10)
    for start, end, length in [(10, 11, 9), (10, 12, 14), (11, 12, 5), (20, 21, 2), (20, 22, 3), (22, 40, 1)]:
        pp.create_line(net, start, end, length, "149-AL1/24-ST1A 110.0", parallel=1 + start % 2)
    pp.create_switch(net, 12, 2, "l", closed=False)
    pp.create_switch(net, 21, 22, "b")
    pp.create_switch(net, 30, 31, "b", z_ohm=0.3)
    pp.create_switch(net, 20, 22, "b", closed=False)
    pp.create_impedance(net, 11, 12, 0.01, 0.2, 50)
    for _ in range(2):
        pp.create_transformer(net, 12, 21, "25 MVA 110/20 kV", tap_pos=3)
    pp.create_switch(net, 21, 1, "t", closed=False)
    net.trafo["shift_degree"], net.trafo["vn_lv_kv"] = 0.0, 20.5
    for at, (high, low, side) in enumerate([(11, 30, "hv"), (12, 31, "mv"), (10, 31, "lv")]):
        pp.create_transformer3w(net, high, 20, low, "63/25/38 MVA 110/20/10 kV", tap_pos=at - 4)
        net.trafo3w.loc[at, ["tap_side", "tap_at_star_point", "tap_step_degree"]] = side, at == 1, 0.0
    net.trafo3w["vn_hv_kv"] = 115.0
    pp.create_switch(net, 20, 2, "t3", closed=False)
    pp.create_gen(net, 31, 4)
    for bus, power in {11: 7, 20: 3, 22: 5, 30: 2}.items():
        pp.create_load(net, bus, power)
    pp.rundcpp(net)
    return net, pp.to_json(net)


def test_case14_is_ieee14():
    ours, theirs = ns.place(networks.case14(), 5, method="reverse"), ns.place("ieee14", 5, method="reverse")
    assert ours.energy == pytest.approx(theirs.energy, rel=1e-6)
    assert [int(bus) + 1 for bus in ours.selected] == list(map(int, theirs.selected))


def test_the_angles_are_those_of_the_dc_power_flow(saved, write):
    net, text = saved
    for system in (ns.load(net), ns.load(write(text, "net.json"))):
        assert system.labels == ("10", "11", "12", "20", "21", "30", "31") and not system.origin.warnings
        assert system.state_labels[7:] == ("omega_10", "omega_31")
        weights = dense(system.origin.drawing.edges)
        power = -net.res_bus.p_mw.drop(40).rename({22: 21}).groupby(level=0).sum() / net.sn_mva
        angles = np.linalg.solve((np.diag(weights.sum(axis=1)) - weights)[1:, 1:], power.iloc[1:])
        assert np.degrees(angles) == pytest.approx(net.res_bus.va_degree[power.index[1:]].values, rel=1e-8)
    assert ns.evaluate(system, [22, 10, 31]).selected == ("10", "21", "31")


def test_nothing_that_the_file_names_is_imported(saved, write, tmp_path, monkeypatch):
    write("raise AssertionError", "planted.py")
    monkeypatch.syspath_prepend(tmp_path)
    data = json.loads(saved[1])
    data["_object"]["extra"] = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    data["_module"] = data["_object"]["bus"]["_module"] = "planted"
    assert ns.load(write(json.dumps(data), "net.json")).candidates == 7 and "planted" not in sys.modules


def test_a_damaged_network_is_refused(saved, write):
    with pytest.raises(ns.FormatError, match="line 0 has no x_ohm_per_km"):
        ns.load(write(saved[1].replace("x_ohm_per_km", "x"), "net.json"))


def test_parallel_circuits_trip_one_at_a_time():
    double, twice = networks.case9(), networks.case9()
    double.line["parallel"] = 2
    twice.line = twice.line.loc[twice.line.index.repeat(2)].reset_index(drop=True)
    first, second = (ns.evaluate(net, ["0", "1"], modes=2, outages=True) for net in (double, twice))
    assert len(first.situations) == 19 and first.situations == second.situations
