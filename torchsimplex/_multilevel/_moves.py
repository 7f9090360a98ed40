"""Local moves of single nodes, as in the Louvain method (Blondel et al. 2008), from a queue as in Leiden
(Traag et al. 2019).

On the way up they gather nodes into groups of high modularity. On the way down they raise the objective of
the planted partition.
"""

import math

import numpy as np

from torchsimplex._graph import Csr
from torchsimplex._multilevel._level import Coarsening, Level, Step, contract, intersect, of_groups
from torchsimplex._multilevel._model import TINY, Partition, Totals, fit
from torchsimplex._runtime import Kernel

_SWEEPS = 2  # Over all edges. Most queues run empty before; noise and hubs would keep one busy for long.
TOLERANCE = 0.01  # An iteration ends once it raises the objective by less than this share.
LEAST_SHRINKING = 0.9  # After a level that keeps more of its nodes, no further one is worth its time.

# The resolution of modularity, or 0 for the planted partition; the penalty; the tolerance; the most volume
# of a cluster; its fewest and its most nodes. numba takes a plain tuple faster than a named one.
_Rules = tuple[float, float, float, float, float, float]


def gather(
    level: Level,
    rng: np.random.Generator,
    max_volume: float = np.inf,
    *,
    resolution: float = 1.0,
    max_size: float = np.inf,
    start: np.ndarray | None = None,
) -> np.ndarray:
    """Each node's group, after moves that raise modularity from the groups ``start`` or from single nodes."""
    size = level.size
    if start is None:
        labels, totals = np.arange(size, dtype=np.int32), level.totals.copy()
    else:
        labels, totals = start.astype(np.int32), Totals(*(np.bincount(start, each) for each in level.totals))
    rules = float(resolution), 0.0, 1.0, float(max_volume), 0.0, float(max_size)
    # Shuffling blocks of nodes keeps memory reads sequential.
    _move_nodes(level, labels, totals, np.zeros(size, np.bool_), rng.permutation(math.isqrt(size)), rules)
    return labels


def coarsen(
    level: Level,
    rng: np.random.Generator,
    parts: float = 1,
    *,
    resolution: float = 1.0,
    min_nodes: int = 2,
    max_entries: int = 0,
    max_size: float = np.inf,
    within: np.ndarray | None = None,
) -> Coarsening:
    """Gather and contract until ``max_entries`` or ``min_nodes``, or until it hardly shrinks.

    No group grows beyond the total volume over ``parts`` or ``max_size`` nodes, or spans two labels of
    ``within``.
    """
    steps: list[Step] = []
    max_volume = level.volume.sum() / parts
    is_shrinking = True
    while is_shrinking and level.graph.num_entries > max_entries:
        groups = gather(level, rng, max_volume, resolution=resolution, max_size=max_size)
        if within is not None:
            groups = intersect(groups, within)
            within = of_groups(within, groups)
        if not min_nodes <= (count := int(groups.max()) + 1) < level.size:
            break
        is_shrinking = count <= LEAST_SHRINKING * level.size
        # Noisy graphs lose nodes long before they lose edges, and all their levels would not fit in memory.
        if steps and level.graph.num_entries > max(10**7, steps[-1].level.graph.num_entries / 2):
            steps[-1] = Step(steps[-1].level, groups[steps[-1].groups])
        else:
            steps.append(Step(level, groups))
        level = contract(level, groups, count)
    return Coarsening(steps, level)


def refine(
    steps: list[Step],
    top: Level,
    partition: Partition | None,
    sizes: tuple[float, float] = (1.0, np.inf),
    tolerance: float = TOLERANCE,
) -> Partition:
    """Carry a partition of ``top`` down the steps, with moves that keep each cluster within ``sizes``.

    ``None`` makes each node of ``top`` a cluster. On a level, moves and new estimates of the densities
    alternate until the objective rises by less than ``tolerance``.
    """
    rules = 0.0, top.penalty, float(tolerance), np.inf, float(sizes[0]), float(sizes[1])
    is_interior, one_block = np.zeros(top.size, np.bool_), np.arange(1)
    if partition is not None:
        labels, totals = partition.labels.astype(np.int32), partition.totals.copy()
        score = _move_nodes(top, labels, totals, is_interior, one_block, rules)
    elif steps:
        labels, totals = np.arange(top.size, dtype=np.int32), top.totals.copy()
    else:
        return top.singletons()
    for level, groups in reversed(steps):
        labels, is_interior = labels.take(groups), is_interior.take(groups)
        score = _move_nodes(level, labels, totals, is_interior, one_block, rules)
    return Partition(labels, totals, *score)


def polish(level: Level, labels: np.ndarray, rng: np.random.Generator) -> Partition:
    """Coarsen within the clusters and refine, so that whole parts of them can move (a V-cycle)."""
    steps, top = coarsening = coarsen(level, rng, within=labels)
    return refine(steps, top, top.partition(of_groups(labels, coarsening.groups())))


