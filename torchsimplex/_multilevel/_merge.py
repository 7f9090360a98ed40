"""Greedy agglomeration: merge neighbouring clusters, those first whose merger costs the objective least.

Mergers are made in rounds, each of a share of those still due. So rounds are few, and the last are exactly
greedy. Peixoto (2014) fits block models in the same way.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from torchsimplex._graph import Csr
from torchsimplex._multilevel._level import Level, contract_into, contraction_scratch, empty_csr
from torchsimplex._multilevel._model import TINY, Partition, Totals, fit
from torchsimplex._runtime import Kernel, helper

# A round makes this share of the mergers still due, and in it a cluster takes in others until it has grown by
# this share. If it took in only one, the leaves of a hub would need a round each.
_PACE = 1 / 3

_Rules = tuple[int, float, float, bool]  # As ``merge`` takes them.


class Merged(NamedTuple):
    partition: Partition
    # [M + 1, 2]: the likelihood and the entropy after 0, 1, ... mergers. Within a round they are estimates.
    path: np.ndarray
    mergers: np.ndarray  # [M, 2], in order: a node of each of the two clusters.


def merge(
    level: Level, k: int, penalty: float, least_gain: float = -np.inf, *, by_average: bool = False
) -> Merged:
    """Exactly ``k`` clusters, given at most ``k`` components. It stops earlier where no merger changes
    the objective by more than ``least_gain``.

    ``by_average`` ignores the model for average linkage: the most weight for each pair of nodes goes first.
    """
    size, entries = level.size, level.graph.num_entries
    labels, path = np.arange(size, dtype=np.int32), np.empty((size, 2))
    mergers, rules = np.empty((size, 2), np.int32), (int(k), float(penalty), float(least_gain), by_average)
    buffers = empty_csr(size, entries), level.totals.copy(), empty_csr(size, entries), Totals.zeros(size)
    own = np.empty((size, 3)), np.empty((3, size), np.int32), np.empty((2, size))
    scratch, results = (own, contraction_scratch(size, size)), (labels, path, mergers)
    count, rounds = _merge(level.graph.csr, buffers, rules, results, scratch, work=30 * level.work)
    volume, inside, sizes = buffers[3] if rounds % 2 else buffers[1]
    totals = Totals(volume[:count], inside[:count], sizes[:count])
    done = size - count
    return Merged(Partition(labels, totals, *path[done].tolist()), path[: done + 1], mergers[:done])


@Kernel
def _merge(csr: Csr, buffers: Any, rules: _Rules, results: Any, scratch: Any) -> tuple[int, int]:
    """Returns the number of clusters and that of rounds, which write to the two buffers in turn."""
    own_csr, totals, spare_csr, spare_totals = buffers
    (k, penalty, least_gain, _), (labels, path, mergers) = rules, results
    (rates, integers, floats), for_contraction = scratch
    partner, heap, root, gain, gained = integers[0], integers[1], integers[2], floats[0], floats[1]
    size, step, rounds = len(labels), 0, 0
    while True:
        path[step, 0], path[step, 1] = fit(totals, size, rates)
        if size <= k:
            return size, rounds
        volume = totals.volume
        unit = _best_partners(csr, totals, size, rules, partner, gain, gained)
        for node in range(size - 1, -1, -1):
            heap[node], root[node], gained[node] = node, node, 0
            _sift_down(heap, size, gain, node)
        # Join the best to their partners, unless an earlier join has changed either.
        first_step, due = step, math.ceil(_PACE * (size - k))
        for waiting in range(size - 1, max(size - 1 - 2 * due, -1), -1):  # Both ends of a pair may be there.
            host, guest, change = heap[0], partner[heap[0]], gain[heap[0]]
            if step - first_step == due or change <= least_gain:
                break
            heap[0] = heap[waiting]
            _sift_down(heap, waiting, gain, np.int64(0))
            if volume[guest] > volume[host]:
                host, guest = guest, host
            is_free = root[guest] == guest and root[host] == host and gained[guest] == 0
            if is_free and gained[host] <= _PACE * volume[host]:
                a, b = (volume[host] + gained[host]) * unit, volume[guest] * unit
                lost = _log_term(a + b, 1.0) - _log_term(a, 1.0) - _log_term(b, 1.0)
                path[step + 1, 0] = path[step, 0] + change - penalty * lost
                path[step + 1, 1] = path[step, 1] - lost
                mergers[step, 0], mergers[step, 1] = host, guest
                root[guest], step = host, step + 1
                gained[host] += volume[guest]
        if step == first_step:
            return size, rounds
        # A plain 0 would be a type of its own to numba, and compile the contraction twice.
        count: Any = np.int64(0)
        for node in range(size):
            partner[node] = count
            count += 1 if root[node] == node else 0
        for node in range(size):
            root[node] = partner[root[node]]
        for node in range(len(labels)):  # The heap is free to note a node of each cluster.
            heap[labels[node]], labels[node] = node, root[labels[node]]
        for merger in range(first_step, step):
            mergers[merger, 0], mergers[merger, 1] = heap[mergers[merger, 0]], heap[mergers[merger, 1]]
        contract_into(csr, totals, root, size, count, spare_csr, spare_totals, for_contraction)
        csr = spare_csr
        own_csr, spare_csr = spare_csr, own_csr
        totals, spare_totals = spare_totals, totals
        size, rounds = count, rounds + 1


@helper
def _log_term(weight: float, expected: float) -> float:
    return weight * math.log(max(weight, TINY) / max(expected, TINY * TINY))


@helper
def _best_partners(
    csr: Csr, totals: Totals, size: int, rules: _Rules, partner: Any, gain: Any, alone: Any
) -> float:
    """For each node, the neighbour whose merger with it changes the objective the most favourably.

    Returns one over the total volume.
    """
    (indptr, indices, weights), (volume, inside, sizes) = csr, totals
    _, penalty, _, by_average = rules
    total, outside, by_chance = 0.0, 1.0, 1.0
    for a in range(size):
        total += volume[a]
    unit = 1 / total
    for a in range(size):
        share, gain[a] = volume[a] * unit, -math.inf
        alone[a] = _log_term(inside[a] * unit, share * share) + penalty * _log_term(share, 1.0)
        outside, by_chance = outside - inside[a] * unit, by_chance - share * share
    between = _log_term(outside, by_chance)
    for a in range(size):
        for entry in range(indptr[a], indptr[a + 1]):
            b = indices[entry]
            if b < a:
                continue
            link, both = 2 * weights[entry] * unit, (volume[a] + volume[b]) * unit
            if by_average:
                change = link / (sizes[a] * sizes[b])
            else:
                expected = 2 * volume[a] * unit * volume[b] * unit
                change = _log_term((inside[a] + inside[b]) * unit + link, both * both) - alone[a] - alone[b]
                change += _log_term(outside - link, by_chance - expected) - between
                change += penalty * _log_term(both, 1.0) if penalty else 0.0
            if change > gain[a]:
                gain[a], partner[a] = change, b
            if change > gain[b]:
                gain[b], partner[b] = change, a
    return unit


@helper
def _sift_down(heap: np.ndarray, size: int, key: np.ndarray, slot: Any) -> None:
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += 1 if child + 1 < size and key[heap[child + 1]] > key[heap[child]] else 0
        if key[heap[child]] <= key[heap[slot]]:
            break
        heap[slot], heap[child], slot = heap[child], heap[slot], child
