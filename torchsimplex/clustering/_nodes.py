"""What all methods share: which graph and which nodes they work on, and how the others are placed."""

import heapq

import numpy as np

from torchsimplex._graph import Graph, GraphOperator, group_by_row
from torchsimplex._multilevel import LEAST_SHARE
from torchsimplex._runtime import Kernel, check_choice
from torchsimplex.complex import (
    SimplicialComplex,
    count_common_neighbours,
    graph_of,
    weigh_common_neighbours,
    weights_of,
)

_EXACT_COMPONENTS = 32  # The exact split tries 2^16 subsets of each half, which takes milliseconds.


def chosen_graph(X: SimplicialComplex, adjacency: str) -> Graph:
    check_choice(adjacency, "adjacency", ("simplicial", "edge", "motif"))
    graph = graph_of(X)
    if adjacency == "simplicial":
        return graph
    own = weights_of(X).relative_edge_weights()
    if adjacency == "edge":
        return graph.unweighted() if own is None else graph.with_weights(own)
    return count_common_neighbours(graph) if own is None else weigh_common_neighbours(graph.with_weights(own))


def covered_nodes(graph: GraphOperator) -> np.ndarray:
    nodes = np.flatnonzero(graph.degree > 0)
    if not len(nodes):
        raise ValueError(
            "the complex has no filled triangle of positive weight; cluster its edges with adjacency='edge', "
            "give simplices of three or more nodes, or fill a graph's triangles with "
            "SimplicialComplex.from_graph (--format edges on the command line); if an edge list pairs groups "
            "with their members, read it with group_by=..."
        )
    return nodes


def largest_component(graph: GraphOperator, covered: np.ndarray) -> np.ndarray:
    """Those of the ``covered`` nodes that lie in the component of largest volume."""
    component_of = graph.components[covered]
    return covered[component_of == np.bincount(component_of, graph.degree[covered]).argmax()]


def in_major_components(components: np.ndarray, k: int, sizes: np.ndarray | None = None) -> np.ndarray:
    """Whether each node's component is large enough for clusters of its own. Those hold ``k`` or more."""
    sizes = np.bincount(components + 1)[1:] if sizes is None else sizes
    order, is_major = np.argsort(-sizes, kind="stable"), np.zeros(len(sizes) + 1, np.bool_)
    count = (sizes >= LEAST_SHARE * min(sizes.max(initial=0), sizes.sum() / max(k, 1))).sum()
    is_major[order[: max(count, np.searchsorted(sizes[order].cumsum(), k) + 1)]] = True
    return is_major[components]


def pack(volumes: np.ndarray, k: int) -> np.ndarray:
    """Group at least ``k`` components into ``k`` non-empty clusters of similar volume."""
    if k == 2:
        return most_balanced_split(volumes).astype(np.int64)
    order = np.argsort(-volumes, kind="stable")
    return _fill_lightest(volumes, order, k, work=10 * len(volumes))


def most_balanced_split(volumes: np.ndarray) -> np.ndarray:
    """Split two or more volumes into the two groups of closest sum.

    That is NP-hard, so beyond 32 volumes the largest are first paired off by differencing (Karmarkar-Karp).
    """
    work = 10 * len(volumes)
    root, flipped, difference = _pair_off(volumes.astype(np.float64), _EXACT_COMPONENTS, work=work)
    roots = np.flatnonzero(root == np.arange(len(root)))
    halves = np.array_split(difference[roots], 2)
    choices = [np.arange(2 ** len(half))[:, None] >> np.arange(len(half)) & 1 for half in halves]
    left, right = (((2 * choices[side] - 1) * halves[side]).sum(axis=1) for side in (0, 1))
    order = np.argsort(right, kind="stable")
    nearest = order[(np.searchsorted(right[order], -left) - np.arange(2)[:, None]).clip(0, len(order) - 1)]
    side, row = np.unravel_index(np.abs(left + right[nearest]).argmin(), nearest.shape)
    chosen = np.zeros(len(root), np.bool_)
    chosen[roots] = np.concatenate([choices[0][row], choices[1][nearest[side, row]]])
    split = chosen[root] ^ flipped
    if split.all() or not split.any():  # The small volumes vanished in rounding.
        split = np.arange(len(volumes)) == volumes.argmax()
    return split


