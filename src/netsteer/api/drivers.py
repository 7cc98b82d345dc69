"""The fewest actuators for structural controllability."""

from typing import Any

import numpy as np

from netsteer.api.problem import Problem
from netsteer.api.results import Drivers
from netsteer.models.load import as_system
from netsteer.structure.matching import surplus_rows
from netsteer.structure.needs import Needs


def drivers(
    system: Any, *, fixed: Any = None, forbid: Any = None, targets: Any = None, sensors: bool = False
) -> Drivers:
    """The smallest set that makes the system structurally controllable. A sparse model stays sparse.

    Args:
        system: A `System`, or anything that `load` takes.
        fixed: Names of candidates that are installed already; they count towards the minimum.
        forbid: Names of candidates that may not be used.
        targets: Names of the only states that must be reached.
        sensors: Solve the dual problem, for observability.
    """
    problem = Problem(as_system(system), fixed=fixed, forbid=forbid, targets=targets, sensors=sensors)
    found, system = problem.fewest, problem.system
    whole = problem.needs if problem.targets is None else Needs.of(system.A, system.B)
    surplus, unfed = surplus_rows(whole.A, whole.own_matching), np.diff(whole.A.indptr) == 0
    always, sometimes, never = (
        tuple(system.state_labels[i] for i in np.flatnonzero(kind).tolist())
        for kind in (unfed, surplus & ~unfed, ~surplus)
    )
    doubt = "Candidates that act on several parts make this a set-cover problem: the count is an upper bound."
    return Drivers(
        **problem.heading(),
        warnings=system.origin.warnings + (doubt,) * (not found.proven),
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
