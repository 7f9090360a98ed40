"""OFF, OBJ and STL, and what all meshes share. Nodes are the vertices' positions in the file, from 0."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

import numpy as np

from torchsimplex._graph import Graph, offsets
from torchsimplex.io._files import Source
from torchsimplex.io._options import advice
from torchsimplex.io._records import Records

CUT_OFF = "it holds fewer vertices and faces than it declares, so it is cut off"
_OFF_KEYWORD = r"(ST)?(C)?(N)?(4)?(n)?OFF"
_OFF = re.compile(rf"(?:#.*\n|\s)*+{_OFF_KEYWORD}(#.*\n|\s)*+\d+\s+\d+")
_BINARY_OFF = re.compile(rf"(?:#.*\n|\s)*+{_OFF_KEYWORD}[ \t]+BINARY.*\n".encode())
# Vertices with decimals below any comments, or plain ones and then a face.
OBJ = r"((#|mtllib |usemtl |[ogs] ).*\n|\s)*+v([ \t]+-?\d*\.\d\S*){3}|(v([ \t]+[-\d.eE]+){3}\s+){3,}+f\s+-?\d"
STL = r"(?is)solid.*?\sloop\s+vertex\s"
_LOOP = re.compile(r"\sloop\s+vertex\s", re.IGNORECASE)
_VERTEX = re.compile(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)", re.IGNORECASE)
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_STL_HEADER = 84  # Bytes: a title of 80, and the count of facets.
_BAD_STL = "not a valid STL mesh, or one that is cut off"


def take(rows: Iterator[list[str]], count: int, fields: list[str]) -> list[str]:
    """Lengthen ``fields`` by further lines until they suffice. What is left over is a colour or a normal."""
    while len(fields) < count:
        fields += next(rows)
    return fields[:count]


def fans(sizes: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """The ``[T, 3]`` triangles that share each polygon's first corner."""
    counts = np.maximum(sizes - 2, 0)
    first = offsets(sizes)[:-1].repeat(counts)
    second = first + 1 + np.arange(len(first)) - offsets(counts)[:-1].repeat(counts)
    return corners[np.stack([first, second, second + 1], 1)]


def mesh_records(source: Source, points: np.ndarray, triangles: np.ndarray, edges: Any = ()) -> Records:
    """``edges`` are the pairs of vertices that the file lists beside its faces."""
    if not len(triangles):
        raise source.error("the mesh has no faces; for a cloud of points, use SimplicialComplex.from_points")
    members = np.append(triangles, edges).astype(np.int64)
    if not 0 <= members.min() <= members.max() < len(points):
        raise source.error(f"a face or edge names a vertex that is not among the mesh's {len(points):,}")
    points = np.pad(points[:, :3].astype(np.float64), ((0, 0), (0, max(3 - points.shape[1], 0))))
    triangles, nodes = triangles.astype(np.int64), np.arange(len(points))
    _, first, place = np.unique(points, axis=0, return_index=True, return_inverse=True)
    first_copy = first[place.ravel()]
    if source.options.weld:
        nodes = np.sort(first)
        members = np.searchsorted(nodes, first_copy[members])
    elif len(first) < len(points):
        apart, welded = (_count_pieces(faces, len(points)) for faces in (triangles, first_copy[triangles]))
        if welded < apart:
            source.warn(
                f"{len(points) - len(first):,} vertices are duplicates of others at the same coordinates, "
                f"which splits the mesh into {apart:,} components instead of {welded:,}; "
                f"to join them, say {advice(weld=True)}"
            )
    indptr = offsets(np.repeat([3, 2], [len(triangles), len(edges)]))
    return Records(indptr, members, nodes.tolist(), positions=points[nodes])


def _polygon_records(source: Source, points: Any, polygons: list[list[Any]]) -> Records:
    corners = np.array(list(chain.from_iterable(polygons)), np.int64)
    triangles = fans(np.fromiter(map(len, polygons), np.int64), corners)
    edges = [list(map(int, polygon)) for polygon in polygons if len(polygon) == 2]
    return mesh_records(source, np.array(points, np.float64), triangles, edges)


def _count_pieces(triangles: np.ndarray, size: int) -> int:
    graph = Graph.from_edges(np.stack([triangles[:, :2].ravel(), triangles[:, 1:].ravel()]), size)
    return int(graph.unweighted().components.max()) + 1


