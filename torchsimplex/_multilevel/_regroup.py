"""Split the clusters that are too large and merge those that are too small. The others stay whole."""

import math

import numpy as np

from torchsimplex._graph import Csr, Graph, group_by_row, renumber
from torchsimplex._multilevel._annealing import Limits
from torchsimplex._multilevel._balanced import balanced_partition
from torchsimplex._multilevel._level import Level, contract
from torchsimplex._multilevel._model import TINY
from torchsimplex._multilevel._moves import coarsen
from torchsimplex._runtime import Kernel


def regroup(level: Level, labels: np.ndarray, limits: Limits, rng: np.random.Generator) -> np.ndarray:
    """Labels without gaps. No cluster is too large; one stays too small only if it finds no room."""
    labels, count = labels.astype(np.int64), int(labels.max()) + 1
    indptr, members = group_by_row(labels, np.arange(level.size), count)
    inner = level.graph.inside(labels)
    for cluster in np.flatnonzero(np.diff(indptr) > limits.most):
        nodes = members[indptr[cluster] : indptr[cluster + 1]]
        pieces = _split(inner.restricted(nodes), limits.most, rng)
        labels[nodes], count = count + pieces, count + pieces.max() + 1
    labels = groups = renumber(labels)
    while True:
        level = contract(level, groups)
        loads, hosts = level.totals.size.copy(), np.arange(level.size)
        order = loads.argsort(kind="stable")
        _merge_small(level.graph.csr, level.volume, loads, order, hosts, limits, work=level.work)
        if (groups := renumber(hosts)).max() + 1 == level.size:
            return labels
        labels = groups[labels]


def _split(graph: Graph, most: float, rng: np.random.Generator) -> np.ndarray:
    """The fewest pieces, or the communities inside, packed as far as they fit, if those are likelier."""
    fewest = math.ceil(graph.num_nodes / most)
    if not graph.num_entries:
        return np.arange(graph.num_nodes) % fewest
    level = Level.of(graph)
    communities = coarsen(level, rng, max_size=most)
    packed = coarsen(communities.top, rng, resolution=TINY, max_size=most).groups()[communities.groups()]
    even = balanced_partition(level, fewest, Limits(1.0, most), rng)
    return max(even, packed, key=lambda labels: level.gain(level.partition(labels)))


@Kernel
def _merge_small(
    csr: Csr, volume: np.ndarray, loads: np.ndarray, order: np.ndarray, hosts: np.ndarray, limits: Limits
) -> None:
    """Each small node that has no guest joins the neighbour with room that it is the most densely tied to.

    Lacking one, it joins the last node that lacked one too.
    """
    (indptr, indices, weights), has_guest, waiting = csr, np.zeros(len(loads), np.bool_), -1
    for node in order:
        if loads[node] >= limits.least or has_guest[node]:
            continue
        best, highest, room = -1, 0.0, limits.most - loads[node]
        for entry in range(indptr[node], indptr[node + 1]):
            host, density = hosts[indices[entry]], weights[entry] / volume[indices[entry]]
            if density > highest and loads[host] <= room:
                best, highest = host, density
        if best < 0 and waiting >= 0 and loads[waiting] < limits.least and loads[waiting] <= room:
            best = waiting
        if best < 0:
            waiting = node
        else:
            hosts[node], has_guest[best] = best, True
            loads[best] += loads[node]
