"""The options of one move, as a metric."""

from netsteer.errors import InputError, require_positive
from netsteer.gramian.drift import drifted
from netsteer.gramian.plant import Plant
from netsteer.problem.goals.base import Goal, by_name
from netsteer.problem.question import Question
from netsteer.problem.states import state_of


class Ends:
    """The `start` of a move is a state. Its `aim`, and the `gap` left to the input, are the Gramian's."""

    def __init__(self, goal: Goal, plant: Plant, question: Question, warnings: list[str]) -> None:
        labels = goal.system.state_labels
        self.start = state_of(question.start, labels, "start", warnings)
        self.aim, named = goal.aim(plant, question.goal, warnings)
        self.gap = self.aim - plant.seen(drifted(plant, plant.own(self.start)))
        self.keywords = {"start": by_name(labels, self.start), "goal": named}


def penalty_of(question: Question) -> float | None:
    """ρ, if the question is about one move."""
    if question.penalty is None:
        if not question.arrives and (question.goal is not None or question.start is not None):
            raise InputError(
                "A move needs the price of its input: add --penalty 0.001, say. A smaller one comes closer "
                "to the goal, with more energy."
            )
        return None
    penalty = require_positive("--penalty", question.penalty)
    if question.goal is None and question.start is None:
        raise InputError("--penalty is the price of the input in one move. Say where to, with --to.")
    return penalty
