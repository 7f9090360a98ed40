"""A binary tree over all nodes that passes through given nested clusters, as a SciPy linkage.

Between them it merges by average linkage, which keeps Dasgupta's (2016) cost low: the mean, over the edges,
of the number of nodes under their ends' lowest common ancestor.
"""

import math
from itertools import pairwise

import numpy as np

from torchsimplex._graph import find_root
from torchsimplex._multilevel._level import Level, contract, of_groups
from torchsimplex._multilevel._merge import merge
from torchsimplex._multilevel._search import LEAST_SHARE
from torchsimplex._runtime import Kernel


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
