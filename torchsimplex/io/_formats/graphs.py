"""GML, GraphML and GEXF, and what all formats share that list nodes and edges with attributes."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from torchsimplex.io._files import DEEPEST, FormatError, Source
from torchsimplex.io._records import Records, weigh_by_attribute

Attributes = Mapping[str, Any]
GML = r"(?s)(.{0,4096}?\s)?graph\s*\[\s*[A-Za-z#\]]"
GRAPHML, GEXF = r"(?s)(?=<).*?<(\w+:)?graphml", r"(?s)(?=<).*?<gexf"
# Scripts that print XML leave these in names.
_BARE_AMPERSAND = re.compile(r"&(?!(amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)")
_CONTROL = re.compile(r"[\0-\10\13\14\16-\37]|&#([0-8]|1[124-9]|2\d|3[01]);")
_ITEM = r"""(?x) \#.* | (?P<close>\])
    | (?P<key>[^\W\d][^\s[\]"\\]*+) (?:\s|\#.*)*+
      (?: (?P<open>\[) | "(?P<text>(?:%s)*+)" | (?P<bare>[^\s[\]"\#]+) )
    | (?P<stray>\S+)"""
_CHARACTER, _ESCAPED_QUOTE = r'[^"]', r'\\"(?![ \t]*[]\n])'
_List = dict[str, list[Any]]  # A key may be repeated.


def unescaped(name: str) -> str:
    """``&#233;`` and ``&eacute;`` are letters, but ``R&D`` stays."""
    return re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), name)


def attributed(source: Source, nodes: dict, edges: Iterable, held: Sequence, fill: bool = True) -> Records:
    """``nodes`` maps each id to its attributes, and ``held`` has those of each edge."""
    records = replace(Records.of(edges, nodes), fill=fill, attributes=nodes)
    return weigh_by_attribute(source, records, held)


def with_unlisted(source: Source, ends: Sequence[Sequence[Any]], ids: Iterable[Any]) -> list[list[Any]]:
    """The edges' ends as listed ids, whether spelled as numbers or as text. Others become further nodes."""
    listed = set(ids)
    spelled = {str(node): node for node in listed}
    edges = [[end if end in listed else spelled.get(str(end), end) for end in pair] for pair in ends]
    if listed and (strays := {end for pair in edges for end in pair} - listed):
        source.warn(f"edges name nodes that are not listed, such as {min(strays, key=str)!r}; they are added")
    return edges


def named_by(source: Source, records: Records, attribute: str) -> Records:
    """Nodes take their names from an attribute, where that tells them apart."""
    names = [records.attributes.get(node, {}).get(attribute) for node in records.node_ids]
    distinct = {name for name in names if isinstance(name, str | int)}
    if len(distinct) == len(names):
        held = map(records.attributes.__getitem__, records.node_ids)
        return replace(records, node_ids=names, attributes=dict(zip(names, held, strict=True)))
    if distinct:
        source.warn(f"some {attribute}s are missing or repeated, so nodes are named by their id")
    return records


def read_gml(source: Source) -> Records:
    """GML. networkx refuses much that igraph, Gephi and Cytoscape write, such as NaN or a key with a dash."""
    try:
        graphs = _parse_gml(source, _CHARACTER).get("graph", [])
    except FormatError:  # GML has no escapes, but some writers put a backslash before a quote.
        graphs = _parse_gml(source, f"{_ESCAPED_QUOTE}|{_CHARACTER}").get("graph", [])
    if len(graphs) != 1:
        raise source.error(f"not valid GML: it must hold one graph, but holds {len(graphs)}")
    listed, links = (list(map(_attributes, graphs[0].get(kind, []))) for kind in ("node", "edge"))
    nodes = {node.pop("id", f"node {i}"): node for i, node in enumerate(listed)}  # A lone node needs no id.
    if len(nodes) < len(listed):
        raise source.error("not valid GML: each node needs an id of its own")
    if not all("source" in link and "target" in link for link in links):
        raise source.error("not valid GML: each edge needs a source and a target")
    edges = with_unlisted(source, [(link.pop("source"), link.pop("target")) for link in links], nodes)
    return named_by(source, attributed(source, nodes, edges, links), "label")


def _attributes(held: _List) -> dict[str, Any]:
    return {key: values[0] if len(values) == 1 else values for key, values in held.items()}


def _parse_gml(source: Source, character: str) -> _List:
    text = source.text().replace("\xa0", " ")
    nested: list[_List] = [{}]
    for item in re.finditer(_ITEM % character, text):
        if item["key"]:
            value = {} if item["open"] else _gml_value(item["bare"], item["text"])
            nested[-1].setdefault(item["key"], []).append(value)
            if isinstance(value, dict):
                nested.append(value)
            if len(nested) > DEEPEST:
                raise RecursionError
        elif item["close"] and len(nested) > 1:
            nested.pop()
        elif item["close"] or item["stray"]:
            line = text.count("\n", 0, item.start()) + 1
            raise source.error(f"not valid GML: expected a key and its value at {item[0][:40]!r}", line)
    if len(nested) > 1:
        raise source.error("not valid GML: a [ is not closed, so it is cut off")
    return nested[0]


def _gml_value(word: str | None, quoted: str) -> Any:
    if word is None:
        return unescaped(re.sub(r"\s*\n\s*", " ", quoted))
    try:
        return int(word) if word.lstrip("+-").isdecimal() else float(word)
    except ValueError:
        return word


def _tree(text: str) -> Element:
    """Prefixes are dropped without looking them up, since many files use ``viz:`` undeclared."""
    parser, builder = expat.ParserCreate(), TreeBuilder()
    open_tags: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        is_foreign = open_tags and open_tags[-1] in ("data", "default", "foreign")  # Any XML may stand there.
        open_tags.append(builder.start("foreign" if is_foreign else tag.rpartition(":")[2], attributes).tag)
        if len(open_tags) > DEEPEST:
            raise RecursionError

    parser.StartElementHandler, parser.CharacterDataHandler = start, builder.data
    parser.EndElementHandler = lambda _: builder.end(open_tags.pop())
    parser.Parse(text, True)
    return builder.close()


def _parse_xml(source: Source) -> Element:
    text = source.text().lstrip()
    try:
        root = _tree(text)
    except expat.ExpatError:
        root = _tree(_BARE_AMPERSAND.sub("&amp;", _CONTROL.sub("\ufffd", text)))
    if next(root.iter("graph"), None) is None:
        raise source.error("not valid as GraphML or GEXF: it holds no graph")
    return root


def _required(source: Source, element: Element, *names: str) -> list[str]:
    if missing := [name for name in names if name not in element.attrib]:
        raise source.error(f"a <{element.tag}> lacks its {missing[0]!r}; it has {element.attrib}")
    return [element.attrib[name] for name in names]


def read_graphml(source: Source) -> Records:
    """GraphML, with nested graphs and hyperedges. networkx drops the former, and refuses undeclared keys."""
    root = _parse_xml(source)
    keys, graph = list(root.iter("key")), next(root.iter("graph"))
    if len(graphs := root.findall("graph")) > 1:
        source.warn(f"it holds {len(graphs)} graphs, of which only the first is read")
    names = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in keys}
    defaults = [(key.get("for", "all"), names[key.get("id")], key.findtext("default")) for key in keys]

    def attributes(element: Element) -> Attributes:
        held = {name: text for kind, name, text in defaults if text and kind in (element.tag, "all")}
        given = (data for data in element.findall("data") if not len(data) and data.text)
        return held | {names.get(data.get("key")) or data.get("key", ""): data.text for data in given}

    def ends(edge: Element) -> list[str]:
        if edge.tag == "edge":
            return _required(source, edge, "source", "target")
        return [_required(source, end, "node")[0] for end in edge.findall("endpoint")]

    nodes = {_required(source, node, "id")[0]: attributes(node) for node in graph.iter("node")}
    edges = [*graph.iter("edge"), *graph.iter("hyperedge")]
    simplices = list(map(ends, edges))
    nodes |= {node: {} for members in simplices for node in members if node not in nodes}
    is_plain = all(edge.tag == "edge" for edge in edges)
    records = attributed(source, nodes, simplices, list(map(attributes, edges)), is_plain)
    is_numbered = all(re.fullmatch(r"n\d+", node) for node in nodes)  # igraph keeps the names elsewhere.
    return named_by(source, records, "name") if is_numbered else records


def read_gexf(source: Source) -> Records:
    """Gephi's GEXF, in any version. Times and the hierarchy of nodes play no part."""
    root = _parse_xml(source)
    declared = [(group.get("class"), one) for group in root.iter("attributes") for one in group]
    titles = {(kind, one.get("id")): one.get("title") or one.get("id") for kind, one in declared}
    defaults = [(kind, titles[kind, one.get("id")], one.findtext("default")) for kind, one in declared]

    def attributes(element: Element) -> Attributes:
        held: dict[Any, Any] = {title: text for kind, title, text in defaults if text and kind == element.tag}
        held |= {name: element.get(name) for name in ("label", "weight") if name in element.attrib}
        for value in element.iterfind("attvalues/attvalue"):
            key = value.get("for", value.get("id"))
            held[titles.get((element.tag, key), key)] = value.get("value")
        return {str(name): value for name, value in held.items()}

    nodes = {_required(source, node, "id")[0]: attributes(node) for node in root.iter("node")}
    edges = (_required(source, edge, "source", "target") for edge in root.iter("edge"))
    return named_by(source, attributed(source, nodes, edges, [*map(attributes, root.iter("edge"))]), "label")
