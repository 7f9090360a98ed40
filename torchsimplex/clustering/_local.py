"""Local clustering: the prefix of least normalized cut in the order of the seeds' personalized PageRank.

Andersen, Chung and Lang, "Local Graph Partitioning using PageRank Vectors", 2006. It stops at the first clear
minimum, as in Yang and Leskovec, "Defining and Evaluating Network Communities based on Ground-truth", 2012.
"""

from collections.abc import Sequence, Set
from numbers import Integral, Number
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Csr, Graph
from torchsimplex._multilevel import TINY
from torchsimplex._runtime import Kernel, check_integer, seeded, to_numpy, untraced, warn
from torchsimplex.clustering._conductance import cluster_conductance
from torchsimplex.clustering._features import NEGLIGIBLE, RESTART
from torchsimplex.clustering._kway import estimated_weights, evidence_of
from torchsimplex.clustering._nodes import covered_nodes
from torchsimplex.clustering._results import LocalCluster
from torchsimplex.complex import (
    SimplicialComplex,
    as_complex,
    find_nodes,
    is_batch,
    is_networkx,
    node_names,
    split_batch,
    weights_of,
)

_SIZE_TOLERANCE = 1.25  # A size is a hint, so the best border within this factor of it wins.


class _Walk(NamedTuple):
    """Arrays over all nodes, of which only the pages that the walk reaches are ever mapped."""

    rank: np.ndarray
    residual: np.ndarray
    reached: np.ndarray
    queue: np.ndarray


class _Prepared(NamedTuple):
    triangles: Graph
    triangle_volume: float
    weighted: Graph
    weighted_volume: float
    given: list[Tensor]  # Copies of the weights, which an optimizer may have changed since.


_prepared: WeakKeyDictionary[SimplicialComplex, _Prepared] = WeakKeyDictionary()


@untraced
def local_cluster(X: Any, seeds: Any, *, size: int | None = None) -> LocalCluster:
    """Find the cluster around the ``seeds``, by a sweep over their personalized PageRank.

    The first call on a complex weighs all its edges. Later calls read only the surroundings of the cluster.
    Any other graph is converted on each call, so for many calls build its complex once.

    Args:
        X: a complex or a graph, as in :func:`cluster`.
        seeds: one node or several, by name or by index. Integers are indices, except in a networkx graph
            whose nodes are integers. They need not lie in a filled triangle.
        size: about how many nodes to return; within a quarter of it, if enough can be reached.

    Returns:
        A :class:`LocalCluster` on the device of ``X``.

    Raises:
        ValueError: if a seed is no node, or the seeds lie in several graphs of a ``Batch``.

    Warns:
        UserWarning: if a seed has no edge.

    Example:
        >>> X = SimplicialComplex.from_simplices([[0, 1, 2, 3], [3, 4], [4, 5, 6, 7], [6, 7, 8]])
        >>> local_cluster(X, [0]).nodes.tolist()
        [0, 1, 2, 3]

    References:
        Andersen, Chung and Lang, *Local Graph Partitioning using PageRank Vectors*, FOCS 2006.
    """
    by_name, X = is_networkx(X), as_complex(X, keep_batch=True)
    seeds, size = _check_seeds(X, seeds, by_name), size if size is None else check_integer(size, "size", 1)
    if is_batch(X):
        span, part = next((span, part) for span, part in split_batch(X) if seeds[0] < span.stop)
        if seeds[-1] >= span.stop:
            raise ValueError("the seeds lie in several graphs of the batch; give those of one at a time")
        found = local_cluster(part, seeds - span.start, size=size)
        return LocalCluster(found.nodes + span.start, found.conductance).to(X.device)
    prepared = _prepare(X)
    has_edge, nodes = prepared.weighted.degree[seeds] > 0, seeds
    if not has_edge.all():
        warn(f"seed {seeds[~has_edge][0]} has no edge, so no cluster grows around it; choose another node")
    if has_edge.any():
        around = _sweep_around(prepared.weighted, prepared.weighted_volume, seeds[has_edge], size)
        nodes = np.union1d(seeds, around)
    conductance, node_ids = _conductance(prepared, nodes), node_names(X, nodes)
    return LocalCluster(torch.from_numpy(nodes), conductance, node_ids=node_ids).to(X.device)


