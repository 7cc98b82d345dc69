"""GraphML and GEXF.

networkx refuses files that mix directed and undirected edges, and forgets which way an undirected edge
was listed, which tells a repeated edge from one given both ways. So the elements are read here.
"""

from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree.ElementTree import Element

from netsteer.errors import FormatError
from netsteer.formats.network import Edges, Network, edge_weight
from netsteer.formats.source import Reading


def read_xml_graph(text: str, reading: Reading) -> Network:
    """The graph of a GraphML or GEXF document."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        root = fromstring(text.lstrip())
    except DefusedXmlException:
        raise FormatError("It declares XML entities, which are never expanded. Remove its DOCTYPE.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    graphs = root.findall("graph")
    if root.tag not in ("graphml", "gexf") or len(graphs) != 1:
        raise FormatError(f"It holds {len(graphs)} GraphML or GEXF graphs. Save one graph to a file.")
    if root.find(".//hyperedge") is not None:
        raise FormatError("It holds hyperedges. Replace each with edges between two nodes.")
    edges, unused = Edges(), set[str]()
    graphml = root.tag == "graphml"
    default = graphs[0].get("edgedefault" if graphml else "defaultedgetype", "undirected")
    for node, found in _described(root, "node"):
        if graphml:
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
    for edge, found in _described(root, "edge"):
        kind = {"true": "directed", "false": "undirected"}.get(
            edge.get("directed", ""), edge.get("type", default)
        )
        weight = edge.get("weight") or edge_weight(found, unused)
        edges.join(edge.get("source"), edge.get("target"), weight, kind == "directed")
    return edges.network("GraphML" if graphml else "GEXF", reading, unused=unused)


def _described(root: Element, tag: str) -> Iterator[tuple[Element, dict[str, str]]]:
    """Each node or each edge, with its attributes by name and their defaults filled in."""
    keys = [key for key in root.findall("key") if key.get("for", "all") in (tag, "all")]
    keys += root.findall(f"graph/attributes[@class='{tag}']/attribute")
    names = {key.get("id"): key.get("attr.name", key.get("title", key.get("id", ""))).lower() for key in keys}
    defaults = {names[key.get("id")]: key.findtext("default", "").strip() for key in keys}
    for element in root.iter(tag):
        given = [(data.get("key"), data.text or "") for data in element.findall("data")]
        given += [
            (value.get("for", value.get("id")), value.get("value", ""))
            for value in element.findall("attvalues/attvalue")
        ]
        found = defaults | {names.get(key, str(key)): value.strip() for key, value in given}
        yield element, {name: value for name, value in found.items() if value}
