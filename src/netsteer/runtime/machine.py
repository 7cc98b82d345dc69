"""BLAS threads and memory."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from netsteer.errors import TooLargeError

# Below this many states, waking a second BLAS thread costs more than it saves.
THREADED_FROM = 600
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_lock = threading.Lock()
_limits: list[Any] = []


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def blas_threads(states: int = 0) -> Iterator[None]:
    """Hold BLAS to one thread, unless the model is large enough to gain from more."""
    if states >= THREADED_FROM:
        yield
        return
    # The limit is the whole process's, so only the last thread to leave may lift it.
    with _lock:
        _limits.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()


def keep_one_thread() -> None:
    """Hold BLAS to one thread for good, in a process that shares the cores with others."""
    _controller().limit(limits=1, user_api="blas")


def memory_size() -> int:
    """The bytes that this process may use: the machine's, or its container's if less."""
    import psutil

    size = int(psutil.virtual_memory().total)
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            size = min(size, int(Path(path).read_text()))
    return size


def in_words(size: float) -> str:
    """Write a number of bytes for people."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


def require_memory(size: float, job: str, cure: str) -> None:
    """Refuse a job that would take more memory than there is."""
    available = memory_size()
    if size > 0.9 * available:
        raise TooLargeError(
            f"{job} would need about {in_words(size)} of memory, and this machine has "
            f"{in_words(available)}. {cure}"
        )
