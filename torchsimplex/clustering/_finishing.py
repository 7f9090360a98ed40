"""Turn the labels that a method found into its result, and deal with the nodes that reach no cluster."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph, GraphOperator, lengths_of, renumber
from torchsimplex._multilevel import of_groups
from torchsimplex._runtime import warn
from torchsimplex.clustering._conductance import cluster_conductance
from torchsimplex.clustering._features import Outcome
from torchsimplex.clustering._kway import Found, spectral_labels
from torchsimplex.clustering._nodes import follow_neighbours, in_major_components
from torchsimplex.clustering._results import Clustering

# Of the nodes with an edge; that the others get no cluster surprises no one.
_MANY = 0.2


def default_clustering(graph: GraphOperator, found: Found) -> Clustering:
    if found.warning:
        warn(found.warning)
    k = int(found.labels.max()) + 1
    result = finish(graph, found.labels, in_major_components(graph.components, k), k)
    return replace(result, clarity=found.clarity, triangle_weight=found.triangle_weight)


def spectral_clustering(graph: GraphOperator, k: int, rng: np.random.Generator) -> Clustering:
    labels = spectral_labels(graph, k, rng)
    return finish(graph, labels, labels >= 0, k)


def guided_clustering(graph: GraphOperator, outcome: Outcome) -> tuple[Clustering, Tensor]:
    """The result of a search with features or known labels, and its membership."""
    if outcome.warning:
        warn(outcome.warning)
    labels, k = outcome.labels(), outcome.membership.shape[1]
    by_itself = (graph.degree > 0) | (outcome.known >= 0)
    if outcome.axes is not None:
        by_itself |= outcome.axes.has_features.numpy()
    result = finish(graph, labels, by_itself, k, renumber=bool((outcome.known < 0).all()))
    result = replace(result, triangle_weight=outcome.triangle_weight, feature_weight=outcome.feature_weight)
    return replace(result, clarity=outcome.clarity), in_new_order(outcome.membership, labels, result)


def in_new_order(membership: Tensor, former: np.ndarray, result: Clustering) -> Tensor:
    """The columns of the ``former`` labels, as ``result`` has numbered those clusters."""
    return membership[:, torch.from_numpy(of_groups(former[former >= 0], result.labels.numpy()[former >= 0]))]


def finish(
    graph: GraphOperator, labels: np.ndarray, by_itself: np.ndarray, k: int, renumber: bool = True
) -> Clustering:
    """Place the nodes that have no label yet."""
    labels = follow_neighbours(graph, labels)
    if renumber:
        first_node = np.full(k + 1, len(labels))
        np.minimum.at(first_node, labels, np.arange(len(labels)))
        labels = np.append(first_node[:k].argsort().argsort(), -1)[labels]
    return Clustering(
        labels=torch.from_numpy(labels),
        conductance=torch.from_numpy(cluster_conductance(graph, labels, k)),
        placed=torch.from_numpy((labels >= 0) & ~by_itself),
        k=k,
    )


def warn_of_unreached(graph: Graph, result: Clustering) -> None:
    is_unreached, has_edge = result.labels.numpy() < 0, lengths_of(graph.indptr) > 0
    if np.count_nonzero(is_unreached & has_edge) <= _MANY * np.count_nonzero(has_edge):
        return
    sizes = np.bincount(pieces_of(graph, is_unreached))
    warn(
        f"{sizes.sum():,} of {graph.num_nodes:,} nodes get the label -1: no edge joins them to a cluster, "
        f"and their components (at most {sizes.max():,} nodes each) have too few nodes in filled triangles "
        f"to take one of the {result.k}; pass label_all=True to give each component a cluster of its own"
    )


def with_own_clusters(graph: Graph, result: Clustering) -> Clustering:
    """Number the unreached components from ``k`` on, in order of first node."""
    labels = result.labels.numpy().copy()
    if not (is_unreached := labels < 0).any():
        return result
    labels[is_unreached] = result.k + pieces_of(graph, is_unreached)
    k = int(labels.max()) + 1
    conductance = torch.from_numpy(cluster_conductance(graph, labels, k))
    return replace(result, labels=torch.from_numpy(labels), conductance=conductance, k=k)


def pieces_of(graph: Graph, mask: np.ndarray) -> np.ndarray:
    """For the nodes of ``mask``, their component along all edges, in order of first node."""
    components = graph.unweighted().components[mask]
    components = np.where(components >= 0, components, -1 - np.arange(len(components)))
    _, first, pieces = np.unique(components, return_index=True, return_inverse=True)
    return renumber(first[pieces])
