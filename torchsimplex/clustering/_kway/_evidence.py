"""What a complex says about each of its edges, and the passes over them that estimating weights takes."""

from typing import Any, NamedTuple

import numpy as np

from torchsimplex._graph import Csr, Graph
from torchsimplex._runtime import Kernel, helper
from torchsimplex.clustering._nodes import chosen_graph
from torchsimplex.complex import SimplicialComplex, weights_of

# Edges fall into layers by floor(log2(1 + triangles)), and in a weighted graph by quantile of weight too.
NUM_BINS = 8
_BIN_OF = np.log2(np.arange(1, 2**NUM_BINS)).astype(np.uint8)
NEXT_TO_NOTHING = 1e-100  # What an edge of weight 0 weighs, so that it still joins its ends.


class Evidence(NamedTuple):
    graph: Any  # A ``Graph``, or one in shards. Each edge weighs what its triangles weigh.
    unit: float = 1.0  # The weight of a typical triangle. If infinite, no edge counts as in a triangle.
    own: np.ndarray | None = None  # In a weighted graph, each entry's own weight over the typical one.


def evidence_of(X: SimplicialComplex, adjacency: str = "simplicial") -> Evidence:
    graph, weights = chosen_graph(X, adjacency), weights_of(X)
    unit = weights.typical() if adjacency == "simplicial" else np.inf if adjacency == "edge" else 1.0
    return Evidence(graph, unit, weights.relative_edge_weights())


class Counts(NamedTuple):
    """Sums over edges, given clusters. Those of shares of the edges add up."""

    layers: np.ndarray  # [2, bins of triangles, bins of weight]: all weight, and that inside clusters.
    nodes: np.ndarray  # [4, N]: the same, the squared weights, and the weights times the triangles.


class _Binning(NamedTuple):
    unit: float
    strength: np.ndarray  # Empty in a graph without weights, as are the bins.
    weight_bins: np.ndarray


class Layers:
    """The edges, sorted into layers."""

    def __init__(self, evidence: Evidence) -> None:
        self._graph, unit, own = evidence
        # Weights such as durations of contact have heavy tails, which would leave few edges that count.
        strength = np.empty(0) if own is None else np.log1p(own)
        self._binning = _Binning(float(unit), strength, _quantile_bins(strength))
        self.shape = NUM_BINS, int(self._binning.weight_bins.max(initial=0)) + 1

    def count(self, labels: np.ndarray) -> Counts:
        return self._graph.total(_counts_of, self._binning, self.shape, labels.astype(np.int32))

    def weighted(self, by_layer: np.ndarray, by_node: np.ndarray) -> Any:
        """An edge weighs its strength times the factors of its layer and of both its ends."""
        return self._graph.derive(_weighted, self._binning, by_layer, by_node)


def _counts_of(share: Graph, binning: _Binning, shape: tuple[int, int], labels: np.ndarray) -> Counts:
    counts = Counts(np.zeros((2, *shape)), np.zeros((4, len(labels))))
    _count(share.csr, binning, labels, counts, work=2 * share.num_entries + len(labels))
    return counts


def _weighted(share: Graph, binning: _Binning, *factors: np.ndarray) -> Graph:
    weights = np.empty(share.num_entries)
    _weigh.over_rows(share.indptr, share.csr, binning, factors, weights, work=share.num_entries)
    return share.with_weights(weights)


def _quantile_bins(strength: np.ndarray) -> np.ndarray:
    """Bins of about equal total strength. Equal values share a bin."""
    if not len(strength):
        return np.empty(0, np.uint8)
    sample = np.sort(strength[:: 1 + len(strength) // 10_000])
    mass = sample.cumsum()
    bounds = np.unique(sample[np.searchsorted(mass, mass[-1] * np.arange(1, NUM_BINS) / NUM_BINS)])
    return np.searchsorted(bounds[bounds > sample[0]], strength, "right").astype(np.uint8)


@helper
def _triangle_bin(triangles: float) -> int:
    # Rounding must not take one triangle for less.
    return _BIN_OF[np.uint32(min(triangles + 1e-6, len(_BIN_OF) - 1))]


@Kernel
def _count(csr: Csr, binning: _Binning, labels: np.ndarray, counts: Counts) -> None:
    (indptr, indices, weights), (unit, strength, weight_bins), (layers, nodes) = csr, binning, counts
    is_weighted, per_unit = len(strength) > 0, 1 / unit
    for node in range(len(labels)):
        if labels[node] < 0:
            continue
        degree = inside = squares = load = 0.0
        for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            triangles, weight = weights[entry] * per_unit, strength[entry] if is_weighted else 1.0
            kept = weight * (labels[np.uint32(indices[entry])] == labels[node])
            row, column = _triangle_bin(triangles), weight_bins[entry] if is_weighted else 0
            layers[0, row, column] += weight
            layers[1, row, column] += kept
            degree, inside = degree + weight, inside + kept
            squares, load = squares + weight * weight, load + weight * triangles
        nodes[0, node], nodes[1, node], nodes[2, node], nodes[3, node] = degree, inside, squares, load


@Kernel
def _weigh(first: int, end: int, csr: Csr, binning: _Binning, factors: Any, result: np.ndarray) -> None:
    (indptr, indices, weights), (unit, strength, weight_bins), (by_layer, by_node) = csr, binning, factors
    is_weighted, per_unit = len(strength) > 0, 1 / unit
    for node in range(first, end):
        for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            row, column = _triangle_bin(weights[entry] * per_unit), weight_bins[entry] if is_weighted else 0
            ends = by_node[node] * by_node[np.uint32(indices[entry])]
            weight = by_layer[row, column] * ends * (strength[entry] if is_weighted else 1.0)
            result[entry] = max(weight, NEXT_TO_NOTHING)
