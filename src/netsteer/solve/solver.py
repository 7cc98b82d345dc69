"""The methods of placement, for one problem and one K."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from netsteer._types import Array
from netsteer.metrics.measure import Assessment, Measure
from netsteer.metrics.strides.strider import stepper
from netsteer.problem.problem import Problem, mask_of
from netsteer.protocols import TIE, SwapConstraint
from netsteer.runtime.watch import Watch
from netsteer.search.exact import Podium, random_sets
from netsteer.search.greedy import greedy
from netsteer.solve.chains import searched
from netsteer.solve.settings import Settings

# In the units of `work_per_set`: a few seconds.
QUICK_WORK = 1e10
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


class Solver:
    """Each method gives a `Found`, and `best` compares them."""

    def __init__(self, problem: Problem, measure: Measure, k: int, settings: Settings, watch: Watch) -> None:
        self.problem, self.measure, self.k, self.settings, self.watch = problem, measure, k, settings, watch
        self.metric, self.factors, self.floor = problem.metric, measure.factors, measure.floor
        # Whether it is W + εI, with the user's ε, that is optimised.
        self.regularized = settings.epsilon is not None and self.metric.shift is None
        self._free = np.flatnonzero(~problem.fixed)
        self.choice = problem.choice(k)
        self.sets = self.choice.count

    def constraint(self) -> SwapConstraint:
        """Fresh feasibility checks, with the fixed candidates required."""
        return self.problem.constraint(self.k)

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
        constraint = self.constraint()
        members = np.ones(self.factors.count, dtype=bool)
        candidates, steps = self._free, len(members) - self.k
        if forward:
            members = (self.problem.fixed if start is None else start).copy()
            candidates, steps = np.flatnonzero(~members), self.k - int(members.sum())
            constraint.reset(np.flatnonzero(members).tolist())
        order: list[int] = []
        if steps:
            objective = stepper(self.measure, members, epsilon, forward)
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
            if epsilon < reach or self.watch.expired() or self._singular:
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
    def _singular(self) -> bool:
        """K factors with fewer rows than there are states leave every set singular."""
        return self.k * self.factors.rank < self.factors.size

    @property
    def too_few(self) -> bool:
        """Whether it is plain that no set has a figure."""
        return self._singular and not self.regularized and self.metric.shift is None

    @property
    def crowded(self) -> bool:
        """Whether a few are chosen among so many that removing all the others is not worth its time."""
        few = self.problem.goal.reduced or not self.metric.needs_control
        return few and self.factors.count > max(_CROWD, 4 * self.k)

    @property
    def enumeration_work(self) -> float:
        """The operations that it would take to look at every set."""
        return min(self.sets, 10**100) * self.measure.work_per_set(self.k)

    def quick(self, share: float = 1.0) -> bool:
        """Whether to enumerate unasked."""
        return self.enumeration_work <= QUICK_WORK * share * self.settings.effort

    def random(self) -> Found:
        """The best of some random feasible sets."""
        rng = np.random.default_rng(self.settings.seed)
        sets = random_sets(self.constraint(), self.problem.fixed, self.k, self.samples, rng, self.watch)
        podium = Podium(self.measure.screen(self.epsilon_for(None)), self.constraint().accepts)
        podium.offer_all(sets, self.watch)
        return self.found("random", mask_of(self.factors.count, podium.winner))

    @property
    def samples(self) -> int:
        """How many sets `random` draws: the user's number, or fewer than usual on a large model."""
        usual = min(_SAMPLES, max(10, 10 * QUICK_WORK / self.measure.work_per_set(self.k)))
        return self.settings.samples or math.ceil(usual * self.settings.effort)

    @property
    def greedy_is_optimal(self) -> bool:
        """A sum over a matroid is maximised by greedy choice."""
        return self.metric.additive and self.problem.needs.is_matroid(self.problem.fixed)
