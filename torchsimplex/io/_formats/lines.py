"""Text with a record on each line that is no table: adjacency lists, SIF, GMT, AHORN and networkx's edges."""

import json
import re
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from torchsimplex._graph import lengths_of
from torchsimplex.io._files import Source
from torchsimplex.io._records import Records, weigh_by_attribute
from torchsimplex.io._tables import records_of_rows, rows_of_lines

_AFTER_NODE = re.compile(r"\s*(?::(?=\s|$)|->)\s*|(?<=\d):(?=\d)")
_SIF_HEADERS = {("source", "target"), ("participant_a", "participant_b"), ("node1", "node2")}
_RELATION = re.compile(r"(interaction|relation(ship)?|edge)?[ _]?(type)?", re.IGNORECASE)
# Pathway Commons extends SIF with a header and further columns, and lists its nodes below the edges.
_EXTENDED_SIF, _SIF_NODES = "PARTICIPANT_A\tINTERACTION_TYPE\tPARTICIPANT_B", "PARTICIPANT\tPARTICIPANT_TYPE"
_GENE_SET = re.compile(r"[^\t]+\t(https?://[^\t]*)?\t[^\t].*")
_DEGREE_OF_MEMBERSHIP = re.compile(r",\d\.\d+$")  # As Enrichr writes it.
# It opens with metadata, or some line has attributes.
AHORN = r'(?m)(\{".*\}[ \t]*\n\s*)++[^\s{\[\]}]|(?![\[{<])(.*\n)*?[^\s{"#]*[^\s{",;] \{(".*)?\}[ \t]*$'
EDGE_WITH_DICT = re.compile(r"""(#.*\n|\s)*+[^\n{]+[ \t,;|]"?\{(['"].*)?\}"?[ \t]*(\n|$)""")
_NUMERIC_ATTRIBUTE = re.compile(r"""['"]([^'"]+)['"]: (?:np\.\w+\()?([-+\d.eE]+|nan|inf)""")


def read_adjlist(source: Source) -> Records:
    """Adjacency lists: a node, then its neighbours. A line is a star, and no simplex."""
    if source.is_json and isinstance(source.json, dict):
        rows = [[node, *map(str, others)] for node, others in source.json.items()]
        numbers = [1] * len(rows)
    else:
        numbers, rows = _neighbours(source)
    lists = records_of_rows(source, [(numbers, rows)])
    sizes = lengths_of(lists.indptr)
    centres = lists.members[lists.indptr[:-1][sizes > 0]].repeat(sizes[sizes > 0])
    edges = np.stack([centres, lists.members], 1)
    return Records.of_edges(edges[edges[:, 0] != edges[:, 1]], lists.node_ids)


def _neighbours(source: Source) -> tuple[list[int], list[list[str]]]:
    lines = source.lines(("#", "%"))[1 if source.options.header else 0 :]
    if stray := next((number for number, line in lines if "{" in line), None):
        raise source.error("an adjacency list cannot hold attributes; write an edge list instead", stray)
    marked = [_AFTER_NODE.split(line, maxsplit=1) for _, line in lines]
    if all(len(parts) == 2 for parts in marked):
        rest = [(number, parts[1].strip("[]")) for (number, _), parts in zip(lines, marked, strict=True)]
        numbers, rows = rows_of_lines(source, rest)
        return numbers, [[parts[0], *row] for parts, row in zip(marked, rows, strict=True)]
    return rows_of_lines(source, lines)


def is_sif(source: Source) -> bool:
    """Plain edge lists go by this suffix too."""
    lines = [line for line in source.start.split("\n") if not line.startswith("#")]
    is_named = source.name.suffix == ".sif" and any(len(row) > 2 for row in _sif_fields(lines))
    return is_named or (source.start.startswith(_EXTENDED_SIF) and not source.options.names_columns)


def _sif_fields(lines: list[str]) -> list[list[str]]:
    """Only between tabs may names hold spaces."""
    delimiter = "\t" if any("\t" in line.strip() for line in lines) else None
    return [line.strip().split(delimiter) for line in lines]


