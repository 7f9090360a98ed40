r"""Node embeddings: kernel PCA of each node's personalized PageRank, summed over fine clusters.

With the indicator matrix :math:`Z` of the clusters, the rows are the leading principal components of
:math:`((1 - \alpha) \sum_t \alpha^t P^{t+1} Z)^{1/4}`. That is NetMF's factorization of a random walk's
compressed visiting rates (Qiu et al. 2018), with clusters in place of the N context nodes.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import normalize

from torchsimplex._graph import Graph, lengths_of
from torchsimplex._multilevel import Level, descend
from torchsimplex._runtime import check_integer, product_with, require_memory, seeded, untraced, warn
from torchsimplex.clustering._batch import map_graphs, sliceable
from torchsimplex.clustering._cluster import check_feature_weight
from torchsimplex.clustering._features import RESTART, guided_search, num_axes, one_hot
from torchsimplex.clustering._kway import evidence_of
from torchsimplex.complex import SimplicialComplex, align_features, as_complex, is_batch, weights_of


@untraced
def embed(
    graph: Any,
    k: int = 32,
    *,
    features: Any = None,
    seed: int = 0,
    weight: Any = None,
    feature_weight: float | None = None,
) -> Tensor:
    r"""Coordinates for each node, to learn from: as the input of a GNN, a classifier or a neighbour search.

    The graph is split into :math:`\max(4k, 128)` clusters, with the indicator matrix :math:`Z`. Personalized
    PageRank tells how often a walk from each node visits each cluster,

    .. math:: H = (1 - \alpha) \sum_{t \ge 0} \alpha^t P^{t+1} Z, \qquad \alpha = 0.95,

    cut off after 11 steps. The walk :math:`P` takes every edge, and prefers those in filled triangles where
    they are few. The ``k`` principal components of :math:`H^{1/4}` are averaged over each node's neighbours.
    Time and memory are linear in the edges. It needs no triangle, and passes no gradient.

    Args:
        graph: a complex, a PyG ``Data``, a networkx or igraph graph, or a sparse adjacency. Each graph of a
            ``Batch`` is embedded on its own.
        k: the number of columns.
        features: ``[N, F]`` node features to embed too, in any form that ``cluster`` takes.
        seed: the same seed gives the same result. Two seeds, like two graphs, give unrelated axes.
        weight: the edge weights of a ``graph`` that is no complex, as in ``SimplicialComplex.from_graph``:
            ``True`` uses them. A complex brings its own.
        feature_weight: the features' share of the variance, from 0 to 1. By default it is estimated as in
            ``cluster``, so that noise counts for nothing.

    Returns:
        ``[N, k]`` in float32, on the input's device. Each row has unit length, but without features it is
        zero for a node with no edge. Small components get random directions, alike for nodes that are close.
        On a graph of at most ``k`` nodes the last columns are zero.

    Raises:
        TypeError: if ``graph`` is none of the above.
        ValueError: if ``k`` is below 1, or ``features`` does not match the nodes.

    Warns:
        UserWarning: if edge weights are left out, or the features and the graph show unrelated clusters.

    Example:
        >>> z = embed(SimplicialComplex.from_simplices([[0, 1, 2], [2, 3], [3, 4, 5]]), k=2)
        >>> z.shape, (z @ z[0] > 0).tolist()
        (torch.Size([6, 2]), [True, True, True, False, False, False])

    References:
        Qiu, Dong, Ma, Li, Wang and Tang, "Network embedding as matrix factorization", WSDM 2018.
    """
    X, k = as_complex(graph, weight, keep_batch=True), check_integer(k, "k", 1)
    check_feature_weight(feature_weight, features)
    features = align_features(X, features)
    require_memory(16 * num_axes(k) * X.num_nodes, f"an embedding of {k} columns", "Lower k.")

    def embed_graph(part: SimplicialComplex, rows: Any) -> Tensor:
        rng = seeded(seed)
        points = _from_structure(_walk_graph(part), k, rng)
        if rows is None or part.num_nodes < 2:
            return points
        return _with_features(points, part, rows, feature_weight, rng)

    with torch.autocast("cpu", enabled=False):
        if not is_batch(X):
            return embed_graph(X, features).to(X.device)
        table = sliceable(features, X.num_nodes)
        parts = map_graphs(lambda nodes, part: embed_graph(part, None if table is None else table[nodes]), X)
        return torch.cat(parts).to(X.device)


def _from_structure(graph: Graph, k: int, rng: np.random.Generator) -> Tensor:
    points = torch.zeros(graph.num_nodes, k, dtype=torch.float32)
    is_left = graph.degree > 0
    for nodes in _groups_of_components(graph, k):
        points[nodes], is_left[nodes] = _from_clusters(graph.restricted(nodes), k, rng), False
    if len(nodes := np.flatnonzero(is_left)):
        directions = torch.from_numpy(rng.standard_normal((len(nodes), k), np.float32))
        step = _step_on(graph.restricted(nodes))
        # A walk on a tree alternates between two sides, which the sum evens out.
        points[nodes] = normalize(_pagerank(step, directions + step(directions)))
    return points


def _walk_graph(X: SimplicialComplex) -> Graph:
    """The edges, weighted so that a node in filled triangles sends most of its walks along them."""
    weights = weights_of(X)
    triangles, own = weights.graph(), weights.relative_edge_weights()
    filled, boost = np.minimum(triangles.weights / weights.typical(), 1), 0.0
    if filled.any():
        # Among those nodes, the filled edges gain twice what the ordinary ones weigh, and so win a conflict.
        boost = 2 * (lengths_of(triangles.indptr)[triangles.degree > 0].sum() / filled.sum() - 1)
    return triangles.with_weights((1 + boost * filled) * (1 if own is None else np.log1p(own)))


def _groups_of_components(graph: Graph, k: int) -> Iterator[np.ndarray]:
    """The nodes of up to ``k`` components of like size at a time, since ``k`` columns tell no more apart.

    After the first group, it leaves out the components that have no more nodes than they would get clusters.
    """
    sizes = np.bincount(graph.components + 1)[1:]
    waiting, least = np.argsort(-sizes, kind="stable"), 0
    while len(waiting) and sizes[waiting[0]] > least:
        group = waiting[:k][k * sizes[waiting[:k]] >= sizes[waiting[0]]]
        yield np.flatnonzero(np.isin(graph.components, group))
        waiting, least = waiting[len(group) :], num_axes(k)


def _from_clusters(graph: Graph, k: int, rng: np.random.Generator) -> Tensor:
    labels, step = np.arange(graph.num_nodes), _step_on(graph)
    if graph.num_nodes > 2 * num_axes(k):  # One descent: a longer search gains less than more clusters do.
        labels = descend(Level.of(graph), num_axes(k), 0, rng).labels
    visits = _pagerank(step, one_hot(labels, int(labels.max()) + 1))
    # Like NetMF's logarithm, the fourth root lets far clusters count too, and it needs no floor.
    points = normalize(_principal_components(visits.sqrt_().sqrt_(), k))
    points = normalize(step(points))
    points[~points.any(dim=1), 0] = 1  # In a symmetric graph, a node can lie at the very mean.
    return points


def _step_on(graph: Graph) -> Callable[[Tensor], Tensor]:
    """The product with the walk's transition matrix."""
    probabilities = graph.weights / graph.degree.repeat(lengths_of(graph.indptr))
    return product_with(graph.indptr, graph.indices, probabilities)


