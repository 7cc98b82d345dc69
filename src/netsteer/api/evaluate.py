"""The figures of a set that is given, and what to say when it does not control the system."""

import dataclasses
from pathlib import PurePath
from typing import Any

import numpy as np

from netsteer._types import Array, Progress
from netsteer.api.failures import single_failures
from netsteer.api.problem import Problem
from netsteer.api.results import Evaluation, HardState, ModelResult, ProblemResult
from netsteer.errors import InputError, counted, listing
from netsteer.gramian.energy import Gramian
from netsteer.models.load import as_system
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.watch import Watch
from netsteer.system import System, as_names, positions

_HARDEST = 10


def evaluate(
    system: Any,
    at: Any,
    *,
    horizon: float | None = None,
    fixed: Any = None,
    forbid: Any = None,
    targets: Any = None,
    sensors: bool = False,
    failures: bool = False,
    dynamics: str = "raw",
    discrete: bool = False,
    progress: Progress | None = None,
) -> Evaluation:
    """The energy tr W⁻¹ of any set, with the same figures as `place` gives.

    Args:
        system: A `System`, or anything that `load` takes.
        at: Names of candidates, or an earlier result, which also lends its horizon, targets and sensors.
        horizon: The time allowed, or ``math.inf``. By default 1, or in discrete time one step per state.
        fixed: Names of candidates to count in as well.
        forbid: Names of candidates that may not stand in for a failed actuator.
        targets: Names of the only states to steer.
        sensors: Solve the dual problem, for observability.
        failures: Also find what the loss of each actuator costs, and its best replacement.
        dynamics: As in `load`, for a model that is not yet a `System`.
        discrete: As in `load`, for a model that is not yet a `System`.
        progress: Called with the name of a stage, the steps done and the steps in all.
    """
    given = as_system(system, dynamics, discrete)
    names, options, warnings = resolve_set(given, at, horizon, targets, sensors)
    names += [name for name in as_names(fixed) if name not in names]
    if clash := sorted(set(names) & set(as_names(forbid))):
        raise InputError(f"{listing(clash)} is both in the set and forbidden. Leave it out of one.")
    problem = Problem(given, fixed=fixed, forbid=forbid, only=None if failures else names, **options)
    members = np.isin(problem.allowed, positions(problem.system.labels, names, "--at"))
    watch = Watch(progress)
    with blas_threads(given.states):
        gramian = Gramian(problem.factors(watch), np.flatnonzero(members))
        figures, said = figures_of(problem, members, gramian, failures, watch)
    command = problem.fields("evaluate", problem.settings(at=problem.names(members), failures=failures))
    return Evaluation(**command, **figures, warnings=(*given.origin.warnings, *warnings, *said))


def resolve_set(
    system: System, at: Any, horizon: Any, targets: Any, sensors: bool
) -> tuple[list[str], dict[str, Any], list[str]]:
    """The names in `at`, the options with an earlier result's filled in, and any warning."""
    warnings = []
    if isinstance(at, ProblemResult):
        horizon = at.horizon if horizon is None and at.discrete == system.discrete else horizon
        targets = (at.targets or None) if targets is None else targets
    if isinstance(at, ModelResult):
        if not hasattr(at, "selected"):
            raise InputError(
                f"The result of {at.kind} holds no single set. Give that of place, or the names."
            )
        sensors = sensors or getattr(at, "sensors", False)
        if PurePath(at.model.name).name != PurePath(system.origin.name).name:
            warnings.append(f"The set was chosen for another model, {at.model.name}.")
        elif at.model.options != dict(system.origin.options):
            used = listing([f"{name}={value}" for name, value in at.model.options.items()]) or "none"
            warnings.append(
                f"The set was chosen with other model options ({used}), so its figures may differ."
            )
    names = as_names(getattr(at, "selected", at))
    if not names:
        raise InputError("The set is empty. Name at least one node with --at.")
    return names, {"horizon": horizon, "targets": targets, "sensors": sensors}, warnings


def figures_of(
    problem: Problem, members: Array, gramian: Gramian, failures: bool, watch: Watch
) -> tuple[dict[str, Any], list[str]]:
    """The fields that `Evaluation` adds, and any warning about them."""
    structure = problem.structure.among(np.flatnonzero(members))
    figures = gramian.figures
    if not structure.met:
        figures = dataclasses.replace(figures, energy=None, min_eigenvalue=None, logdet=None)
    works = figures.energy is not None
    energies = gramian.state_energies()
    states = np.arange(len(energies)) if problem.targets is None else problem.targets
    shares = energies / energies.sum()
    hardest = tuple(
        HardState(
            problem.system.state_labels[states[i]], float(shares[i]), float(energies[i]) if works else None
        )
        for i in np.argsort(-shares.round(9), kind="stable")[:_HARDEST]
    )
    able, verb = ("observable", "observe") if problem.sensors else ("controllable", "reach")
    warnings = []
    if not structure.met:
        cause = structure.shortfall(problem.system.state_labels, problem.sensors)
        warnings.append(f"Not structurally {able}: {cause}. `netsteer drivers` gives a set that is.")
    elif not works and problem.system.discrete and members.sum() * problem.horizon < len(states):
        warnings.append(
            f"Too few steps: each {problem.device} adds one direction a step, so {len(states):,} states "
            f"need a --horizon of {-(-len(states) // members.sum())} or more."
        )
    elif not works:
        worst = [hard.state for hard in hardest[:5] if hard.share > 0.05 * hardest[0].share]
        cure = (
            f"More {problem.device}s"
            if members.sum() < problem.system.candidates
            else "More candidates (--candidates states)"
        )
        warnings.append(
            f"Structurally {able}, but not {able} in double precision: "
            "the Gramian is singular or too near it. "
            f"Hardest to {verb}: {listing(worst)}. {cure}, "
            "fewer states (--targets) or another --horizon may help."
        )
    elif figures.digits < 4:
        warnings.append(
            "The Gramian is nearly singular, "
            f"so trust only {counted(figures.digits, 'digit')} of the energy. "
            f"More {problem.device}s or fewer states (--targets) would help."
        )
    return {
        "selected": problem.names(members),
        "indices": tuple(problem.allowed[members].tolist()),
        "energy": figures.energy,
        "digits": figures.digits,
        "worst_case_energy": figures.min_eigenvalue and 1 / figures.min_eigenvalue,
        "min_eigenvalue": figures.min_eigenvalue,
        "logdet": figures.logdet,
        "trace": figures.trace,
        "controllable": works,
        "structurally_controllable": structure.met,
        "hardest": hardest,
        "failures": single_failures(problem, members, gramian, watch) if failures else None,
    }, warnings
