"""The clustering methods on a sharded graph. The first rank calls them."""

from functools import partial
from typing import Any

import numpy as np
import torch

from torchsimplex._graph import Graph, lengths_of
from torchsimplex._runtime import check_choice, seeded
from torchsimplex.clustering import (
    Bisection,
    Clustering,
    Found,
    Structure,
    bisect_graph,
    check_feature_weight,
    check_k,
    default_clustering,
    guided_clustering,
    guided_search_on,
    independent_edges,
    neighbours_votes,
    spectral_clustering,
    with_votes,
)
from torchsimplex.distributed._multilevel import search_across_ranks
from torchsimplex.distributed._sharded_graph import ShardedGraph


def bisect_shards(graph: ShardedGraph, components: str = "auto", min_balance: float = 0.0) -> Bisection:
    cut = bisect_graph(graph, components, min_balance)
    return with_votes(cut, _votes(graph, cut.labels, 2))


def cluster_shards(
    graph: ShardedGraph,
    unit: float,
    k: int | None,
    method: str,
    seed: int,
    features: Any = None,
    known: Any = None,
    feature_weight: float | None = None,
) -> Clustering:
    check_choice(method, "method", ("spectral", "auto"))
    check_feature_weight(feature_weight, features)
    features = None if feature_weight == 0 else features
    rng, is_guided = seeded(seed), features is not None or known is not None
    if method == "spectral" and (is_guided or k is None):
        raise ValueError("features, known labels and the choice of k need method='auto' (--method auto)")
    if is_guided:
        structure = partial(_structure, graph, unit)
        outcome = guided_search_on(structure, graph.num_nodes, k, features, known, rng, feature_weight)
        return with_votes(*guided_clustering(graph, outcome))
    check_k(graph, 1 if k is None else k)
    k = k if k is None else int(k)
    if method == "spectral" and k is not None:
        result = spectral_clustering(graph, k, rng)
    else:
        result = default_clustering(graph, search_across_ranks(graph, unit, k, rng))
    return with_votes(result, _votes(graph, result.labels, result.k))


def _structure(graph: ShardedGraph, unit: float, k: int | None, rng: np.random.Generator) -> Structure:
    num_neighbours = graph.total(_count_neighbours)
    if np.count_nonzero(num_neighbours) >= (k or 2):
        found = search_across_ranks(graph, unit, k, rng)
    else:
        found = Found(np.full(graph.num_nodes, -1), graph=graph.derive(_plain))
    count = sum(graph.collect(independent_edges, unit))
    return Structure.on(found, found.graph.multiply, num_neighbours, count)


def _votes(graph: ShardedGraph, labels: torch.Tensor, k: int) -> torch.Tensor:
    return graph.in_turns(_add_votes, None, labels.numpy(), k, graph.degree)


# What each rank does with its share.


def _add_votes(share: Graph, votes: torch.Tensor | None, *arguments: Any) -> torch.Tensor:
    own = neighbours_votes(share, *arguments)
    return own if votes is None else (votes + own).coalesce()


def _plain(share: Graph) -> Graph:
    return share.with_weights(np.ones(share.num_entries))


def _count_neighbours(share: Graph) -> np.ndarray:
    return lengths_of(share.indptr)
