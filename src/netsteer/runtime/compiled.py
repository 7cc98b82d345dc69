"""Kernels: functions of arrays that Numba compiles at their first call, and keeps on disk.

Numba takes a fifth of a second to start, so it is imported only then. Its cache looks at a kernel's own
file alone, so a kernel's subroutines and constants must be in that file.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")
# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_subroutines: list[Callable[..., Any]] = []
_lock = threading.Lock()


def subroutine(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """A function that kernels may call."""
    _subroutines.append(function)
    return function


def kernel(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """A function that runs compiled, and without the interpreter's lock."""

    @wraps(function)
    def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Outcome:
        with _lock:
            compiled: Callable[Arguments, Outcome] = _dispatcher(function)
        return compiled(*arguments, **keywords)

    return run


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    import numba
    from numba.extending import register_jitable

    _announce_compiling()
    while _subroutines:
        register_jitable(**_OPTIONS)(_subroutines.pop())
    dispatcher = numba.njit(function, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
    # If neither the package's folder nor the user's cache can be written, each process compiles.
    with suppress(RuntimeError):
        dispatcher.enable_caching()
        _spare_the_compiler(dispatcher)
    return dispatcher


def _spare_the_compiler(dispatcher: Any) -> None:
    """Load cached code without first setting up the whole compiler, which takes a third of a second.

    Numba has no switch for that. If its cache is ever arranged otherwise, it is left to go its own way.
    """
    with suppress(AttributeError, ImportError):
        from numba.core.runtime import rtsys

        disk = dispatcher._cache
        load, guarded = disk._load_overload, disk._guard_against_spurious_io_errors

        def load_overload(signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            with guarded():
                return load(signature, context)

        disk.load_overload = load_overload


@cache
def _announce_compiling() -> None:
    """Log one line when the first kernel is not found on disk."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, compiling: Any) -> None:
            if not self.said and compiling.data["dispatcher"].py_func.__module__.startswith("netsteer."):
                self.said = True
                logging.getLogger("netsteer").info(
                    "Compiling for this machine, which takes some seconds once."
                )

        def on_end(self, compiling: Any) -> None:
            """Numba asks for it."""

    event.register("numba:compile", Announcer())
