"""Pajek .net files. networkx misreads those with both *Arcs and *Edges or with lists, hence this parser."""

from dataclasses import dataclass, field

from netsteer.errors import FormatError
from netsteer.formats.network import Edges, Network
from netsteer.formats.numerals import is_number
from netsteer.formats.source import Reading, require_shape
from netsteer.formats.tables.cells import Row, words

_DATA = ("partition", "vector", "permutation", "cluster", "hierarchy")


@dataclass
class _Section:
    name: str
    line: int
    count: int | None
    rows: list[Row] = field(default_factory=list)


def read_pajek(text: str, reading: Reading) -> Network:
    """The network of a Pajek file, whose vertices may have any ids."""
    sections = _sections(text)
    if [section.name for section in sections].count("vertices") != 1 or sections[0].name != "vertices":
        raise FormatError(
            "A Pajek file needs one *Vertices line, before its edges. Save one network to a file."
        )
    edges = _vertices(sections[0], sections[1:])
    for section in sections[1:]:
        if section.name in ("arcs", "edges") and section.count not in (None, len(section.rows)):
            reading.warnings.append(
                f"Line {section.line} announces {section.count:,} edges, and {len(section.rows):,} follow."
            )
        if section.name == "matrix":
            _matrix(section, edges)
            continue
        for line, cells in section.rows:
            listed = section.name.endswith("list")
            if len(cells) < 2 and not listed:
                raise FormatError(f"Line {line} has one end of an edge. Complete or remove it.")
            # A word in the third place begins the drawing attributes, as in "1 2 c Blue".
            plain = listed or len(cells) < 3 or (cells[2].isalpha() and len(cells) > 3)
            for head in cells[1:] if listed else cells[1:2]:
                edges.join(cells[0], head, None if plain else cells[2], section.name.startswith("arcs"))
    return edges.network("Pajek", reading)


def _sections(text: str) -> list[_Section]:
    sections: list[_Section] = []
    aside = False
    for line, content in enumerate(text.split("\n"), 1):
        cells = words(content)
        if not cells or content.lstrip().startswith(("%", "#")):
            continue
        if not content.lstrip().startswith("*"):
            if sections and not aside:
                sections[-1].rows.append((line, cells))
            continue
        name = cells[0][1:].lower()
        # Data on the vertices is passed over, with its own *Vertices line.
        aside = name in _DATA or (aside and name == "vertices")
        if aside:
            continue
        if name in ("vertices", "arcs", "edges", "arcslist", "edgeslist", "matrix"):
            sections.append(_Section(name, line, int(cells[1]) if "".join(cells[1:2]).isdecimal() else None))
        elif name != "network":
            raise FormatError(f"Line {line}: the Pajek section {cells[0][:40]!r} is unknown. Remove it.")
    return sections


def _vertices(section: _Section, rest: list[_Section]) -> Edges:
    count = len(section.rows) if section.count is None else section.count
    require_shape((count,))
    listed = section.rows
    if len(listed) != count:
        # Vertices need not be listed; they are then the numbers from 1.
        given = {cells[0]: cells for _, cells in listed}
        listed = [(0, given.pop(str(number), [str(number)])) for number in range(1, count + 1)]
        if given or (section.rows and not rest):
            raise FormatError(
                f"It announces {count:,} vertices and lists {len(section.rows):,}. Save it again."
            )
    edges = Edges()
    for _, cells in listed:
        # Pajek's y axis points down.
        place = [cells[2], f"-{cells[3]}".replace("--", "")] if len(cells) > 3 and is_number(cells[3]) else []
        edges.declare(cells[0], "".join(cells[1:2]), place)
    return edges


def _matrix(section: _Section, edges: Edges) -> None:
    nodes = list(edges.index)
    cells = [cell for _, row in section.rows for cell in row]
    if len(cells) != len(nodes) ** 2:
        raise FormatError(
            f"The *Matrix on line {section.line} is not square. Give it a row and a column per vertex."
        )
    for at, cell in enumerate(cells):
        if cell.strip("0."):
            edges.join(nodes[at // len(nodes)], nodes[at % len(nodes)], cell, True)
