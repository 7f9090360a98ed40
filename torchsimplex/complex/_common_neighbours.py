"""The triangles on each edge of a graph, counted or weighed without being listed."""

from typing import Any

import numpy as np

from torchsimplex._graph import Csr, Graph, lengths_of
from torchsimplex._runtime import Kernel
from torchsimplex.complex._triangles import zeroed

# From this share of all pairs on, a dense product is faster, and its matrix about as small as the graph.
_DENSE_SHARE = 0.4
_DENSE_BLOCK = 256  # Rows of one product, which Ctrl-C has to wait for.


def count_common_neighbours(graph: Graph) -> Graph:
    """The triangle motif adjacency of ``graph``: each edge weighs as many triangles as it closes."""
    return graph.with_weights(_square(graph, np.ones(graph.num_entries, np.uint8)))


def weigh_common_neighbours(graph: Graph) -> Graph:
    """The same, where a triangle weighs the geometric mean of the weights of its edges."""
    roots = np.cbrt(graph.weights)
    return graph.with_weights(roots * _square(graph, roots))


def intersection_work(indptr: np.ndarray) -> float:
    lengths = lengths_of(indptr).astype(np.float64)
    return float((lengths * lengths).sum()) / 2 + int(indptr[-1]) + len(lengths)


def _square(graph: Graph, values: np.ndarray) -> np.ndarray:
    """``C @ C`` at the entries of ``graph``, where ``C`` holds the ``values``."""
    size = graph.num_nodes
    if graph.num_entries <= _DENSE_SHARE * size * size:
        csr, sums = Csr(graph.indptr, graph.indices, values), np.empty(graph.num_entries)
        zero = np.result_type(values, np.int64).type(0)
        work, scratch = intersection_work(graph.indptr), zeroed(size, values.dtype)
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
