"""Cytoscape's SIF: each line is a source, a type of interaction and any number of targets."""

from collections.abc import Iterable, Sequence

from netsteer.errors import FormatError, listing
from netsteer.formats.network import Edges, Network, chosen_relations
from netsteer.formats.numerals import is_number, whole
from netsteer.formats.source import Reading


def sif_rows(text: str) -> list[tuple[int, list[str]]]:
    """Tabs separate the cells if there are any, and spaces if not."""
    lines = enumerate(text.split("\n"), 1)
    delimiter = "\t" if "\t" in text else None
    return [(at, line.split(delimiter)) for at, line in lines if not line.lstrip().startswith("#")]


def looks_like_sif(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the second of three columns holds a few words that are no nodes, and the third holds nodes."""
    sources, kinds, targets = ({cells[at] for cells in rows} for at in range(3))
    numbered = all(map(whole, sources | targets))
    return (
        (numbered or not any(map(is_number, targets)))
        and bool(sources & targets)
        and not kinds & (sources | targets)
        and all(kind and not is_number(kind) for kind in kinds)
        and 2 * len(kinds) <= len(rows)
    )


def read_sif(rows: Iterable[tuple[int, list[str]]], reading: Reading) -> Network:
    """Every edge has the weight 1, and runs from source to target."""
    lines = [(at, [cell.strip() for cell in cells if cell.strip()]) for at, cells in rows]
    kinds = chosen_relations([cells[1] for _, cells in lines if len(cells) > 2], "interaction", reading)
    edges = Edges()
    for line, cells in lines:
        if len(cells) == 2:
            raise FormatError(
                f"Line {line} has two cells. SIF needs a source, an interaction and a target; complete it."
            )
        for node in (*cells[:1], *cells[2:]):
            if node not in edges.index:
                edges.declare(node)
        for target in cells[2:]:
            if cells[1] in kinds:
                edges.add(cells[0], target)
    if (mutual := sorted(kinds & {"pp", "interacts with"})) and not reading.undirected:
        reading.warnings.append(f"The interaction {listing(mutual)} has no direction: see --undirected.")
    return edges.network("SIF", reading)
