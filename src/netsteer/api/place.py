"""Choosing K actuators."""

from concurrent.futures import Executor

from netsteer._types import Progress
from netsteer.models.ensemble import Ensemble, as_models
from netsteer.models.given import Nodes, State, SystemLike
from netsteer.problem.problem import Problem
from netsteer.problem.question import Band, CostsLike, GroupsLike, OutputsLike, Question, Quotas
from netsteer.results.describe import placement_of
from netsteer.results.placement import Placement
from netsteer.solve.placement import placed
from netsteer.solve.settings import Extras, Settings, Venue


def place(
    system: SystemLike | Ensemble,
    k: int | None = None,
    *,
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
    guarantees: bool = False,
    failures: bool = False,
    dynamics: str = "raw",
    discrete: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Placement:
    """Choose K candidates that minimise the energy tr W⁻¹ and leave the system structurally controllable.

    Ctrl-C returns the best set so far, with ``stopped == 'interrupted'``; a second one raises.

    Args:
        system: A `System`, anything that `load` takes, or an `Ensemble` of models that one set must serve.
        k: How many to choose, fixed ones included. With a budget it may be left to whatever is best.
        method: 'forward' or 'reverse' greedy; 'search' by swaps from both; 'exact', by branch and bound
            or enumeration; the best of some 'random' sets; or 'auto', which is exact where that is quick and
            otherwise searches.
        metric: 'energy' minimises tr W⁻¹; 'logdet' and 'trace' maximise log det W and tr W.
        horizon: The time allowed, or ``math.inf``. By default 1, or in discrete time one step per state.
        fixed: Names of candidates that are installed already.
        forbid: Names of candidates that may not be used.
        targets: Names of the only states to steer.
        target_outputs: Steer only y = C x. A matrix C, a file, a frame, or a mapping from nodes to groups
            or from groups to nodes, which stands for each group's mean.
        modes: Steer only this many modes: the nearest to standing still, or the first in the band.
        band: Steer only the modes whose frequency in Hz lies between two numbers, the least damped first.
        start: Where one move starts: a vector, a mapping from names to numbers, a file, or None for rest.
        goal: Where it should end. The cost of this move then takes the place of the metric.
        penalty: ρ in that cost, which is the least of |x(T) − goal|² + ρ∫|u|².
        stack: The system is a 3-D array, and each of its matrices is a situation.
        outages: The situations are the grid intact, and without each branch whose loss does not split it.
        survive: The situations are the set without each one of its members.
        combine: Whether the 'worst' of the situations counts, or their 'mean'.
        costs: Each candidate's cost: a file, a frame, a mapping by name or a vector.
        budget: The most that the set may cost, fixed members included.
        groups: Each node's group, or each group's nodes: a file, a frame, a mapping or a vector.
        quota: How many members some groups get, as in ``{'north': (1, 3)}`` or ``['north=1:3']``.
        apart: Any two members lie at least this many edges apart.
        sensors: Solve the dual problem, for observability.
        structural: Whether the set must be structurally controllable.
        epsilon: Work on W + εI throughout. By default the greedy runs get theirs from Algorithm 3, and
            the other methods work on W itself.
        xi: Algorithm 3 lowers ε until it is below ξ times the smallest eigenvalue.
        epsilon0: The ε at which Algorithm 3 starts.
        seed: Seeds 'search' and 'random'.
        effort: Scales the work that 'search', 'random' and 'exact' may do.
        samples: How many sets 'random' draws; 10,000 by default, and fewer on a large model.
        time_limit: Seconds after which to wind up with the best set so far.
        within: Keep proving until the set is within this factor of the best, or until the time limit.
            That may improve the set, whatever the method. For 'logdet' it is a factor on det W.
        guarantees: Also compute the paper's guarantees for the greedy runs; for small problems.
        failures: Also find what the loss of each actuator costs, and its best replacement.
        dynamics: As in `load`, for a model that is not yet a `System`.
        discrete: As in `load`, for a model that is not yet a `System`.
        workers: Run the situations and the chains of the search in this many processes.
        scheduler: Run them on the Dask cluster at this address.
        executor: Run them on this `concurrent.futures` executor.
        progress: Called with the name of a stage, the steps done and the steps in all.
    """
    options = locals()
    settings = Settings.among(options)
    watch = settings.watch(progress)
    problem = Problem(as_models(system, dynamics, discrete, stack), Question.among(options))
    return placement_of(
        problem, placed(problem, k, settings, Extras.among(options), Venue.among(options), watch)
    )