@Kernel
def _pair_off(volumes: np.ndarray, remaining: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Put the two largest on opposite sides until few remain: each one's root, side, and the roots' sums."""
    heap = [(-volumes[item], item) for item in range(len(volumes))]
    heapq.heapify(heap)
    root, flipped, difference = np.arange(len(volumes)), np.zeros(len(volumes), np.bool_), volumes.copy()
    absorbed = []
    while len(heap) > remaining:
        larger, smaller = heapq.heappop(heap)[1], heapq.heappop(heap)[1]
        difference[larger] -= difference[smaller]
        root[smaller] = larger
        absorbed.append(smaller)
        heapq.heappush(heap, (-difference[larger], larger))
    for item in absorbed[::-1]:
        flipped[item], root[item] = not flipped[root[item]], root[root[item]]
    return root, flipped, difference


@Kernel
def _fill_lightest(volumes: np.ndarray, order: np.ndarray, k: int) -> np.ndarray:
    heap = [(0.0, group) for group in range(k)]
    groups = np.empty(len(volumes), np.int64)
    for item in order:
        load, group = heapq.heappop(heap)
        groups[item] = group
        heapq.heappush(heap, (load + volumes[item], group))
    return groups


def follow_neighbours(graph: GraphOperator, labels: np.ndarray) -> np.ndarray:
    """Fill in the -1s of ``labels`` outward from the clusters, by majority; ties go to the smaller volume.

    A component moves as a whole, so placing never cuts a triangle.
    """
    is_loose = labels < 0
    if not is_loose.any() or (labels[(edges := graph.ordinary_edges_from(is_loose))[1]] < 0).all():
        return labels
    size, components = graph.num_nodes, graph.components
    unit_of = np.where(is_loose & (components >= 0), size + components.astype(np.int64), np.arange(size))
    by_volume = np.append(np.bincount(labels + 1, graph.degree)[1:].argsort(kind="stable"), -1)
    ranks = np.append(by_volume[:-1].argsort(), -1)[labels]
    unit_labels = np.concatenate([ranks, np.full(int(components.max()) + 1, -1)]).astype(np.int64)
    sources, targets = unit_of[edges]
    indptr, targets = group_by_row(sources, targets, len(unit_labels))
    scratch = np.zeros(len(by_volume), np.int64), unit_labels >= 0, *np.empty((2, len(unit_labels)), np.int64)
    _spread(indptr, targets, unit_labels, *scratch, work=2 * len(targets) + size)
    return by_volume[unit_labels[unit_of]]


@Kernel
def _spread(
    indptr: np.ndarray,
    neighbours: np.ndarray,
    labels: np.ndarray,
    votes: np.ndarray,
    is_queued: np.ndarray,
    queue: np.ndarray,
    chosen: np.ndarray,
) -> None:
    head = tail = 0
    for unit in range(len(labels)):
        for neighbour in neighbours[indptr[unit] : indptr[unit + 1]]:
            if labels[neighbour] >= 0 and not is_queued[unit]:
                is_queued[unit], queue[tail] = True, unit
                tail += 1
    while head < tail:
        # A layer votes before any of it is labelled, so the numbering of the nodes does not matter.
        layer_end = tail
        for slot in range(head, layer_end):
            around, best, most = neighbours[indptr[queue[slot]] : indptr[queue[slot] + 1]], -1, 0
            for neighbour in around:
                label = labels[neighbour]
                if label >= 0:
                    votes[label] += 1
                    if votes[label] > most or (votes[label] == most and label < best):
                        best, most = label, votes[label]
                elif not is_queued[neighbour]:
                    is_queued[neighbour], queue[tail] = True, neighbour
                    tail += 1
            for neighbour in around:
                votes[max(labels[neighbour], 0)] = 0
            chosen[slot] = best
        for slot in range(head, layer_end):
            labels[queue[slot]] = chosen[slot]
        head = layer_end
