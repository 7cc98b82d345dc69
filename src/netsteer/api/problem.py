"""A system with the options that make it a problem, checked once for every command."""

import math
import shlex
from functools import cached_property
from typing import Any

import numpy as np

from netsteer._types import Array
from netsteer.api.results import Model
from netsteer.errors import InfeasibleError, InputError, counted, listing, require_count, require_positive
from netsteer.gramian.build import build_factors
from netsteer.gramian.factors import Factors
from netsteer.runtime.watch import Watch
from netsteer.structure.constraint import Feasibility
from netsteer.structure.fewest import Fewest, fewest
from netsteer.structure.needs import Needs
from netsteer.system import System, as_names, positions


class Problem:
    """A set here is a mask over the `allowed` candidates; forbidden ones are gone from the start.

    `given` is the user's system, and `system` the one to control: its dual, for sensors.
    """

    def __init__(
        self,
        given: System,
        *,
        horizon: Any = None,
        fixed: Any = None,
        forbid: Any = None,
        targets: Any = None,
        sensors: bool = False,
        structural: bool = True,
        only: Any = None,
    ) -> None:
        self.given, self.system = given, given.dual() if sensors else given
        self.sensors, self.structural = bool(sensors), bool(structural)
        self.device = "sensor" if sensors else "actuator"
        self.horizon = _horizon(horizon, self.system)
        labels = self.system.labels
        held, banned = positions(labels, fixed, "--fixed"), positions(labels, forbid, "--forbid")
        if len(both := np.intersect1d(held, banned)):
            raise InputError(f"{listing([labels[i] for i in both])} is both fixed and forbidden. Choose one.")
        self.allowed = (
            np.delete(np.arange(len(labels)), banned) if only is None else positions(labels, only, "--at")
        )
        self.fixed = np.isin(self.allowed, held)
        self.target_names = tuple(_state_names(self.system, targets))
        self.targets = (
            None
            if not self.target_names
            else positions(self.system.state_labels, self.target_names, "--targets")
        )
        self._options = {
            "horizon": self.horizon,
            "fixed": tuple(labels[i] for i in held),
            "forbid": tuple(labels[i] for i in banned),
            "targets": self.target_names,
            "sensors": self.sensors,
            "structural": self.structural,
        }

    def names(self, members: Any) -> tuple[str, ...]:
        """The labels of a mask, or of positions in their order."""
        return tuple(self.system.labels[i] for i in self.allowed[members].tolist())

    def factors(self, watch: Watch) -> Factors:
        """The Gramian factors of the allowed candidates."""
        system = self.system
        B = system.B[:, self.allowed]
        return build_factors(
            system.A, B, self.horizon, discrete=system.discrete, targets=self.targets, watch=watch
        )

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
            cure = "Forbid fewer nodes" if self._options["forbid"] else "Add candidates (--candidates states)"
            raise InfeasibleError(
                f"No set of {self.device}s will do: "
                f"{self.needs.shortfall(self.system.state_labels, self.sensors)}. "
                f"{cure}, or ask for only some states with --targets."
            )
        return fewest(self.needs, self.fixed)

    def require_k(self, k: Any) -> int:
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

    def settings(self, **more: Any) -> dict[str, Any]:
        """The keywords that repeat a run on the same system."""
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in (more | self._options).items()
        }

    def heading(self) -> dict[str, Any]:
        """The fields of a `ModelResult`, except the warnings."""
        origin = self.given.origin
        notes = origin.notes + ("The candidates have no names, and are numbered from 0.",) * (
            not self.system.named
        )
        return {
            "system": self.given,
            "model": Model(origin.name, origin.format, notes, dict(origin.options)),
            "states": self.system.states,
            "candidates": self.system.candidates,
            "discrete": self.system.discrete,
        }

    def fields(self, verb: str, options: dict[str, Any]) -> dict[str, Any]:
        """The fields of a `ProblemResult`, except the warnings."""
        origin = self.given.origin
        command = command_line(verb, origin.name, {**options, **dict(origin.options)})
        return self.heading() | {
            "horizon": self.horizon,
            "sensors": self.sensors,
            "targets": self.target_names,
            "command": command,
        }


_DEFAULTS = {
    "method": "auto",
    "metric": "energy",
    "xi": 2.0,
    "epsilon0": 1e-3,
    "seed": 0,
    "effort": 1.0,
    "structural": True,
}


def command_line(verb: str, model: str, options: dict[str, Any]) -> str:
    """The shell command for some keywords, without those at their defaults."""
    words = ["netsteer", verb, model]
    for name, value in options.items():
        flag = "-k" if name == "k" else f"--{name.replace('_', '-')}"
        if value is None or value == [] or value == _DEFAULTS.get(name):
            continue
        if isinstance(value, bool):
            words += [flag] if value else [f"--no-{name}"] * (name in ("structural", "header"))
        elif isinstance(value, list | tuple):
            words += [
                flag,
                ",".join(
                    '"{}"'.format(v.replace('"', '""')) if set(v) & set(',"') else v for v in map(str, value)
                ),
            ]
        else:
            words += [flag, str(value).removesuffix(".0") if isinstance(value, float) else str(value)]
    return shlex.join(words)


def _horizon(horizon: Any, system: System) -> float:
    if horizon is None:
        return float(system.states) if system.discrete else 1.0
    value = require_positive("The horizon", horizon, infinite=True)
    if system.discrete and math.isfinite(value) and not value.is_integer():
        raise InputError(
            f"The horizon is {value:g}, but in discrete time it counts steps. Give a whole number."
        )
    return value


def _state_names(system: System, targets: Any) -> list[str]:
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