def is_off(source: Source) -> bool:
    return bool(_OFF.match(source.start) or _BINARY_OFF.match(source.magic))


def read_off(source: Source) -> Records:
    """Geomview's Object File Format, with or without colours and normals."""
    if keyword := _BINARY_OFF.match(source.magic):
        return _read_binary_off(source, keyword)
    text = re.sub("#.*", "", source.rough_text()).strip()
    # The keyword is optional, and ModelNet's counts follow it without a space.
    rows = filter(None, map(str.split, re.sub(f"^{_OFF_KEYWORD}", "", text).split("\n")))
    try:
        counts = take(rows, 3 if re.match(r"\w*nOFF", text) else 2, [])
        dimension, num_vertices, num_faces = map(int, ["3", *counts][-3:])
        points = [take(rows, dimension, []) for _ in range(num_vertices)]
        faces = [take(rows, int((row := next(rows))[0]), row[1:]) for _ in range(num_faces)]
    except StopIteration:
        raise source.error(CUT_OFF) from None
    if any(len(row) > 3 for row in rows):
        source.warn(f"what follows the {num_faces:,} faces that it declares is ignored")
    return _polygon_records(source, points, faces)


def _read_binary_off(source: Source, keyword: re.Match[bytes]) -> Records:
    """Big-endian words. A face is its size and vertices, then the size of its colour and that colour."""
    content, faces = source.content()[keyword.end() :], []
    words = np.frombuffer(content, ">i4", len(content) // 4)
    texture, colour, normal, homogeneous, has_dimension = map(bool, keyword.groups())
    dimension, num_vertices, num_faces, _ = [3, *words[: 3 + has_dimension].tolist()][-4:]
    width = dimension + homogeneous + 3 * normal + 4 * colour + 2 * texture
    position = 3 + has_dimension + num_vertices * width
    points = words[3 + has_dimension : position].view(">f4")
    for _ in range(num_faces):
        if position >= len(words) or not position < (end := position + 1 + int(words[position])) < len(words):
            raise source.error(CUT_OFF)
        faces.append(words[position + 1 : end].tolist())
        position = end + 1 + abs(int(words[end]))
    return _polygon_records(source, points.reshape(-1, width)[:, :dimension], faces)


def read_obj(source: Source) -> Records:
    """Wavefront OBJ. Groups, materials, normals and textures play no part."""
    points: list[list[float]] = []
    polygons, held = [], ""
    for number, text in enumerate(source.rough_text().split("\n"), 1):
        line, held = held + text.partition("#")[0].strip(), ""
        if line.endswith("\\"):
            held = line[:-1] + " "
            continue
        kind, *fields = line.split() or [""]
        try:
            if kind == "v":
                points.append([float(field.replace(",", ".")) for field in [*fields, "0"][:3]])
            elif kind in ("f", "l"):
                given = (int(field.partition("/")[0]) for field in fields)
                corners = [index - 1 if index >= 0 else index + len(points) for index in given]
                polygons += [corners] if kind == "f" else list(map(list, pairwise(corners)))
        except ValueError:
            raise source.error(f"expected numbers, but found {line[:60]!r}", number) from None
    return _polygon_records(source, points, polygons)


def read_stl(source: Source) -> Records:
    """STL, as text or binary. It repeats a vertex for each triangle, so coordinates are a node's identity."""
    if _LOOP.search(source.start):  # Binary files may open with "solid" too.
        text = source.rough_text().lower()
        if not re.search(r"end\s*solid", text[text.rfind("endfacet") :]):
            raise source.error(_BAD_STL)
        corners = np.array(_VERTEX.findall(text, text.find("loop")), np.float64).reshape(-1, 3)
    else:
        content = source.content()
        room = (len(content) - _STL_HEADER) // _FACET.itemsize
        count = int.from_bytes(content[_STL_HEADER - 4 : _STL_HEADER], "little") or room
        if not 0 <= count <= room:
            raise source.error(_BAD_STL)
        corners = np.frombuffer(content, _FACET, count, _STL_HEADER)["corners"].reshape(-1, 3)
    points, vertex_of = np.unique(corners, axis=0, return_inverse=True)
    return mesh_records(source, points, vertex_of.reshape(-1, 3))
