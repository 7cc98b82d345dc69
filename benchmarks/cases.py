"""The measurements. Each runs in a process of its own, and returns one row of a table."""

import json
import os
import resource
import subprocess
import sys
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

import netsteer as ns
from benchmarks import peers
from examples.paper import gramians_of, paper_like_graph
from netsteer.gramian.build.choose import memory_needed
from netsteer.system import dense

Row = dict[str, Any]
EPSILON = 1e-8


def peak_megabytes() -> int:
    return round(
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        / (1e6 if sys.platform == "darwin" else 1e3 / 1.024)
    )


def _loaded(model: str) -> ns.System:
    ns.place("paper4", 2)  # Imports are not part of a run.
    return ns.load(
        model, dynamics="raw" if model.startswith("ieee") or model.endswith(".m") else "normalized"
    )


def greedy(model: str, k: int, method: str) -> Row:
    """One greedy run on one thread, with its factors, its final energy and its lower bound."""
    system = _loaded(model)
    n, sets = system.states, peers.evaluations(system.candidates, k, method)
    run = partial(ns.place, system, k, method=method, epsilon=EPSILON)
    with peers.one_thread():
        # In turns, so that a busy moment of the machine falls on both.
        turns = np.array([(peers.busy(run), peers.product(n)) for _ in range(5 if n <= 1500 else 1)])
        seconds = float(np.median(turns[:, 0]))
        row = {"States": n, "K": k, "Method": method, "Seconds": seconds, "Peak MB": peak_megabytes()}
        row |= {
            "Estimate MB": round(memory_needed(system.A, system.candidates, 1.0) / 1e6),
            "Products": float(np.median(turns[:, 0] / turns[:, 1])),
            "Dense greedy / ours": sets * peers.dense_evaluation(n) / seconds,
        }
        # nctpy's quadrature is meant for normalised networks, not stiff grids.
        normalized = n <= 500 and system.candidates == n
        return row | {
            "nctpy greedy / ours": sets * peers.nctpy_evaluation(dense(system.A)) / seconds
            if normalized
            else ""
        }


def _command(threads: int, *words: object) -> tuple[float, Row]:
    """The seconds that `netsteer place` takes from start to end, and its result."""
    command = [sys.executable, "-m", "netsteer", "place", *map(str, words), "--json"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": str(threads), "OMP_NUM_THREADS": str(threads)}
    done = []
    seconds = peers.fastest(
        lambda: done.append(subprocess.run(command, env=environment, capture_output=True)), 1
    )
    return seconds, json.loads(done[0].stdout)


def threads(model: str, k: int, method: str) -> Row:
    """The whole command with one thread allowed and with two: a greedy run, or a proof for twelve modes."""
    proof = "--inertia 0.05 --damping 0.01 --modes 12"
    options = proof if method == "exact" else f"--dynamics normalized --epsilon {EPSILON}"
    words = model, "-k", k, "--method", method, *options.split()
    # In turns, so that a busy moment of the machine falls on both.
    one, two = np.min([[_command(count, *words)[0] for count in (1, 2)] for _ in range(3)], axis=0).tolist()
    return {"Method": method, "One thread": one, "Two threads": two, "Gain": one / two}


def limited(model: str, k: int, limit: int) -> Row:
    """The whole command under a time limit."""
    seconds, found = _command(1, model, "-k", k, "--time-limit", limit)
    return {"K": len(found["selected"]), "Limit": limit, "Seconds": seconds, "Energy": found["energy"]}


def default(model: str, k: int) -> Row:
    """The default method against reverse greedy, each with Algorithm 3."""
    system, found = _loaded(model), {}
    with peers.one_thread():
        times = {
            m: peers.busy(lambda m=m: found.update({m: ns.place(system, k, method=m)}))
            for m in ("auto", "reverse")
        }
    best, greedy_best = found["auto"], min(stage.energy for stage in found["auto"].stages[:2])
    row = {
        "K": k,
        "Seconds": times["auto"],
        "Time / reverse": times["auto"] / times["reverse"],
        "Energy": f"{best.energy:.7g}",
    }
    return row | {
        "Better greedy / ours": greedy_best / best.energy,
        "Ours / lower bound": best.energy / best.lower_bound,
    }


def small_graphs(count: int) -> Row:
    """Search and exact on fresh graphs with the paper's degrees, at K = 8."""
    rng, hits, times = np.random.default_rng(2024), 0, np.zeros(3)
    with peers.one_thread():
        for _ in range(count):
            A, found = paper_like_graph(rng), []
            gramians = gramians_of(A)
            for at, method in enumerate(("search", "exact")):
                times[at] += peers.busy(
                    lambda A=A, m=method, out=found: out.append(ns.place(A, 8, method=m).indices)
                )
            times[2] += peers.busy(lambda g=gramians, out=found: out.append(peers.batched_inverse(g, 8)))
            # Twin nodes make different sets equally good, so the energies are compared.
            searched, best, inverted = (ns.evaluate(A, one).energy for one in found)
            hits += searched < best * (1 + 1e-9)
            if abs(inverted / best - 1) > 1e-9:
                raise RuntimeError(f"Exact gave {found[1]}, and the inverses {found[2]}.")
    search, exact, inverse = times / count
    return {
        "Search optimal": f"{hits} of {count}",
        "Search seconds": search,
        "Exact seconds": exact,
        "Batched inv / exact": inverse / exact,
    }


def drivers(n: int, with_networkx: bool) -> Row:
    """A random digraph with five edges a node."""
    heads, tails = np.random.default_rng(0).integers(n, size=(2, 5 * n), dtype=np.int32)
    A, found = sparse.csr_array((np.ones(5 * n), (heads, tails)), shape=(n, n)), []
    ns.drivers("paper4")
    seconds = peers.fastest(lambda: found.append(ns.drivers(A).unmatched), 3 if with_networkx else 1)
    row = {"Edges": A.nnz, "Seconds": seconds, "Peak MB": peak_megabytes(), "networkx / ours": ""}
    if with_networkx:
        graph = nx.bipartite.from_biadjacency_matrix(A)
        theirs = peers.fastest(
            lambda: found.append(n - len(nx.bipartite.hopcroft_karp_matching(graph, range(n))) // 2), 1
        )
        row["networkx / ours"] = theirs / seconds
    if len(set(found)) > 1:
        raise RuntimeError(f"The matchings differ: {found}.")
    return row