def _has_sif_header(rows: list[list[str]]) -> bool:
    if not rows or len(rows[0]) < 3:
        return False
    start, relation, end, *_ = rows[0]
    is_unused = len(rows) > 1 and not any(relation in row for row in rows[1:])
    return (start.lower(), end.lower()) in _SIF_HEADERS or (is_unused and bool(_RELATION.fullmatch(relation)))


def read_sif(source: Source) -> Records:
    """Cytoscape's SIF: a node, a relation, and the nodes that it has that relation to."""
    lines = list(takewhile(lambda line: not line[1].startswith(_SIF_NODES), source.lines("#")))
    rows = _sif_fields([line for _, line in lines])
    has_header = _has_sif_header(rows) if source.options.header is None else source.options.header
    numbers, edges = [], []
    for (number, _), row in list(zip(lines, rows, strict=True))[1 if has_header else 0 :]:
        if len(row) == 2:
            raise source.error("expected a node, a relation and further nodes, but found two fields", number)
        pairs = [[row[0], other] for other in row[2 : 3 if has_header else None]] or [row]
        edges += pairs
        numbers += [number] * len(pairs)
    return replace(records_of_rows(source, [(numbers, edges)]), fill=True)


def is_gmt(source: Source) -> bool:
    if ".gmt" in source.name.suffixes:
        return "\t" in source.start or not source.holds_only_integers
    lines = source.start.split("\n")[:-1]
    is_ragged = len({line.count("\t") for line in lines}) > 2
    return is_ragged and all(map(_GENE_SET.fullmatch, filter(None, lines)))


def read_gmt(source: Source) -> Records:
    """Gene sets: a name, a description and the members, with tabs between them."""
    lines = source.lines("#")
    if lines and not any("\t" in line for _, line in lines):
        raise source.error("a GMT file has tabs between a set's name, its description and its members")
    sets = ((cell.strip(' "') for cell in line.split("\t")[2:]) for _, line in lines)
    rows = [list(dict.fromkeys(_DEGREE_OF_MEMBERSHIP.sub("", gene) for gene in genes)) for genes in sets]
    return records_of_rows(source, [([number for number, _ in lines], rows)])


def read_ahorn(source: Source) -> Records:
    """AHORN: a simplex on each line, with commas between its nodes and its attributes in JSON after them."""
    numbers: list[int] = []
    rows, attributes = [], []
    for number, line in source.lines("#"):
        members, brace, rest = line.partition("{")
        held = _parse(source, brace + rest, number) if brace else {}
        if members:
            numbers.append(number)
            rows.append(members.strip().split(","))
            attributes.append(held)
        elif rows:
            raise source.error("a second network starts here; save each in a file of its own", number)
    records = records_of_rows(source, [(numbers, rows)])
    sizes = lengths_of(records.indptr)
    for row in (sizes == 1).nonzero()[0]:
        records.attributes.setdefault(records.node_ids[records.members[records.indptr[row]]], attributes[row])
    of_simplices = [held if size > 1 else {} for held, size in zip(attributes, sizes, strict=True)]
    return weigh_by_attribute(source, records, of_simplices)


def _parse(source: Source, text: str, line: int) -> dict[str, Any]:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise source.error(f"the attributes are not valid JSON: {error.msg}", line) from None


def read_edgelist(source: Source) -> Records:
    """networkx's edge list, whose lines end in a Python dictionary."""
    parts = [(number, *line.replace('"{', "{").partition("{")) for number, line in source.lines("#")]
    numbers, rows = rows_of_lines(source, [(number, ends.rstrip(" \t,;|")) for number, ends, _, _ in parts])
    for number, row in zip(numbers, rows, strict=True):
        if len(row) != 2:
            hint = "if names hold spaces, write the list with another delimiter"
            raise source.error(f"expected two nodes before the attributes, not {len(row)}; {hint}", number)
    records = replace(records_of_rows(source, [(numbers, rows)]), fill=True)
    return weigh_by_attribute(source, records, [dict(_NUMERIC_ATTRIBUTE.findall(rest)) for *_, rest in parts])
