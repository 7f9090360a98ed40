"""Build CSR matrices: from edges, from an upper triangle, or as part of another."""

from typing import Any

import numpy as np

from torchsimplex._graph._rows import (
    LOW_BITS,
    Bins,
    Csr,
    Rows,
    counting_sort,
    group_by_row,
    offsets,
    put,
    row_of_each,
    sort_rows,
    unique_rows,
)
from torchsimplex._runtime import Kernel

_UNPACKED_AT_ONCE = 2**16  # Keys that stay in the cache.


def upper_edges(edge_index: np.ndarray, num_nodes: int) -> Rows:
    """Each edge once, in the sorted row of its lower node, as keys ``higher node << 32``."""
    work = edge_index.size + num_nodes
    indptr, keys = counting_sort(_emit_edges, edge_index, num_rows=num_nodes, work=work)
    return Rows(indptr, unique_rows(indptr, keys)[0])


def mirrored(upper: Rows, stops: np.ndarray) -> Csr:
    """The symmetric matrix of an upper triangle whose rows end at ``stops``. Sorts those rows in place."""
    sort_rows(*upper, stops)
    work = len(upper.items) + len(stops)
    indptr, keys = counting_sort(_emit_both_directions, upper, stops, num_rows=len(stops), work=work)
    indices, weights = np.empty(len(keys), np.int32), keys.view(np.float64)  # They overwrite the keys.
    for start in range(0, len(keys), _UNPACKED_AT_ONCE):
        part = slice(start, start + _UNPACKED_AT_ONCE)
        indices[part] = keys[part] >> 32
        weights[part] = keys[part].astype(np.uint32)
    return Csr(indptr, indices, weights)


def positive_submatrix(csr: Csr, nodes: np.ndarray, labels: Any = ()) -> Csr:
    """The positive entries in the rows ``nodes``, which hold all their columns, renumbered in that order.

    With ``labels``, only those between nodes of the same label.
    """
    is_ascending = bool((nodes[1:] > nodes[:-1]).all())
    lengths = csr.indptr[nodes + 1] - csr.indptr[nodes]
    position, most = np.full(len(csr.indptr) - 1, -1, np.int32), int(lengths.sum())
    position[nodes] = np.arange(len(nodes), dtype=np.int32)
    if is_ascending and not len(labels) and most == len(csr.indices) and csr.weights.min(initial=1) > 0:
        is_whole = len(nodes) == len(position)  # Either way, no entry goes.
        return csr if is_whole else Csr(offsets(lengths), position.take(csr.indices), csr.weights)
    indptr, indices, weights = np.zeros(len(nodes) + 1, np.int64), np.empty(most, np.int32), np.empty(most)
    chosen = nodes.astype(np.int32), position, np.asarray(labels, np.int32)
    _copy_rows(csr, *chosen, Csr(indptr, indices, weights), work=most + len(nodes))
    indices, weights = indices[: indptr[-1]], weights[: indptr[-1]]
    if is_ascending:
        return Csr(indptr, indices, weights)
    # Transposing a symmetric matrix sorts its rows. Grouping int64 alone spares compiling for other types.
    weights = group_by_row(indices, weights.view(np.int64), len(nodes)).items.view(np.float64)
    columns = group_by_row(indices, row_of_each(indptr).astype(np.int64), len(nodes)).items
    return Csr(indptr, columns.astype(np.int32), weights)


@Kernel
def _emit_edges(edge_index: np.ndarray, bins: Bins) -> None:
    for edge in range(edge_index.shape[1]):
        u, v = edge_index[0, edge], edge_index[1, edge]
        if u != v:
            put(bins, min(u, v), max(u, v) << 32)


@Kernel
def _emit_both_directions(upper: Rows, stops: np.ndarray, bins: Bins) -> None:
    starts, keys = upper
    for row in range(len(stops)):
        for position in range(starts[row], stops[row]):
            put(bins, row, keys[position])
            put(bins, keys[position] >> 32, row << 32 | keys[position] & LOW_BITS)


@Kernel
def _copy_rows(csr: Csr, nodes: np.ndarray, position: np.ndarray, labels: np.ndarray, part: Csr) -> None:
    (indptr, indices, weights), (new_indptr, new_indices, new_weights) = csr, part
    slot = np.uint64(0)
    for row in range(len(nodes)):
        for entry in range(np.uint64(indptr[nodes[row]]), np.uint64(indptr[nodes[row] + 1])):
            other = np.uint32(indices[entry])
            new_indices[slot], new_weights[slot] = position[other], weights[entry]
            is_inside = labels[other] == labels[nodes[row]] if len(labels) else True
            slot += np.uint64(is_inside & (weights[entry] > 0))
        new_indptr[row + 1] = slot
