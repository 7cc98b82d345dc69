"""The least-energy input from one state to another."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from netsteer._types import Array, Progress
from netsteer.api.evaluate import figures_of, resolve_set
from netsteer.api.problem import Problem
from netsteer.api.results import Steering
from netsteer.api.trajectory import propagator, sampled_input, simulate
from netsteer.errors import InfeasibleError, InputError, counted, listing
from netsteer.formats.source import Reading, read_source, reading_file
from netsteer.gramian.energy import Gramian
from netsteer.models.load import as_system
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.watch import Watch
from netsteer.system import dense, positions, real_matrix

_NOTABLE_MISS = 1e-5


def steer(
    system: Any,
    at: Any,
    start: Any,
    goal: Any,
    *,
    horizon: float | None = None,
    targets: Any = None,
    progress: Progress | None = None,
) -> Steering:
    """The input of least energy ∫|u|² that takes the system from `start` to `goal`, and its trajectory.

    Args:
        system: A `System`, or anything that `load` takes.
        at: Names of the actuators, or an earlier result, which also lends its horizon and targets.
        start: One number per state, a mapping from names to numbers (0 elsewhere), a file, or None for rest.
        goal: The same. With targets, it may also be one number per target, in their order.
        horizon: The time allowed. By default 1, or in discrete time one step per state.
        targets: Names of the only states that must arrive.
        progress: Called with the name of a stage, the steps done and the steps in all.
    """
    system = as_system(system)
    names, options, warnings = resolve_set(system, at, horizon, targets, False)
    if options["sensors"]:
        raise InputError("This set is one of sensors, which cannot steer. Place actuators first.")
    problem = Problem(system, only=names, **options)
    T, discrete = problem.horizon, system.discrete
    if math.isinf(T):
        raise InputError("A trajectory needs a finite horizon. Give one, such as --horizon 10.")
    files = {
        flag: os.fspath(x) for flag, x in (("from", start), ("to", goal)) if isinstance(x, str | os.PathLike)
    }
    start, goal = _state(problem, start, "start", warnings), _state(problem, goal, "goal", warnings)
    aimed = slice(None) if problem.targets is None else problem.targets
    free = np.delete(np.arange(system.states), aimed)
    if ignored := [system.state_labels[state] for state in free[goal[free] != 0]]:
        warnings.append(
            f"The goal for {listing(ignored)} is not pursued: only the targets "
            f"({listing(problem.target_names)}) are steered. Name them all in --targets."
        )
    A, B, members, watch = (
        system.A,
        system.B[:, problem.allowed],
        np.ones(len(names), dtype=bool),
        Watch(progress),
    )

    with blas_threads(system.states):
        gramian = Gramian(problem.factors(watch), np.flatnonzero(members))
        figures, said = figures_of(problem, members, gramian, False, watch)
        if not figures["controllable"]:
            raise InfeasibleError(f"This set cannot steer the system. {said[0]}")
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
    fields: dict[str, Any] = problem.fields("steer", problem.settings(at=figures["selected"], **files)) | {
        "states": states
    }
    return Steering(
        **fields,
        warnings=(*system.origin.warnings, *warnings, *said),
        selected=figures["selected"],
        indices=figures["indices"],
        state_labels=system.state_labels,
        energy=energy,
        digits=figures["digits"],
        miss=miss,
        relative_miss=miss / size,
        times=times,
        inputs=inputs,
    )


def _state(problem: Problem, given: Any, role: str, warnings: list[str]) -> Array:
    """A whole state vector."""
    labels = problem.system.state_labels
    if isinstance(given, str | os.PathLike):
        from netsteer.formats.lists import read_state

        source = read_source(given)
        with reading_file(source.name):
            given = read_state(source.unpacked(), Reading(warnings=warnings))
    state = np.zeros(len(labels))
    if given is None:
        return state
    if isinstance(given, Mapping) or (hasattr(given, "items") and not hasattr(given.index, "step")):
        names, given = [str(name) for name in given.keys()], [value for _, value in given.items()]  # noqa: SIM118
        if not names:
            return state
    elif np.size(given) == len(problem.target_names) and role == "goal" and np.size(given) != len(labels):
        names = list(problem.target_names)
    else:
        names = list(labels)
    values = dense(
        real_matrix(np.full(len(names), given) if np.isscalar(given) else given, f"The {role}", (-1, 1))
    ).ravel()
    if len(values) != len(names):
        raise InputError(
            f"The {role} has {counted(len(values), 'number')}, "
            f"and the model {counted(len(labels), 'state')}. "
            "Give one number per state, or pairs of name and value."
        )
    positions(labels, names, f"the {role}")
    place = {label: at for at, label in enumerate(labels)}
    state[[place[name] for name in names]] = values
    return state
