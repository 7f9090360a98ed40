"""The weighted graph that every algorithm runs on, and the protocol of one that may live on many machines."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph._building import mirrored, positive_submatrix, upper_edges
from torchsimplex._graph._rows import Csr, Rows, find_in_rows, lengths_of, offsets, row_of_each
from torchsimplex._graph._traversal import breadth_first, label_components
from torchsimplex._runtime import Kernel, csr


class GraphOperator(Protocol):
    """All that the solver, the sweep and k-means ask of a graph, so that it may live on many machines.

    Edges of weight 0 are the ordinary edges: they lie in no filled triangle and connect no components.
    """

    num_nodes: int

    @property
    def num_entries(self) -> int: ...

    @property
    def degree(self) -> np.ndarray: ...

    @property
    def components(self) -> np.ndarray:
        """Each node's component, numbered in order of first node, or -1 where the degree is 0."""

    @property
    def local(self) -> Graph | None:
        """The graph itself where this process holds every edge, for methods that walk along them."""

    def restricted(self, nodes: np.ndarray) -> Self:
        """The edges of positive weight among ``nodes``: whole components, renumbered in the given order."""

    def multiply(self, vectors: Tensor) -> Tensor:
        """``A @ vectors``, for float64 vectors of shape ``[N]`` or ``[N, B]``."""

    def weight_by_side(self, key: np.ndarray) -> np.ndarray:
        """For each node, the weights to neighbours whose ``key`` is lower, and higher: ``[2, N]``."""

    def ordinary_edges_from(self, mask: np.ndarray) -> np.ndarray:
        """The ``[2, M]`` edges of weight 0 that start at a node of ``mask``."""

    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The sum of ``function(share, *arguments)`` over the shares of the edges: arrays, or a tuple."""

    def derive(self, function: Callable[..., Graph], *arguments: Any) -> Self:
        """The graph of the shares ``function(share, *arguments)``."""

    def in_turns(self, function: Callable[..., Any], state: Any, *arguments: Any) -> Any:
        """One share after the other sets ``state = function(share, state, *arguments)``."""


class Graph:
    """A ``GraphOperator`` in one process: symmetric CSR arrays with sorted rows and no self-loops."""

    def __init__(self, indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray) -> None:
        self.csr = Csr(indptr, indices, weights)
        self.indptr, self.indices, self.weights = self.csr
        self.num_nodes = len(indptr) - 1
        self.num_entries = len(indices)
        self._work = self.num_nodes + self.num_entries

    @classmethod
    def from_upper(cls, upper: Rows, stops: np.ndarray | None = None) -> Graph:
        """Mirror an upper triangle of keys ``column << 32 | count``, whose rows may end at ``stops``."""
        return cls(*mirrored(upper, upper.indptr[1:] if stops is None else stops))

    @classmethod
    def from_edges(cls, edge_index: np.ndarray, num_nodes: int) -> Graph:
        """Edges of weight 0, whatever their order, direction, repeats and self-loops."""
        return cls.from_upper(upper_edges(edge_index, num_nodes))

    def with_weights(self, weights: np.ndarray) -> Graph:
        return Graph(self.indptr, self.indices, weights)

    def unweighted(self) -> Graph:
        return self.with_weights(np.ones(self.num_entries))

    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return function(self, *arguments)

    derive = in_turns = total  # It is its only share.

    @property
    def local(self) -> Graph:
        return self

    @property
    def rows(self) -> np.ndarray:
        return row_of_each(self.indptr)

    def find(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The position of each entry, or -1."""
        return find_in_rows(Rows(self.indptr, self.indices), rows, columns)

    @cached_property
    def upper(self) -> Rows:
        """Each edge once, from its lower node. This order numbers the edges."""
        entries = np.flatnonzero(self.rows < self.indices)
        return Rows(np.searchsorted(entries, self.indptr), self.indices[entries])

    @property
    def edges(self) -> np.ndarray:
        indptr, indices = self.upper
        return np.stack([row_of_each(indptr), indices], dtype=np.int64)

    @cached_property
    def edge_of_entry(self) -> np.ndarray:
        rows = self.rows
        return find_in_rows(self.upper, np.minimum(rows, self.indices), np.maximum(rows, self.indices))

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
        return label_components(self.csr, self.degree)

    def breadth_first(self, limit: int, without: np.ndarray | None = None) -> tuple[np.ndarray, int]:
        """The first ``limit`` or more nodes of a search, which keeps neighbours close, and its depth."""
        depth = np.zeros(self.num_nodes, np.int32) if without is None else without.astype(np.int32)
        queue, work = np.empty_like(depth), self._work * limit / max(self.num_nodes, 1)
        return queue[: breadth_first(self.csr, limit, depth, queue, work=work)], int(depth.max(initial=0))

    def restricted(self, nodes: np.ndarray) -> Graph:
        part = positive_submatrix(self.csr, nodes)
        return self if part is self.csr else Graph(*part)

    def inside(self, labels: np.ndarray) -> Graph:
        """Only the edges of positive weight between nodes of the same label."""
        return Graph(*positive_submatrix(self.csr, np.arange(self.num_nodes), labels))

    def scaled(self, scale: np.ndarray) -> Graph:
        own, other = scale.repeat(lengths_of(self.indptr)), scale.take(self.indices)
        # In this order both directions round, and underflow, alike.
        return self.with_weights(self.weights * np.maximum(own, other) * np.minimum(own, other))

    @cached_property
    def _matrix(self) -> Tensor:
        indptr, indices, weights = map(torch.from_numpy, self.csr)
        return csr(indptr, indices, weights, (self.num_nodes, self.num_nodes))

    def multiply(self, vectors: Tensor) -> Tensor:
        # Some builds of torch multiply the buffer by beta, which would keep a NaN in it.
        product = torch.from_numpy(np.zeros(vectors.shape, self.weights.dtype))
        multiply = torch.addmv if vectors.dim() == 1 else torch.addmm
        return multiply(product, self._matrix, vectors.contiguous(), beta=0, out=product)

    def weight_by_side(self, key: np.ndarray) -> np.ndarray:
        totals = np.empty((2, self.num_nodes))
        _weight_by_side.over_rows(self.indptr, self.csr, key.astype(np.int32), totals, work=self._work)
        return totals

    def ordinary_edges_from(self, mask: np.ndarray) -> np.ndarray:
        nodes = np.flatnonzero(mask)
        lengths = lengths_of(self.indptr)[nodes]
        entries = (self.indptr[nodes] - offsets(lengths)[:-1]).repeat(lengths) + np.arange(lengths.sum())
        return np.stack([nodes.repeat(lengths), self.indices[entries]])[:, self.weights[entries] == 0]


@Kernel
def _weight_by_side(first: int, end: int, csr: Csr, key: np.ndarray, totals: np.ndarray) -> None:
    indptr, indices, weights = csr
    for row in range(first, end):
        lower = higher = 0.0
        own = key[row]
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            other = key[np.uint32(indices[entry])]
            lower += weights[entry] * (other < own)
            higher += weights[entry] * (other > own)
        totals[0, row], totals[1, row] = lower, higher
