"""What to say when a set does not control the system, or only just."""

import numpy as np

from netsteer.errors import counted, listing
from netsteer.problem.problem import Problem
from netsteer.results.evaluation import HardState
from netsteer.solve.verdict import Verdict

_HARDEST = 10
STOPPED = {
    "time_limit": "The time limit was reached, so this is the best found until then.",
    "interrupted": "The run was interrupted, so this is the best found until then.",
}


def hardest_states(problem: Problem, verdict: Verdict) -> tuple[HardState, ...]:
    """The states that take the largest shares of the energy."""
    energies, works = verdict.state_energies, verdict.figures.energy is not None
    states = np.arange(len(energies)) if problem.targets is None else problem.targets
    shares = energies / energies.sum()
    return tuple(
        HardState(
            problem.system.state_labels[states[i]], float(shares[i]), float(energies[i]) if works else None
        )
        for i in np.argsort(-shares.round(9), kind="stable")[:_HARDEST]
    )


def doubts_about(problem: Problem, verdict: Verdict) -> list[str]:
    """Any warning about a set's figures."""
    members, structure, figures = verdict.members, verdict.structure, verdict.figures
    works, size = figures.energy is not None, len(verdict.state_energies)
    able, verb = ("observable", "observe") if problem.sensors else ("controllable", "reach")
    warnings = []
    if not structure.met:
        cause = structure.shortfall(problem.system.state_labels, problem.sensors)
        warnings.append(f"Not structurally {able}: {cause}. `netsteer drivers` gives a set that is.")
    elif not works and problem.system.discrete and members.sum() * problem.horizon < size:
        warnings.append(
            f"Too few steps: each {problem.device} adds one direction a step, so {size:,} states "
            f"need a --horizon of {-(-size // members.sum())} or more."
        )
    elif not works:
        hardest = hardest_states(problem, verdict)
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
    return warnings
