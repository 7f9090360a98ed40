"""JSON: plain lists, the hypergraphs of XGI and hypergraphx, and graphs of nodes and links."""

import json
from typing import Any

from torchsimplex.io._files import Source
from torchsimplex.io._formats import hif, tables
from torchsimplex.io._formats.graphs import attributed, named_by, with_unlisted
from torchsimplex.io._options import advice
from torchsimplex.io._records import Records
from torchsimplex.io._tables import ends_in, read_table, table_of_values

HYPERGRAPHX = (
    r'(?s)\[(?=.*?("hypergraph_(type|metadata)"|"type\\?":\s*\\?"(node|edge)\\?"))'
    r'.*?"(idx|interaction|name|hypergraph_type)\\?"'
)
_ENDS = [
    (spell(start + suffix), spell(end + suffix))
    for start, end in (("source", "target"), ("from", "to"), ("src", "dst"))
    for suffix in ("", "_id", "Id")
    for spell in (str, str.capitalize)
]


def read_json(source: Source) -> Records:
    """Plain JSON: a list of simplices, a list of records, or an object that lists each group's members."""
    document = source.json
    if isinstance(document, dict) and ends_in(list(document)):  # A table, column by column.
        columns = (held.values() if isinstance(held, dict) else held for held in document.values())
        return read_table(table_of_values(source, zip(*columns, strict=True), list(document)))
    if isinstance(document, dict):
        if document and all(isinstance(held, dict) or _is_simplex(held) for held in document.values()):
            _refuse_neighbours(source, document)
        if document and all(map(_is_simplex, document.values())) and not {"nodes", "edges"} & set(document):
            return Records.of(document.values())
        if not (key := _key_of_rows(document)):
            return hif.read(source)  # Its error says what such a document lacks.
        if any(isinstance(held, list) for name, held in document.items() if name != key):
            source.warn(f"of its lists, only {key!r} is read")
        document = document[key]
    if isinstance(document, list) and all(isinstance(item, dict) for item in document):
        return read_table(tables.table_of_records(source, document))
    if not isinstance(document, list) or not all(map(_is_simplex, document)):
        raise source.error("this JSON holds no simplices; write a list of lists of nodes, as in [[1, 2, 3]]")
    return read_table(table_of_values(source, document, None if source.options.header else []))


def _key_of_rows(document: dict[str, Any]) -> str | None:
    """That of the one list of simplices or records. HIF's records of edges lack their members."""
    keys = [
        key
        for key, held in document.items()
        if isinstance(held, list) and held and key.lower() not in ("nodes", "vertices")
        if all(_is_simplex(row) or (isinstance(row, dict) and "edge" not in row) for row in held)
    ]
    return keys[0] if len(keys) == 1 else None


def _is_simplex(value: Any) -> bool:
    return isinstance(value, list) and all(type(node) in (str, int, float) for node in value)


def _refuse_neighbours(source: Source, lists: dict[str, list[Any]]) -> None:
    members = {str(node) for nodes in lists.values() for node in nodes}
    if source.options.format is None and 2 * len(members.intersection(lists)) > len(members):
        raise source.error(
            f"its keys occur in its lists too; for a node and its neighbours say {advice(format='adjlist')}, "
            f"and for a group and its members {advice(format='simplices')}"
        )


def read_xgi(source: Source) -> Records:
    """The JSON of XGI and XGI-DATA."""
    simplices, held = source.json["edge-dict"], source.json.get("edge-data", {})
    # JSON turns keys into text, but leaves the same ids numbers in the lists.
    id_of = {str(node): node for members in simplices.values() for node in members}
    nodes = {id_of.get(key, key): value for key, value in source.json.get("node-data", {}).items()}
    return attributed(source, nodes, simplices, [held.get(edge, {}) for edge in simplices], fill=False)


def read_hypergraphx(source: Source) -> Records:
    """The JSON of hypergraphx: a list of nodes and edges. Directions, times and layers play no part."""
    items = [json.loads(item) if isinstance(item, str) else item for item in source.json]  # As in version 1.
    listed = (item for item in items if item.get("type") == "node")
    nodes = {item.get("idx", item.get("name")): _attributes(item) for item in listed}
    edges = [item for item in items if item.get("type") == "edge"]
    return attributed(source, nodes, map(_members, edges), list(map(_attributes, edges)), fill=False)


def _attributes(item: dict[str, Any]) -> dict[str, Any]:
    own = {key: value for key, value in item.items() if key not in ("type", "idx", "interaction", "metadata")}
    return own | (item.get("metadata") or {})


