"""A graph whose nodes stand for groups of nodes, and its contraction."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from torchsimplex._graph import Csr, Graph, renumber
from torchsimplex._multilevel._model import Partition, Totals, label_penalty
from torchsimplex._runtime import Kernel


class Level(NamedTuple):
    """A graph whose nodes stand for groups of nodes. Its weights are all positive; its rows are unsorted."""

    graph: Graph
    totals: Totals
    penalty: float = 0.0  # The ``label_penalty`` of the finest level.

    @classmethod
    def of(cls, graph: Any) -> Level:
        size, squares = graph.num_nodes, float(graph.total(_sum_of_squares))
        totals = Totals(graph.degree, np.zeros(size), np.ones(size))
        return cls(graph, totals, label_penalty(size, graph.degree.sum(), squares))

    @property
    def volume(self) -> np.ndarray:
        return self.totals.volume

    @property
    def size(self) -> int:
        return self.graph.num_nodes

    @property
    def work(self) -> int:
        """The steps of one pass over it."""
        return self.graph.num_entries + self.graph.num_nodes

    @property
    def components(self) -> np.ndarray:
        """Each node's component. A group with no edge to another is one by itself."""
        joined = self.graph.components
        return np.where(joined >= 0, joined, joined.max() + (joined < 0).cumsum())

    def gain(self, partition: Partition) -> float:
        return partition.gain(self.penalty)

    def surplus(self, partition: Partition) -> float:
        """The gain once the clusters' densities are paid for too. Chance alone leaves none."""
        size = partition.totals.size.sum()
        return float(self.gain(partition) - self.penalty * (partition.k - 1) * np.log(size) / size)

    def partition(self, labels: np.ndarray) -> Partition:
        return Partition.of(labels, contract(self, labels).totals)

    def singletons(self) -> Partition:
        return Partition.of(np.arange(self.size, dtype=np.int32), self.totals)


def _sum_of_squares(share: Graph) -> np.ndarray:
    return np.array(np.einsum("i,i", share.weights, share.weights))


class Step(NamedTuple):
    """A level, and for each of its nodes the one that stands for it on the next."""

    level: Level
    groups: np.ndarray


class Coarsening(NamedTuple):
    steps: list[Step]
    top: Level

    def groups(self, depth: int | None = None) -> np.ndarray:
        """For each node of the finest level, the one that stands for it after ``depth`` steps, or all."""
        groups = np.arange((self.steps[0].level if self.steps else self.top).size, dtype=np.int32)
        for step in self.steps[:depth]:
            groups = step.groups[groups]
        return groups


def intersect(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Number the groups of nodes that all the labellings keep together."""
    for other in others:
        pairs = first.astype(np.int64) * (int(other.max()) + 1) + other
        if pairs.max() < 16 * len(pairs):  # Counting is then faster than sorting.
            first = renumber(pairs)
        else:
            first = np.unique(pairs, return_inverse=True)[1].astype(np.int32)
    return first


def agreement(first: np.ndarray, second: np.ndarray) -> float:
    """The adjusted Rand index."""

    def pairs_together(labels: np.ndarray) -> float:
        sizes = np.bincount(labels) / len(labels)
        return float((sizes * (sizes - 1 / len(labels))).sum() / (1 - 1 / len(labels)))

    a, b, both = map(pairs_together, (first, second, intersect(first, second)))
    return (both - a * b) / ((a + b) / 2 - a * b) if a + b != 2 * a * b else 1.0


def of_groups(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The value that the members of each group share."""
    shared = np.empty(groups.max() + 1, values.dtype)
    shared[groups] = values
    return shared


def largest_in_group(volume: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each node, the member of its group that has the most volume."""
    by_volume = volume.argsort(kind="stable")
    return of_groups(by_volume, groups[by_volume])[groups]


def empty_csr(num_rows: int, most_entries: int) -> Csr:
    size = min(most_entries, num_rows * num_rows)
    return Csr(np.zeros(num_rows + 1, np.int64), np.empty(size, np.int32), np.empty(size))


def contraction_scratch(size: int, count: int) -> tuple[np.ndarray, ...]:
    return np.zeros(count), np.empty(count + 1, np.int32), np.empty(count, np.int32), np.empty(size, np.int32)


def contract(level: Level, labels: np.ndarray, count: int | None = None) -> Level:
    """One node for each of ``count`` labels, which have no gaps."""
    count, labels = count or int(labels.max()) + 1, labels.astype(np.int32, copy=False)
    coarse, totals = empty_csr(count, level.graph.num_entries), Totals.zeros(count)
    arguments = level.graph.csr, level.totals, labels, len(labels), count, coarse, totals
    size = contract_into(*arguments, contraction_scratch(len(labels), count), work=level.work)
    return Level(Graph(coarse.indptr, coarse.indices[:size], coarse.weights[:size]), totals, level.penalty)


@Kernel
def contract_into(
    csr: Csr,
    totals: Totals,
    labels: np.ndarray,
    size: int,
    count: int,
    coarse: Csr,
    coarse_totals: Totals,
    scratch: tuple[np.ndarray, ...],
) -> int:
    """Contract the first ``size`` nodes to ``count``. Returns the number of entries."""
    (indptr, indices, weights), (volume, inside, sizes) = csr, totals
    (new_indptr, new_indices, new_weights), (new_volume, new_inside, new_sizes) = coarse, coarse_totals
    weight_to, touched, first_member, next_member = scratch
    for group in range(count):
        first_member[group] = size
    for node in range(size - 1, -1, -1):
        next_member[node], first_member[labels[node]] = first_member[labels[node]], node
    num_entries = 0
    for group in range(count):
        num_touched, member = 0, np.uint32(first_member[group])
        mass = loop = members = 0.0
        while member < size:
            mass, loop, members = mass + volume[member], loop + inside[member], members + sizes[member]
            for entry in range(np.uint64(indptr[member]), np.uint64(indptr[member + 1])):
                label = np.uint32(labels[np.uint32(indices[entry])])
                touched[num_touched] = label
                num_touched += 1 if weight_to[label] == 0 else 0
                weight_to[label] += weights[entry]
            member = np.uint32(next_member[member])
        new_volume[group], new_inside[group], new_sizes[group] = mass, loop + weight_to[group], members
        for slot in range(num_touched):
            other = touched[slot]
            if other != group:
                new_indices[num_entries], new_weights[num_entries] = other, weight_to[other]
                num_entries += 1
            weight_to[other] = 0
        new_indptr[group + 1] = num_entries
    return num_entries
