"""GraphML and GEXF.

networkx refuses files that mix directed and undirected edges, and forgets which way an undirected edge
was listed, which tells a repeated edge from one given both ways. So the elements are read here.
"""

from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from netsteer.errors import FormatError, counted
from netsteer.formats.network import (
    Edges,
    Network,
    chosen_relations,
    edge_weight,
    is_directed,
    require_one_weight,
)
from netsteer.formats.numerals import is_number
from netsteer.formats.source import Reading

_TIMES = ("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals")
_REFUSED = {
    "hyperedge": "It holds hyperedges. Replace each with edges between two nodes.",
    "locator": "A part of it lies in another file, which is never read. Save the graph whole.",
}


def read_xml_graph(text: str, reading: Reading) -> Network:
    """The graph of a GraphML or GEXF document."""
    root = _parsed(text)
    graphs = root.findall("graph")
    if root.tag not in ("graphml", "gexf"):
        raise FormatError(f"It is XML of the kind {root.tag[:40]!r}. Save the graph as GraphML or GEXF.")
    if len(graphs) != 1:
        raise FormatError(f"It holds {len(graphs)} GraphML or GEXF graphs. Save one graph to a file.")
    for tag, message in _REFUSED.items():
        if root.find(f".//{tag}") is not None:
            raise FormatError(message)
    edges = Edges(ones_omitted=root.tag == "gexf")
    _declare_nodes(root, edges)
    unused = _join_edges(root, edges, reading)
    timed = (part for tag in ("node", "edge", "spell", "slice") for part in root.iter(tag))
    if any(key in part.attrib for part in timed for key in _TIMES):
        reading.warnings.append(
            "The graph changes over time, and its nodes and edges of all times were taken together. "
            "Export one moment if that is meant."
        )
    return edges.network("GraphML" if root.tag == "graphml" else "GEXF", reading, unused=unused)


def _parsed(text: str) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        root: Element = fromstring(text.lstrip())
    except DefusedXmlException:
        raise FormatError("It declares XML entities, which are never expanded. Remove its DOCTYPE.") from None
    except ParseError as error:
        raise FormatError(f"Its XML is damaged or cut short ({error}). Save it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _declare_nodes(root: Element, edges: Edges) -> None:
    for node, found in _described(root, "node"):
        if "id" not in node.attrib:
            raise FormatError("A node has no id. Give each node one.")
        if root.tag == "graphml":
            label = found.get("label") or found.get("name") or node.findtext("data//NodeLabel", "").strip()
            place = node.find("data//Geometry")
        else:
            label, place = node.get("label", ""), node.find("position")
        where: Mapping[str, Any] = found if place is None else place.attrib
        edges.declare(
            node.attrib["id"],
            label,
            [where.get("x", where.get("longitude")), where.get("y", where.get("latitude"))],
        )
        inner = node.find("graph/node"), node.find("nodes/node"), node.get("yfiles.foldertype")
        if any(part is not None for part in inner):
            edges.groups.add(node.attrib["id"])
        edges.groups.update([node.get("pid"), *(one.get("for") for one in node.findall("parents/parent"))])


def _join_edges(root: Element, edges: Edges, reading: Reading) -> set[str]:
    """Add the edges, and give the names of the numbers on them that were not used."""
    defaults = _default_directions(root)
    kinds = chosen_relations([edge.get("kind", "") for edge in root.iter("edge")], "kind", reading)
    unused, disputed, drawn = set[str](), 0, 0
    for edge, found in _described(root, "edge"):
        if edge.get("kind", "") not in kinds:
            continue
        if is_number(caption := edge.findtext("data//EdgeLabel", "").strip()):
            found["numbers for captions"] = caption
        weight = edge.get("weight") or edge_weight(found, unused)
        if edge.get("weight") and edge.find("attvalues/attvalue") is not None and "weight" in found:
            disputed += not _same_number(str(weight), found["weight"])
        directed = is_directed(edge.get("directed", edge.get("type", defaults[edge])))
        if (arrows := edge.find("data//Arrows")) is not None:
            heads = tuple(arrows.get(end, "none") != "none" for end in ("source", "target"))
            drawn += directed and heads != (False, True)
        edges.join(edge.get("source"), edge.get("target"), weight, directed)
    if disputed:
        reading.warnings.append(
            f"Two weights that differ stand on {counted(disputed, 'edge')}. The edge's own was taken, "
            "and not the attribute titled weight; remove the one that is not meant."
        )
    if drawn and not reading.undirected:
        reading.warnings.append(
            f"The arrows drawn on {counted(drawn, 'edge')} differ from the direction in the file, "
            "which was taken: see --undirected."
        )
    return unused


def _same_number(first: str, second: str) -> bool:
    try:
        return abs(float(first) - float(second)) <= 1e-6 * abs(float(first))
    except ValueError:
        return first == second


def _default_directions(root: Element) -> dict[Element, str]:
    """For each edge, the default of the innermost graph around it that has one."""
    found, pending = {}, [(root, "undirected")]
    while pending:
        element, default = pending.pop()
        if element.tag == "edge":
            found[element] = default
        default = element.get("edgedefault", element.get("defaultedgetype", default))
        pending += [(child, default) for child in element]
    return found


def _described(root: Element, tag: str) -> Iterator[tuple[Element, dict[str, str]]]:
    """Each node or each edge, with its attributes by name and their defaults filled in."""
    keys = [key for key in root.findall("key") if key.get("for", "all") in (tag, "all")]
    keys += root.findall(f"graph/attributes[@class='{tag}']/attribute")
    names = {key.get("id"): key.get("attr.name", key.get("title", key.get("id", ""))).lower() for key in keys}
    defaults = {names[key.get("id")]: text for key in keys if (text := key.findtext("default", "").strip())}
    for element in root.iter(tag):
        stored = [(data.get("key"), data.text or "") for data in element.findall("data")]
        stored += [
            (value.get("for", value.get("id")), value.get("value", ""))
            for value in element.findall("attvalues/attvalue")
        ]
        given = [(names.get(key, str(key).lower()), value.strip()) for key, value in stored]
        if tag == "edge":
            require_one_weight(given)
        found = defaults | dict(given)
        yield element, {name: value for name, value in found.items() if value}
