"""The least-energy input from one state to another."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netsteer._types import Array
from netsteer.errors import InfeasibleError, InputError, listing
from netsteer.gramian.figures import Gramian, digits_of
from netsteer.gramian.reach import Reach, reach
from netsteer.problem.move import Ends
from netsteer.problem.problem import Problem
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.watch import Watch
from netsteer.solve.trajectory import sampled_input, simulate
from netsteer.solve.verdict import Verdict, judged

_NOTABLE_MISS = 1e-5
# A goal that was computed may hold this share of its size where 0 is meant.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Motion:
    """An input, with one row a time, and what comes of it."""

    verdict: Verdict
    times: Array
    inputs: Array
    states: Array
    energy: float
    digits: int
    miss: float
    relative_miss: float
    warnings: list[str]


def steered(problem: Problem, watch: Watch, explain: Callable[[Problem, Verdict], list[str]]) -> Motion:
    """The motion with all the problem's candidates. `explain` says why a set fails."""
    if problem.sensors:
        raise InputError("This set is one of sensors, which cannot steer. Place actuators first.")
    system, plant, T = problem.system, problem.plant, problem.horizon
    if math.isinf(T):
        raise InputError("A trajectory needs a finite horizon. Give one, such as --horizon 10.")
    ends, members = problem.ends, np.ones(len(problem.allowed), dtype=bool)
    assert ends is not None, "steer poses its ends"
    penalty = problem.metric.shift

    with blas_threads(system.states):
        assessment = problem.measure(watch).assess(members)
        verdict = judged(problem, members, assessment, False, watch)
        found = reach(assessment.gramian, ends.gap, penalty)
        size = float(np.linalg.norm(ends.aim) or np.linalg.norm(ends.start) or 1)
        singular = penalty is None and verdict.figures.energy is None
        stranded = singular and _stranded(assessment.gramian, ends, plant.seen(plant.own(ends.start)), size)
        if stranded or (singular and np.linalg.norm(found.left) > _NOTABLE_MISS * size):
            raise InfeasibleError(f"{_out_of_reach(problem, found, size)} {explain(problem, verdict)[0]}")
        times, inputs = sampled_input(plant.A, plant.B, plant.costate(found.multiplier), T, system.discrete)
        states = simulate(
            system.A, system.B[:, problem.allowed], ends.start, times, inputs, system.discrete, size
        )

    short = ends.aim - plant.seen(plant.own(states[-1]))
    miss = float(np.linalg.norm(short))
    unplanned = float(np.linalg.norm(short - (0 if penalty is None else found.left)))
    warnings = [] if singular else explain(problem, verdict)
    if unplanned > _NOTABLE_MISS * size:
        doubt = (
            f"An independent integration misses the goal by {unplanned / size:.1g} of its size: "
            "the move is too "
            "sensitive for double precision. More actuators, "
            "fewer states (--targets) or a --penalty would help."
        )
        if singular:
            raise InfeasibleError(f"This set cannot steer the system to this goal. {doubt}")
        warnings.append(doubt)
    for array in (times, inputs, states):
        array.flags.writeable = False
    return Motion(
        verdict, times, inputs, states, found.energy, digits_of(found.error), miss, miss / size, warnings
    )


def _stranded(gramian: Gramian, ends: Ends, start: Array, size: float) -> bool:
    """Whether a state that no input touches must move. Its own units judge that, however small they are."""
    basis = gramian.factors.basis
    untouched = ~(gramian.triangle if basis is None else gramian.triangle @ basis.T).any(axis=0)
    slack = np.maximum(_NOTABLE_MISS * np.maximum(abs(ends.aim), abs(start)), _ROUNDING * size)
    return bool((untouched & (abs(ends.gap) > slack)).any())


def _out_of_reach(problem: Problem, found: Reach, size: float) -> str:
    left = abs(problem.goal.spread(found.beyond))
    order = np.argsort(-left, kind="stable")
    names = [problem.goal.labels[at] for at in order[:5] if left[at] > 0.1 * left.max()]
    return (
        "This set cannot steer the system to this goal: "
        f"a part of {np.linalg.norm(found.beyond) / size:.2g} times "
        f"its size is out of reach, mostly at {listing(names)}. "
        "Add --penalty to come as close as is worth it."
    )
