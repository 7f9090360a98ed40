"""The prefix of least normalized cut in the order of the seeds' approximate personalized PageRank.

Andersen, Chung and Lang, "Local Graph Partitioning using PageRank Vectors", 2006. It stops at the first clear
minimum, as in Yang and Leskovec, "Defining and Evaluating Network Communities based on Ground-truth", 2012.
"""

from typing import NamedTuple

import numpy as np

from torchsimplex._graph import Csr, Graph
from torchsimplex._multilevel import TINY
from torchsimplex._runtime import Kernel

_RESTART = 0.05  # Walks of about twenty steps cross a cluster, and seldom get far beyond it.
_SIZE_TOLERANCE = 1.25  # A size is a hint, so the best border within this factor of it wins.
# A union of large clusters leaks less than each. So once a set holds this share of the volume, the first
# minimum that the score rises from by this much wins. Among smaller sets that would pick whiskers.
_LARGE_SHARE, _RISE = 0.04, 0.03
# On a mesh the ranks fall exponentially, so a size hint may take a far finer tolerance.
_FARTHEST = 1e200


class _Walk(NamedTuple):
    """Arrays over all nodes, of which only the pages that the walk reaches are ever mapped."""

    rank: np.ndarray
    residual: np.ndarray
    reached: np.ndarray
    queue: np.ndarray


def sweep_around(graph: Graph, total: float, seeds: np.ndarray, size: int | None) -> np.ndarray:
    """The best prefix of the nodes by PageRank over degree. ``total`` is the volume; seeds have edges."""
    walk = _Walk(*np.zeros((2, graph.num_nodes)), *np.empty((2, graph.num_nodes), np.int32))
    count, seed_volume = len(seeds), graph.degree[seeds].sum()
    walk.reached[:count], walk.residual[seeds] = seeds, graph.degree[seeds] / seed_volume
    reach = seed_volume / _RESTART
    while True:
        reach *= 2
        work = graph.num_entries * min(reach / total, 5) / _RESTART
        count = _push(graph.csr, graph.degree, walk, count, float(1 / reach), work=work)
        others = walk.reached[len(seeds) : count]
        others = others[walk.rank[others] > 0]
        order = np.append(seeds, others[np.argsort(-walk.rank[others] / graph.degree[others], kind="stable")])
        if size is not None and len(order) < min(size, count) and reach < _FARTHEST * total:
            continue
        volume = graph.degree[order].cumsum()
        leak = prefix_cuts(graph, order) / volume
        length = _best_length(leak, volume / total, len(seeds), size, graph.num_nodes)
        # The walk must resolve the set's volume once for each of its steps, and far more while the set leaks.
        is_resolved = (reach / volume[length - 1]) ** (1 - leak[length - 1]) >= 1 / _RESTART
        has_ranked_most = reach >= total and (volume[-1] >= total / 2 or len(order) == count)
        if is_resolved or (has_ranked_most and length < len(order)):
            return order[:length]


def _best_length(
    leak: np.ndarray, share: np.ndarray, num_seeds: int, size: int | None, num_nodes: int
) -> int:
    """``leak`` is the part of each prefix's volume that leaves it, and ``share`` its part of all volume."""
    lengths = np.arange(1, len(leak) + 1)
    if size is None:  # The seeds may lie in the larger of two clusters, so half the volume is a hint too.
        allowed = (lengths >= num_seeds) & (share <= _SIZE_TOLERANCE / 2)
    else:
        allowed = (lengths >= max(num_seeds, size / _SIZE_TOLERANCE)) & (lengths <= size * _SIZE_TOLERANCE)
        allowed &= (share < 1 - TINY) | (lengths <= size)
    if not allowed.any():
        return len(leak) if size is not None and len(leak) < size else num_seeds
    score = np.where(allowed, leak / np.maximum(1 - share, TINY), np.inf)
    is_large = allowed & (share >= _LARGE_SHARE) & (lengths**2 >= num_nodes)
    has_risen = is_large & (score > _RISE + np.minimum.accumulate(np.where(is_large, score, np.inf)))
    if size is None and has_risen.any():
        score = score[: has_risen.argmax()]
    return int(score.argmin()) + 1


def prefix_cuts(graph: Graph, order: np.ndarray) -> np.ndarray:
    """The weight that leaves each prefix of ``order``, at the cost of reading those nodes alone."""
    cuts, is_inside = np.empty(len(order)), np.zeros(graph.num_nodes, np.bool_)
    work = graph.num_entries * len(order) / graph.num_nodes
    _prefix_cuts(graph.csr, order.astype(np.int64), is_inside, cuts, work=work)
    return np.abs(cuts)


@Kernel
def _prefix_cuts(csr: Csr, order: np.ndarray, is_inside: np.ndarray, cuts: np.ndarray) -> None:
    (indptr, indices, weights), cut = csr, 0.0
    for position, node in enumerate(order):
        for entry in range(indptr[node], indptr[node + 1]):
            cut += -weights[entry] if is_inside[indices[entry]] else weights[entry]
        is_inside[node], cuts[position] = True, cut


@Kernel
def _push(csr: Csr, degree: np.ndarray, walk: _Walk, count: int, tolerance: float) -> int:
    """Spread every residual of ``tolerance`` times its node's degree or more. Returns the nodes reached."""
    (indptr, indices, weights), (rank, residual, reached, queue) = csr, walk
    head = waiting = 0
    for node in reached[:count]:
        if residual[node] >= tolerance * degree[node]:
            queue[waiting], waiting = node, waiting + 1
    while waiting:
        node, head, waiting = queue[head], (head + 1) % len(queue), waiting - 1
        rank[node] += _RESTART * residual[node]
        flow, residual[node] = (1 - _RESTART) * residual[node] / degree[node], 0
        for entry in range(indptr[node], indptr[node + 1]):
            other = indices[entry]
            before = residual[other]
            residual[other] += flow * weights[entry]
            if before == 0 < residual[other] and rank[other] == 0:
                reached[count], count = other, count + 1
            if before < tolerance * degree[other] <= residual[other]:
                queue[(head + waiting) % len(queue)], waiting = other, waiting + 1
    return count
