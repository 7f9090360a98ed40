"""Multilevel search for a balanced cut of low conductance.

As in METIS (Karypis and Kumar 1998), it coarsens the graph, grows a side on the coarsest level, and refines
that on the way back by moving nodes across the cut (Fiduccia and Mattheyses 1982). The cuts of several starts
are recombined on levels that can express them all.
"""

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from torchsimplex._graph import Csr, Graph
from torchsimplex._multilevel._level import Coarsening, Level, Step, contract, intersect, of_groups
from torchsimplex._multilevel._model import TINY
from torchsimplex._multilevel._moves import TOLERANCE, coarsen, refine
from torchsimplex._multilevel._search import MOST_RESTARTS, SMALL
from torchsimplex._runtime import Kernel, helper

# Coarse nodes stay below the total volume divided by these. Starts of several sizes find different cuts.
_PARTS = (20, 60, 10, 150)
_score = attrgetter("score")


class Cut(NamedTuple):
    score: tuple[float, float]  # The volume that the lighter side lacks, then the conductance.
    sides: np.ndarray


def search_cut(graph: Graph, min_balance: float, rng: np.random.Generator) -> Cut:
    """A cut of a connected graph, whose sides hold ``min_balance`` of the volume each if that is found."""
    level = Level.of(graph)._replace(penalty=0.0)
    steps, base = coarsen(level, rng, max(_PARTS), max_entries=SMALL)
    tried = _PARTS if base.graph.num_entries <= len(_PARTS) * SMALL else _PARTS[:1]
    cuts = [_from_scratch(base, min_balance, parts, rng) for parts in tried]
    by_groups = _carry_down(steps, _recombine([], base, cuts, min_balance, rng), min_balance)
    if not steps:
        return by_groups
    # In a noisy graph only refined groups are pure, so another start moves communities as wholes.
    further, top = coarsen(base, rng, min(_PARTS))
    communities = refine(steps + further, top, None).labels
    cut = _from_scratch(contract(level, communities), min_balance, _PARTS[0], rng)
    by_communities = improve_cut(level, cut.sides[communities], min_balance)
    return _recombine(steps, level, [by_groups, by_communities], min_balance, rng)


def best_cut(graph: Graph, given: np.ndarray, found: Cut, min_balance: float) -> np.ndarray:
    """The best of the ``given`` sides, those sides refined, and the ``found`` cut."""

    def exact_score(sides: np.ndarray) -> tuple[bool, float]:
        smaller = np.bincount(sides, graph.degree, 2).min()
        return smaller < min_balance * graph.degree.sum(), graph.weight_by_side(sides).sum() / smaller

    refined = improve_cut(Level.of(graph), given, min_balance)
    return min(given, min(refined, found, key=_score).sides, key=exact_score)


def _from_scratch(level: Level, min_balance: float, parts: float, rng: np.random.Generator) -> Cut:
    """Grow a side around each of a few nodes of a coarse graph, and refine the best."""
    steps, top = coarsen(level, rng, parts)
    seeds = rng.choice(top.size, MOST_RESTARTS, p=top.volume / top.volume.sum())
    cuts = []
    # Sides that all stop growing at ``min_balance`` would miss a better cut near the middle.
    for seed, share in zip(seeds, np.linspace(min_balance, 0.5, MOST_RESTARTS, endpoint=False), strict=True):
        grown = improve_cut(top, np.arange(top.size) == seed, share)
        cuts.append(improve_cut(top, grown.sides, min_balance))
    return _carry_down(steps, min(cuts, key=_score), min_balance)


def _recombine(
    known: list[Step], level: Level, cuts: list[Cut], min_balance: float, rng: np.random.Generator
) -> Cut:
    """Refine the best cut on levels that keep all ``cuts``. ``known`` steps spare gathering the first."""
    cores, steps = intersect(*(cut.sides for cut in cuts)), []
    if known:
        groups = intersect(known[0].groups, cores)
        steps = [Step(level, groups)]
        level, cores = contract(level, groups), of_groups(cores, groups)
    further, top = coarsen(level, rng, _PARTS[1], within=cores)
    sides = of_groups(min(cuts, key=_score).sides, Coarsening(steps + further, top).groups())
    return _carry_down(steps + further, improve_cut(top, sides, min_balance), min_balance)


def _carry_down(steps: list[Step], cut: Cut, min_balance: float) -> Cut:
    for level, groups in reversed(steps):
        cut = improve_cut(level, cut.sides[groups], min_balance)
    return cut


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
