"""An earlier result as the set of a new question."""

import dataclasses
from pathlib import PurePath

from netsteer.errors import InputError, listing
from netsteer.models.given import Nodes
from netsteer.problem.question import Question
from netsteer.results.base import ModelResult, ProblemResult
from netsteer.system import System, as_names


def resolve_set(
    system: System, at: Nodes | ModelResult, question: Question
) -> tuple[list[str], Question, list[str]]:
    """The names in `at`, the question with an earlier result's options filled in, and any warning."""
    horizon, targets, sensors = question.horizon, question.targets, question.sensors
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
    return names, dataclasses.replace(question, horizon=horizon, targets=targets, sensors=sensors), warnings
