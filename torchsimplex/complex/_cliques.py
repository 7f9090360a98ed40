"""A complex given by a graph whose triangles are all filled, but for a list of hollow ones."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from torch import Tensor

from torchsimplex._graph import (
    Graph,
    Rows,
    find_in_rows,
    lengths_of,
    locate,
    offsets,
    row_of_each,
    unique_rows,
    upper_edges,
)
from torchsimplex._runtime import Kernel, check_index, check_num_nodes
from torchsimplex.complex._common_neighbours import (
    count_common_neighbours,
    intersection_work,
    weigh_common_neighbours,
)
from torchsimplex.complex._ids import as_indices, flatten, indices_of
from torchsimplex.complex._triangles import NO_EDGES, Triangles, require_listable, zeroed

# Searching a row beats scanning it once it is this many times longer than the list of candidates.
_SEARCH_RATIO = 16
# A difference this small against its terms has lost too many digits.
_CANCELLED = 1e-4


class Cliques:
    """Counts the triangles on each edge without listing them."""

    count_repeats = False
    simplices: Rows | None = None

    def __init__(self, edge_index: np.ndarray, num_nodes: int) -> None:
        self.num_nodes = num_nodes
        self.hollow: Triangles | None = None
        self._last_weighed: tuple[np.ndarray, np.ndarray | None] | None = None
        indptr, keys = upper_edges(edge_index, num_nodes)
        self.upper = Rows(indptr, unique_rows(indptr, keys)[0])  # Each edge once, as ``higher node << 32``.

    def select(self, listed: Any, name: str, node_ids: Sequence[Hashable] | None = None) -> Triangles:
        """The ``listed`` triples of ids, or columns of indices, which must all be filled triangles."""
        if not isinstance(listed, Tensor | np.ndarray):
            indptr, ids = flatten(listed)
            if (lengths_of(indptr) != 3).any():
                raise ValueError(f"each entry of {name} must be a triple of nodes")
            listed = (as_indices(ids) if node_ids is None else indices_of(ids, node_ids)).reshape(-1, 3).T
        face = np.sort(check_index(listed, name, 3), axis=0)
        check_num_nodes(self.num_nodes, **{name: face})
        sides = [find_in_rows(self.upper, face[u], face[v] << 32) for u, v in combinations(range(3), 2)]
        is_filled = np.min(sides, axis=0) >= 0
        if self.hollow is not None:
            is_filled &= self.hollow.find(face) < 0
        if not is_filled.all():
            stray = tuple((node_ids or range(self.num_nodes))[node] for node in face[:, ~is_filled][:, 0])
            raise ValueError(
                f"{name} holds {stray}, which is hollow or no triangle of the graph; check its ids"
            )
        return Triangles.from_face(face, NO_EDGES, self.num_nodes)

    @cached_property
    def graph(self) -> Graph:
        graph = count_common_neighbours(Graph.from_upper(self.upper))
        if self.hollow is not None:
            hollow = self.hollow.graph
            graph.weights[graph.find(hollow.rows, hollow.indices)] -= hollow.weights
        return graph

    def weigh(self, edge_weights: np.ndarray) -> np.ndarray | None:
        """Each edge's sum over its triangles, which weigh the geometric mean of their ``edge_weights``.

        ``None`` where hollow triangles so outweigh the filled ones that these have to be listed.
        """
        last = self._last_weighed
        if last is None or not np.array_equal(last[0], edge_weights):
            last = self._last_weighed = edge_weights.copy(), self._weigh(edge_weights)
        return last[1]

    def _weigh(self, edge_weights: np.ndarray) -> np.ndarray | None:
        graph, is_upper = self.graph, self.graph.rows < self.graph.indices
        weighted = graph.with_weights(edge_weights[graph.edge_of_entry])
        sums = weigh_common_neighbours(weighted).weights[is_upper]
        if self.hollow is None:
            return sums
        sides, is_filled = self.hollow.sides(graph), graph.weights[is_upper] > 0
        hollow = np.cbrt(edge_weights[sides]).prod(axis=1).repeat(3)
        filled = sums - np.bincount(sides.ravel(), hollow, len(sums))
        return None if (is_filled & (filled < _CANCELLED * sums)).any() else np.where(is_filled, filled, 0)

    @cached_property
    def num_triangles(self) -> int:
        return self.graph.count_triangles()

    @cached_property
    def triangles(self) -> Triangles:
        edges = Rows(self.upper.indptr, (self.upper.items >> 32).astype(np.int32))
        lengths, work = np.empty(self.num_nodes, np.int64), intersection_work(edges.indptr)
        edge_closes, keys = np.ones(len(edges.items), np.bool_), np.empty(0, np.int64)
        scratch = zeroed(self.num_nodes + 1, np.uint8, np.int32)
        _close_wedges.over_rows(edges.indptr, edges, edge_closes, lengths, keys, work=work, scratch=scratch)
        indptr = offsets(lengths)
        require_listable(int(indptr[-1]))
        keys = np.empty(indptr[-1], np.int64)
        if len(keys):
            _close_wedges.over_rows(indptr, edges, edge_closes, indptr, keys, work=work, scratch=scratch)
        if self.hollow is not None:
            hollow = find_in_rows(Rows(indptr, keys), row_of_each(self.hollow.indptr), self.hollow.keys)
            indptr, keys = indptr - self.hollow.indptr, np.delete(keys, hollow)
        return Triangles(Rows(indptr, keys))


@Kernel
def _close_wedges(
    first: int, end: int, edges: Rows, edge_closes: Any, rows: Any, keys: Any, mark: Any, found: Any
) -> None:
    """Fill ``keys`` from the starts ``rows`` on, or while it is empty write the lengths to ``rows``."""
    indptr, ends = edges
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
                    low = locate(ends, indptr[b], indptr[b + 1], ends[later])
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