def _pagerank(step: Callable[[Tensor], Tensor], values: Tensor) -> Tensor:
    """The walk restarts at the neighbours: a node's own cluster is a noisy guess, and would dominate."""
    smoothed = restart = step(values)
    for _ in range(round(0.5 / RESTART)):  # Half a walk's mean length. Accuracy is flat from there on.
        smoothed = step(smoothed).lerp_(restart, RESTART)
    return smoothed


def _principal_components(points: Tensor, k: int) -> Tensor:
    """``[N, k]`` scores, the largest first, and zeros beyond the rank. It centres ``points`` in place."""
    points -= points.mean(dim=0)
    axes = torch.linalg.eigh((points.T @ points).double()).eigenvectors.flip(1)[:, : min(k, len(points) - 1)]
    axes *= axes.gather(0, axes.abs().argmax(dim=0, keepdim=True)).sign()
    return points @ torch.nn.functional.pad(axes.float(), (0, k - axes.shape[1]))


def _with_features(
    points: Tensor, X: SimplicialComplex, features: Any, given: float | None, rng: np.random.Generator
) -> Tensor:
    outcome = guided_search(evidence_of(X), None, features, None, rng, given)
    if outcome.warning:
        warn(outcome.warning)
    weight = outcome.feature_weight if given is None else given
    if not weight or outcome.embedding is None:
        return points
    parts = (1 - weight) ** 0.5 * points, weight**0.5 * normalize(outcome.embedding.points)
    return normalize(_principal_components(torch.cat(parts, dim=1), points.shape[1]))
