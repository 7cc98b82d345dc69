"""Small files as other programs write them. `files/cases.json` has each one's command and right answer."""

import json
from pathlib import Path

import h5py
import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import netsteer as ns
from netsteer.cli.commands import app

FOLDER = Path(__file__).parent / "files"
CASES = json.loads((FOLDER / "cases.json").read_text())


def mentions(text, words):
    return any(word.lower() in " ".join(text.lower().split()) for word in words)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_file_is_read_rightly_or_its_fault_is_named(case, monkeypatch):
    monkeypatch.chdir(FOLDER)
    done = CliRunner().invoke(app, [*case["run"], "--json"], catch_exceptions=False)
    if done.exit_code == 2:
        # Where there is a right answer, the meaning is plain.
        assert "right" not in case and mentions(done.output, case["or_refused"]), done.output
        return
    found = json.loads(done.stdout)
    if "right" in case:
        for key, right in case["right"].items():
            assert found[key] == (pytest.approx(right, rel=1e-6) if isinstance(right, float) else right)
    else:
        assert mentions(" ".join(found["warnings"]), case["warned"]), found["warnings"]


@pytest.mark.parametrize("words", ["drivers", "modes", "nodes", "sweep -k 6", "inspect"])
def test_every_command_warns_of_half_a_matrix(words, run):
    found = run(*words.split(), FOLDER / "connectome.csv", "--dynamics", "normalized", "--json")
    assert sum("--undirected" in warning for warning in found["warnings"]) == 1


def write_json(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))


WRITERS = {"graphml": nx.write_graphml, "gml": nx.write_gml, "json": write_json, "gexf": nx.write_gexf}


@pytest.mark.parametrize("kind", [*WRITERS, "networkx"])
@pytest.mark.parametrize("weighted", [0, 1, 2])
def test_an_edge_without_a_weight_is_pointed_out_if_others_have_one(kind, weighted, tmp_path):
    source = graph = nx.DiGraph([("a", "b"), ("b", "c")])
    nx.set_edge_attributes(graph, dict.fromkeys(list(graph.edges)[:weighted], 3), "weight")
    if kind in WRITERS:
        source = tmp_path / f"part.{kind}"
        WRITERS[kind](graph, source)
    warned = mentions(" ".join(ns.load(source).origin.warnings), ["given the weight 1 (1 of them)"])
    assert warned == (weighted == 1 and kind != "gexf")


def test_a_sign_of_discrete_time_beside_the_matrix_is_not_passed_over(tmp_path):
    A = np.array([[0, 0.5], [0.2, 0]])
    with h5py.File(tmp_path / "plant.h5", "w") as file:
        file["plant/A"] = A
        file["plant"].attrs["Ts"] = 0.1
    np.savez(tmp_path / "plant.npz", A=A, discrete=True)
    assert ns.load(tmp_path / "plant.h5").discrete
    assert mentions(" ".join(ns.load(tmp_path / "plant.npz").origin.warnings), ["--discrete"])
