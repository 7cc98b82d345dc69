"""The results. Field names are the keys of their JSON."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from netsteer._types import Array
from netsteer.errors import InputError
from netsteer.system import System

FORMAT_VERSION = 1
Names = tuple[str, ...]
# A field that lives only in memory.
UNSAVED = {"saved": False}


@dataclass(frozen=True)
class Model:
    """How the model was read. `options` are those given to `load`."""

    name: str
    format: str
    notes: Names
    options: dict[str, Any] = field(hash=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """What every result has. `system` is None in one that was read from a file."""

    kind: ClassVar[str]
    _shown: ClassVar[Names]

    warnings: Names
    system: System | None = field(default=None, compare=False, metadata=UNSAVED)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for strict JSON."""
        return {"format_version": FORMAT_VERSION, "kind": self.kind, **_plain(self)}

    def __repr__(self) -> str:
        def short(value: Any) -> str:
            if isinstance(value, tuple):
                return (
                    f"[{', '.join(map(short, value[:8]))}{f', ... {len(value)} in all' * (len(value) > 8)}]"
                )
            return f"{value:.6g}" if isinstance(value, float) else repr(value)

        shown = ", ".join(f"{name}={short(getattr(self, name))}" for name in self._shown)
        return f"{type(self).__name__}({shown})"

    def _repr_html_(self) -> str:
        from netsteer.api.summary import summarise

        return summarise(self).html()


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if dataclasses.is_dataclass(value):
        saved = (item.name for item in dataclasses.fields(value) if item.metadata != UNSAVED)
        return _plain({name: getattr(value, name) for name in saved})
    if isinstance(value, dict):
        return {
            key: "inf" if (key, item) == ("horizon", math.inf) else _plain(item)
            for key, item in value.items()
        }
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True, kw_only=True, repr=False)
class ModelResult(Result):
    """A result about one model."""

    model: Model
    states: int
    candidates: int
    discrete: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class ProblemResult(ModelResult):
    """A result about one model over one horizon. `command` repeats the run."""

    horizon: float
    sensors: bool
    targets: Names
    command: str


@dataclass(frozen=True)
class HardState:
    """The energy to move one state alone by one unit, and its share of the total."""

    state: str
    share: float
    energy: float | None


@dataclass(frozen=True)
class Failure:
    """The energy without one actuator, and with the best other candidate in its place."""

    actuator: str
    energy: float | None
    replacement: str | None
    replaced_energy: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation(ProblemResult):
    """The figures of one set. Those that rest on W⁻¹ are None unless it is `controllable`."""

    kind = "evaluate"
    _shown: ClassVar[Names] = ("energy", "controllable", "selected")

    selected: Names
    indices: tuple[int, ...]
    energy: float | None
    digits: int
    worst_case_energy: float | None
    min_eigenvalue: float | None
    logdet: float | None
    trace: float
    controllable: bool
    structurally_controllable: bool
    hardest: tuple[HardState, ...]
    failures: tuple[Failure, ...] | None


@dataclass(frozen=True)
class Stage:
    """What one method reached."""

    method: str
    energy: float | None
    logdet: float | None
    trace: float
    epsilon: float | None
    selected: Names
    order: Names


