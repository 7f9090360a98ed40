"""Pajek's networks and projects. networkx drops their lists of arcs and edges."""

import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from torchsimplex.io._files import Line, Source
from torchsimplex.io._formats.graphs import named_by, unescaped
from torchsimplex.io._options import advice
from torchsimplex.io._records import Records, weigh
from torchsimplex.io._tables import grouping_side, matrix_records
from torchsimplex.io._tokens import NUMBER, as_float, integers_of

# It opens with a section, or has its vertices below a title.
START = r"(?im)([%#/].*\n|\s)*+\*(vertices\s|network|partition|description)|(.*\n)*?\*vertices[ \t][ \t\d]+$"
_FIELD = re.compile(r'"(.*?)"(?=\s|$)|(\S+)')
_RELATION = re.compile(r"^\d+:\s*")
_LINKS = ("edges", "arcs", "links", "edgeslist", "arcslist", "matrix")
_OBJECTS = ("partition", "vector", "permutation", "cluster", "hierarchy")


class _Section(NamedTuple):
    name: str
    title: Line
    lines: list[Line]


def read(source: Source) -> Records:
    sections = _sections(source)
    owners = [None, *(section.name for section in sections)]
    starts = [i for i, one in enumerate(sections) if one.name == "vertices" and owners[i] not in _OBJECTS]
    if not starts:
        raise source.error("not valid Pajek: it has no network with *Vertices")
    if len(starts) > 1:
        source.warn(f"it holds {len(starts)} networks, of which only the first is read")
    vertices, *rest = sections[starts[0] : [*starts, None][1]]
    size, first_mode, *_ = *integers_of(source, vertices.title), 0, 0
    num_letters = sum(len(line) for section in sections for _, line in section.lines)
    source.check_declared(size, num_letters, vertices.title[0])
    labels = _labels(source, vertices)
    is_usual = all(0 < node <= size for node in labels)
    if not is_usual and size not in (0, len(labels)):
        raise source.error(f"it declares {size:,} vertices, but numbers them otherwise", vertices.title[0])
    ids = list(range(1, size + 1) if is_usual else labels)  # Scripts count from 0, or keep their own ids.
    index_of: dict[Any, int] = {node: index for index, node in enumerate(ids)}
    if len(set(labels.values())) == len(labels):
        index_of |= {label: index_of[node] for node, label in labels.items()}
    links: list[tuple[int, int, float]] = []
    for section in rest:
        if section.name == "matrix":
            links += _matrix(source, section, len(ids), first_mode)
        elif section.name in _LINKS:
            links += _links(source, section, index_of)
    entries = np.array(links, np.float64).reshape(-1, 3)
    edges = entries[:, :2].astype(np.int64)
    if grouping_side(source) is None:
        records = weigh(source, Records.of_edges(edges, ids), entries[:, 2])
        if 0 < first_mode < size:
            source.warn(
                "this network has two modes, so no triangles; to make a group of each vertex of the second, "
                f"say {advice(group_by=1)}, and of the first {advice(group_by=0)}"
            )
    else:
        records = _groups(source, np.sort(edges), entries[:, 2], ids, first_mode)
    records.attributes = _attributes(labels, sections, ids)
    return named_by(source, records, "label")


def _sections(source: Source) -> list[_Section]:
    sections = [_Section("", (0, ""), [])]
    for number, line in source.lines(("%", "#", "/*")):
        if match := re.match(r"\*\s*([A-Za-z]*)(.*)", line):
            sections.append(_Section(match[1].lower(), (number, match[2].partition("%")[0].strip()), []))
            if sections[-1].name not in (*_LINKS, *_OBJECTS, "vertices", "network", "description", "end", ""):
                raise source.error(f"the section *{match[1]} is not read; remove it", number)
        else:
            sections[-1].lines.append((number, line))
    return sections


def _fields(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _FIELD.findall(line)] if '"' in line else line.split()


def _labels(source: Source, vertices: _Section) -> dict[int, str | None]:
    labels = {}
    for number, line in vertices.lines:
        node, label, *_ = *_fields(line), None
        if not str(node).isdecimal():
            raise source.error(f"expected the number of a vertex, but found {line[:60]!r}", number)
        labels[int(str(node))] = label or None
    return labels


def _matrix(source: Source, section: _Section, size: int, first_mode: int) -> list[tuple[int, int, float]]:
    values = np.array(" ".join(line for _, line in section.lines).split(), np.float64)
    shape = (first_mode or size, size - first_mode)
    if len(values) != shape[0] * shape[1]:
        raise source.error(f"expected {shape[0]} x {shape[1]} entries, not {len(values):,}", section.title[0])
    rows, columns = values.reshape(shape).nonzero()
    return list(zip(rows, columns + first_mode, values[values != 0], strict=True))


def _links(source: Source, section: _Section, index_of: dict[Any, int]) -> list[tuple[int, int, float]]:
    """Vertices go by number, or by label. In a list, a minus marks a negative link."""
    links, is_list = [], section.name.endswith("list")
    for number, line in section.lines:
        fields = _fields(_RELATION.sub("", line))
        names = [name.removeprefix("-") for name in fields] if is_list else [*fields, "", ""][:2]
        try:
            start, *ends = (index_of[int(name) if name.isdecimal() else name] for name in names)
        except KeyError:
            raise source.error(f"expected declared vertices, but found {line[:60]!r}", number) from None
        has_weight = not is_list and len(fields) > 2 and NUMBER.fullmatch(fields[2])
        links += [(start, end, as_float(fields[2]) if has_weight else 1.0) for end in ends]
    return links


def _groups(source: Source, edges: np.ndarray, values: Any, ids: list[int], first_mode: int) -> Records:
    from scipy.sparse import coo_array

    if not ((edges[:, 0] < first_mode) & (edges[:, 1] >= first_mode)).all():
        raise source.error("group_by (--group-by) needs a network of two modes; leave it out")
    matrix = coo_array((values, (edges[:, 0], edges[:, 1] - first_mode)), (first_mode, len(ids) - first_mode))
    return matrix_records(source, matrix, ids[:first_mode], ids[first_mode:])


def _attributes(labels: dict[int, str | None], sections: list[_Section], ids: list[int]) -> dict[Any, Any]:
    """Each vertex's label, and its value in each partition and vector of a project."""
    attributes = {node: {"label": label and unescaped(label)} for node, label in labels.items()}
    for owner, values in pairwise(sections):
        if owner.name in _OBJECTS[:2] and len(values.lines) == len(ids):
            for node, (_, value) in zip(ids, values.lines, strict=True):
                attributes.setdefault(node, {})[owner.title[1].strip('"') or owner.name] = value
    return attributes
