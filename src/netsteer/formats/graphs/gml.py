"""GML. networkx refuses repeated edges and accents, and reads the weight 1e-05 as 1, so it is parsed here."""

import html
import re
from typing import Any

from netsteer.errors import FormatError
from netsteer.formats.network import Edges, Network, edge_weight, is_directed, require_one_weight
from netsteer.formats.source import Reading

_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]]|[^\s\[\]]+')
_DEEPEST = 50
Pairs = list[tuple[str, Any]]


def read_gml(text: str, reading: Reading) -> Network:
    """The graph of a GML file."""
    top = _parse(text)
    graphs = [value for key, value in top if key == "graph" and isinstance(value, list)]
    if len(graphs) != 1:
        raise FormatError(f"It holds {len(graphs)} GML graphs. Save one graph to a file.")
    directed = dict(graphs[0]).get("directed", "0")
    edges, unused = Edges(), set[str]()
    items = [(key, value) for key, value in graphs[0] if isinstance(value, list)]
    for node in (dict(item) for key, item in items if key == "node"):
        if not isinstance(node.get("id"), str):
            raise FormatError("A node has no id. Give each node one.")
        if any(isinstance(node.get(key), list) for key in ("graph", "node", "edge")):
            raise FormatError(f"The node {node['id']!r} holds a nested graph. Save the graph flat.")
        where = dict(node["graphics"]) if isinstance(node.get("graphics"), list) else node
        label = node.get("label", node.get("name"))
        place = [where.get("x", node.get("longitude")), where.get("y", node.get("latitude"))]
        edges.declare(node["id"], label if isinstance(label, str) else None, place)
        if node.get("isgroup") == "1":
            edges.groups.add(node["id"])
    for pairs in (item for key, item in items if key == "edge"):
        require_one_weight(pairs)
        edge = dict(pairs)
        ends = str(edge.pop("source", None)), str(edge.pop("target", None))
        edges.join(*ends, edge_weight(edge, unused), is_directed(edge.get("directed", directed)))
    if any(key in ("node", "edge") for key, _ in top):
        raise FormatError("It has nodes or edges outside its GML graph. Check the brackets.")
    return edges.network("GML", reading, unused=unused)


def _parse(text: str) -> Pairs:
    """Nested lists of keys and values."""
    stack: list[Pairs] = [[]]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and re.fullmatch(r"[^\W\d][\w.-]*", token):
            key = token.lower()
        elif key is None or token == "]":
            line = text.count("\n", 0, match.start()) + 1
            raise FormatError(
                f"Line {line}: {token[:40]!r} is out of place in GML. Correct it, or export again."
            )
        else:
            value: Any = [] if token == "[" else html.unescape(token.strip('"'))
            stack[-1].append((key, value))
            key = None
            if token == "[":
                stack.append(value)
            if len(stack) > _DEEPEST:
                raise FormatError("Its brackets are nested too deep for GML. Check that each is closed.")
    if len(stack) > 1 or key is not None:
        raise FormatError("The GML file is cut short. Save it again.")
    return stack[0]
