"""Progress, the time limit and Ctrl-C, seen from inside a computation."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from netsteer._types import Progress

# The seconds in which a small model finishes whatever it has begun.
SHORT_GRACE = 3.0
_checks: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("checks", default=())


class OutOfTime(Exception):
    """Ends a computation that has no partial result to give. It never reaches the user."""


def checkpoint() -> None:
    """Give up here, if this is inside `Watch.cutting_short` and its grace has gone."""
    if any(overdue() for overdue in _checks.get()):
        raise OutOfTime


class Watch:
    """Passes progress on, and tells a long loop when to wind up."""

    def __init__(self, progress: Progress | None = None, deadline: float | None = None) -> None:
        self.deadline = deadline
        self.reason: str | None = None
        # Whether some set has its figures, so that there is a full result to wind up with.
        self.assessed = False
        self._progress = progress
        self._deferring = False
        self._parent: Watch | None = None

    def report(self, stage: str, done: int, total: int) -> None:
        """Tell the user's callback how far a stage has come."""
        checkpoint()
        if self._progress is None:
            return
        try:
            self._progress(stage, done, total)
        except KeyboardInterrupt:
            if not self._deferring:
                raise
            self.reason = "interrupted"

    def quiet(self) -> "Watch":
        """A watch that expires with this one and reports nothing."""
        child = Watch(deadline=self.deadline)
        child._parent = self
        return child

    def hurried(self, share: float) -> "Watch":
        """A watch that expires with this one, or once a share of the time that is left has gone."""
        child = Watch(self.report, self.deadline and time.time() + share * self.seconds_left())
        child._parent = self
        return child

    def expired(self) -> bool:
        """Whether to stop improving and return the best set so far."""
        if self._parent is not None and self._parent.expired():
            self.reason = self._parent.reason
        if self.reason is None and self.deadline is not None and time.time() >= self.deadline:
            self.reason = "time_limit"
        return self.reason is not None

    def seconds_left(self) -> float:
        """Until the time limit."""
        return math.inf if self.deadline is None else self.deadline - time.time()

    @contextmanager
    def cutting_short(self, grace: float, unless: Callable[[], bool] = bool) -> Iterator[None]:
        """Have checkpoints raise `OutOfTime` so many seconds after the time limit, or soon after Ctrl-C."""
        noticed = math.inf

        def overdue() -> bool:
            nonlocal noticed
            if not self.expired() or unless():
                return False
            if self.reason == "interrupted":
                noticed = min(noticed, time.time())
            return time.time() > noticed + min(grace, SHORT_GRACE) or self.seconds_left() < -grace

        token = _checks.set((*_checks.get(), overdue))
        try:
            yield
        finally:
            _checks.reset(token)

    @contextmanager
    def deferring_interrupts(self) -> Iterator[None]:
        """Turn a first Ctrl-C into a request to wind up; a second one raises as usual."""

        def note(*_: object) -> None:
            self.reason = "interrupted"
            signal.signal(signal.SIGINT, signal.default_int_handler)

        ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        before, self._deferring = self._deferring, True
        if ours:
            signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            self._deferring = before
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
