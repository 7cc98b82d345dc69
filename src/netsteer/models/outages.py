"""A grid without each one of its branches."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping

from netsteer.errors import InputError
from netsteer.models.swing import SwingSystem
from netsteer.system import System


class Outages(Mapping[str, System]):
    """The grid without each one branch whose loss does not split it, under names such as 'without 4-5'.

    Each system is made when it is asked for, and has the intact one's states and candidates.
    """

    def __init__(self, system: System) -> None:
        if not isinstance(system, SwingSystem):
            raise InputError(
                f"--outages needs the swing model of a power grid, and {system.origin.name} is not one. "
                "Give a grid case without --dyr, or save each situation as a model and give them all."
            )
        import networkx

        self._intact = system
        pairs = [(min(ends), max(ends)) for ends in system.grid.ends.tolist()]
        circuits = Counter(pairs)
        bridges = {(min(ends), max(ends)) for ends in networkx.bridges(networkx.Graph(list(circuits)))}
        self._branches = {
            f"without {name}": at
            for at, (name, pair) in enumerate(zip(system.grid.branches, pairs, strict=True))
            if circuits[pair] > 1 or pair not in bridges
        }
        # How many branches were passed over, since their loss would split the grid.
        self.splitting = len(pairs) - len(self._branches)

    def __getitem__(self, name: str) -> System:
        intact = self._intact
        origin = dataclasses.replace(intact.origin, name=f"{intact.origin.name} {name}")
        # Made afresh: subtracting a strong branch would leave its rounding error in the weak ones.
        return SwingSystem(intact.grid, intact.inertia, intact.damping, origin, self._branches[name])

    def __contains__(self, name: object) -> bool:
        return name in self._branches

    def __iter__(self) -> Iterator[str]:
        return iter(self._branches)

    def __len__(self) -> int:
        return len(self._branches)
