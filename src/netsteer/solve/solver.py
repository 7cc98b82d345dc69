"""The methods of placement, for one problem and one K."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netsteer._types import Array
from netsteer.errors import TooLargeError
from netsteer.metrics.measure import Assessment, Measure
from netsteer.metrics.screen import work_per_set
from netsteer.problem.problem import Problem, mask_of
from netsteer.protocols import TIE
from netsteer.runtime.watch import Watch
from netsteer.search.exact import all_sets, best_of, random_sets
from netsteer.search.greedy import greedy
from netsteer.solve.chains import searched
from netsteer.solve.settings import Settings

# In the units of `work_per_set`: a few seconds, and a quarter of an hour or so.
_QUICK_WORK = 1e10
_MOST_WORK = 2e12
_SAMPLES = 10_000
_CROWD = 300


@dataclass(frozen=True)
class Found:
    """A feasible set, and how it was come by."""

    method: str
    members: Array
    assessment: Assessment
    order: tuple[int, ...] = ()
    epsilon: float | None = None
    proven: bool = False


class Solver:
    """Each method gives a `Found`, and `best` compares them."""

    def __init__(self, problem: Problem, measure: Measure, k: int, settings: Settings, watch: Watch) -> None:
        self.problem, self.measure, self.k, self.settings, self.watch = problem, measure, k, settings, watch
        self.metric, self.factors, self.floor = problem.metric, measure.factors, measure.floor
        # Whether it is W + εI, with the user's ε, that is optimised.
        self.regularized = settings.epsilon is not None and self.metric.shift is None
        self._free = np.flatnonzero(~problem.fixed)
        self._room = k - int(problem.fixed.sum())

    def found(self, method: str, members: Array) -> Found:
        """A set with its figures."""
        return Found(method, members, self.measure.assess(members))

    def epsilon_for(self, found: Found | None) -> float:
        """The ε of the objective: the metric's, the user's, or none if this set controls the system."""
        if self.metric.shift is not None:
            return self.metric.shift
        if self.settings.epsilon is not None:
            return max(self.settings.epsilon, self.floor)
        return 0.0 if found is None or found.assessment.works else self.floor

    def best(self, *contenders: Found) -> Found:
        """The best set; the first among ties. One that controls the system beats one that does not."""
        if not self.regularized:
            contenders = tuple(one for one in contenders if one.assessment.works) or contenders
        if len(contenders) == 1:
            return contenders[0]
        costs = [one.assessment.cost(self.epsilon_for(one)) for one in contenders]
        tie = min(costs) + TIE * self.metric.unit(min(costs))
        return next(one for one, cost in zip(contenders, costs, strict=True) if cost <= tie)

    def greedy_at(self, method: str, epsilon: float, start: Array | None = None) -> Found:
        """One run of Algorithm 1 ('forward', from `start` if given) or 2 ('reverse')."""
        forward = method == "forward"
        constraint = self.problem.constraint(self.k)
        members = np.ones(self.factors.count, dtype=bool)
        candidates, steps = self._free, len(members) - self.k
        if forward:
            members = (self.problem.fixed if start is None else start).copy()
            candidates, steps = np.flatnonzero(~members), self.k - int(members.sum())
            constraint.reset(np.flatnonzero(members).tolist())
        order: list[int] = []
        if steps:
            objective = self.measure.shortened(epsilon, TIE).scorer(members, epsilon, TIE)
            admit = constraint.require if forward else constraint.ban

            def hopeless() -> bool:
                # Removals cannot mend a singular Gramian, and each would cost a fresh factorisation.
                last_resort = epsilon <= self.floor and self.settings.epsilon is None and not forward
                return last_resort and objective.singular

            order = greedy(objective, admit, candidates, steps, self.watch, method, hopeless)
        members[order] = forward
        used = epsilon if self.metric.shift is None else None
        return replace(self.found(method, members), order=tuple(order), epsilon=used)

    def greedy(self, method: str) -> Found:
        """A greedy run at the user's ε, or at that of Algorithm 3, which stops at the floor of precision."""
        settings = self.settings
        epsilon = self.metric.shift or max(settings.epsilon or settings.epsilon0, self.floor)
        found = self.greedy_at(method, epsilon)
        while settings.epsilon is None and found.epsilon is not None and epsilon > self.floor:
            reach = settings.xi * found.assessment.min_eigenvalue
            if epsilon < reach or self.watch.expired() or self._too_few:
                break
            epsilon = max(reach / 2, self.floor)
            previous, found = found, self.greedy_at(method, epsilon)
            if self.watch.expired() or not found.assessment.works:
                found = self.best(found, previous)
                break
        return found

    def search(self, starts: list[Found], executor: Executor | None, share: float = 1.0) -> Found:
        """The best set that exchanges lead to from these."""
        best = self.best(*starts)
        ordered = [best, *(start for start in starts if not np.array_equal(start.members, best.members))]
        begun = [(start.members, start.assessment.min_eigenvalue) for start in ordered]
        for members in searched(
            self.problem, self.measure, begun, self.settings, share, executor, self.watch
        ):
            if not np.array_equal(members, best.members):
                best = self.best(best, self.found("search", members))
        return Found("search", best.members, best.assessment)

    @property
    def _too_few(self) -> bool:
        """K factors with fewer rows than there are states leave every set singular."""
        return self.k * self.factors.rank < self.factors.size

    @property
    def crowded(self) -> bool:
        """Whether a few are chosen among so many that removing all the others is not worth its time."""
        few = self.problem.goal.reduced or not self.metric.needs_control
        return few and self.factors.count > max(_CROWD, 4 * self.k)

    @cached_property
    def sets(self) -> int:
        """How many sets of K there are, feasible or not."""
        return math.comb(len(self._free), self._room)

    def quick(self, share: float = 1.0) -> bool:
        """Whether to enumerate unasked."""
        return (
            self.sets < 2**60
            and self.sets * work_per_set(self.factors, self.k) <= _QUICK_WORK * share * self.settings.effort
        )

    def exact(self, incumbent: Found, share: float | None = None) -> Found:
        """The optimum. On a share of the quick budget, it gives up if the screen passes too many."""
        each = 2 * self.factors.size**2 * (self.factors.size + self.k * self.factors.rank) + 1e6
        patience = math.inf if share is None else 3 * _QUICK_WORK * share * self.settings.effort / each
        members, complete = best_of(
            all_sets(self.problem.fixed, self.k, self.watch),
            self.measure.screen(self.epsilon_for(incumbent)),
            self.problem.constraint(self.k),
            self.watch,
            incumbent=np.flatnonzero(incumbent.members),
            patience=patience,
        )
        best = self.best(self.found("exact", mask_of(self.factors.count, members)), incumbent)
        return Found("exact", best.members, best.assessment, proven=complete)

    def random(self) -> Found:
        """The best of some random feasible sets."""
        rng = np.random.default_rng(self.settings.seed)
        constraint = self.problem.constraint(self.k)
        sets = random_sets(constraint, self.problem.fixed, self.k, self.samples, rng, self.watch)
        screen = self.measure.screen(self.epsilon_for(None))
        return self.found(
            "random", mask_of(self.factors.count, best_of(sets, screen, constraint, self.watch)[0])
        )

    @property
    def samples(self) -> int:
        """How many sets `random` draws: the user's number, or fewer than usual on a large model."""
        usual = min(_SAMPLES, max(10, 10 * _QUICK_WORK / work_per_set(self.factors, self.k)))
        return self.settings.samples or math.ceil(usual * self.settings.effort)

    def run(self, starts: list[Found], executor: Executor | None, share: float = 1.0) -> list[Found]:
        """The stages that follow the greedy ones."""
        method, best = self.settings.method, self.best(*starts)
        stages: list[Found] = []
        if method == "auto" and self._too_few and not self.regularized and self.metric.shift is None:
            return stages
        if method == "exact" or (method == "auto" and self.quick(share) and not self.watch.expired()):
            stages.append(self.exact(best, None if method == "exact" else share))
            starts = [stages[0], *starts]
        settled = any(stage.proven for stage in stages) or self.greedy_is_optimal
        if (method == "search" or (method == "auto" and not settled)) and not self.watch.expired():
            # An enumeration that was given up is no stage of its own, only a start.
            stages = [self.search(starts, executor, share)]
        return stages

    @property
    def greedy_is_optimal(self) -> bool:
        """A sum over a matroid is maximised by greedy choice."""
        return self.metric.additive and self.problem.needs.is_matroid(self.problem.fixed)


def require_enumerable(problem: Problem, k: int, effort: float) -> None:
    """Refuse an enumeration that would not end, before even the factors are built."""
    free, room = int((~problem.fixed).sum()), k - int(problem.fixed.sum())
    size = problem.plant.size
    count = math.comb(free, room)
    if math.log(count) + math.log(size**3 + 5000) > math.log(_MOST_WORK * effort):
        digits = math.floor(math.log10(count))
        shown = f"{count:,}" if digits < 15 else f"{count / 10**digits:.1f}e+{digits}"
        raise TooLargeError(
            f"--method exact would have to look at {shown} sets, too many to finish. "
            "Use --method search, or narrow the choice with --fixed and --forbid."
        )
