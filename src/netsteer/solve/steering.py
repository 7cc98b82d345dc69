"""The least-energy input from one state to another."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netsteer._types import Array
from netsteer.errors import InfeasibleError, InputError, listing
from netsteer.models.given import State
from netsteer.problem.problem import Problem
from netsteer.problem.states import state_of
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.watch import Watch
from netsteer.solve.trajectory import propagator, sampled_input, simulate
from netsteer.solve.verdict import Verdict, judged
from netsteer.system import dense

_NOTABLE_MISS = 1e-5


@dataclass(frozen=True)
class Motion:
    """An input, with one row a time, and what comes of it."""

    verdict: Verdict
    times: Array
    inputs: Array
    states: Array
    energy: float
    miss: float
    relative_miss: float
    files: dict[str, str]
    warnings: list[str]


def steered(
    problem: Problem,
    origin: State | None,
    aim: State | None,
    watch: Watch,
    explain: Callable[[Problem, Verdict], list[str]],
) -> Motion:
    """The motion with all the problem's candidates. `explain` says why a set fails."""
    if problem.sensors:
        raise InputError("This set is one of sensors, which cannot steer. Place actuators first.")
    system, T, discrete = problem.system, problem.horizon, problem.system.discrete
    if math.isinf(T):
        raise InputError("A trajectory needs a finite horizon. Give one, such as --horizon 10.")
    files = {
        name: os.fspath(x)
        for name, x in (("start", origin), ("goal", aim))
        if isinstance(x, str | os.PathLike)
    }
    warnings: list[str] = []
    start = state_of(origin, system.state_labels, "start", warnings)
    goal = state_of(aim, system.state_labels, "goal", warnings, problem.target_names)
    aimed = slice(None) if problem.targets is None else problem.targets
    free = np.delete(np.arange(system.states), aimed)
    if ignored := [system.state_labels[state] for state in free[goal[free] != 0]]:
        warnings.append(
            f"The goal for {listing(ignored)} is not pursued: only the targets "
            f"({listing(problem.target_names)}) are steered. Name them all in --targets."
        )
    A, B, members = problem.plant.A, problem.plant.B, np.ones(len(problem.allowed), dtype=bool)

    with blas_threads(system.states):
        assessment = problem.measure(watch).assess(members)
        verdict, gramian = judged(problem, members, assessment, False, watch), assessment.gramian
        if verdict.figures.energy is None:
            raise InfeasibleError(f"This set cannot steer the system. {explain(problem, verdict)[0]}")
        drift = np.linalg.matrix_power(dense(A), int(T)) @ start if discrete and start.any() else start
        drift = propagator(A, T)(start) if start.any() and not discrete else drift
        costate = np.zeros(system.states)
        costate[aimed], energy = gramian.solve((goal - drift)[aimed])
        times, inputs = sampled_input(A, B, costate, T, discrete)
        size = float(np.linalg.norm(goal[aimed]) or np.linalg.norm(start) or 1)
        states = simulate(A, B, start, times, inputs, discrete, size)

    miss = float(np.linalg.norm((states[-1] - goal)[aimed]))
    if miss > _NOTABLE_MISS * size:
        warnings.append(
            f"An independent integration misses the goal by {miss / size:.1g} of its size: the move is too "
            "sensitive for double precision. More actuators or fewer states (--targets) would help."
        )
    for array in (times, inputs, states):
        array.flags.writeable = False
    return Motion(verdict, times, inputs, states, energy, miss, miss / size, files, warnings)