def _members(edge: dict[str, Any]) -> list[Any]:
    members = edge["interaction"] if "interaction" in edge else edge["name"]
    if not isinstance(members, list):
        raise TypeError(f"an edge must list its nodes, but is {members!r}")
    is_directed = any(isinstance(side, list) for side in members)
    return list(dict.fromkeys(node for side in members for node in side)) if is_directed else members


def is_node_link(source: Source) -> bool:
    return source.is_json and _graph_in(source.json) is not None


def _graph_in(document: Any) -> dict[str, Any] | None:
    """The object with the links, its keys in lower case."""
    if isinstance(document, list) and all(isinstance(item, dict) and "data" in item for item in document):
        nodes = [item for item in document if not _ends(_flat(item))]  # Cytoscape may list both together.
        links = [item for item in document if _ends(_flat(item))]
        return {"nodes": nodes, "links": links} if links else None
    if not isinstance(document, dict) or "incidences" in document:
        return None
    graph = {key.lower(): value for key, value in document.items()}
    edges = graph.get("edges")
    has_ends = isinstance(edges, list) and edges and all(_ends(_flat(edge)) for edge in edges)
    is_declared = isinstance(edges, list) and "directed" in graph
    if has_ends or is_declared or "links" in graph or {"nodes", "adjacency"} <= set(graph):
        return graph
    graphs = graph.get("graphs")
    inner = [graph.get("elements"), graph.get("graph"), *(graphs if isinstance(graphs, list) else [])]
    found = list(filter(None, map(_graph_in, inner)))
    return found[0] if len(found) == 1 else None


def read_node_link(source: Source) -> Records:
    """As networkx, D3, Cytoscape, vis.js and the JSON Graph Format write it."""
    if (graph := _graph_in(source.json)) is None:
        raise source.error("not valid node-link JSON: it has no 'links' or 'edges'")
    given = graph.get("nodes", [])
    listed = [{**held, "id": key} for key, held in given.items()] if isinstance(given, dict) else given
    nodes = [_flat(node) if isinstance(node, dict) else {"id": node} for node in listed]
    ids = [_id(node.get("id", node.get("key", index))) for index, node in enumerate(nodes)]
    links = list(map(_flat, graph.get("links", graph.get("edges", []))))
    for node, neighbours in zip(ids, graph.get("adjacency", ()), strict=False):
        links += [{**other, "source": node, "target": other["id"]} for other in neighbours]
    ends = list(map(_ends, links))
    if not all(ends):
        raise source.error(f"link {ends.index([])} lacks its 'source' or 'target'")
    edges = _resolved(source, ends, ids, nodes)
    records = attributed(source, dict(zip(ids, nodes, strict=True)), edges, links)
    is_unnamed = not any("id" in node or "key" in node for node in nodes) or "elements" in source.json
    name = "name" if any("name" in node for node in nodes) else "label"
    return named_by(source, records, name) if is_unnamed else records


def _flat(item: Any) -> dict[str, Any]:
    if not isinstance(item, dict):
        return {"source": item[0], "target": item[1]} if isinstance(item, list) and len(item) == 2 else {}
    inner = (item[name] for name in ("data", "attributes", "metadata") if isinstance(item.get(name), dict))
    return next(inner, {}) | item


def _id(value: Any) -> Any:
    """networkx writes tuples as lists, and D3 puts whole nodes where their ids were."""
    if isinstance(value, dict):
        return _id(value.get("id", value.get("index")))
    return tuple(map(_id, value)) if isinstance(value, list) else value


def _ends(link: dict[str, Any]) -> list[Any]:
    return next(([_id(link[a]), _id(link[b])] for a, b in _ENDS if a in link and b in link), [])


def _resolved(source: Source, ends: list[list[Any]], ids: list[Any], nodes: list[dict]) -> list[Any]:
    """Links may name nodes by id, by name or by position."""
    named = {end for pair in ends for end in pair}
    by_position = list(range(len(ids)))
    is_positional = all(type(end) is int for end in named) and all(isinstance(node, str) for node in ids)
    by_name = ([node.get(key) for node in nodes] for key in ("name", "label"))
    for keys in (by_position if is_positional else ids, ids, *by_name, by_position):
        id_of = dict(zip(map(str, keys), ids, strict=True))
        if all(str(end) in id_of for end in named):
            return [[id_of[str(end)] for end in pair] for pair in ends]
    return with_unlisted(source, ends, ids)
