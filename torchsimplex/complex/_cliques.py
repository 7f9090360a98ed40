"""A complex given by a graph whose triangles are all filled, but for a list of hollow ones."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from torchsimplex._jit import Kernel
from torchsimplex.complex._graph import Graph, upper_edges
from torchsimplex.complex._rows import find_in_rows, lengths_of, offsets, row_of_each, unique_rows
from torchsimplex.complex._triangles import Triangles, require_listable

# Searching a row beats scanning it once it is this many times longer than the list of candidates.
_SEARCH_RATIO = 16
_SIDES = ((0, 1), (0, 2), (1, 2))


class Cliques:
    """Counts the triangles on each edge without listing them."""

    def __init__(self, edge_index: np.ndarray, num_nodes: int) -> None:
        self.num_nodes = num_nodes
        self.hollow: Triangles | None = None
        self._indptr, keys = upper_edges(edge_index, num_nodes)
        self._keys, _ = unique_rows(self._indptr, keys)

    def holds(self, face: np.ndarray) -> np.ndarray:
        """Whether each sorted column is a filled triangle."""
        found = [find_in_rows(self._indptr, self._keys, face[u], face[v] << 32) for u, v in _SIDES]
        is_triangle = np.min(found, axis=0) >= 0
        return is_triangle if self.hollow is None else is_triangle & (self.hollow.find(face) < 0)

    @cached_property
    def graph(self) -> Graph:
        graph = count_common_neighbours(Graph.from_upper(self._indptr, self._indptr[1:], self._keys))
        if self.hollow is not None:
            graph.weights[graph.find(self.hollow.graph.rows, self.hollow.graph.indices)] -= (
                self.hollow.graph.weights
            )
        return graph

    @cached_property
    def num_triangles(self) -> int:
        return self.graph.count_triangles()

    @cached_property
    def triangles(self) -> Triangles:
        ends = (self._keys >> 32).astype(np.int32)
        lengths, work = np.empty(self.num_nodes, np.int64), _intersection_work(self._indptr)
        edge_closes, keys = np.ones(len(ends), np.bool_), np.empty(0, np.int64)
        _close_wedges.over_rows(self._indptr, self._indptr, ends, edge_closes, lengths, keys, work=work)
        indptr = offsets(lengths)
        require_listable(int(indptr[-1]))
        keys = np.empty(indptr[-1], np.int64)
        if len(keys):
            _close_wedges.over_rows(indptr, self._indptr, ends, edge_closes, indptr, keys, work=work)
        if self.hollow is not None:
            keys = np.delete(
                keys, find_in_rows(indptr, keys, row_of_each(self.hollow.indptr), self.hollow.keys)
            )
            indptr = indptr - self.hollow.indptr
        return Triangles(indptr, keys)

    def state(self) -> dict[str, Any]:
        edges = np.stack([row_of_each(self._indptr), self._keys >> 32])
        return {
            "kind": "graph",
            "edges": edges,
            "hollow": None if self.hollow is None else self.hollow.face(),
        }


def _intersection_work(indptr: np.ndarray) -> float:
    lengths = lengths_of(indptr).astype(np.float64)
    return float((lengths * lengths).sum()) / 2 + int(indptr[-1]) + len(lengths)


def count_common_neighbours(graph: Graph) -> Graph:
    """The triangle motif adjacency of ``graph``: each edge weighs as many triangles as it closes."""
    counts = np.empty(graph.num_entries)
    _count_common.over_rows(
        graph.indptr, graph.indptr, graph.indices, counts, work=_intersection_work(graph.indptr)
    )
    return graph.with_weights(counts)


@Kernel
def _count_common(first: int, end: int, indptr: np.ndarray, indices: np.ndarray, counts: np.ndarray) -> None:
    mark = np.zeros(len(indptr), np.uint8)
    for node in range(first, end):
        start, stop = indptr[node], indptr[node + 1]
        for entry in range(start, stop):
            mark[indices[entry]] = 1
        for entry in range(start, stop):
            other = indices[entry]
            length = indptr[other + 1] - indptr[other]
            # The end with the longer row handles the edge, so hubs are never scanned for their leaves.
            if length > stop - start or (length == stop - start and other > node):
                continue
            common = before = 0
            for far in indices[indptr[other] : indptr[other + 1]]:
                common += int(mark[np.uint32(far)])
                before += 1 if far < node else 0
            counts[entry] = counts[indptr[other] + before] = common
        for entry in range(start, stop):
            mark[indices[entry]] = 0


@Kernel
def _close_wedges(
    first: int,
    end: int,
    indptr: np.ndarray,
    ends: np.ndarray,
    edge_closes: np.ndarray,
    rows: np.ndarray,
    keys: np.ndarray,
) -> None:
    """Fill ``keys`` at the offsets ``rows``, or while that is empty write the rows' lengths there."""
    mark, found = np.zeros(len(indptr), np.uint8), np.empty(len(indptr), np.int32)
    for a in range(first, end):
        start, stop, count = indptr[a], indptr[a + 1], 0
        for edge in range(start, stop):
            mark[ends[edge]] = 1
        for edge in range(start, stop - 1):
            if not edge_closes[edge]:
                continue
            b, num_found = np.int64(ends[edge]), 0
            if indptr[b + 1] - indptr[b] > _SEARCH_RATIO * (stop - edge):
                for later in range(edge + 1, stop):
                    low, length = indptr[b], indptr[b + 1] - indptr[b]
                    while length > 1:
                        low += (length >> 1) * (ends[low + (length >> 1)] <= ends[later])
                        length -= length >> 1
                    found[num_found] = ends[later]
                    num_found += 1 if ends[low] == ends[later] else 0
            else:
                for place in range(np.uint64(indptr[b]), np.uint64(indptr[b + 1])):
                    found[np.uint32(num_found)] = ends[place]
                    num_found += int(mark[np.uint32(ends[place])])
            if len(keys):
                for offset in range(num_found):
                    keys[rows[a] + count + offset] = b << 32 | found[offset]
            edge_closes[edge] = num_found > 0
            count += num_found
        for edge in range(start, stop):
            mark[ends[edge]] = 0
        if not len(keys):
            rows[a] = count
