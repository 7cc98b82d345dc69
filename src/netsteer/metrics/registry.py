"""The metrics by name."""

from netsteer.metrics.base import Metric
from netsteer.metrics.energy import Energy
from netsteer.metrics.logdet import LogDet
from netsteer.metrics.move import Move
from netsteer.metrics.trace import Trace

METRICS: dict[str, type[Metric]] = {metric.name: metric for metric in (Energy, LogDet, Trace, Move)}
