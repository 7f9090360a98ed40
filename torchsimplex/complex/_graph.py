"""The weighted graph that every algorithm runs on."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import torch
from torch import Tensor

from torchsimplex._jit import Kernel, helper
from torchsimplex._sparse import square_csr
from torchsimplex.complex._rows import (
    LOW_BITS,
    find_in_rows,
    group_by_row,
    lengths_of,
    offsets,
    row_of_each,
    sort_rows,
    unique_rows,
)


class GraphOperator(Protocol):
    """All that the solver, the sweep and k-means ask of a graph, so that it may live on many machines.

    Edges of weight 0 are the ordinary edges: they lie in no filled triangle and connect no components.
    """

    @property
    def num_nodes(self) -> int: ...

    @property
    def num_entries(self) -> int: ...

    @property
    def degree(self) -> np.ndarray: ...

    @property
    def components(self) -> np.ndarray:
        """Each node's component, numbered in order of first node, or -1 where the degree is 0."""

    def restricted(self, nodes: np.ndarray) -> Self:
        """The edges of positive weight among ``nodes``: whole components, renumbered in the given order."""

    def multiply(self, vectors: Tensor) -> Tensor:
        """``A @ vectors``, for float64 vectors of shape ``[N]`` or ``[N, B]``."""

    def weight_by_side(self, key: np.ndarray) -> np.ndarray:
        """For each node, the weights to neighbours whose ``key`` is lower, and higher: ``[2, N]``."""

    def ordinary_edges_from(self, mask: np.ndarray) -> np.ndarray:
        """The ``[2, M]`` edges of weight 0 that start at a node of ``mask``."""


