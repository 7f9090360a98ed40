"""A complex given by an explicit list of triangles."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from torchsimplex._jit import Kernel, helper
from torchsimplex._memory import require_memory
from torchsimplex.complex._graph import Graph, upper_edges
from torchsimplex.complex._rows import LOW_BITS, find_in_rows, offsets, row_of_each, unique_rows

_BYTES_PER_LISTED_TRIANGLE = 36


def require_listable(num_triangles: int, bytes_each: int = _BYTES_PER_LISTED_TRIANGLE) -> None:
    require_memory(
        num_triangles * bytes_each,
        f"listing {num_triangles:,} triangles",
        "Clustering, embeddings, adjacency() and laplacian() need no list; to get one, drop the largest "
        "simplices with max_simplex_size.",
    )


class Triangles:
    """Distinct triangles ``a < b < c`` in sorted order: row ``a`` holds the keys ``b << 32 | c``."""

    def __init__(
        self,
        indptr: np.ndarray,
        keys: np.ndarray,
        extra_edges: np.ndarray | None = None,
        counts: np.ndarray | None = None,
    ) -> None:
        self.indptr = indptr
        self.keys = keys
        self.extra_edges = np.empty((2, 0), np.int64) if extra_edges is None else extra_edges
        self.counts = counts  # How often each triangle occurs, where that is its weight.
        self.num_nodes = len(indptr) - 1
        self.num_triangles = len(keys)

    @classmethod
    def from_face(cls, face: np.ndarray, edges: np.ndarray, num_nodes: int) -> tuple[Triangles, int]:
        """Also returns how many columns of ``face`` repeat a vertex. Those count as their edge."""
        work = face.size + num_nodes
        indptr, keys = _group_triangles(face, num_nodes, work=work)
        num_degenerate = face.shape[1] - len(keys)
        if num_degenerate:
            flat = face[:, (face[0] == face[1]) | (face[1] == face[2]) | (face[0] == face[2])]
            edges = np.concatenate([edges, np.stack([flat.min(axis=0), flat.max(axis=0)])], axis=1)
        keys, _ = unique_rows(indptr, keys)
        return cls(indptr, keys, edges.copy()), num_degenerate

    @property
    def triangles(self) -> Triangles:
        return self

    def face(self) -> np.ndarray:
        face = np.empty((3, self.num_triangles), np.int64)
        _unpack.over_rows(self.indptr, self.indptr, self.keys, face, work=self.num_triangles + self.num_nodes)
        return face

    def find(self, face: np.ndarray) -> np.ndarray:
        """The position of each column of ``face``, whatever its vertex order, or -1."""
        lowest, highest = face.min(axis=0), face.max(axis=0)
        middle = face.sum(axis=0) - lowest - highest
        return find_in_rows(self.indptr, self.keys, lowest, middle << 32 | highest)

    def sides(self, graph: Graph) -> np.ndarray:
        """The numbers in ``graph`` of each triangle's three edges: ``[T, 3]``."""
        sides = np.empty((self.num_triangles, 3), np.int64)
        work = 6 * self.num_triangles + graph.num_entries
        _number_sides.over_rows(self.indptr, self.indptr, self.keys, *graph.upper, sides, work=work)
        return sides

    @cached_property
    def graph(self) -> Graph:
        work = 3 * self.num_triangles + self.num_nodes
        by_middle = _group_by_middle(self.keys, self.num_nodes, work=work)
        extra = upper_edges(self.extra_edges, self.num_nodes)
        most_neighbours = np.diff(2 * self.indptr + by_middle[0] + extra[0])
        starts = offsets(np.minimum(most_neighbours, np.arange(self.num_nodes)[::-1]))
        stops, keys = np.empty(self.num_nodes, np.int64), np.empty(starts[-1], np.int64)
        sources = (self.indptr, self.keys, *by_middle, *extra)
        _count_pairs.over_rows(starts, *sources, starts, stops, keys, work=work + len(extra[1]))
        return Graph.from_upper(starts, stops, keys)

    def state(self) -> dict[str, Any]:
        face = np.stack([row_of_each(self.indptr), self.keys >> 32, self.keys & LOW_BITS], dtype=np.int32)
        return {"kind": "triangles", "face": face, "edges": self.extra_edges}


