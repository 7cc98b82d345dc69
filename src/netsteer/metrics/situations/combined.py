"""A measure over several models, in each of which any one member may fail."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from netsteer._types import Array
from netsteer.gramian.figures import Gramian
from netsteer.metrics.formed import MOST_NUMBERS
from netsteer.metrics.measure import Assessment, Measure, signed
from netsteer.metrics.plain import PlainCosts
from netsteer.metrics.situations.blend import Blend
from netsteer.metrics.situations.scorers import Together
from netsteer.metrics.situations.survivor import Survivor
from netsteer.protocols import TIE, SetCosts, SwapObjective

_ROUGH = 1e-2


@dataclass(frozen=True)
class Combined(Measure):
    """`metric` and `factors` are those of the first model of all, even where `models` leaves it out."""

    models: tuple[Measure, ...]
    sharpness: float = math.inf

    @classmethod
    def over(cls, models: Sequence[Measure], worst: bool, survive: bool) -> Self:
        """The worst or the mean over some plain measures."""
        return cls(models[0].metric, models[0].factors, tuple(models), worst=worst, survive=survive)

    @property
    def parts(self) -> Sequence[Measure]:
        return self.models

    @property
    def blend(self) -> Blend:
        """What makes one cost of the situations'."""
        return Blend(self.metric, self.worst, self.sharpness)

    @cached_property
    def floor(self) -> float:
        return max(model.floor for model in self.models)

    def situations(self, members: Array) -> Iterator[tuple[Measure, Array]]:
        """Each model with what is left there of a set, given by its positions."""
        rests = [np.delete(members, at) for at in range(len(members))] if self.survive else [members]
        return ((model, rest) for model in self.models for rest in rests)

    def situation_count(self, k: int) -> int:
        return len(self.models) * (k if self.survive else 1)

    def assess(self, members: Array) -> "Overall":
        return Overall(self.metric, Gramian(self.factors, np.flatnonzero(members)), self)

    def span(self, members: Array, epsilon: float) -> tuple[float, float]:
        spans = np.array([model.span(rest, epsilon) for model, rest in self.situations(members)])
        cost, floor = self.blend(spans).tolist()
        return cost, floor

    def work_per_set(self, k: int) -> float:
        return sum(model.work_per_set(k) for model in self.models) * (k if self.survive else 1)

    def shortened(self, level: float, tolerance: float) -> Self:
        # The losses of two members are only estimated, so long factors would be wasted on them.
        tolerance = max(tolerance, _ROUGH) if self.survive else tolerance
        return replace(self, models=tuple(model.shortened(level, tolerance) for model in self.models))

    def scorer(self, members: Array, epsilon: float, tolerance: float) -> SwapObjective:
        scorers = [
            Survivor(model, members, epsilon, tolerance, self.blend)
            if self.survive
            else model.scorer(members, epsilon, tolerance)
            for model in self.models
        ]
        return scorers[0] if len(scorers) == 1 else Together(scorers, self.blend)

    def screen(self, epsilon: float) -> SetCosts:
        return _Costs(self, epsilon)


@dataclass(frozen=True)
class _Reading:
    """What is kept of one situation, since its Gramian is large."""

    value: float | None
    error: float
    digits: int
    min_eigenvalue: float


@dataclass(frozen=True)
class Overall(Assessment):
    """`gramian` is that of the first model, intact."""

    measure: Combined
    _costs: dict[float, Array] = field(default_factory=dict, compare=False)

    def _each(self) -> Iterator[Assessment]:
        for model, rest in self.measure.situations(self.gramian.indices):
            yield Assessment(model.metric, Gramian(model.factors, rest))

    @cached_property
    def _readings(self) -> list[_Reading]:
        return [_Reading(one.value, one.error, one.digits, one.min_eigenvalue) for one in self._each()]

    @property
    def values(self) -> list[float | None]:
        """The metric's figure in each situation."""
        return [reading.value for reading in self._readings]

    @property
    def works(self) -> bool:
        return None not in self.values

    @property
    def min_eigenvalue(self) -> float:
        return min(reading.min_eigenvalue for reading in self._readings)

    def costs(self, epsilon: float) -> Array:
        """The cost of W + εI in each situation."""
        if self.works and epsilon == (self.metric.shift or 0.0):
            return np.array([signed(self.metric, value or 0.0) for value in self.values])
        if epsilon not in self._costs:
            self._costs[epsilon] = np.array([one.cost(epsilon) for one in self._each()])
        return self._costs[epsilon]

    def cost(self, epsilon: float) -> float:
        return float(self.measure.blend(self.costs(epsilon)))

    @property
    def error(self) -> float:
        errors = np.array([reading.error for reading in self._readings])
        costs, blend = self.costs(self.metric.shift or 0.0), self.measure.blend
        return float(blend(costs + errors) - blend(costs))

    @property
    def digits(self) -> int:
        """A situation that cannot be the worst takes none away."""
        if not self.works:
            return 0
        costs = self.costs(self.metric.shift or 0.0)
        counts = [
            reading.digits
            for reading, cost in zip(self._readings, costs, strict=True)
            if not self.measure.worst or cost + reading.error >= costs.max()
        ]
        return min(counts)


class _Costs:
    """Whole sets, screened in one model after another."""

    def __init__(self, measure: Combined, epsilon: float) -> None:
        self._measure, self._epsilon = measure, epsilon
        self._screens, numbers = list[SetCosts](), 0
        for model in measure.models:
            numbers += model.factors.count * model.factors.size**2
            plain = PlainCosts(model.factors, epsilon, model.metric.cost, model.metric.unit)
            self._screens.append(model.screen(epsilon) if numbers <= 2 * MOST_NUMBERS else plain)

    def margin(self, cost: float) -> float:
        return TIE * self._measure.metric.unit(cost)

    def cost(self, members: Array) -> float:
        return self._measure.span(members, self._epsilon)[0]

    def screen(self, sets: Array, cutoff: float) -> Array:
        rests = [sets]
        if self._measure.survive:
            rests = [np.delete(sets, at, axis=1) for at in range(sets.shape[1])]
        if not self._measure.worst:
            return self._measure.blend(
                np.array([screen.screen(rest, math.inf) for screen in self._screens for rest in rests])
            )
        floors = np.full(len(sets), -math.inf)
        for screen in self._screens:
            for rest in rests:
                if len(left := np.flatnonzero(floors <= cutoff)):
                    floors[left] = np.maximum(floors[left], screen.screen(rest[left], cutoff))
        return floors
