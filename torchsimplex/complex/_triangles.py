"""A complex given by an explicit list of triangles."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from torchsimplex._graph import (
    LOW_BITS,
    Bins,
    Graph,
    Rows,
    counting_sort,
    find_in_rows,
    locate,
    offsets,
    put,
    row_of_each,
    unique_rows,
    upper_edges,
)
from torchsimplex._runtime import Kernel, check_index, check_weight, helper, require_memory, warn

_BYTES_PER_LISTED_TRIANGLE = 36  # Three int64 corners, a key, and a share of the working arrays.
_MOST_CORNERS = 8  # More rows are far likelier a transposed list than points in so many dimensions.
NO_EDGES = np.empty((2, 0), np.int64)


def read_face(face: Any, weight: Any, name: str, follows_pyg: bool = False) -> tuple[np.ndarray, Any]:
    """The ``[3, T]`` triangles, and their weights. Those of a larger simplex each take its weight.

    ``[4, 3]`` is refused as four transposed triangles, unless ``face`` ``follows_pyg``.
    """
    shape = tuple(getattr(face, "shape", ()))
    is_larger = len(shape) == 2 and 3 < shape[0] <= _MOST_CORNERS
    if not is_larger or (shape[1] == 3 and not (follows_pyg and shape[0] == 4)):
        return check_index(face, name, 3), weight
    corners = np.array(list(combinations(range(shape[0]), 3))).T
    if weight is not None:
        weight = check_weight(weight, "weight", shape[1]).repeat(corners.shape[1])
    return check_index(face, name, shape[0])[corners].reshape(3, -1), weight


def zeroed(size: int, *dtypes: Any) -> Callable[[], tuple[np.ndarray, ...]]:
    """The ``scratch`` of a kernel: an array of zeros for each dtype."""
    return lambda: tuple(np.zeros(size, dtype) for dtype in dtypes)


def require_listable(num_triangles: int, bytes_each: int = _BYTES_PER_LISTED_TRIANGLE) -> None:
    require_memory(
        num_triangles * bytes_each,
        f"listing {num_triangles:,} triangles",
        "Clustering, embeddings, adjacency() and laplacian() need no list; to get one, drop the largest "
        "simplices with max_simplex_size.",
    )


class Triangles:
    """Distinct triangles ``a < b < c`` in sorted order: row ``a`` holds the keys ``b << 32 | c``."""

    count_repeats = False
    simplices: Rows | None = None

    def __init__(
        self, rows: Rows, extra_edges: np.ndarray = NO_EDGES, counts: np.ndarray | None = None
    ) -> None:
        self.rows = rows
        self.indptr, self.keys = rows
        self.extra_edges = extra_edges
        self.counts = counts  # How often each triangle occurs, where that is its weight.
        self.num_nodes = len(self.indptr) - 1
        self.num_triangles = len(self.keys)
        self._sides: np.ndarray | None = None

    @classmethod
    def from_face(cls, face: np.ndarray, edges: np.ndarray, num_nodes: int) -> Triangles:
        work = face.size + num_nodes
        indptr, keys = counting_sort(_emit_triangles, face, num_rows=num_nodes, work=work)
        if num_degenerate := face.shape[1] - len(keys):
            warn(f"{num_degenerate:,} triangle(s) repeat a vertex; each counts as its edge")
            flat = face[:, (face[0] == face[1]) | (face[1] == face[2]) | (face[0] == face[2])]
            edges = np.concatenate([edges, np.stack([flat.min(axis=0), flat.max(axis=0)])], axis=1)
        return cls(Rows(indptr, unique_rows(indptr, keys)[0]), edges.copy())

    @property
    def triangles(self) -> Triangles:
        return self

    def face(self, dtype: Any = np.int64) -> np.ndarray:
        face = np.empty((3, self.num_triangles), dtype)
        face[0] = row_of_each(self.indptr)
        np.right_shift(self.keys, 32, out=face[1])
        np.bitwise_and(self.keys, LOW_BITS, out=face[2])
        return face

    def find(self, face: np.ndarray) -> np.ndarray:
        """The position of each column of ``face``, whatever its vertex order, or -1."""
        lowest, highest = face.min(axis=0), face.max(axis=0)
        middle = face.sum(axis=0) - lowest - highest
        return find_in_rows(self.rows, lowest, middle << 32 | highest)

    def sides(self, graph: Graph) -> np.ndarray:
        """The numbers in the complex's ``graph`` of each triangle's three edges: ``[T, 3]``."""
        if self._sides is None:
            sides = np.empty((self.num_triangles, 3), np.int64)
            work = 6 * self.num_triangles + graph.num_entries
            scratch = zeroed(self.num_nodes, np.int64)
            _number_sides.over_rows(self.indptr, self.rows, graph.upper, sides, work=work, scratch=scratch)
            self._sides = sides
        return self._sides

    @cached_property
    def graph(self) -> Graph:
        size, work = self.num_nodes, 3 * self.num_triangles + self.num_nodes
        by_middle = counting_sort(_emit_by_middle, self.keys, num_rows=size, dtype=np.int32, work=work)
        extra = upper_edges(self.extra_edges, size)
        most_neighbours = np.diff(2 * self.indptr + by_middle.indptr + extra.indptr)
        starts = offsets(np.minimum(most_neighbours, np.arange(size)[::-1]) + 1)  # One spare for _tally.
        upper, stops = Rows(starts, np.empty(starts[-1], np.int64)), np.empty(size, np.int64)
        work, scratch = work + len(extra.items), zeroed(size, np.int32)
        _count_pairs.over_rows(starts, self.rows, by_middle, extra, upper, stops, work=work, scratch=scratch)
        return Graph.from_upper(upper, stops)


@Kernel
def _emit_triangles(face: np.ndarray, bins: Bins) -> None:
    for column in range(face.shape[1]):
        u, v, w = face[0, column], face[1, column], face[2, column]
        if u != v and v != w and u != w:
            lowest, highest = min(u, v, w), max(u, v, w)
            put(bins, lowest, (u + v + w - lowest - highest) << 32 | highest)


@Kernel
def _emit_by_middle(keys: np.ndarray, bins: Bins) -> None:
    for key in keys:
        put(bins, key >> 32, key & LOW_BITS)


@helper
def _tally(neighbour: Any, count: int, tally: np.ndarray, keys: np.ndarray, stop: int) -> int:
    # A tally is one above the count, so that 0 means unseen even for an edge in no triangle.
    is_new = 1 if tally[neighbour] == 0 else 0
    keys[stop] = neighbour
    tally[neighbour] += count + is_new
    return stop + is_new


@Kernel
def _count_pairs(
    first: int, end: int, triangles: Rows, by_middle: Rows, extra: Rows, upper: Rows, stops: Any, tally: Any
) -> None:
    (indptr, triangle_keys), (middle_indptr, highest) = triangles, by_middle
    (edge_indptr, edge_keys), (starts, keys) = extra, upper
    for node in range(first, end):
        stop = starts[node]
        for position in range(indptr[node], indptr[node + 1]):
            stop = _tally(triangle_keys[position] >> 32, 1, tally, keys, stop)
            stop = _tally(triangle_keys[position] & LOW_BITS, 1, tally, keys, stop)
        for position in range(middle_indptr[node], middle_indptr[node + 1]):
            stop = _tally(np.int64(highest[position]), 1, tally, keys, stop)
        for position in range(edge_indptr[node], edge_indptr[node + 1]):
            stop = _tally(edge_keys[position] >> 32, 0, tally, keys, stop)
        for position in range(starts[node], stop):
            neighbour = keys[position]
            keys[position] = neighbour << 32 | (tally[neighbour] - 1)
            tally[neighbour] = 0
        stops[node] = stop


@Kernel
def _number_sides(first: int, end: int, triangles: Rows, edges: Rows, sides: Any, edge_to: Any) -> None:
    (indptr, keys), (edge_indptr, edge_ends) = triangles, edges
    for a in range(first, end):
        for edge in range(edge_indptr[a], edge_indptr[a + 1]):
            edge_to[edge_ends[edge]] = edge
        for triangle in range(indptr[a], indptr[a + 1]):
            b, c = keys[triangle] >> 32, keys[triangle] & LOW_BITS
            edge = locate(edge_ends, edge_indptr[b], edge_indptr[b + 1], c)
            sides[triangle, 0], sides[triangle, 1], sides[triangle, 2] = edge_to[b], edge_to[c], edge
