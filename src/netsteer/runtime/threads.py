"""Sharing out work that releases the interpreter's lock, among as many threads as BLAS may use."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from netsteer.runtime.machine import threads_allowed

Part = TypeVar("Part")


def each_in_threads(work: Callable[[Part], None], parts: Sequence[Part]) -> None:
    """Do the work for every part, in any order."""
    count = min(len(parts), threads_allowed()) if len(parts) > 1 else 1
    if count == 1:
        for part in parts:
            work(part)
        return
    with ThreadPoolExecutor(count) as threads:
        list(threads.map(work, parts))
