"""Clustering into k parts."""

import numbers
from dataclasses import replace
from functools import partial
from typing import Any

from torchsimplex._runtime import check_choice, check_integer, seeded, untraced
from torchsimplex.clustering._batch import cluster_batch
from torchsimplex.clustering._features import Outcome, guided_search
from torchsimplex.clustering._finishing import (
    default_clustering,
    guided_clustering,
    spectral_clustering,
    warn_of_unreached,
    with_own_clusters,
)
from torchsimplex.clustering._kway import Evidence, Search, evidence_of, further_memberships, search_complex
from torchsimplex.clustering._limits import Limits, check_limits, cluster_within_limits
from torchsimplex.clustering._nodes import covered_nodes
from torchsimplex.clustering._results import Clustering, Votes, neighbours_votes, with_fields, with_votes
from torchsimplex.complex import (
    align_classes,
    align_features,
    as_complex,
    is_batch,
    node_names,
)


@untraced
def cluster(
    X: Any,
    k: int | None = None,
    method: str = "auto",
    seed: int = 0,
    *,
    adjacency: str = "simplicial",
    features: Any = None,
    known: Any = None,
    label_all: bool = False,
    feature_weight: float | None = None,
    min_size: int | None = None,
    max_size: int | None = None,
) -> Clustering:
    """Split the nodes into exactly ``k`` non-empty clusters by their filled triangles and features.

    Args:
        X: a complex, a PyG ``Data``, a networkx or igraph graph, or a sparse adjacency. All triangles of a
            plain graph count as filled. Each graph of a PyG ``Batch`` is clustered on its own: by its edges
            if fewer than ``k`` nodes lie in triangles, and into fewer clusters if it is too small for ``k``.
        k: the number of clusters, or ``None`` to choose it.
        method: ``"auto"`` is a multilevel search that also weighs ordinary edges and is not misled by
            whiskers. ``"spectral"`` is the paper's k-means on the ``k`` lowest eigenvectors.
        seed: the same seed gives the same result.
        adjacency: ``"edge"`` or ``"motif"`` clusters by edges, or by all triangles, instead of filled ones.
        features: ``[N, F]`` node features on any scale: a dense or sparse tensor or array in the order of the
            nodes, or a data frame, series or dict, which is matched by node name. Every node that has some
            gets a cluster. ``data.x`` is used only if you pass it here.
        known: classes that nodes keep: ``[N]``, or a series or dict by node name. They are numbers below
            ``k`` with -1 for unknown, and the clusters keep that numbering; or text with ``None`` for
            unknown, and the result's ``names`` lists them. A class need not have a known node.
        label_all: give each component that would get -1 a cluster of its own, beyond the ``k``.
        feature_weight: how much the features count, from 0 (the structure alone) to 1 (the features alone).
            ``None`` estimates it.
        min_size: the fewest nodes in a cluster.
        max_size: the most nodes in a cluster. With it every node gets a cluster, isolated ones too.

    Returns:
        A :class:`Clustering` on the device of ``X``.

    Raises:
        TypeError: if ``X`` is no graph. The message names the constructor for it.
        ValueError: if too few nodes can be clustered for ``k``, a name in ``features`` or ``known``
            matches no node, or the size limits cannot be met.

    Warns:
        UserWarning: if the data shows no clusters, restarts disagree, or many nodes get -1.

    Example:
        >>> from torchsimplex import SimplicialComplex
        >>> X = SimplicialComplex.from_simplices([[0, 1, 2, 3], [3, 4], [4, 5, 6, 7]])
        >>> cluster(X, 2).labels.tolist()
        [0, 0, 0, 0, 1, 1, 1, 1]

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """
    check_choice(method, "method", ("auto", "spectral"))
    check_feature_weight(feature_weight, features)
    X = as_complex(X, keep_batch=True)
    features, (known, names) = align_features(X, features), align_classes(X, known, "known")
    if names and k is not None and len(names) > check_integer(k, "k", 1):
        raise ValueError(
            f"known holds {len(names)} classes, {names[:10]}, but k is {k}; raise k or leave it out"
        )
    run = partial(
        cluster_graph,
        method=method,
        seed=seed,
        label_all=label_all,
        feature_weight=feature_weight,
        limits=check_limits(min_size, max_size),
    )
    if is_batch(X):
        result = cluster_batch(run, X, k, adjacency, features, known)
    else:
        result = run(evidence_of(X, adjacency), k, features, known)
    if names is not None:
        names += [None] * (result.k - len(names))
    return with_fields(result, node_ids=node_names(X), names=names).to(X.device)


def cluster_graph(
    evidence: Evidence,
    k: int | None,
    features: Any = None,
    known: Any = None,
    *,
    method: str,
    seed: int,
    feature_weight: float | None,
    label_all: bool = False,
    limits: Limits | None = None,
    search: Search = search_complex,
) -> Clustering:
    """``cluster`` on one graph. If that is in shards, it needs its own ``search``, and takes no limits."""
    graph, rng, features = evidence.graph, seeded(seed), None if feature_weight == 0 else features
    is_guided = features is not None or known is not None
    if method != "auto" and (is_guided or limits is not None):
        raise ValueError("features, known and size limits need method='auto'; choose that method")

    def guided(k: int | None) -> Outcome:
        return guided_search(evidence, k, features, known, rng, feature_weight, search)

    votes: Votes = partial(neighbours_votes, graph)
    if limits is not None:
        guide = guided if is_guided else None
        result, votes = cluster_within_limits(evidence, k, limits, guide, rng, label_all)
    elif is_guided:
        result, votes = guided_clustering(graph, guided(k))
    else:
        result = _by_structure(evidence, k, method, seed, search)
    if label_all:
        result = with_own_clusters(graph, result)
    elif graph.local:
        warn_of_unreached(graph, result)
    return with_votes(result, votes, partial(further_memberships, evidence) if graph.local else None)


def _by_structure(evidence: Evidence, k: int | None, method: str, seed: int, search: Search) -> Clustering:
    graph, k = evidence.graph, None if k is None else check_integer(k, "k", 1)
    if (most := len(covered_nodes(graph))) < (k or 1):
        raise ValueError(f"k is {k}, but only {most} nodes lie in a filled triangle; lower k")
    if method == "spectral" and k is not None:
        return spectral_clustering(graph, k, seeded(seed))
    result = default_clustering(graph, search(evidence, k, seeded(seed)))
    if method == "auto":
        return result
    return replace(spectral_clustering(graph, min(result.k, most), seeded(seed)), clarity=result.clarity)


def check_feature_weight(weight: Any, features: Any) -> None:
    if weight is None:
        return
    if not isinstance(weight, numbers.Real) or not 0 <= float(weight) <= 1:
        raise ValueError(f"feature_weight must be from 0 to 1, or None to estimate it, but is {weight!r}")
    if weight and features is None:
        raise ValueError(f"feature_weight is {weight}, but there are no features; pass features= too")
