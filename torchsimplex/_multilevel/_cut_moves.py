"""Lower the conductance of a cut by moving nodes across it, after Fiduccia and Mattheyses (1982)."""

from typing import Any, NamedTuple

import numpy as np

from torchsimplex._graph import Csr
from torchsimplex._multilevel._level import Level
from torchsimplex._multilevel._model import TINY
from torchsimplex._multilevel._moves import TOLERANCE
from torchsimplex._runtime import Kernel, helper


class Cut(NamedTuple):
    score: tuple[float, float]  # The volume that the lighter side lacks, then the conductance.
    sides: np.ndarray


def improve_cut(level: Level, sides: np.ndarray, min_balance: float) -> Cut:
    """First bring each of the 0/1 ``sides`` to ``min_balance`` of the volume, then lower the conductance."""
    graph, sides = level.graph, sides.astype(np.int8)
    patience = 100 + level.size // 200  # Moves without a gain, after which a pass ends.
    arguments = graph.csr, level.volume, graph.degree, sides, max(float(min_balance), TINY), patience
    return Cut(_improve(*arguments, work=4 * graph.num_entries + 20 * level.size), sides)


@Kernel
def _improve(
    csr: Csr, volume: np.ndarray, degree: np.ndarray, sides: np.ndarray, min_balance: float, patience: int
) -> tuple[float, float]:
    """A pass moves each node at most once, cheapest first and uphill too, and keeps its best state."""
    indptr, indices, weights = csr
    size = len(sides)
    crossing, cost = np.zeros(size), np.zeros(size)  # Each node's weight to the other side, and priority.
    heaps, slot_of = np.zeros(2 * size, np.int32), np.zeros(size, np.int32)  # Each side's border.
    moves, is_locked = np.zeros(size, np.int32), np.zeros(size, np.int32)
    for row in range(size):
        across = 0.0
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            across += weights[entry] * (sides[np.uint32(indices[entry])] != sides[row])
        crossing[row] = across
    while True:
        load, waiting, cut = np.zeros(2), np.zeros(2, np.int32), 0.0
        for node in range(size):
            load[sides[node]] += volume[node]
            cut += crossing[node] / 2
        total = load[0] + load[1]
        least, lighter = min_balance * total, 0 if load[0] <= load[1] else 1
        before = best = max(least - load[lighter], 0.0), cut / load[lighter]
        # To first order a move changes the conductance by its cut, less the conductance times its volume.
        slope = best[1] if best[0] == 0 else 0.0
        for node in range(size):
            side, slot_of[node], is_locked[node] = np.int64(sides[node]), -1, False
            cost[node] = (degree[node] - 2 * crossing[node]) / volume[node]
            cost[node] += slope if side == lighter else -slope
            if crossing[node] > 0:
                slot_of[node], waiting[side] = waiting[side], waiting[side] + 1
                _sift(heaps, side * size, waiting[side], slot_of, cost, np.int64(node))
        num_moves = num_kept = 0
        while num_moves - num_kept < patience:
            can_give = waiting[0] > 0 and load[0] >= least, waiting[1] > 0 and load[1] >= least
            if not (can_give[0] or can_give[1]):
                break
            side = np.int64(not can_give[0] or (can_give[1] and cost[heaps[size]] < cost[heaps[0]]))
            waiting[side] -= 1
            node, last = heaps[side * size], np.int64(heaps[side * size + waiting[side]])
            slot_of[last], is_locked[node] = 0, True
            _sift(heaps, side * size, waiting[side], slot_of, cost, last)
            if load[side] - volume[node] <= TINY * total:  # No side may run empty.
                continue
            cut, crossing[node] = cut + degree[node] - 2 * crossing[node], degree[node] - crossing[node]
            load[side], load[1 - side] = load[side] - volume[node], load[1 - side] + volume[node]
            sides[node], moves[num_moves], num_moves = 1 - side, node, num_moves + 1
            for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                other = np.uint32(indices[entry])
                its_side = np.int64(sides[other])
                change = weights[entry] if its_side == side else -weights[entry]
                crossing[other] += change
                if slot_of[other] < 0:
                    slot_of[other], waiting[its_side] = waiting[its_side], waiting[its_side] + 1
                if not is_locked[other]:
                    cost[other] -= 2 * change / volume[other]
                    _sift(heaps, its_side * size, waiting[its_side], slot_of, cost, np.int64(other))
            smaller = min(load[0], load[1])
            lacking = max(least - smaller, 0.0)
            if lacking < best[0] or (lacking == best[0] and cut / smaller < best[1]):
                best, num_kept = (lacking, cut / smaller), num_moves
        for node in moves[num_kept:num_moves]:
            sides[node], crossing[node] = 1 - sides[node], degree[node] - crossing[node]
            for entry in range(indptr[node], indptr[node + 1]):
                is_across = sides[indices[entry]] != sides[node]
                crossing[indices[entry]] += weights[entry] if is_across else -weights[entry]
        if best >= (before[0], before[1] * (1 - TOLERANCE)):
            break
    return best


@helper
def _sift(heaps: np.ndarray, start: Any, size: Any, slot_of: np.ndarray, cost: np.ndarray, node: Any) -> None:
    """Restore the order of the binary heap at ``start``, in which the cost of ``node`` has changed."""
    slot = np.int64(slot_of[node])
    while True:
        other = (slot - 1) // 2
        if slot == 0 or cost[heaps[start + other]] <= cost[node]:
            other = 2 * slot + 1
            if other + 1 < size and cost[heaps[start + other + 1]] < cost[heaps[start + other]]:
                other += 1
            if other >= size or cost[heaps[start + other]] >= cost[node]:
                break
        heaps[start + slot] = heaps[start + other]
        slot_of[heaps[start + slot]], slot = slot, other
        heaps[start + slot] = node
    heaps[start + slot], slot_of[node] = node, slot
