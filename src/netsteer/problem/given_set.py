"""The problem of judging a set that the user gave."""

import numpy as np

from netsteer._types import Array
from netsteer.errors import InputError, listing
from netsteer.models.ensemble import Ensemble, first_of
from netsteer.problem.problem import Problem
from netsteer.problem.question import Question
from netsteer.system import System, as_names, own_names, positions


def about_set(
    given: System | Ensemble, question: Question, names: list[str], alone: bool
) -> tuple[Problem, Array]:
    """The problem of judging a set, and the set as a mask. If it is `alone`, no other candidate is kept."""
    system = first_of(given)
    labels = system.output_labels if question.sensors else system.labels
    names = names + [name for name in as_names(question.fixed) if name not in names]
    if clash := sorted(set(own_names(labels, names)) & set(own_names(labels, question.forbid))):
        raise InputError(f"{listing(clash)} is both in the set and forbidden. Leave it out of one.")
    problem = Problem(given, question, only=names if alone else None)
    return problem, np.isin(problem.allowed, positions(problem.system.labels, names, "--at"))