def _sweep_around(graph: Graph, total: float, seeds: np.ndarray, size: int | None) -> np.ndarray:
    """The best prefix of the nodes by PageRank over degree. ``total`` is the volume; seeds have edges."""
    walk = _Walk(*np.zeros((2, graph.num_nodes)), *np.empty((2, graph.num_nodes), np.int32))
    count, seed_volume = len(seeds), graph.degree[seeds].sum()
    walk.reached[:count], walk.residual[seeds] = seeds, graph.degree[seeds] / seed_volume
    reach = float(seed_volume / RESTART)
    while True:
        reach *= 2
        work = graph.num_entries * min(reach / total, 5) / RESTART
        count = _push(graph.csr, graph.degree, walk, count, 1 / reach, work=work)
        others = walk.reached[len(seeds) : count]
        others = others[walk.rank[others] > 0]
        order = np.append(seeds, others[np.argsort(-walk.rank[others] / graph.degree[others], kind="stable")])
        if size is not None and len(order) < min(size, count) and reach < np.inf:
            continue  # On a mesh the ranks fall exponentially, so a size may take any tolerance.
        volume = graph.degree[order].cumsum()
        leak = _cuts_of_prefixes(graph, order) / volume
        length = _best_length(leak, volume / total, len(seeds), size, graph.num_nodes)
        # The walk must resolve the set's volume once for each of its steps, and far more while the set leaks.
        is_resolved = (reach / volume[length - 1]) ** (1 - leak[length - 1]) >= 1 / RESTART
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
    # A union of large clusters leaks less than each. So among the sets that it takes the whole graph to
    # resolve, the first clear minimum wins. Among smaller ones that would pick whiskers.
    is_large = allowed & (share >= RESTART) & (lengths**2 >= num_nodes)
    rise = np.maximum(NEGLIGIBLE, 1 / lengths)  # More than a single node accounts for.
    has_risen = is_large & (score > rise + np.minimum.accumulate(np.where(is_large, score, np.inf)))
    if size is None and has_risen.any():
        score = score[: has_risen.argmax()]
    return int(score.argmin()) + 1


def _cuts_of_prefixes(graph: Graph, order: np.ndarray) -> np.ndarray:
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
        rank[node] += RESTART * residual[node]
        flow, residual[node] = (1 - RESTART) * residual[node] / degree[node], 0
        for entry in range(indptr[node], indptr[node + 1]):
            other = indices[entry]
            before = residual[other]
            residual[other] += flow * weights[entry]
            if before == 0 < residual[other] and rank[other] == 0:
                reached[count], count = other, count + 1
            if before < tolerance * degree[other] <= residual[other]:
                queue[(head + waiting) % len(queue)], waiting = other, waiting + 1
    return count


def _conductance(prepared: _Prepared, nodes: np.ndarray) -> float:
    graph = prepared.triangles
    volume = graph.degree[nodes].sum()
    if 2 * volume <= prepared.triangle_volume:
        return float(_cuts_of_prefixes(graph, nodes)[-1] / volume) if volume else 1.0
    return float(cluster_conductance(graph, np.bincount(nodes, minlength=graph.num_nodes), 2)[1])


def _prepare(X: SimplicialComplex) -> _Prepared:
    weights, known = weights_of(X), _prepared.get(X)
    given = [each.values.detach() for each in (weights.on_triangles, weights.on_edges) if each is not None]
    if known and all(map(torch.equal, known.given, given)):
        return known
    evidence = evidence_of(X)
    covered_nodes(evidence.graph)
    triangles, copies = evidence.graph, [each.clone() for each in given]
    weighted = estimated_weights(evidence, None, seeded(0)).graph
    _prepared[X] = _Prepared(triangles, triangles.degree.sum(), weighted, weighted.degree.sum(), copies)
    return _prepared[X]


def _check_seeds(X: SimplicialComplex, seeds: Any, by_name: bool) -> np.ndarray:
    """Integers are indices, unless they are ``by_name`` and the nodes have integers for names."""
    if isinstance(seeds, str) or (isinstance(seeds, tuple) and seeds in X.node_ids):
        seeds = [seeds]
    listed = list(seeds) if isinstance(seeds, Sequence | Set) else to_numpy(seeds).ravel().tolist()
    is_mask = all(isinstance(seed, bool | np.bool_) for seed in listed)
    are_names = not all(isinstance(seed, Number | Tensor | np.ndarray | list) for seed in listed)
    if not is_mask and (are_names or (by_name and any(isinstance(node, Integral) for node in X.node_ids))):
        listed = find_nodes(X, listed, "seeds").tolist()
    array, num_nodes = to_numpy(listed), X.num_nodes
    if not array.size:
        raise ValueError("seeds is empty; give at least one node index")
    if array.dtype.kind not in "iu":
        raise TypeError(
            f"seeds must be integer node indices or names, but has dtype {array.dtype}; for a mask use "
            "mask.nonzero()"
        )
    if array.min() < 0 or array.max() >= num_nodes:
        outside = array.min() if array.min() < 0 else array.max()
        raise ValueError(f"seeds holds {outside}, but node indices run from 0 to {num_nodes - 1}")
    return np.unique(array).astype(np.int64)
