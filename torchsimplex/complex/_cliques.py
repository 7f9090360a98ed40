"""A complex given by a graph whose triangles are all filled, but for a list of hollow ones."""

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from torch import Tensor

from torchsimplex._graph import Csr, Graph, Rows, find_in_rows, locate, offsets, row_of_each, upper_edges
from torchsimplex._runtime import Kernel, check_index, check_num_nodes
from torchsimplex.complex._ids import NodeIds, as_indices, flatten, indices_of
from torchsimplex.complex._triangles import NO_EDGES, Triangles, checked_size, require_listable, zeroed

# Searching a row beats scanning it once it is this many times longer than the list of candidates.
_SEARCH_RATIO = 16
# A difference this small against its terms has lost too many digits.
_CANCELLED = 1e-4
# From this share of all pairs on, a dense product is faster, and its matrix about as small as the graph.
_DENSE_SHARE = 0.4
_DENSE_BLOCK = 256  # Rows of one product, which Ctrl-C has to wait for.


class Cliques:
    """Counts the triangles on each edge without listing them."""

    count_repeats = False
    simplices: Rows | None = None
    hollow: Triangles | None = None

    def __init__(self, edges: np.ndarray, num_nodes: int | None, hollow: Any, ids: NodeIds = None) -> None:
        self.num_nodes = checked_size(num_nodes, graph=edges)
        self.upper = upper_edges(edges, self.num_nodes)
        self._last_weighed: tuple[np.ndarray, np.ndarray | None] | None = None
        self.hollow = None if hollow is None else self.select(hollow, "hollow", ids)

    def select(self, listed: Any, name: str, node_ids: NodeIds = None) -> Triangles:
        """The ``listed`` triples of ids, or columns of indices, which must all be filled triangles."""
        if not isinstance(listed, Tensor | np.ndarray):
            indptr, ids = flatten(listed)
            if (np.diff(indptr) != 3).any():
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
        lengths, work = np.empty(self.num_nodes, np.int64), _intersection_work(edges.indptr)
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


def count_common_neighbours(graph: Graph) -> Graph:
    """The triangle motif adjacency of ``graph``: each edge weighs as many triangles as it closes."""
    return graph.with_weights(_square(graph, np.ones(graph.num_entries, np.uint8)))


def weigh_common_neighbours(graph: Graph) -> Graph:
    """The same, where a triangle weighs the geometric mean of the weights of its edges."""
    roots = np.cbrt(graph.weights)
    return graph.with_weights(roots * _square(graph, roots))


def _intersection_work(indptr: np.ndarray) -> float:
    lengths = np.diff(indptr).astype(np.float64)
    return float((lengths * lengths).sum()) / 2 + int(indptr[-1]) + len(lengths)


def _square(graph: Graph, values: np.ndarray) -> np.ndarray:
    """``C @ C`` at the entries of ``graph``, where ``C`` holds the ``values``."""
    size = graph.num_nodes
    if graph.num_entries <= _DENSE_SHARE * size * size:
        csr, sums = Csr(graph.indptr, graph.indices, values), np.empty(graph.num_entries)
        zero = np.result_type(values, np.int64).type(0)
        work, scratch = _intersection_work(graph.indptr), zeroed(size, values.dtype)
        _sum_common.over_rows(graph.indptr, csr, zero, sums, work=work, scratch=scratch)
        return sums
    rows, matrix = graph.rows, np.zeros((size, size), np.result_type(values, np.float32))
    matrix[rows, graph.indices] = values
    for start in range(0, size, _DENSE_BLOCK):  # The upper half replaces rows that no later block reads.
        block = slice(start, start + _DENSE_BLOCK)
        matrix[block, start:] = matrix[block] @ matrix[start:].T
    return matrix[np.minimum(rows, graph.indices), np.maximum(rows, graph.indices)].astype(np.float64)


@Kernel
def _sum_common(first: int, end: int, csr: Csr, zero: Any, sums: np.ndarray, mark: np.ndarray) -> None:
    """Sums start at ``zero``. To count, the values are bytes, whose marks take an eighth of the cache."""
    indptr, indices, weights = csr
    is_weighted = mark.itemsize > 1
    for node in range(first, end):
        start, stop = indptr[node], indptr[node + 1]
        for entry in range(start, stop):
            mark[indices[entry]] = weights[entry]
        for entry in range(start, stop):
            other = indices[entry]
            length = indptr[other + 1] - indptr[other]
            # The end with the longer row handles the edge, so hubs are never scanned for their leaves.
            if length > stop - start or (length == stop - start and other > node):
                continue
            total, before = zero, 0
            for far in range(np.uint64(indptr[other]), np.uint64(indptr[other + 1])):
                marked = mark[np.uint32(indices[far])]
                total += marked * weights[far] if is_weighted else marked
                before += 1 if indices[far] < node else 0
            sums[entry] = sums[indptr[other] + before] = total
        for entry in range(start, stop):
            mark[indices[entry]] = 0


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
