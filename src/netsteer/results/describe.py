"""From a problem and its solution to a result."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netsteer.errors import listing
from netsteer.metrics.measure import signed
from netsteer.problem.problem import Problem
from netsteer.results.base import Model, ModelResult, ProblemResult
from netsteer.results.command import command_line
from netsteer.results.doubts import STOPPED, doubts_about, hardest_states
from netsteer.results.drivers import Drivers
from netsteer.results.evaluation import Evaluation
from netsteer.results.inspection import Inspection
from netsteer.results.placement import Placement, Stage
from netsteer.results.steering import Steering
from netsteer.results.sweep import Point, Sweep
from netsteer.solve.curve import Curve
from netsteer.solve.placement import Solution
from netsteer.solve.quality import Quality
from netsteer.solve.solver import Found
from netsteer.solve.steering import Motion
from netsteer.solve.survey import Survey
from netsteer.solve.verdict import Verdict
from netsteer.structure.matching import surplus_rows
from netsteer.structure.needs import Needs


def _inherited(record: ModelResult, **changes: Any) -> dict[str, Any]:
    """The fields of a result, for one of a subclass."""
    return vars(dataclasses.replace(record, **changes))


def _about_model(problem: Problem, warnings: Sequence[str]) -> ModelResult:
    origin, system = problem.given.origin, problem.system
    unnamed = () if system.named else ("The candidates have no names, and are numbered from 0.",)
    return ModelResult(
        warnings=(*origin.warnings, *warnings),
        system=problem.given,
        model=Model(origin.name, origin.format, origin.notes + unnamed, dict(origin.options)),
        states=system.states,
        candidates=system.candidates,
        discrete=system.discrete,
    )


def _about_problem(
    problem: Problem, verb: str, options: Mapping[str, object], warnings: Sequence[str]
) -> ProblemResult:
    origin = problem.given.origin
    return ProblemResult(
        **_inherited(_about_model(problem, warnings)),
        horizon=problem.horizon,
        sensors=problem.sensors,
        targets=problem.target_names,
        command=command_line(verb, origin.name, {**options, **problem.keywords, **dict(origin.options)}),
    )


def _about_set(problem: Problem, verdict: Verdict, heading: ProblemResult) -> Evaluation:
    figures = verdict.figures
    return Evaluation(
        **_inherited(heading),
        selected=problem.names(verdict.members),
        indices=tuple(problem.allowed[verdict.members].tolist()),
        energy=figures.energy,
        digits=figures.digits,
        worst_case_energy=figures.min_eigenvalue and 1 / figures.min_eigenvalue,
        min_eigenvalue=figures.min_eigenvalue,
        logdet=figures.logdet,
        trace=figures.trace,
        controllable=figures.energy is not None,
        structurally_controllable=verdict.structure.met,
        hardest=hardest_states(problem, verdict),
        failures=verdict.failures,
        objective=verdict.objective,
    )


def evaluation_of(problem: Problem, verdict: Verdict, warnings: Sequence[str]) -> Evaluation:
    """The result of `evaluate`."""
    options = {"at": problem.names(verdict.members), "failures": verdict.failures is not None}
    heading = _about_problem(problem, "evaluate", options, [*warnings, *doubts_about(problem, verdict)])
    return _about_set(problem, verdict, heading)


def placement_of(problem: Problem, solution: Solution) -> Placement:
    """The result of `place`."""
    settings, warnings = solution.settings, doubts_about(problem, solution.verdict)
    if settings.epsilon is not None and settings.epsilon < solution.least_epsilon:
        warnings.append(
            f"--epsilon {settings.epsilon:g} is below rounding error, "
            f"so {solution.least_epsilon:.2g} was used."
        )
    if solution.stopped:
        warnings.append(STOPPED[solution.stopped])
    repeat = {"k": solution.k, **dataclasses.asdict(settings), **problem.keywords}
    heading = _about_problem(problem, "place", repeat | dataclasses.asdict(solution.extras), warnings)
    lower, upper = _bounds(problem, solution.quality)
    return Placement(
        **_inherited(_about_set(problem, solution.verdict, heading)),
        k=solution.k,
        method=settings.method,
        found_by=solution.best.method,
        metric=problem.metric.name,
        order=problem.names(list(solution.lead.order)),
        epsilon=solution.epsilon,
        regularized_energy=solution.regularized_energy,
        lower_bound=lower,
        upper_bound=upper,
        optimal=solution.quality.optimal,
        stopped=solution.stopped,
        stages=tuple(_stage(problem, stage) for stage in solution.stages),
        guarantees=solution.guarantees,
        settings=repeat,
    )


def _bounds(problem: Problem, quality: Quality) -> tuple[float | None, float | None]:
    bound = signed(problem.metric, quality.floor) if np.isfinite(quality.floor) else None
    return (None, bound) if problem.metric.maximised else (bound, None)


def _stage(problem: Problem, found: Found) -> Stage:
    figures = found.assessment.gramian.figures
    names = problem.names(found.members), problem.names(list(found.order))
    return Stage(
        found.method,
        figures.energy,
        figures.logdet,
        figures.trace,
        found.epsilon,
        *names,
        found.assessment.value,
    )


def sweep_of(problem: Problem, curve: Curve, max_energy: float | None) -> Sweep:
    """The result of `sweep`."""
    points, warnings = tuple(_point(problem, *point) for point in curve.points), []
    if curve.left_out:
        least = problem.fewest.members.sum()
        warnings.append(f"K = {listing(curve.left_out)} was left out: the structural minimum is {least}.")
    if failed := [point.k for point in points if point.energy is None]:
        warnings.append(
            f"At K = {listing(failed)}, no set was found whose Gramian double precision can invert."
        )
    if curve.stopped:
        warnings.append(STOPPED[curve.stopped])
    meeting = [point.k for point in points if max_energy and point.energy and point.energy <= max_energy]
    ks = [point.k for point in points]
    repeat = {"k": ks, **dataclasses.asdict(curve.settings), "max_energy": max_energy, **problem.keywords}
    return Sweep(
        **_inherited(_about_problem(problem, "sweep", repeat, warnings)),
        metric=problem.metric.name,
        points=points,
        max_energy=max_energy,
        smallest_k=min(meeting, default=None),
        stopped=curve.stopped,
        settings=repeat,
    )


def _point(problem: Problem, found: Found, quality: Quality) -> Point:
    figures, names = found.assessment.gramian.figures, problem.names(found.members)
    return Point(
        len(names), figures.energy, figures.digits, figures.logdet, figures.trace,
        *_bounds(problem, quality), quality.optimal, names, found.assessment.value,
    )  # fmt: skip


def steering_of(problem: Problem, motion: Motion, warnings: Sequence[str]) -> Steering:
    """The result of `steer`."""
    selected = problem.names(motion.verdict.members)
    said = [*warnings, *motion.warnings, *doubts_about(problem, motion.verdict)]
    heading = _about_problem(problem, "steer", {"at": selected, **motion.files}, said)
    return Steering(
        **_inherited(heading, states=motion.states),
        selected=selected,
        indices=tuple(problem.allowed.tolist()),
        state_labels=problem.system.state_labels,
        energy=motion.energy,
        digits=motion.verdict.figures.digits,
        miss=motion.miss,
        relative_miss=motion.relative_miss,
        times=motion.times,
        inputs=motion.inputs,
    )


def drivers_of(problem: Problem) -> Drivers:
    """The result of `drivers`."""
    found, system = problem.fewest, problem.system
    whole = problem.needs if problem.targets is None else Needs.of(system.A, system.B)
    surplus, unfed = surplus_rows(whole.A, whole.own_matching), np.diff(whole.A.indptr) == 0
    always, sometimes, never = (
        tuple(system.state_labels[i] for i in np.flatnonzero(kind).tolist())
        for kind in (unfed, surplus & ~unfed, ~surplus)
    )
    doubt = "Candidates that act on several parts make this a set-cover problem: the count is an upper bound."
    return Drivers(
        **_inherited(_about_model(problem, [] if found.proven else [doubt])),
        sensors=problem.sensors,
        minimum=int(found.members.sum()),
        exact=found.proven,
        selected=problem.names(found.members),
        indices=tuple(problem.allowed[found.members].tolist()),
        unmatched=int((whole.own_matching < 0).sum()),
        source_components=whole.groups.shape[0],
        always_unmatched=always,
        sometimes_unmatched=sometimes,
        never_unmatched=never,
    )


def inspection_of(problem: Problem, survey: Survey) -> Inspection:
    """The result of `inspect`."""
    return Inspection(
        **_inherited(_about_model(problem, survey.oddities)),
        edges=survey.edges,
        directed=survey.directed,
        named=problem.system.named,
        labels=problem.system.labels,
        components=survey.components,
        strong_components=survey.strong_components,
        source_components=survey.source_components,
        stability=survey.stability,
        leading_eigenvalue=survey.leading_eigenvalue,
        minimum=survey.minimum,
        memory=survey.memory,
    )
