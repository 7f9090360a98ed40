"""Clusters at every scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph, renumber
from torchsimplex._multilevel import (
    SAME,
    Level,
    agreement,
    coarser_levels,
    finer_levels,
    intersect,
    linkage_through,
    polish,
)
from torchsimplex._runtime import check_integer, seeded, untraced, warn
from torchsimplex.clustering._features import guided_search
from torchsimplex.clustering._finishing import pieces_of
from torchsimplex.clustering._kway import NO_CLUSTERS, Evidence, estimated_weights, evidence_of, search
from torchsimplex.complex import SimplicialComplex, align_features, as_complex, node_names


@dataclass(frozen=True, eq=False, repr=False)
class Hierarchy:
    """A binary tree over all nodes, and the levels of it that the data singles out.

    Attributes:
        linkage: SciPy's ``[N - 1, 4]`` matrix, for ``scipy.cluster.hierarchy``. A merger's height is the
            mean, over all nodes, of the logarithm of their cluster's size after it.
        levels: the numbers of clusters that the data singles out, ascending. They count every component and
            isolated node. The list is empty if the data shows no clusters.
        node_ids: the name of each node, or ``None`` where the nodes have only their indices.
        device: that of the labels which ``cut`` returns.
    """

    linkage: np.ndarray
    levels: list[int]
    node_ids: list[Any] | None = None
    device: torch.device | str = "cpu"

    @untraced
    def cut(self, k: int) -> Tensor:
        """``[N]`` labels of exactly ``k`` clusters, in order of first node.

        Each lies within one of ``cut(k - 1)``. Components join last, so the first cuts only part those.

        Raises:
            ValueError: unless ``k`` is from 1 to ``N``.
        """
        size = len(self.linkage) + 1
        if check_integer(k, "k", 1) > size:
            raise ValueError(f"k is {k}, but the tree has only {size} nodes; choose k from 1 to {size}")
        children = self.linkage[: size - k, :2].astype(np.int64)
        parents = np.arange(size, 2 * size - k).repeat(2)
        forest = Graph.from_edges(np.stack([children.ravel(), parents]), 2 * size - k)
        return torch.from_numpy(pieces_of(forest, np.arange(2 * size - k) < size)).long().to(self.device)

    def __repr__(self) -> str:
        return f"Hierarchy(num_nodes={len(self.linkage) + 1}, levels={self.levels})"

    # By default ``torch.load`` opens tensors, but no arrays.
    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"linkage": torch.from_numpy(self.linkage)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, linkage=state["linkage"].cpu().numpy())


@untraced
def hierarchy(graph: Any, *, features: Any = None, seed: int = 0) -> Hierarchy:
    """Find nested clusters at every scale, from single nodes to the whole graph.

    It starts from the clusters of ``cluster(graph, None)``. Each is split as a graph by itself, and the graph
    among them is split too, as long as that shortens the description: those are the levels. Average linkage
    fills in the tree between them. Time and memory are linear in the edges.

    Args:
        graph: a complex, a PyG ``Data``, a networkx or igraph graph, or a sparse adjacency. It needs no
            triangle.
        features: ``[N, F]`` node features, in any form that ``cluster`` takes. They shape the clusters that
            it starts from, as much as there, and may put several components in one.
        seed: the same seed gives the same result.

    Returns:
        A :class:`Hierarchy`.

    Raises:
        TypeError: if ``graph`` is none of the above.
        ValueError: if it has no nodes, or ``features`` does not match them.

    Warns:
        UserWarning: if the data shows no clusters.

    Example:
        >>> import networkx as nx
        >>> tree = hierarchy(nx.barbell_graph(5, 0))
        >>> tree.levels, tree.cut(2).tolist()
        ([2], [0, 0, 0, 0, 0, 1, 1, 1, 1, 1])

    References:
        Peixoto, "Hierarchical block structures and high-resolution model selection in large networks",
        Physical Review X, 2014.
    """
    X, rng = as_complex(graph), seeded(seed)
    if not X.num_nodes:
        raise ValueError("the graph has no nodes, so there is nothing to cluster")
    evidence = evidence_of(X)
    weighted, plain, labels, warning = _start(evidence, align_features(X, features), rng)
    if warning:
        warn(warning)
    coarser = list(coarser_levels(plain, labels, rng))[::-1]
    if coarser and features is None:
        # With one density between all clusters, the search blurs classes that share a group.
        sharper, _ = next(finer_levels(weighted, coarser[-1], rng))
        labels = sharper if agreement(labels, sharper) > SAME else labels
    finer = list(finer_levels(weighted, labels, rng))
    if finer and not coarser:
        # The search may have stopped halfway, with some groups split into their classes and others whole.
        groups = next(coarser_levels(plain, finer[0][0], rng), labels)
        labels = groups if intersect(groups, labels).max() == labels.max() else labels
    levels = [*coarser, labels, *(each for each, is_distinct in finer if is_distinct)]
    counts = [int(each.max()) + 1 for each in levels if warning != NO_CLUSTERS and X.num_edges]
    linkage = linkage_through(plain, [*coarser, labels, *(each for each, _ in finer)][::-1])
    return Hierarchy(linkage, counts, node_names(X), X.device)


def _start(
    evidence: Evidence, features: Any, rng: np.random.Generator
) -> tuple[Graph, Level, np.ndarray, str | None]:
    """The graph for finding clusters and that for linking them; a cluster for every node; a warning."""
    graph, labels, warning = evidence.graph, np.full(evidence.graph.num_nodes, -1), None
    weighted = plain = graph
    if graph.num_entries:
        weighed = estimated_weights(evidence, None, rng)
        # Dasgupta's cost counts all edges alike, so only those that say next to nothing stay light.
        weighted = weighed.graph
        plain = weighed.edges.weighted(np.minimum(3 * weighed.by_layer, 1), np.ones(graph.num_nodes))
    if features is not None:
        outcome = guided_search(evidence, None, features, None, rng)
        labels, warning = outcome.labels(), outcome.warning
    elif graph.num_entries:
        found = search(weighted.restricted(weighed.nodes), None, rng, weighed.start)
        labels[weighed.nodes], warning = found.labels, found.warning
    if (is_left := labels < 0).any():
        labels[is_left] = labels.max() + 1 + pieces_of(graph, is_left)
    level, labels = Level.of(plain), renumber(labels)
    if features is None and graph.num_entries:  # The search cuts cliques more readily than that cost likes.
        labels = polish(level, labels, rng).labels
    return weighted, level, labels, warning


def count_finer(X: SimplicialComplex, labels: Tensor, adjacency: str, seed: int) -> int | None:
    """The number of clusters on a clear level below the ``labels``, if there is one."""
    rng, clusters = seeded(seed), labels.cpu().numpy()
    nodes = np.flatnonzero(clusters >= 0)
    graph = estimated_weights(evidence_of(X, adjacency), None, rng).graph.restricted(nodes)
    finer, is_distinct = next(finer_levels(graph, clusters[nodes], rng), (clusters, False))
    return int(finer.max()) + 1 if is_distinct else None