@Kernel
def _group_triangles(face: np.ndarray, num_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    indptr = np.zeros(num_nodes + 2, np.int64)
    for column in range(face.shape[1]):
        u, v, w = face[0, column], face[1, column], face[2, column]
        if u != v and v != w and u != w:
            indptr[min(u, v, w) + 2] += 1
    indptr = indptr.cumsum()
    keys = np.empty(indptr[-1], np.int64)
    for column in range(face.shape[1]):
        u, v, w = face[0, column], face[1, column], face[2, column]
        if u != v and v != w and u != w:
            lowest, highest = min(u, v, w), max(u, v, w)
            keys[indptr[lowest + 1]] = (u + v + w - lowest - highest) << 32 | highest
            indptr[lowest + 1] += 1
    return indptr[:-1], keys


@Kernel
def _unpack(first: int, end: int, indptr: np.ndarray, keys: np.ndarray, face: np.ndarray) -> None:
    for node in range(first, end):
        for triangle in range(indptr[node], indptr[node + 1]):
            face[0, triangle] = node
            face[1, triangle] = keys[triangle] >> 32
            face[2, triangle] = keys[triangle] & LOW_BITS


@Kernel
def _group_by_middle(keys: np.ndarray, num_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    indptr = np.zeros(num_nodes + 2, np.int64)
    for key in keys:
        indptr[(key >> 32) + 2] += 1
    indptr = indptr.cumsum()
    highest = np.empty(len(keys), np.int32)
    for key in keys:
        highest[indptr[(key >> 32) + 1]] = key & LOW_BITS
        indptr[(key >> 32) + 1] += 1
    return indptr[:-1], highest


@helper
def _tally(neighbour: Any, count: int, tally: np.ndarray, seen: np.ndarray, num_seen: int) -> int:
    # A tally is one above the count, so that 0 means unseen even for an edge in no triangle.
    is_new = 1 if tally[neighbour] == 0 else 0
    seen[num_seen] = neighbour
    tally[neighbour] += count + is_new
    return num_seen + is_new


@Kernel
def _count_pairs(
    first: int,
    end: int,
    indptr: np.ndarray,
    triangle_keys: np.ndarray,
    middle_indptr: np.ndarray,
    highest: np.ndarray,
    edge_indptr: np.ndarray,
    edge_keys: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    keys: np.ndarray,
) -> None:
    tally, seen = np.zeros(len(stops), np.int32), np.empty(len(stops) + 1, np.int32)
    for node in range(first, end):
        num_seen = 0
        for position in range(indptr[node], indptr[node + 1]):
            num_seen = _tally(triangle_keys[position] >> 32, 1, tally, seen, num_seen)
            num_seen = _tally(triangle_keys[position] & LOW_BITS, 1, tally, seen, num_seen)
        for position in range(middle_indptr[node], middle_indptr[node + 1]):
            num_seen = _tally(highest[position], 1, tally, seen, num_seen)
        for position in range(edge_indptr[node], edge_indptr[node + 1]):
            num_seen = _tally(edge_keys[position] >> 32, 0, tally, seen, num_seen)
        for offset in range(num_seen):
            keys[starts[node] + offset] = np.int64(seen[offset]) << 32 | (tally[seen[offset]] - 1)
            tally[seen[offset]] = 0
        stops[node] = starts[node] + num_seen


@Kernel
def _number_sides(
    first: int,
    end: int,
    indptr: np.ndarray,
    keys: np.ndarray,
    edge_indptr: np.ndarray,
    edge_ends: np.ndarray,
    sides: np.ndarray,
) -> None:
    edge_to = np.empty(len(indptr), np.int64)
    for a in range(first, end):
        for edge in range(edge_indptr[a], edge_indptr[a + 1]):
            edge_to[edge_ends[edge]] = edge
        for triangle in range(indptr[a], indptr[a + 1]):
            b, c = keys[triangle] >> 32, keys[triangle] & LOW_BITS
            edge, length = edge_indptr[b], edge_indptr[b + 1] - edge_indptr[b]
            while length > 1:
                edge += (length >> 1) * (edge_ends[edge + (length >> 1)] <= c)
                length -= length >> 1
            sides[triangle, 0], sides[triangle, 1], sides[triangle, 2] = edge_to[b], edge_to[c], edge
