"""Local clustering: the prefix of least normalized cut in the order of the seeds' personalized PageRank.

Andersen, Chung and Lang, "Local Graph Partitioning using PageRank Vectors", 2006.
"""

from collections.abc import Sequence, Set
from numbers import Integral, Number
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph
from torchsimplex._runtime import check_integer, seeded, to_numpy, untraced, warn
from torchsimplex.clustering._conductance import cluster_conductance
from torchsimplex.clustering._kway import estimated_weights, evidence_of
from torchsimplex.clustering._nodes import covered_nodes
from torchsimplex.clustering._results import LocalCluster
from torchsimplex.clustering._sweep import prefix_cuts, sweep_around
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
        nodes = np.union1d(
            seeds, sweep_around(prepared.weighted, prepared.weighted_volume, seeds[has_edge], size)
        )
    conductance, node_ids = _conductance(prepared, nodes), node_names(X, nodes)
    return LocalCluster(torch.from_numpy(nodes), conductance, node_ids=node_ids).to(X.device)


def _conductance(prepared: _Prepared, nodes: np.ndarray) -> float:
    graph = prepared.triangles
    volume = graph.degree[nodes].sum()
    if 2 * volume <= prepared.triangle_volume:
        return float(prefix_cuts(graph, nodes)[-1] / volume) if volume else 1.0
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
