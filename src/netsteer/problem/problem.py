"""A system with the options that make it a problem, checked once for every command."""

import copy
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
from netsteer.metrics.base import Metric
from netsteer.metrics.measure import Measure
from netsteer.metrics.move import Move
from netsteer.metrics.registry import METRICS
from netsteer.models.given import Nodes
from netsteer.problem.goals.registry import goal_of
from netsteer.problem.move import Ends, penalty_of
from netsteer.problem.question import FILE_OPTIONS, Question
from netsteer.problem.side import file_name
from netsteer.runtime.machine import blas_threads
from netsteer.runtime.watch import Watch
from netsteer.structure.constraint import Feasibility
from netsteer.structure.fewest import Fewest, fewest
from netsteer.structure.needs import Needs
from netsteer.structure.rows import Choice, Rows
from netsteer.system import System, as_names, own_names, positions


class Problem:
    """A set here is a mask over the `allowed` candidates; forbidden ones are gone from the start.

    `given` is the user's system, and `system` the one to control: its dual, for sensors.
    """

    def __init__(self, given: System, question: Question | None = None, only: Nodes | None = None) -> None:
        question = question or Question()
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
        self.question, self.goal = question, goal_of(given, self.system, question)
        self.warnings = list(self.goal.warnings)
        self.ends: Ends | None = None
        self.metric = self._metric(question)
        # The keywords that pose this problem again: `posed` with no need of a file.
        self.posed = dict(self.goal.keywords)
        if self.ends is not None and isinstance(self.metric, Move):
            self.posed |= self.ends.keywords | {"penalty": self.metric.shift}
        self.keywords: dict[str, Any] = (
            {
                "metric": question.metric,
                "horizon": self.horizon,
                "fixed": [labels[i] for i in held],
                "forbid": [labels[i] for i in banned],
                "targets": [],
                "sensors": self.sensors,
                "structural": self.structural,
            }
            | self.posed
            | self.files
        )

    def _metric(self, question: Question) -> Metric:
        penalty = penalty_of(question)
        if question.arrives or penalty is not None:
            self.ends = Ends(self.goal, self.plant, question, self.warnings)
        if penalty is None:
            require_choice("--metric", question.metric, [name for name in METRICS if name != Move.name])
            return METRICS[question.metric]()
        if question.metric not in (Question.metric, Move.name):
            raise InputError("--metric and --to each say what a set costs. Give only one of them.")
        assert self.ends is not None
        if not (self.ends.gap.any() or question.arrives):
            raise InputError(
                "The system makes this move by itself, so every set is as good. Give another --to."
            )
        return Move(self.ends.gap, penalty)

    @property
    def files(self) -> dict[str, str]:
        """The options that name a file."""
        return {
            name: file for name in FILE_OPTIONS if (file := file_name(getattr(self.question, name, None)))
        }

    def among(self, positions: Array) -> "Problem":
        """The same problem with only some of the allowed candidates."""
        fewer = copy.copy(self)
        for name in ("plant", "structure", "needs", "fewest"):
            vars(fewer).pop(name, None)
        fewer.allowed, fewer.fixed = self.allowed[positions], self.fixed[positions]
        return fewer

    def names(self, members: Array | list[int]) -> tuple[str, ...]:
        """The labels of a mask, or of positions in their order."""
        return tuple(self.system.labels[i] for i in self.allowed[members].tolist())

    @cached_property
    def plant(self) -> Plant:
        """What must be steered, with the allowed candidates."""
        system = self.system
        with blas_threads():
            return self.goal.plant(Plant(system.A, system.B[:, self.allowed], self.horizon, system.discrete))

    def measure(self, watch: Watch) -> Measure:
        """The cost of any set. This builds the factors."""
        return Measure.of(self.metric, self.plant, watch)

    @cached_property
    def structure(self) -> Needs:
        """What structural controllability asks, whether or not it is imposed."""
        needs = self.goal.needs()
        return needs if len(self.allowed) == self.system.candidates else needs.among(self.allowed)

    @cached_property
    def needs(self) -> Needs:
        """What is imposed."""
        imposed = self.structural and self.metric.needs_control
        return self.structure if imposed else Needs.nothing(len(self.allowed))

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
                f"Use K of at least {least}, or ask for less with --targets or --modes."
            )
        return size

    def choice(self, k: int) -> Choice:
        """The sets of k, with what linear rows can say about them."""
        return Choice(self.fixed, k, k, Rows.joined([], len(self.allowed)))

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


def mask_of(count: int, members: Array | list[int]) -> Array:
    """Positions as a mask."""
    mask = np.zeros(count, dtype=bool)
    mask[members] = True
    return mask


def about_set(system: System, question: Question, names: list[str], alone: bool) -> tuple[Problem, Array]:
    """The problem of judging a set, and the set as a mask. If it is `alone`, no other candidate is kept."""
    labels = system.output_labels if question.sensors else system.labels
    names = names + [name for name in as_names(question.fixed) if name not in names]
    if clash := sorted(set(own_names(labels, names)) & set(own_names(labels, question.forbid))):
        raise InputError(f"{listing(clash)} is both in the set and forbidden. Leave it out of one.")
    problem = Problem(system, question, only=names if alone else None)
    return problem, np.isin(problem.allowed, positions(problem.system.labels, names, "--at"))
