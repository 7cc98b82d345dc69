"""The kinds of limit."""

from netsteer.problem.limits.base import Limit, Sites
from netsteer.problem.limits.budget import budgets
from netsteer.problem.limits.quota import quotas
from netsteer.problem.limits.spacing import spacings
from netsteer.problem.question import Question

LIMITS = (budgets, quotas, spacings)


def limits_of(question: Question, sites: Sites) -> list[Limit]:
    """All that a question asks for."""
    return [limit for kind in LIMITS for limit in kind(question, sites)]
