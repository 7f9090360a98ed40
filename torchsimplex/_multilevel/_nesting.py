"""Nested clusters, and a binary tree over all nodes that passes through them.

The levels are those of a nested block model (Peixoto 2014), each kept only if it shortens the description.
Downwards, each cluster is split as a graph by itself (Li et al., *Hierarchical community detection by
recursive partitioning*, 2022). Upwards, the graph among the clusters is split.

Between the levels the tree merges by average linkage, which keeps Dasgupta's (2016) cost low: the mean, over
the edges, of the number of nodes under their ends' lowest common ancestor.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from torchsimplex._graph import Graph, find_root, renumber
from torchsimplex._multilevel._choose_k import DISTINCT
from torchsimplex._multilevel._level import Level, contract, intersect, largest_in_group, of_groups
from torchsimplex._multilevel._merge import merge
from torchsimplex._multilevel._model import HIGHEST_PENALTY, TINY, Totals
from torchsimplex._multilevel._moves import coarsen, gather
from torchsimplex._multilevel._search import LEAST_SHARE
from torchsimplex._runtime import Kernel


def finer_levels(
    graph: Graph, labels: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, bool]]:
    """Ever finer labels, and whether each is more than a variant of the one before. The last is not."""
    nodes, own, is_distinct = np.arange(len(labels)), labels, True
    while is_distinct and (graph := graph.inside(own)).num_entries:
        squares = np.bincount(own, graph.with_weights(graph.weights**2).degree)
        volumes = np.maximum(np.bincount(own, graph.degree), 1e-150)
        penalties = np.minimum(2 * np.bincount(own) * squares / volumes**2, HIGHEST_PENALTY)
        parts, before, labels = _split(graph, own, penalties, rng), labels, labels.copy()
        labels[nodes] = before.max() + 1 + parts
        labels = renumber(labels)
        is_distinct = _entropy(labels) - _entropy(before) >= DISTINCT
        yield labels, is_distinct
        # A cluster that stayed whole would only get another chance to fit its noise.
        was_split = np.flatnonzero((np.bincount(of_groups(own, parts)) > 1)[own])
        graph, nodes, own = graph.restricted(was_split), nodes[was_split], renumber(parts[was_split])


def coarser_levels(level: Level, labels: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Ever coarser labels, which keep the components apart."""
    weights = level.graph.weights
    while (among := contract(level, labels)).graph.num_entries:
        unit = np.einsum("i,i", weights, weights) / weights.sum()  # The weight of one edge.
        penalty = 2 * np.count_nonzero(among.graph.degree) * unit / among.graph.degree.sum()
        groups = _split(among.graph, np.zeros(among.size, np.int32), np.array([penalty]), rng)
        if not groups.any():
            return
        groups = intersect(groups, among.components)
        # Real clusters can always be grouped somehow. The groups stand out if average linkage finds them too.
        linked = merge(among, int(groups.max()) + 1, 0.0, by_average=True).partition.labels
        before, labels = labels, groups[labels]
        if intersect(groups, linked).max() > groups.max() or _entropy(before) - _entropy(labels) < DISTINCT:
            return
        yield labels


def _entropy(labels: np.ndarray) -> float:
    shares = np.bincount(labels) / len(labels)
    return float(-(shares * np.log(shares)).sum())


