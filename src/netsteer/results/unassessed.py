"""The result of a placement whose time ran out before any set had its figures."""

import dataclasses

import numpy as np

from netsteer.problem.problem import Problem
from netsteer.results.doubts import SPREAD, STOPPED
from netsteer.results.heading import about_problem, inherited
from netsteer.results.placement import Placement
from netsteer.solve.placement import Unassessed


def unassessed_placement(problem: Problem, solution: Unassessed) -> Placement:
    """A feasible set, with None for all that rests on its Gramian."""
    found, members, settings = solution.found, solution.found.members, solution.settings
    warnings = [
        STOPPED[solution.stopped],
        *([SPREAD] if found.hurried else []),
        "No time was left for the set's figures. `netsteer evaluate` gives them.",
    ]
    repeat = {"k": solution.k, **dataclasses.asdict(settings), **problem.keywords}
    heading = about_problem(problem, "place", repeat | dataclasses.asdict(solution.extras), warnings)
    return Placement(
        **inherited(heading),
        selected=problem.names(members),
        indices=tuple(problem.allowed[members].tolist()),
        energy=None,
        digits=0,
        worst_case_energy=None,
        min_eigenvalue=None,
        logdet=None,
        trace=None,
        controllable=None,
        structurally_controllable=problem.structure.among(np.flatnonzero(members)).met,
        hardest=(),
        failures=None,
        metric=problem.metric.name,
        k=int(members.sum()),
        method=settings.method,
        found_by=found.method,
        order=(),
        epsilon=None,
        regularized_energy=None,
        lower_bound=None,
        upper_bound=None,
        optimal=False,
        stopped=solution.stopped,
        stages=(),
        guarantees=None,
        settings=repeat,
    )
