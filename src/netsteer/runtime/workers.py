"""Running independent jobs in this process, in a pool of processes or on a Dask cluster."""

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from netsteer.errors import InputError, WorkerError, require_count
from netsteer.runtime.watch import Watch

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")
# Jobs carry their data, so only this many are sent ahead.
_IN_FLIGHT = 128


@contextmanager
def pool(executor: Executor | None, workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """The executor that these options ask for; None stands for this process."""
    if sum(option is not None for option in (executor, workers, scheduler)) > 1:
        raise InputError("Give only one of --workers, --scheduler and an executor.")
    if scheduler is not None:
        with _client(scheduler) as client:
            yield client.get_executor(pure=False)
    elif workers is not None and require_count("--workers", workers, least=1) > 1:
        context = multiprocessing.get_context("spawn")
        stop, tell = context.Pipe(duplex=False)
        processes = ProcessPoolExecutor(workers, context, initializer=_start_worker, initargs=(stop,))
        try:
            yield processes
        finally:
            # Busy workers are stopped a moment later: a pool that breaks first trips over cancelled jobs.
            later = threading.Timer(0.2, tell.close)
            later.start()
            processes.shutdown(cancel_futures=True)
            later.cancel()
    else:
        yield executor


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In a clone of netsteer, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkerError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None


def _start_worker(stop: Any) -> None:
    """One BLAS thread each, Ctrl-C left to the parent, and no life after the parent's, however it ends."""
    from netsteer.runtime.machine import keep_one_thread

    def follow() -> None:
        stop.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
    keep_one_thread()


def outcomes(
    executor: Executor | None,
    function: Callable[[Job, Watch], Outcome],
    jobs: Iterable[Job],
    watch: Watch,
    lost: Callable[[Job, BaseException], Outcome] | None = None,
) -> Iterator[tuple[int, Outcome]]:
    """Each job's number and outcome, as they finish. `lost` stands in for a job whose worker failed.

    A job elsewhere sees the deadline but not Ctrl-C, so after Ctrl-C those still out are given up.
    The caller defers Ctrl-C: raised in here, it could leave a future locked and the pool hanging.
    """
    numbered = enumerate(jobs)
    if executor is None:
        yield from ((at, function(job, watch.quiet())) for at, job in numbered)
        return
    running: dict[Future[Outcome], tuple[int, Job]] = {}
    try:
        while watch.reason != "interrupted":
            for at, job in itertools.islice(numbered, _IN_FLIGHT - len(running)):
                running[_submitted(executor, function, job, Watch(deadline=watch.deadline))] = at, job
            if not running:
                return
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                at, job = running.pop(future)
                error = future.exception()
                if error is not None and lost is None:
                    raise WorkerError(
                        f"A worker failed ({error!r}). Run again with fewer workers, or none."
                    ) from error
                yield at, future.result() if error is None or lost is None else lost(job, error)
    finally:
        for future in running:
            future.cancel()


def _submitted(
    executor: Executor, function: Callable[[Job, Watch], Outcome], job: Job, watch: Watch
) -> Future[Outcome]:
    try:
        return executor.submit(function, job, watch)
    except RuntimeError as error:
        failed: Future[Outcome] = Future()
        failed.set_exception(error)
        return failed
