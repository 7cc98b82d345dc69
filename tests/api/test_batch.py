import csv
import json
import os
import signal
import subprocess
import sys
import time

import control
import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest

import netsteer as ns
from netsteer.system import dense

OPTIONS = {"dynamics": "normalized", "method": "search", "effort": 0.1}


@pytest.fixture
def cohort(tmp_path):
    paths = [tmp_path / f"subject{seed}.npy" for seed in range(8)]
    for seed, path in enumerate(paths):
        np.save(path, dense(ns.load(f"brain-24-{seed}").A))
    return paths


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "summary.csv"}


def test_a_bad_file_stops_nothing_and_finished_work_is_skipped(cohort, tmp_path, write, run):
    models, out = [*cohort[:3], write("1,2,3,4\n", "bad.csv"), tmp_path / "gone.csv"], tmp_path / "out"

    def statuses(*more):
        found = run(
            "batch",
            *models,
            "-k",
            10,
            "--method",
            "reverse",
            "--dynamics",
            "normalized",
            "--out",
            out,
            "--json",
            *more,
            status=2,
        )
        return [entry["status"] for entry in found["entries"]]

    assert statuses() == ["done"] * 3 + ["failed"] * 2
    chosen = [ns.load_result(out / f"subject{seed}.json").selected for seed in range(3)]
    assert chosen[1] == ns.place(cohort[1], 10, method="reverse", dynamics="normalized").selected
    counts = {
        row["node"]: int(row["count"])
        for row in csv.DictReader((out / "frequency.csv").read_text().splitlines())
    }
    assert counts == {node: sum(node in one for one in chosen) for node in set().union(*chosen)}
    assert "not square" in (out / "summary.csv").read_text()
    cohort[1].write_bytes(cohort[5].read_bytes())
    assert statuses()[:3] == ["skipped", "done", "skipped"]
    assert statuses("--horizon", 2)[:3] == ["done"] * 3


def test_models_with_the_same_name_get_files_of_their_own(write, tmp_path):
    first, second = (write(f"0,{at}.5\n1,0\n", f"s{at}/net.csv") for at in (1, 2))
    assert [entry.file for entry in ns.batch([first, second], 1, out=tmp_path / "a").entries] == [
        "s1-net.json",
        "s2-net.json",
    ]
    files = [ns.batch([model], 1, out=tmp_path / "b").entries[0].file for model in (first, second, first)]
    assert files[0] == files[2] == "net.json" != files[1]


def test_models_in_memory(tmp_path):
    models = {"array": np.diag([1.0], -1), "system": ns.load("ring-5")}
    assert [[e.status for e in ns.batch(models, 2, out=tmp_path).entries] for _ in range(2)] == [
        ["done"] * 2,
        ["skipped"] * 2,
    ]


def test_objects_that_do_not_pickle_are_sent_and_known_again(tmp_path):
    graph = nx.cycle_graph(6)
    plant = control.ss([[0, 1], [-1, -1]], np.eye(2), np.eye(2), 0)
    models = {"graph": graph, "view": graph.subgraph(range(4)), "plant": plant}

    def statuses(**options):
        return [entry.status for entry in ns.batch(models, 2, out=tmp_path, **options).entries]

    assert statuses(workers=2) == ["done"] * 3
    assert graph.degree and graph.adj and statuses() == ["skipped"] * 3
    graph.add_edge(1, 5)
    assert statuses() == ["done", "skipped", "skipped"]


def test_arrays_frames_and_mappings_are_options(tmp_path):
    outputs = pd.DataFrame([[1.0, 0, 2], [0, 1, 0]], ["x", "y"], ["4", "0", "2"])
    for options in (
        {"target_outputs": outputs},
        {"target_outputs": np.eye(5)[:2]},
        {"goal": pd.Series({"3": 1.0}), "start": {"1": 2.0}, "penalty": 0.1, "forbid": {"0", "1"}},
    ):
        found = ns.batch(["ring-5"], 1, out=tmp_path, **options)
        expected = ns.place("ring-5", 1, **options)
        assert found.entries[0].objective == expected.objective
        assert found.frequency == {expected.selected[0]: 1} and not found.warnings


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_results(cohort, tmp_path):
    from distributed import LocalCluster

    ns.batch(cohort, 10, out=tmp_path / "local", **OPTIONS)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
    ) as cluster:
        victim = cluster.workers[0].pid

        def progress(_, done, __):
            if done == 1:
                # Every job has its data by now, so the files can go too.
                for path in cohort:
                    path.unlink()
                os.kill(victim, signal.SIGKILL)

        found = ns.batch(
            cohort,
            10,
            out=tmp_path / "dask",
            scheduler=cluster.scheduler_address,
            progress=progress,
            **OPTIONS,
        )
        assert not psutil.pid_exists(victim)
        swept = ns.sweep("ieee14", [4, 6], scheduler=cluster.scheduler_address)
    assert [entry.status for entry in found.entries] == ["done"] * 8
    assert contents(tmp_path / "dask") == contents(tmp_path / "local") and swept == ns.sweep("ieee14", [4, 6])


@pytest.mark.parametrize(("how", "workers"), [(signal.SIGKILL, 2), (signal.SIGINT, 2), (signal.SIGINT, 1)])
@pytest.mark.slow
def test_a_killed_batch_goes_on_where_it_stopped(how, workers, cohort, tmp_path):
    out = tmp_path / "out"
    words = [
        *cohort,
        "-k",
        10,
        "--out",
        out,
        "--workers",
        workers,
        *(f"--{name}={value}" for name, value in OPTIONS.items()),
    ]
    process = subprocess.Popen(
        [sys.executable, "-m", "netsteer", "batch", *map(str, words)],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not list(out.glob("*.json")) and process.poll() is None:
        time.sleep(0.005)
    process.send_signal(how)
    # The workers hold the pipe too, so this returns only once they are gone.
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == (130 if how == signal.SIGINT else -how)
    finished = [json.loads(path.read_text())["k"] for path in out.glob("*.json")]
    (out / ".left.netsteer-partial").write_text("{")

    statuses = [entry.status for entry in ns.batch(cohort, 10, out=out, **OPTIONS).entries]
    assert 0 < statuses.count("skipped") == len(finished) < 8
    ns.batch(cohort, 10, out=tmp_path / "whole", **OPTIONS)
    assert contents(out) == contents(tmp_path / "whole")


def test_a_file_among_the_options_counts_by_its_content(write, tmp_path):
    def status():
        return ns.batch(["ring-5"], 1, out=tmp_path / "out", goal=goal, penalty=0.1).entries[0].status

    goal = write("3,1\n4,0\n", "goal.csv")
    assert [status(), status()] == ["done", "skipped"]
    write("3,2\n4,0\n", "goal.csv")
    assert status() == "done"
