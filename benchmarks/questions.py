"""A few actuators, proofs and situations. Each runs on one thread, and gives processor time."""

import itertools
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import netsteer as ns
from benchmarks.cases import Row, peak_megabytes
from benchmarks.peers import one_thread

MACHINES = {"inertia": 0.05, "damping": 0.01}
TARGETS = range(0, 85, 12)
MINUTE = 60


def _timed(run: Callable[[], ns.Placement]) -> tuple[ns.Placement, float]:
    ns.place("paper4", 2)  # Imports are not part of a run.
    with one_thread():
        start = time.process_time()
        return run(), time.process_time() - start


def _outcome(found: ns.Placement, seconds: float) -> Row:
    return {
        "Objective": found.objective,
        "Factor": found.factor,
        "Seconds": seconds,
        "Peak MB": peak_megabytes(),
    }


def modes(grid: str, within: float | None = None) -> Row:
    """Ten modes at K = 10, reading included: by the default, or with a minute of proving."""
    options = {"modes": 10, "within": within, "time_limit": within and MINUTE}
    found, seconds = _timed(lambda: ns.place(ns.load(grid, **MACHINES), 10, **options))
    return {"States": found.states, "Asked": "a minute's proof" if within else "default"} | _outcome(
        found, seconds
    )


def proofs(grid: str, count: int) -> Row:
    """The seconds of `exact` at each K, or else the factor that it has proven at its time limit."""
    system, row = ns.load(grid, **MACHINES), {"Modes": count}
    options = {"modes": count, "method": "exact", "time_limit": MINUTE / 2}
    ns.place("ieee118", 8, modes=4)  # Nor is loading the kernels part of a run.
    for k in range(3, 11):
        found, seconds = _timed(lambda k=k: ns.place(system, k, **options))
        row[f"K = {k}"] = f"{seconds:.2g}" if found.optimal else f"within {found.factor:.3g}"
    return row | {"Peak MB": peak_megabytes()}


def whole_state(model: str, k: int) -> Row:
    """The factor that is proven unasked, and with a minute of proving."""
    system = ns.load(model, dynamics="raw" if model.startswith("ieee") else "normalized")
    unasked = _timed(lambda: ns.place(system, k))[0]
    asked = _timed(lambda: ns.place(system, k, within=1, time_limit=MINUTE))[0]
    return {"K": k, "Unasked": unasked.factor, "Proof": unasked.proof, "After a minute": asked.factor}


def cohort(folder: str, subjects: int, combine: str) -> Row:
    """Eight targets at K = 8. Beyond the real subjects, made-up ones have a real one's weights, jittered."""
    rng, real = np.random.default_rng(0), [ns.load(path).A for path in sorted(Path(folder).glob("*.mat"))]
    matrices = real[:subjects]
    for A in itertools.islice(itertools.cycle(real), subjects - len(matrices)):
        noise = np.triu(rng.normal(0, 0.1, A.shape))
        matrices.append(A * np.exp(noise + noise.T))
    options = {"targets": TARGETS, "forbid": TARGETS, "combine": combine}
    found, seconds = _timed(lambda: ns.place(ns.Ensemble(matrices, dynamics="normalized"), 8, **options))
    return {"Situations": subjects, "Combined by": combine} | _outcome(found, seconds)


def grid_situations(kind: str, k: int, count: int | None) -> Row:
    """The outages of the 118-bus grid, or its actuators' failures."""
    system = ns.load("ieee118", **MACHINES if count else {})
    found, seconds = _timed(lambda: ns.place(system, k, modes=count, **{kind: True}))
    row = {"Goal": f"{count} modes" if count else "whole state", "K": k, "Situations": len(found.situations)}
    return row | {"Plain set": found.plain.objective} | _outcome(found, seconds)
