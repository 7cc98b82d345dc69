"""A command that gives an answer where the question as it stands has none."""

from netsteer.problem.command import command_line
from netsteer.problem.goals.registry import GOALS
from netsteer.problem.problem import Problem


def way_on(problem: Problem, k: int, modes: int) -> str:
    """The same problem, for some of the slowest modes."""
    situations = problem.situations
    dropped = {name for goal in GOALS for name in goal.options}
    if problem.question.horizon is None:
        dropped.add("horizon")
    kept = {name: value for name, value in problem.keywords.items() if name not in dropped}
    return command_line("place", situations.sources, {"k": k, "modes": modes, **kept, **situations.reading})
