"""Graphs in JSON: the node-link form of networkx and D3."""

from typing import Any

from netsteer.errors import FormatError
from netsteer.formats.network import Edges, Network, edge_weight
from netsteer.formats.source import Reading


def read_node_link(data: dict[str, Any], reading: Reading) -> Network:
    """An edge's ends are the nodes' ids, or else their names, or else their places in the list."""
    if ("links" in data) == ("edges" in data):
        raise FormatError(
            "A node-link JSON file needs one list of 'edges' or 'links'. Or save it as GraphML."
        )
    nodes, links = data["nodes"], data["edges" if "edges" in data else "links"]
    if not all(isinstance(part, list) and all(isinstance(x, dict) for x in part) for part in (nodes, links)):
        raise FormatError(
            "Its nodes and edges are not lists of objects, as in node-link JSON. Save it again."
        )
    by_place = all(isinstance(link.get("source"), int) for link in links)
    edges, unused = Edges(), set[str]()
    for at, node in enumerate(nodes):
        name = node.get("label", node.get("name"))
        key = node.get("id", at if by_place else name)
        edges.declare(str(key), None if name is None else str(name), [node.get("x"), node.get("y")])
    if not isinstance(data.get("directed"), bool) and not reading.undirected:
        reading.warnings.append("It does not say whether it is directed, and was read so: see --undirected.")
    for link in links:
        found = {key.lower(): value for key, value in link.items()}
        ends = str(found.pop("source", None)), str(found.pop("target", None))
        if found.get("weight", found.get("value", 1)) is None:
            raise FormatError(f"The edge from {ends[0]!r} to {ends[1]!r} has a null weight. Fill it in.")
        directed = found.pop("directed", data.get("directed")) is not False
        edges.join(*ends, edge_weight(found, unused), directed)
    return edges.network("node-link JSON", reading, unused=unused)
