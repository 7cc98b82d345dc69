"""Workers that fail. The Dask clusters are real ones, on loopback."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest

import netsteer as ns
from netsteer.runtime import processes

FORWARD = {"method": "forward", "dynamics": "normalized"}


class Fatal(ns.System):
    """Kills the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (9,)


def test_a_model_that_kills_its_process_fails_alone(tmp_path):
    models = {"fatal": Fatal([[1.0]])} | {f"ring{n}": ns.load(f"ring-{n}") for n in range(5, 9)}
    entries = ns.batch(models, 3, out=tmp_path, workers=2, method="forward").entries
    assert [entry.status for entry in entries] == ["failed"] + ["done"] * 4
    assert "exit status 9" in entries[0].error


def test_workers_share_the_memory(tmp_path, monkeypatch):
    needed = ns.inspect("ring-30").memory
    monkeypatch.setattr(processes, "memory_size", lambda: int(1.5 * needed))
    entries = ns.batch(["ring-30-1", "ring-30-2"], 15, out=tmp_path, workers=2, **FORWARD).entries
    assert any("fewer --workers" in (entry.error or "") for entry in entries)


def test_ctrl_c_while_workers_start_prints_no_traceback(tmp_path):
    words = ["batch", "ring-30", "ring-31", "-k", "15", "--workers", "2", "--out", tmp_path]
    process = psutil.Popen(
        [sys.executable, "-m", "netsteer", *words],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not any("numpy" in part.path for child in process.children() for part in child.memory_maps()):
        assert process.poll() is None
        time.sleep(0.01)
    # A terminal signals the whole group.
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[1] == "Interrupted.\n" and process.returncode == 130


@pytest.fixture
def cluster(tmp_path):
    from distributed import LocalCluster

    with ExitStack() as stack:
        yield lambda workers, **options: stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                local_directory=tmp_path,
                **options,
            )
        )


def test_a_cluster_with_no_workers_is_given_up_at_the_time_limit(cluster, run, tmp_path):
    where = ("--scheduler", cluster(0).scheduler_address, "--time-limit", 0.5)
    assert "no workers" in run("place", "ring-30", "-k", 15, "--method", "search", *where, status=2)
    assert "no workers" in run("batch", "ring-5", "-k", 3, "--out", tmp_path, *where, status=2)


def test_a_scheduler_that_goes_away_leaves_a_summary(cluster, tmp_path):
    running = cluster(0)

    def progress(stage, *_):
        if stage.startswith("waiting"):
            running.close()

    models = ["ring-5", "ring-6"]
    ns.batch(models[:1], 3, out=tmp_path, **FORWARD)
    found = ns.batch(
        models, 3, out=tmp_path, scheduler=running.scheduler_address, progress=progress, **FORWARD
    )
    assert [entry.status for entry in found.entries] == ["skipped", "failed"]
    assert "went away" in (tmp_path / "summary.csv").read_text()


def test_a_worker_needs_this_release(cluster, tmp_path):
    from distributed import Client

    address = cluster(1).scheduler_address
    faults = {
        "import netsteer._version as v; v.__version__ = '0.0.1'": "has netsteer 0.0.1",
        "import sys; sys.modules.update({m: None for m in sys.modules if 'netsteer' in m})": "lacks netsteer",
    }
    with Client(address, set_as_default=False) as client:
        for code, message in faults.items():
            client.run(exec, code, {})
            (entry,) = ns.batch(["ring-5"], 3, out=tmp_path / "out", scheduler=address).entries
            assert message in entry.error and not list((tmp_path / "out").glob("*.json"))
