"""How hard and where to search, checked. See `place` for the options' meaning."""

import time
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from dataclasses import dataclass

from netsteer._types import Progress
from netsteer.errors import InputError, require_choice, require_count, require_positive
from netsteer.problem.question import Options
from netsteer.runtime.watch import Watch
from netsteer.runtime.workers import pool

METHODS = ("auto", "forward", "reverse", "search", "exact", "random")


@dataclass(frozen=True)
class Settings(Options):
    """The options of a search."""

    method: str = "auto"
    epsilon: float | None = None
    xi: float = 2.0
    epsilon0: float = 1e-3
    seed: int = 0
    effort: float = 1.0
    samples: int | None = None
    time_limit: float | None = None
    within: float | None = None

    def __post_init__(self) -> None:
        require_choice("--method", self.method, METHODS)
        for name in ("epsilon", "xi", "epsilon0", "effort", "time_limit", "within"):
            if getattr(self, name) is not None or getattr(Settings, name) is not None:
                object.__setattr__(
                    self, name, require_positive(f"--{name.replace('_', '-')}", getattr(self, name))
                )
        if self.within is not None and self.within < 1:
            raise InputError(
                f"--within cannot be {self.within:g}: no set is better than the best. "
                "Give a factor of at least 1, such as 1.05 for 5%."
            )
        object.__setattr__(self, "seed", require_count("--seed", self.seed, least=0))
        if self.samples is not None:
            object.__setattr__(self, "samples", require_count("--samples", self.samples, least=1))

    def watch(self, progress: Progress | None) -> Watch:
        """Start the clock."""
        return Watch(progress, self.time_limit and time.time() + self.time_limit)


@dataclass(frozen=True)
class Extras(Options):
    """What to find out about the set once it is chosen."""

    guarantees: bool = False
    failures: bool = False


@dataclass(frozen=True)
class Venue(Options):
    """Where the work runs."""

    workers: int | None = None
    scheduler: str | None = None
    executor: Executor | None = None
    # How long to wait for a cluster's workers.
    time_limit: float | None = None

    def opened(self) -> AbstractContextManager[Executor | None]:
        """The executor; None stands for this process."""
        return pool(self.executor, self.workers, self.scheduler, self.time_limit)