@dataclass(frozen=True)
class Guarantee:
    """The paper's guarantee for one greedy run; `reason` says why one is not `claimed`."""

    method: str
    claimed: bool
    reason: str | None = None
    gamma: float | None = None
    alpha: float | None = None
    factor: float | None = None
    z_bar: float | None = None
    competing_factor: float | None = None
    energy_ceiling: float | None = None
    vacuous: bool | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Placement(Evaluation):
    """The chosen set with its figures, how it was found, and how good it is."""

    kind = "place"
    _shown = ("k", "energy", "lower_bound", "optimal", "selected")

    k: int
    method: str
    found_by: str
    metric: str
    order: Names
    epsilon: float | None
    regularized_energy: float | None
    lower_bound: float | None
    upper_bound: float | None
    optimal: bool
    stopped: str | None
    stages: tuple[Stage, ...]
    guarantees: tuple[Guarantee, ...] | None
    settings: dict[str, Any] = field(hash=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class Drivers(ModelResult):
    """The fewest actuators. `minimum` is only an upper bound where `exact` is False."""

    kind = "drivers"
    _shown = ("minimum", "unmatched", "selected")

    sensors: bool
    minimum: int
    exact: bool
    selected: Names
    indices: tuple[int, ...]
    unmatched: int
    source_components: int
    always_unmatched: Names
    sometimes_unmatched: Names
    never_unmatched: Names


@dataclass(frozen=True)
class Point:
    """The best set found for one K."""

    k: int
    energy: float | None
    digits: int
    logdet: float | None
    trace: float
    lower_bound: float | None
    upper_bound: float | None
    optimal: bool
    selected: Names


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep(ProblemResult):
    """Energy against K. `smallest_k` is the smallest K swept whose energy meets `max_energy`."""

    kind = "sweep"
    _shown = ("ks", "energies", "smallest_k")

    metric: str
    points: tuple[Point, ...]
    max_energy: float | None
    smallest_k: int | None
    stopped: str | None
    settings: dict[str, Any] = field(hash=False)

    @property
    def ks(self) -> tuple[int, ...]:
        """The values of K, rising."""
        return tuple(point.k for point in self.points)

    @property
    def energies(self) -> tuple[float | None, ...]:
        """The energy at each K; None where the set does not control the system."""
        return tuple(point.energy for point in self.points)

    @property
    def lower_bounds(self) -> tuple[float | None, ...]:
        """The lower bound at each K."""
        return tuple(point.lower_bound for point in self.points)


@dataclass(frozen=True, kw_only=True, repr=False)
class Steering(ProblemResult):
    """The least-energy input and its trajectory, one row per time. `energy` is that of this one move."""

    kind = "steer"
    _shown = ("energy", "relative_miss", "selected")

    selected: Names
    indices: tuple[int, ...]
    state_labels: Names
    energy: float
    digits: int
    miss: float
    relative_miss: float
    times: Array = field(compare=False)
    inputs: Array = field(compare=False)
    # Here the trajectory takes the place of the count of states.
    states: Array = field(compare=False)  # type: ignore[assignment]
    _curve: Callable[[Any], Array] | None = field(default=None, compare=False, metadata=UNSAVED)

    def input_at(self, time: Any) -> Array:
        """The input at any time, or times, within the horizon."""
        from netsteer.api.trajectory import input_curve

        if np.min(time) < -1e-9 * self.horizon or np.max(time) > self.horizon * (1 + 1e-9):
            raise InputError(
                f"The input is defined from time 0 to {self.horizon:g}. Ask for a time within that."
            )
        if self._curve is None:
            object.__setattr__(self, "_curve", input_curve(self.times, self.inputs, self.discrete))
        return np.asarray(self._curve(time))  # type: ignore[misc]


@dataclass(frozen=True, kw_only=True, repr=False)
class Inspection(ModelResult):
    """What a model is like. `minimum` is None where no set controls it."""

    kind = "inspect"
    _shown = ("states", "edges", "directed", "stability", "minimum")

    edges: int
    directed: bool
    named: bool
    labels: Names
    components: int
    strong_components: int
    source_components: int
    stability: str | None
    leading_eigenvalue: tuple[float, ...] | None
    minimum: int | None
    memory: int


@dataclass(frozen=True)
class Entry:
    """One model of a batch. Its status is 'done', 'skipped' (done before) or 'failed'."""

    model: str
    file: str | None
    status: str
    energy: float | None = None
    digits: int = 0
    lower_bound: float | None = None
    controllable: bool | None = None
    selected: Names = ()
    error: str | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Batch(Result):
    """Many placements. `frequency` counts the models in which each node was chosen."""

    kind = "batch"
    _shown = ("k", "out", "entries")

    k: int
    out: str
    entries: tuple[Entry, ...]
    frequency: dict[str, int] = field(hash=False)
