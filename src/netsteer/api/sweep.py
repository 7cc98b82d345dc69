"""Energy against the number of actuators."""

from collections.abc import Iterable
from concurrent.futures import Executor

from netsteer._types import Progress
from netsteer.errors import InputError, require_positive
from netsteer.models.ensemble import Ensemble, as_models
from netsteer.models.given import Nodes, State, SystemLike
from netsteer.problem.problem import Problem
from netsteer.problem.question import Band, CostsLike, GroupsLike, OutputsLike, Question, Quotas
from netsteer.results.describe import sweep_of
from netsteer.results.sweep import Sweep
from netsteer.solve.curve import swept
from netsteer.solve.settings import Settings, Venue


def sweep(
    system: SystemLike | Ensemble,
    k: Iterable[int] | None = None,
    *,
    max_energy: float | None = None,
    method: str = "auto",
    metric: str = "energy",
    horizon: float | None = None,
    fixed: Nodes | None = None,
    forbid: Nodes | None = None,
    targets: Nodes | None = None,
    target_outputs: OutputsLike | None = None,
    modes: int | None = None,
    band: Band | None = None,
    start: State | None = None,
    goal: State | None = None,
    penalty: float | None = None,
    stack: bool = False,
    outages: bool = False,
    survive: bool = False,
    combine: str = "worst",
    costs: CostsLike | None = None,
    budget: float | None = None,
    groups: GroupsLike | None = None,
    quota: Quotas | None = None,
    apart: int | None = None,
    sensors: bool = False,
    structural: bool = True,
    epsilon: float | None = None,
    xi: float = 2.0,
    epsilon0: float = 1e-3,
    seed: int = 0,
    effort: float = 1.0,
    samples: int | None = None,
    time_limit: float | None = None,
    within: float | None = None,
    dynamics: str = "raw",
    discrete: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """The best set found for each of several K, from one set of factors and one greedy run each way.

    Without limits, the metric never gets worse as K rises. The other arguments are those of `place`.

    Args:
        k: The values of K. By default a dozen, from the minimum to all candidates.
        max_energy: Report the smallest of them whose energy is at most this.
    """
    options = locals()
    settings = Settings.among(options)
    limit = None if max_energy is None else require_positive("--max-energy", max_energy)
    watch = settings.watch(progress)
    problem = Problem(as_models(system, dynamics, discrete, stack), Question.among(options))
    if limit is not None and not problem.metric.needs_control:
        raise InputError(
            "--max-energy is about the energy of all moves, and this sweep is of one. Leave it out."
        )
    if limit is not None and problem.situations and not problem.metric.is_energy:
        raise InputError(
            "Over several situations, --max-energy needs the energy as the metric. Leave one out."
        )
    return sweep_of(problem, swept(problem, k, settings, Venue.among(options), watch), limit)