class Graph:
    """A ``GraphOperator`` in one process: symmetric CSR arrays with sorted rows and no self-loops."""

    def __init__(self, indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray) -> None:
        self.indptr = indptr  # int64
        self.indices = indices  # int32
        self.weights = weights  # float64
        self.num_nodes = len(indptr) - 1
        self.num_entries = len(indices)
        self._work = self.num_nodes + self.num_entries

    @classmethod
    def from_upper(cls, indptr: np.ndarray, stops: np.ndarray, keys: np.ndarray) -> Graph:
        """Mirror the rows of an upper triangle, given in any order as keys ``column << 32 | count``."""
        sort_rows(indptr, keys, stops)
        work = len(keys) + len(stops)
        lower_indptr, lower_keys = _transpose(indptr, stops, keys, work=work)
        full_indptr = lower_indptr + offsets(stops - indptr[:-1])
        indices, weights = np.empty(full_indptr[-1], np.int32), np.empty(full_indptr[-1])
        halves = (lower_indptr, lower_keys, indptr, keys)
        _join_halves.over_rows(full_indptr, full_indptr, *halves, indices, weights, work=2 * work)
        return cls(full_indptr, indices, weights)

    @classmethod
    def from_edges(cls, edge_index: np.ndarray, num_nodes: int) -> Graph:
        """Edges of weight 0, whatever their order, direction, repeats and self-loops."""
        indptr, keys = upper_edges(edge_index, num_nodes)
        keys, _ = unique_rows(indptr, keys)
        return cls.from_upper(indptr, indptr[1:], keys)

    def with_weights(self, weights: np.ndarray) -> Graph:
        return Graph(self.indptr, self.indices, weights)

    @property
    def rows(self) -> np.ndarray:
        return row_of_each(self.indptr)

    def find(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The position of each entry, or -1."""
        return find_in_rows(self.indptr, self.indices, rows, columns)

    @cached_property
    def upper(self) -> tuple[np.ndarray, np.ndarray]:
        """Each edge once, from its lower node, as ``(indptr, indices)``. This order numbers the edges."""
        indptr, indices = np.zeros_like(self.indptr), np.empty(self.num_entries // 2, np.int32)
        _keep_upper(self.indptr, self.indices, indptr, indices, work=self._work)
        return indptr, indices

    @property
    def edges(self) -> np.ndarray:
        indptr, indices = self.upper
        return np.stack([row_of_each(indptr), indices], dtype=np.int64)

    @cached_property
    def edge_of_entry(self) -> np.ndarray:
        rows = self.rows
        return find_in_rows(*self.upper, np.minimum(rows, self.indices), np.maximum(rows, self.indices))

    @cached_property
    def degree(self) -> np.ndarray:
        degree = np.zeros(self.num_nodes)
        has_entries = self.indptr[1:] > self.indptr[:-1]
        degree[has_entries] = np.add.reduceat(self.weights, self.indptr[:-1][has_entries])
        return degree

    def count_triangles(self) -> int:
        """Where the weights count triangles, their number. Summing integers keeps it exact."""
        return int(self.degree.astype(np.int64).sum()) // 6

    @cached_property
    def components(self) -> np.ndarray:
        return _components(self.indptr, self.indices, self.weights, self.degree, work=self._work)

    def breadth_first(self, limit: int) -> tuple[np.ndarray, int]:
        """The first ``limit`` or more nodes of a search, which keeps neighbours close, and its depth."""
        return _breadth_first(
            self.indptr, self.indices, limit, work=self._work * limit / max(self.num_nodes, 1)
        )

    def restricted(self, nodes: np.ndarray) -> Graph:
        is_ascending = bool((nodes[1:] > nodes[:-1]).all())
        if len(nodes) == self.num_nodes and is_ascending and self.weights.all():
            return self
        position = np.full(self.num_nodes, -1, np.int32)
        position[nodes] = np.arange(len(nodes), dtype=np.int32)
        nodes, lengths = nodes.astype(np.int32), np.empty(len(nodes), np.int64)
        work = self._work * len(nodes) / max(self.num_nodes, 1)
        _count_positive.over_range(len(nodes), self.indptr, self.weights, nodes, lengths, work=work)
        indptr = offsets(lengths)
        indices, weights = np.empty(indptr[-1], np.int32), np.empty(indptr[-1])
        arrays = (self.indptr, self.indices, self.weights, nodes, position)
        _copy_rows.over_rows(indptr, *arrays, indptr, indices, weights, work=work)
        if not is_ascending:  # Transposing a symmetric matrix sorts its rows.
            weights = group_by_row(indices, weights, len(nodes))[1]
            indices = group_by_row(indices, row_of_each(indptr), len(nodes))[1]
        return Graph(indptr, indices, weights)

    def scaled(self, scale: np.ndarray) -> Graph:
        weights = np.empty(self.num_entries)
        _scale.over_rows(
            self.indptr, self.indptr, self.indices, self.weights, scale, weights, work=self._work
        )
        return self.with_weights(weights)

    @cached_property
    def _matrix(self) -> Tensor:
        return square_csr(*map(torch.from_numpy, (self.indptr, self.indices, self.weights)))

    def multiply(self, vectors: Tensor) -> Tensor:
        product = torch.from_numpy(np.empty(vectors.shape))
        multiply = torch.addmv if vectors.dim() == 1 else torch.addmm
        return multiply(product, self._matrix, vectors.contiguous(), beta=0, out=product)

    def weight_by_side(self, key: np.ndarray) -> np.ndarray:
        totals = np.empty((2, self.num_nodes))
        arrays = (self.indptr, self.indices, self.weights, key.astype(np.int32))
        _weight_by_side.over_rows(self.indptr, *arrays, totals, work=self._work)
        return totals

    def ordinary_edges_from(self, mask: np.ndarray) -> np.ndarray:
        nodes = np.flatnonzero(mask)
        lengths = lengths_of(self.indptr)[nodes]
        entries = (self.indptr[nodes] - offsets(lengths)[:-1]).repeat(lengths) + np.arange(lengths.sum())
        return np.stack([nodes.repeat(lengths), self.indices[entries]])[:, self.weights[entries] == 0]


def upper_edges(edge_index: np.ndarray, num_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Edges grouped by their lower node, as ``(indptr, keys)`` with keys ``higher node << 32``."""
    return _group_edges(edge_index, num_nodes, work=edge_index.size + num_nodes)


@Kernel
def _group_edges(edge_index: np.ndarray, num_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    indptr = np.zeros(num_nodes + 2, np.int64)
    for edge in range(edge_index.shape[1]):
        if edge_index[0, edge] != edge_index[1, edge]:
            indptr[min(edge_index[0, edge], edge_index[1, edge]) + 2] += 1
    indptr = indptr.cumsum()
    keys = np.empty(indptr[-1], np.int64)
    for edge in range(edge_index.shape[1]):
        u, v = edge_index[0, edge], edge_index[1, edge]
        if u != v:
            keys[indptr[min(u, v) + 1]] = max(u, v) << 32
            indptr[min(u, v) + 1] += 1
    return indptr[:-1], keys


@Kernel
def _transpose(starts: np.ndarray, stops: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    indptr = np.zeros(len(stops) + 2, np.int64)
    for row in range(len(stops)):
        for position in range(starts[row], stops[row]):
            indptr[(keys[position] >> 32) + 2] += 1
    indptr = indptr.cumsum()
    transposed = np.empty(indptr[-1], np.int64)
    for row in range(len(stops)):
        for position in range(starts[row], stops[row]):
            cursor = (keys[position] >> 32) + 1
            transposed[indptr[cursor]] = row << 32 | keys[position] & LOW_BITS
            indptr[cursor] += 1
    return indptr[:-1], transposed


@Kernel
def _join_halves(
    first: int,
    end: int,
    indptr: np.ndarray,
    lower_indptr: np.ndarray,
    lower_keys: np.ndarray,
    upper_starts: np.ndarray,
    upper_keys: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
) -> None:
    for row in range(first, end):
        start, num_lower = indptr[row], lower_indptr[row + 1] - lower_indptr[row]
        for offset in range(indptr[row + 1] - start):
            if offset < num_lower:
                key = lower_keys[lower_indptr[row] + offset]
            else:
                key = upper_keys[upper_starts[row] + offset - num_lower]
            indices[start + offset], weights[start + offset] = key >> 32, key & LOW_BITS


@Kernel
def _keep_upper(indptr: np.ndarray, indices: np.ndarray, new_indptr: np.ndarray, kept: np.ndarray) -> None:
    size = 0
    for row in range(len(indptr) - 1):
        for entry in range(indptr[row], indptr[row + 1]):
            if indices[entry] > row:
                kept[size] = indices[entry]
                size += 1
        new_indptr[row + 1] = size


@helper
def _find_root(parent: np.ndarray, node: Any) -> Any:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@Kernel
def _components(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, degree: np.ndarray
) -> np.ndarray:
    # Two edges a node all but form the giant component, whose rows then need not be read (as in Afforest).
    parent, giant = np.arange(len(degree)).astype(np.int32), -1
    for is_sampling in (True, False):
        for node in range(len(degree)):
            if not is_sampling and _find_root(parent, node) == _find_root(parent, giant):
                continue
            start, stop = indptr[node], indptr[node + 1]
            for entry in range(start, stop, max(stop - start - 1, 1) if is_sampling else 1):
                if weights[entry] > 0:
                    a, b = _find_root(parent, node), _find_root(parent, indices[entry])
                    parent[max(a, b)] = min(a, b)
        giant = int(degree.argmax()) if len(degree) else -1
    labels, count = np.full(len(degree), -1, np.int32), 0
    for node in range(len(degree)):
        if degree[node] > 0:
            labels[node] = count if parent[node] == node else labels[parent[node]]
            count += 1 if parent[node] == node else 0
    return labels


@Kernel
def _breadth_first(indptr: np.ndarray, indices: np.ndarray, limit: int) -> tuple[np.ndarray, int]:
    depth, queue = np.zeros(len(indptr) - 1, np.int32), np.empty(len(indptr) - 1, np.int32)
    head = tail = 0
    for root in range(len(depth)):
        if depth[root] or tail >= limit:
            continue
        depth[root], queue[tail] = 1, root
        tail += 1
        while head < tail < limit:
            for entry in range(indptr[queue[head]], indptr[queue[head] + 1]):
                if not depth[indices[entry]]:
                    depth[indices[entry]], queue[tail] = depth[queue[head]] + 1, indices[entry]
                    tail += 1
            head += 1
    return queue[:tail], depth.max()


@Kernel
def _count_positive(
    first: int, end: int, indptr: np.ndarray, weights: np.ndarray, nodes: np.ndarray, lengths: np.ndarray
) -> None:
    for row in range(first, end):
        count = 0
        for entry in range(indptr[nodes[row]], indptr[nodes[row] + 1]):
            count += 1 if weights[entry] > 0 else 0
        lengths[row] = count


@Kernel
def _copy_rows(
    first: int,
    end: int,
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    nodes: np.ndarray,
    position: np.ndarray,
    new_indptr: np.ndarray,
    new_indices: np.ndarray,
    new_weights: np.ndarray,
) -> None:
    for row in range(first, end):
        slot = np.uint64(new_indptr[row])
        for entry in range(np.uint64(indptr[nodes[row]]), np.uint64(indptr[nodes[row] + 1])):
            if weights[entry] > 0:
                new_indices[slot], new_weights[slot] = position[np.uint32(indices[entry])], weights[entry]
                slot += np.uint64(1)


@Kernel
def _scale(
    first: int,
    end: int,
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    scale: np.ndarray,
    scaled: np.ndarray,
) -> None:
    for row in range(first, end):
        for entry in range(indptr[row], indptr[row + 1]):
            scaled[entry] = weights[entry] * scale[row] * scale[indices[entry]]


@Kernel
def _weight_by_side(
    first: int,
    end: int,
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    key: np.ndarray,
    totals: np.ndarray,
) -> None:
    for row in range(first, end):
        lower = higher = 0.0
        own = key[row]
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            other = key[np.uint32(indices[entry])]
            lower += weights[entry] * (other < own)
            higher += weights[entry] * (other > own)
        totals[0, row], totals[1, row] = lower, higher
