"""The time to load a long file, against the library that people would otherwise read it with."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import io, sparse

import netsteer as ns

KINDS = ("Matrix Market", "edge list", "named edge list")


def _seconds(read: Callable[[], object]) -> float:
    start = time.process_time()
    read()
    return time.process_time() - start


def _times(kind: str, entries: int, folder: str) -> tuple[float, float]:
    """Ours and the library's, each the least of a few, on ten entries a node."""
    A = sparse.random_array((entries // 10,) * 2, density=100 / entries, rng=0)
    if kind == "Matrix Market":
        path, theirs = Path(folder, "a.mtx"), io.mmread
        io.mmwrite(path, A)
    else:
        path, theirs = Path(folder, "a.csv"), pd.read_csv
        names = np.array([f"gene{at}" if "named" in kind else at for at in range(A.shape[0])], dtype=object)
        table = pd.DataFrame({"source": names[A.col], "target": names[A.row], "weight": A.data})
        table.to_csv(path, index=False)
    del A
    runs = [(_seconds(lambda: ns.load(path)), _seconds(lambda: theirs(path))) for _ in range(3)]
    return min(ours for ours, _ in runs), min(other for _, other in runs)


def reading(kind: str, entries: int) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        (ours, theirs), (larger, their_larger) = (
            _times(kind, size, folder) for size in (entries, 10 * entries)
        )
    return {
        "Entries": entries,
        "Seconds": ours,
        "Ours / library": ours / theirs,
        "Ten times the size / this": larger / ours,
        "The same for the library": their_larger / theirs,
    }
