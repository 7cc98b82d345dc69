"""A system with the options that make it a problem, checked once for every command."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from netsteer._types import Array
from netsteer.errors import (
    InfeasibleError,
    InputError,
    counted,
    listing,
    require_choice,
    require_count,
    require_positive,
)
from netsteer.gramian.plant import Plant
from netsteer.metrics.measure import Measure
from netsteer.metrics.registry import METRICS
from netsteer.models.given import Nodes
from netsteer.problem.question import Question
from netsteer.runtime.watch import Watch
from netsteer.structure.constraint import Feasibility
from netsteer.structure.fewest import Fewest, fewest
from netsteer.structure.needs import Needs
from netsteer.system import System, as_names, positions


class Problem:
    """A set here is a mask over the `allowed` candidates; forbidden ones are gone from the start.

    `given` is the user's system, and `system` the one to control: its dual, for sensors.
    """

    def __init__(self, given: System, question: Question | None = None, only: Nodes | None = None) -> None:
        question = question or Question()
        require_choice("--metric", question.metric, list(METRICS))
        self.metric = METRICS[question.metric]()
        self.sensors, self.structural = bool(question.sensors), bool(question.structural)
        self.given, self.system = given, given.dual() if self.sensors else given
        self.device = "sensor" if self.sensors else "actuator"
        self.horizon = _horizon(question.horizon, self.system)
        labels = self.system.labels
        held, banned = (
            positions(labels, question.fixed, "--fixed"),
            positions(labels, question.forbid, "--forbid"),
        )
        if len(both := np.intersect1d(held, banned)):
            raise InputError(f"{listing([labels[i] for i in both])} is both fixed and forbidden. Choose one.")
        self.allowed = (
            np.delete(np.arange(len(labels)), banned) if only is None else positions(labels, only, "--at")
        )
        self.fixed = np.isin(self.allowed, held)
        self.target_names = tuple(_state_names(self.system, question.targets))
        self.targets = (
            None
            if not self.target_names
            else positions(self.system.state_labels, self.target_names, "--targets")
        )
        # The keywords that pose this problem again.
        self.keywords: dict[str, Any] = {
            "metric": self.metric.name,
            "horizon": self.horizon,
            "fixed": [labels[i] for i in held],
            "forbid": [labels[i] for i in banned],
            "targets": list(self.target_names),
            "sensors": self.sensors,
            "structural": self.structural,
        }

    def names(self, members: Array | list[int]) -> tuple[str, ...]:
        """The labels of a mask, or of positions in their order."""
        return tuple(self.system.labels[i] for i in self.allowed[members].tolist())

    @cached_property
    def plant(self) -> Plant:
        """What must be steered, with the allowed candidates."""
        system = self.system
        return Plant(system.A, system.B[:, self.allowed], self.horizon, system.discrete, self.targets)

    def measure(self, watch: Watch) -> Measure:
        """The cost of any set. This builds the factors."""
        return Measure.of(self.metric, self.plant, watch)

    @cached_property
    def structure(self) -> Needs:
        """What structural controllability asks, whether or not it is imposed."""
        needs = Needs.of(self.system.A, self.system.B, self.targets)
        return needs if len(self.allowed) == self.system.candidates else needs.among(self.allowed)

    @cached_property
    def needs(self) -> Needs:
        """What is imposed."""
        return self.structure if self.structural else Needs.nothing(len(self.allowed))

    @cached_property
    def fewest(self) -> Fewest:
        """A smallest feasible set."""
        if not self.needs.met:
            cure = "Forbid fewer nodes" if self.keywords["forbid"] else "Add candidates (--candidates states)"
            raise InfeasibleError(
                f"No set of {self.device}s will do: "
                f"{self.needs.shortfall(self.system.state_labels, self.sensors)}. "
                f"{cure}, or ask for only some states with --targets."
            )
        return fewest(self.needs, self.fixed)

    def require_k(self, k: int) -> int:
        """K as an integer for which a feasible set exists."""
        size, held = require_count("K", k, least=1), int(self.fixed.sum())
        if size < held:
            raise InputError(
                f"K = {size} is less than the {held} fixed {self.device}s, which count towards K. Raise K."
            )
        least = int(self.fewest.members.sum())
        if size > len(self.allowed):
            raise InputError(
                f"K = {size} is more than the {counted(len(self.allowed), 'candidate')} allowed. "
                f"Use K of at most {len(self.allowed)}."
            )
        if size < least:
            raise InfeasibleError(
                f"K = {size} is too small: the {'minimum' if self.fewest.proven else 'least found'} for "
                "structural "
                f"{'observability' if self.sensors else 'controllability'} is {least}. "
                f"Use K of at least {least}, or --targets to ask for fewer states."
            )
        return size

    def constraint(self, k: int) -> Feasibility:
        """The feasibility checks for sets of k, with the fixed candidates required."""
        constraint = Feasibility(self.needs, k, self.fewest.members)
        constraint.reset(np.flatnonzero(self.fixed).tolist())
        return constraint


def _horizon(horizon: float | None, system: System) -> float:
    if horizon is None:
        return float(system.states) if system.discrete else 1.0
    value = require_positive("The horizon", horizon, infinite=True)
    if system.discrete and math.isfinite(value) and not value.is_integer():
        raise InputError(
            f"The horizon is {value:g}, but in discrete time it counts steps. Give a whole number."
        )
    return value


def _state_names(system: System, targets: Nodes | None) -> list[str]:
    """The targets as states. A grid's bus stands for its angle and, if it has one, its speed."""
    drawing, names = system.origin.drawing, as_names(targets)
    if drawing is None or drawing.state_nodes is None or not names:
        return names
    states: dict[str, list[str]] = {}
    for state, node in zip(system.state_labels, drawing.state_nodes.tolist(), strict=True):
        states.setdefault(drawing.labels[node], []).append(state)
    return [state for name in names for state in states.get(name, [name])]


def mask_of(count: int, members: Array | list[int]) -> Array:
    """Positions as a mask."""
    mask = np.zeros(count, dtype=bool)
    mask[members] = True
    return mask


def about_set(system: System, question: Question, names: list[str], alone: bool) -> tuple[Problem, Array]:
    """The problem of judging a set, and the set as a mask. If it is `alone`, no other candidate is kept."""
    names = names + [name for name in as_names(question.fixed) if name not in names]
    if clash := sorted(set(names) & set(as_names(question.forbid))):
        raise InputError(f"{listing(clash)} is both in the set and forbidden. Leave it out of one.")
    problem = Problem(system, question, only=names if alone else None)
    return problem, np.isin(problem.allowed, positions(problem.system.labels, names, "--at"))
