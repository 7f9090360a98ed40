"""Spend the clusters that the model has no use for on structure inside the others.

The model has one density between all clusters, so it cannot see two classes that are far closer to each other
than to the rest. Asked for more clusters, it sets single nodes apart instead.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from torchsimplex._graph import Graph
from torchsimplex._multilevel._level import Level, contract, largest_in_group
from torchsimplex._multilevel._merge import merge
from torchsimplex._multilevel._model import Partition
from torchsimplex._multilevel._search import MOST_RESTARTS, descend


class _Split(NamedTuple):
    gain: float
    nodes: np.ndarray
    sides: np.ndarray
    graph: Graph  # Among the nodes.


def subdivide(level: Level, partition: Partition, rng: np.random.Generator) -> np.ndarray:
    """Labels of as many clusters, where the idle ones have made way for halves of others."""
    labels, hosts = partition.labels.copy(), _hosts(level, partition)
    by_volume = partition.totals.volume.argsort(kind="stable")
    is_idle = hosts[by_volume] != by_volume
    if not is_idle.any():
        return labels
    largest = by_volume[~is_idle][-(is_idle.sum() + MOST_RESTARTS) :]
    splits = list(_splits(level.graph, np.arange(level.size), labels, largest, rng))
    for idle in by_volume[is_idle]:
        if not splits:
            break
        best = splits.pop(int(np.argmax([split.gain for split in splits])))
        labels[labels == idle] = hosts[idle]
        labels[best.nodes[best.sides == 1]] = idle
        splits += _splits(best.graph, best.nodes, best.sides, (0, 1), rng)
    return labels


def count_useful(level: Level, partition: Partition) -> int:
    """The number of clusters that earn their labels."""
    penalty = level.penalty
    if partition.is_faint:  # Halving such a class fits its noise, which earns a little more than the penalty.
        penalty += min(level.gain(partition) / partition.entropy, penalty) / 2
    return merge(contract(level, partition.labels), 1, penalty, least_gain=0).partition.k


def _hosts(level: Level, partition: Partition) -> np.ndarray:
    """For each cluster, the largest of those that it is better merged with; itself if it earns its labels."""
    merged = merge(contract(level, partition.labels), 1, level.penalty, least_gain=0).partition.labels
    return largest_in_group(partition.totals.volume, merged)


def _splits(
    graph: Graph, nodes: np.ndarray, labels: np.ndarray, wanted: Iterable[int], rng: np.random.Generator
) -> Iterator[_Split]:
    """For each ``wanted`` cluster, taken as a graph by itself, a split in two that is more than chance."""
    inner = graph.inside(labels)
    for label in wanted:
        components = inner.components[(labels == label) & (inner.components >= 0)]
        if not len(components):
            continue
        members = np.flatnonzero(inner.components == np.bincount(components).argmax())
        part = Level.of(inner.restricted(members))
        halves = max((descend(part, 2, turn, rng) for turn in range(2)), key=part.gain)
        if (surplus := part.surplus(halves)) > 0:
            yield _Split(surplus * part.volume.sum(), nodes[members], halves.labels, part.graph)
