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
    offsets,
    put,
    row_of_each,
    unique_rows,
)
from torchsimplex._runtime import Kernel, check_num_nodes, helper, require_memory, warn

_BYTES_PER_NODE = 100  # About a dozen arrays with an entry for each node are alive at once.
_BYTES_PER_LISTED_TRIANGLE = 36  # Three int64 corners, a key, and a share of the working arrays.
NO_EDGES = np.empty((2, 0), np.int64)


def checked_size(num_nodes: int | None, **indices: np.ndarray) -> int:
    num_nodes = check_num_nodes(num_nodes, **indices)
    hint = "If the ids are sparse, use SimplicialComplex.from_simplices, which renumbers them."
    require_memory(num_nodes * _BYTES_PER_NODE, f"a complex of {num_nodes:,} nodes", hint)
    return num_nodes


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
            pairs = combinations(self.face(np.int32), 2)
            self._sides = np.stack([find_in_rows(graph.upper, *ends) for ends in pairs], axis=1)
        return self._sides

    @cached_property
    def graph(self) -> Graph:
        size, work = self.num_nodes, 3 * self.num_triangles + self.extra_edges.size + self.num_nodes
        edges = (self.keys, self.extra_edges)
        others = counting_sort(_emit_other_edges, *edges, num_rows=size, dtype=np.uint32, work=work)
        most_neighbours = np.diff(2 * self.indptr + others.indptr)
        starts = offsets(np.minimum(most_neighbours, np.arange(size)[::-1]) + 1)  # One spare for _tally.
        upper, stops = Rows(starts, np.empty(starts[-1], np.int64)), np.empty(size, np.int64)
        tally = zeroed(size, np.int32)
        _count_pairs.over_rows(starts, self.rows, others, upper, stops, work=work, scratch=tally)
        return Graph.from_upper(upper, stops)


@Kernel
def _emit_triangles(face: np.ndarray, bins: Bins) -> None:
    for column in range(face.shape[1]):
        u, v, w = face[0, column], face[1, column], face[2, column]
        if u != v and v != w and u != w:
            lowest, highest = min(u, v, w), max(u, v, w)
            put(bins, lowest, (u + v + w - lowest - highest) << 32 | highest)


@Kernel
def _emit_other_edges(keys: np.ndarray, extra_edges: np.ndarray, bins: Bins) -> None:
    """Each triangle's side ``b c`` and each further edge, as ``higher node << 1 | count``."""
    for key in keys:
        put(bins, key >> 32, (key & LOW_BITS) << 1 | 1)
    for edge in range(extra_edges.shape[1]):
        u, v = extra_edges[0, edge], extra_edges[1, edge]
        if u != v:
            put(bins, min(u, v), max(u, v) << 1)


@helper
def _tally(neighbour: Any, count: Any, tally: np.ndarray, keys: np.ndarray, stop: int) -> int:
    # A tally is one above the count, so that 0 means unseen even for an edge in no triangle.
    is_new = 1 if tally[neighbour] == 0 else 0
    keys[stop] = neighbour
    tally[neighbour] += count + is_new
    return stop + is_new


@Kernel
def _count_pairs(first: int, end: int, rows: Rows, others: Rows, upper: Rows, stops: Any, tally: Any) -> None:
    (indptr, triangle_keys), (other_indptr, other_keys), (starts, keys) = rows, others, upper
    for node in range(first, end):
        stop = starts[node]
        for position in range(indptr[node], indptr[node + 1]):
            stop = _tally(triangle_keys[position] >> 32, 1, tally, keys, stop)
            stop = _tally(triangle_keys[position] & LOW_BITS, 1, tally, keys, stop)
        for position in range(other_indptr[node], other_indptr[node + 1]):
            key = np.int64(other_keys[position])
            stop = _tally(key >> 1, key & 1, tally, keys, stop)
        for position in range(starts[node], stop):
            neighbour = keys[position]
            keys[position] = neighbour << 32 | (tally[neighbour] - 1)
            tally[neighbour] = 0
        stops[node] = stop
