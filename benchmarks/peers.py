"""What netsteer is compared with. The greedy peers are timed on a sample of candidates and scaled up."""

import itertools
import os
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from unittest import mock

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold both BLAS and netsteer's kernels to one thread."""
    with threadpool_limits(1), mock.patch.dict(os.environ, OMP_NUM_THREADS="1"):
        yield


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of some timings, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def busy(work: Callable[[], object], repeats: int = 1) -> float:
    """The median processor time of some runs, which leaves out the waits of a shared machine."""
    return float(np.median(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeats)))


def product(n: int) -> float:
    """The unit: one dense n × n matrix product."""
    X, Y, out = np.random.default_rng(0).random((3, n, n))
    return busy(lambda: np.matmul(X, Y, out=out), 1 if n > 2000 else 15)


def evaluations(candidates: int, k: int, method: str) -> int:
    """How many sets a plain greedy run scores."""
    steps = k if method == "forward" else candidates - k
    return sum(candidates - step for step in range(steps))


def dense_evaluation(n: int) -> float:
    """One candidate of the dense greedy: add its stored W_i, factorise, and take tr W⁻¹ from the factor.

    The time depends on n alone, so the matrices are made up. Building and storing the W_i is not counted.
    """
    rng = np.random.default_rng(0)
    W, *sample = (Z @ Z.T for Z in rng.random((4, n, 8)))
    W += np.eye(n)

    def score() -> None:
        for addition in sample:
            lower = linalg.lapack.dpotrf((W + addition).T, lower=True, overwrite_a=True)[0]
            inverse = linalg.lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
            np.einsum("ij,ij->", inverse, inverse)

    return busy(score, 1 if n > 2000 else 5) / len(sample)


def nctpy_evaluation(A: np.ndarray) -> float:
    """One candidate of a greedy over nctpy: its energy of reaching every unit vector, by one call."""
    from nctpy.energies import minimum_energy_fast

    n, rng = len(A), np.random.default_rng(0)
    return busy(
        lambda: minimum_energy_fast(A, 1, np.diag(rng.random(n) < 0.7) * 1.0, np.zeros((n, n)), np.eye(n))
    )


def batched_inverse(gramians: np.ndarray, k: int) -> tuple[int, ...]:
    """The best set by numpy.linalg.inv on all of them."""
    m, n, _ = gramians.shape
    sets, best = itertools.combinations(range(m), k), (np.inf, ())
    while batch := list(itertools.islice(sets, 2048)):
        chosen = np.zeros((len(batch), m))
        np.put_along_axis(chosen, np.array(batch), 1, axis=1)
        W = (chosen @ gramians.reshape(m, -1)).reshape(-1, n, n) + 1e-9 * np.eye(n)
        energies = abs(np.einsum("sii->si", np.linalg.inv(W))).sum(axis=1)
        best = min(best, (energies.min(), batch[energies.argmin()]))
    return best[1]