def _move_nodes(
    level: Level,
    labels: np.ndarray,
    clusters: Totals,
    is_interior: np.ndarray,
    blocks: np.ndarray,
    rules: _Rules,
) -> tuple[float, float]:
    size, k = len(labels), len(clusters.size)
    rates, queue = np.zeros((1 if rules[0] else k, 3)), np.empty(size, np.int32)
    scratch = rates, queue, np.empty(size, np.bool_), np.zeros(k), np.empty(k + 1, np.int32)
    arguments = level.graph.csr, level.totals, labels, clusters, is_interior, blocks, rules
    return _move(*arguments, scratch, work=3 * level.work)


@Kernel
def _move(
    csr: Csr,
    nodes: Totals,
    labels: np.ndarray,
    clusters: Totals,
    is_interior: np.ndarray,
    blocks: np.ndarray,
    rules: _Rules,
    scratch: tuple[np.ndarray, ...],
) -> tuple[float, float]:
    """Move each node on a border to its best neighbouring cluster, and queue those around it.

    The labels, the clusters' totals and ``is_interior`` are kept up to date in place. Refining returns the
    likelihood and the entropy; gathering closes the gaps between the labels instead.
    """
    indptr, indices, weights = csr
    volume, loops, sizes = nodes
    cluster_volume, inside, members = clusters
    resolution, penalty, tolerance, max_volume, min_size, max_size = rules
    rates, queue, is_queued, weight_to, touched = scratch
    size, k = len(labels), len(members)
    total, objective = 0.0, -math.inf
    for cluster in range(k):
        total += cluster_volume[cluster]
    while True:
        if resolution:
            rates[0, 0], rates[0, 1] = 1.0, resolution / total
            likelihood = entropy = 0.0
        else:
            likelihood, entropy = fit(clusters, k, rates)
        before, objective = objective, likelihood - penalty * entropy
        if objective - before <= tolerance * max(objective, tolerance * entropy + TINY):
            break
        # Where the clusters barely earn their penalty, a full prior would leave just one of them.
        prior = min(penalty, max(objective / (entropy + TINY), 0.0))
        head = waiting = 0
        for block in blocks:
            for queued in range(block * size // len(blocks), (block + 1) * size // len(blocks)):
                queue[waiting], is_queued[queued] = queued, not is_interior[queued]
                waiting += 0 if is_interior[queued] else 1
        budget = _SWEEPS * (indptr[size] + size)
        while waiting and budget > 0:
            node = np.uint32(queue[head])
            head, waiting = head + 1 if head + 1 < size else 0, waiting - 1
            own, is_queued[node] = np.uint32(labels[node]), False
            if members[own] - sizes[node] < min_size:
                continue
            start, stop = np.uint64(indptr[node]), np.uint64(indptr[node + 1])
            budget -= indptr[node + 1] - indptr[node] + 1
            num_touched, loop, mass = 0, loops[node], volume[node]
            for entry in range(start, stop):
                label = np.uint32(labels[np.uint32(indices[entry])])
                touched[num_touched] = label
                num_touched += 1 if weight_to[label] == 0 else 0
                weight_to[label] += weights[entry]
            is_interior[node] = num_touched <= (1 if weight_to[own] > 0 else 0)
            rate, lost = np.uint32(0) if resolution else own, 2 * weight_to[own] + loop
            cost = (2 * cluster_volume[own] - mass) * rates[rate, 1] - prior * rates[rate, 2]
            best, won, highest = own, lost, lost * rates[rate, 0] - mass * (cost - TINY)
            if lost == 0 and not resolution:  # The prior alone must not hold a node without a neighbour.
                highest = -math.inf
            for slot in range(num_touched):
                label = np.uint32(touched[slot])
                rate, held = np.uint32(0) if resolution else label, 2 * weight_to[label] + loop
                weight_to[label] = 0
                if held * rates[rate, 0] > highest:  # Most fail here, which saves reading their volume.
                    cost = (2 * cluster_volume[label] + mass) * rates[rate, 1] - prior * rates[rate, 2]
                    gain = held * rates[rate, 0] - mass * cost
                    has_volume = cluster_volume[label] + mass <= max_volume
                    if gain > highest and has_volume and members[label] + sizes[node] <= max_size:
                        best, won, highest = label, held, gain
            if best == own:
                continue
            labels[node] = best
            cluster_volume[own] -= mass
            cluster_volume[best] += mass
            inside[own] -= lost
            inside[best] += won
            members[own] -= sizes[node]
            members[best] += sizes[node]
            for entry in range(start, stop):
                other, tail = np.uint32(indices[entry]), head + waiting
                if not is_queued[other] and labels[other] != best:
                    is_queued[other], is_interior[other] = True, False
                    queue[tail if tail < size else tail - size] = other
                    waiting += 1
    if resolution:
        count = 0
        for cluster in range(k):
            touched[cluster] = count
            count += 1 if members[cluster] > 0 else 0
        for member in range(size):
            labels[member] = touched[labels[member]]
    return likelihood, entropy