def _split(inner: Graph, labels: np.ndarray, penalties: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Labels of the parts of each cluster, or of the whole where it has none that beat chance.

    ``inner`` has only the edges within clusters, so one Louvain run splits them all.
    """
    volumes = np.bincount(labels, inner.degree)
    # With a volume of 1 each, modularity at this resolution judges each cluster as if it were alone.
    level = Level.of(inner.scaled(np.where(volumes > 0, volumes, 1)[labels] ** -0.5))
    resolution = float(np.count_nonzero(volumes))
    steps, top = coarsen(level, rng, resolution=resolution, min_nodes=1)
    parts = np.arange(top.size)
    for step in reversed(steps):
        parts = gather(step.level, rng, resolution=resolution, start=parts[step.groups])
    parents, totals = of_groups(labels, parts), contract(level, parts).totals
    # A node that has no edge in its cluster stays with the largest part.
    largest = largest_in_group(totals.volume, parents)
    is_kept = (_surplus(totals, parents, penalties) > 0)[parents] & (totals.volume > 0)
    return renumber(np.where(is_kept, np.arange(len(parents)), largest))[parts]


def _surplus(totals: Totals, parents: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """``Level.surplus`` of the parts of each cluster, whose volume is 1."""
    shares, inside = np.maximum(totals.volume, TINY), np.maximum(totals.inside, TINY)
    size, count = np.bincount(parents, totals.size), np.bincount(parents, totals.volume > 0)
    outside, by_chance = (np.maximum(1 - np.bincount(parents, each), TINY) for each in (inside, shares**2))
    likelihood = np.bincount(parents, inside * np.log(inside / shares**2))
    likelihood += outside * np.log(outside / by_chance)
    cost = np.bincount(parents, -shares * np.log(shares)) + (count - 1) * np.log(size) / size
    return np.where((count > 1) & (outside < by_chance), likelihood - penalties * cost, 0)


def linkage_through(level: Level, nested: list[np.ndarray]) -> np.ndarray:
    """The tree through the ``nested`` labels, finest first. What no edge joins is merged last.

    A merger's height is the mean, over the nodes, of the logarithm of their cluster's size after it.
    """
    size, mergers = level.size, list[np.ndarray]()
    nodes = np.arange(size)  # For each node of the level, one of the finest.
    for finer, coarser in pairwise([nodes, *nested, np.zeros(size, np.int32)]):
        parents = of_groups(coarser, finer)
        mergers.append(nodes[_mergers(level, parents)])
        level, nodes = contract(level, parents), of_groups(nodes, parents)
    linkage = np.empty((size - 1, 4))
    _link(np.vstack(mergers), np.arange(size), np.arange(size), np.ones(size), linkage, work=5 * size)
    return linkage


def _mergers(level: Level, parents: np.ndarray) -> np.ndarray:
    """``[M, 2]`` nodes whose clusters merge in turn, until each of the ``parents`` is one."""
    level, count = level._replace(graph=level.graph.inside(parents)), int(parents.max()) + 1
    nodes, sizes, mergers = np.arange(level.size), level.totals.size, []
    # At the top, average linkage would spend the first cuts on whiskers, whose merger loses next to nothing.
    for by_average in (False, True) if count == 1 else (True,):
        if not level.graph.num_entries:
            break
        # Among many clusters, each holds less of the likelihood without being a whisker.
        loss = np.inf if by_average else LEAST_SHARE * level.singletons().likelihood / math.sqrt(level.size)
        merged = merge(level, count, 0.0, -loss, by_average=by_average)
        mergers.append(nodes[merged.mergers])
        labels = merged.partition.labels
        nodes, sizes = of_groups(nodes, labels), merged.partition.totals.size
        level = level if by_average else contract(level, labels)
    # The pieces of a parent that no edge joins are put together from the smallest to the largest.
    pieces = nodes[np.lexsort((sizes, parents[nodes]))]
    pairs = np.column_stack([pieces[:-1], pieces[1:]])
    return np.vstack([*mergers, pairs[parents[pieces[:-1]] == parents[pieces[1:]]]])


@Kernel
def _link(
    mergers: np.ndarray, parent: np.ndarray, cluster_of: np.ndarray, sizes: np.ndarray, linkage: np.ndarray
) -> None:
    height = 0.0
    for step in range(len(mergers)):
        a, b = find_root(parent, mergers[step, 0]), find_root(parent, mergers[step, 1])
        both = sizes[a] + sizes[b]
        height += (sizes[a] * math.log(both / sizes[a]) + sizes[b] * math.log(both / sizes[b])) / len(parent)
        linkage[step, 0] = min(cluster_of[a], cluster_of[b])
        linkage[step, 1] = max(cluster_of[a], cluster_of[b])
        linkage[step, 2], linkage[step, 3] = height, both
        parent[b], cluster_of[a], sizes[a] = a, len(parent) + step, both
