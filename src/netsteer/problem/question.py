"""The options that make a system a problem, as the user gave them."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from netsteer.models.given import Nodes

# The options that may name a file.
FILE_OPTIONS = ("labels", "machines", "start", "goal")


@dataclass(frozen=True)
class Options:
    """A group of keywords that travel together."""

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """This group's share of a public function's arguments."""
        return cls(
            **{item.name: arguments[item.name] for item in dataclasses.fields(cls) if item.name in arguments}
        )


@dataclass(frozen=True)
class Question(Options):
    """See `place` for their meaning."""

    metric: str = "energy"
    horizon: float | None = None
    fixed: Nodes | None = None
    forbid: Nodes | None = None
    targets: Nodes | None = None
    sensors: bool = False
    structural: bool = True
