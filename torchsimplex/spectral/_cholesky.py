"""Randomized Cholesky factorization of a shifted Laplacian, also known as approximate elimination.

Eliminating a node joins its neighbours into a clique. A random tree with the same expected weights takes
the clique's place, which keeps the graph sparse. No step subtracts, so weights of any spread are safe.
Kyng and Sachdeva, "Approximate Gaussian elimination for Laplacians", FOCS 2016.
"""

from typing import Any, NamedTuple

import numpy as np
from torch import Tensor

from torchsimplex._graph import Csr, Graph, lengths_of, locate, row_of_each
from torchsimplex._runtime import Kernel, helper, thread_map

# The last nodes shape the lowest eigenvectors, so two trees stand in for each of their smaller cliques.
_LATE_SHARE = 0.12
_SMALL_CLIQUE = 30
_GOLDEN_RATIO = 0.6180339887498949  # Its multiples are draws that spread evenly, and need no generator.


class _Edges(NamedTuple):
    """The edges that remain, each in a linked list of the end that is eliminated first. -1 ends a list."""

    head: np.ndarray
    following: np.ndarray
    ends: np.ndarray
    weights: np.ndarray


class RandomizedCholesky:
    """Calling it overwrites each row with about ``inverse(Ln + shift) @ row``."""

    def __init__(self, graph: Graph, shift: float) -> None:
        size, rng = graph.num_nodes, np.random.default_rng(0)
        # Short rows go first, in random rounds. Within a round the nodes keep their order, for the cache.
        rounds = 30 * np.log(lengths_of(graph.indptr)) + 4 * rng.standard_exponential(size)
        order = np.argsort(rounds.astype(np.uint16), kind="stable")
        turn = np.empty(size, np.uint32)
        turn[order] = np.arange(size, dtype=np.uint32)
        excess = np.maximum(shift * graph.degree[order], np.finfo(float).smallest_subnormal)
        draws, room = rng.random(size), 2 * graph.num_entries + size
        while (factor := _factorize(graph, turn, pivots := excess.copy(), draws, room)) is None:
            room *= 3
        sources = row_of_each(factor.indptr).view(np.uint32)
        self._arrays = (sources, factor.indices, factor.weights, pivots, turn, np.sqrt(graph.degree))
        self._work = 2 * len(sources) + size

    def __call__(self, rows: Tensor, *_: object) -> None:
        def solve(row: np.ndarray) -> None:
            _solve(*self._arrays, row, np.empty_like(row), work=self._work)

        thread_map(solve, list(rows.numpy()), self._work * len(rows))


def _factorize(
    graph: Graph, turn: np.ndarray, pivots: np.ndarray, draws: np.ndarray, room: int
) -> Csr | None:
    """The shares that each node passes to its neighbours, if ``room`` holds them. Completes ``pivots``."""
    size, num_edges = graph.num_nodes, graph.num_entries // 2
    num_late = int(_LATE_SHARE * size)
    slots = num_edges + _SMALL_CLIQUE * num_late
    edges = _Edges(np.full(size, -1), np.empty(slots, np.int64), np.empty(slots, np.uint32), np.empty(slots))
    _link(graph.csr, turn, edges, work=graph.num_entries)
    factor = Csr(np.zeros(size + 1, np.int64), np.empty(room, np.uint32), np.empty(room))
    scratch = (np.full(size, -1), np.empty(size, np.int64), np.empty(size))
    if _eliminate(edges, num_edges, size - num_late, pivots, draws, factor, scratch, work=20 * num_edges):
        return factor
    return None


@Kernel
def _link(csr: Csr, turn: np.ndarray, edges: _Edges) -> None:
    (indptr, indices, given), (head, following, ends, weights) = csr, edges
    slot = 0
    for node in range(len(turn)):
        for entry in range(indptr[node], indptr[node + 1]):
            if turn[indices[entry]] > turn[node]:
                ends[slot], weights[slot] = turn[indices[entry]], given[entry]
                following[slot], head[turn[node]] = head[turn[node]], slot
                slot += 1


@helper
def _sort_heaviest_first(neighbours: np.ndarray, weights: np.ndarray, start: Any, stop: Any) -> None:
    gap = stop - start
    while gap > 1:  # Shell sort.
        gap = gap // 3 if gap > 16 else 1
        for place in range(start + gap, stop):
            neighbour, weight, hole = neighbours[np.uint64(place)], weights[np.uint64(place)], place
            while hole - gap >= start and weights[np.uint64(hole - gap)] < weight:
                to, source = np.uint64(hole), np.uint64(hole - gap)
                neighbours[to], weights[to] = neighbours[source], weights[source]
                hole -= gap
            neighbours[np.uint64(hole)], weights[np.uint64(hole)] = neighbour, weight


@Kernel
def _eliminate(
    edges: _Edges,
    unused_slot: int,
    first_late: int,
    pivots: np.ndarray,
    draws: np.ndarray,
    factor: Csr,
    scratch: tuple[np.ndarray, ...],
) -> bool:
    (head, following, ends, weights), (indptr, neighbours, shares) = edges, factor
    place_of, freed, heavier = scratch
    for node in range(len(head)):
        start = stop = indptr[node]
        if start + len(head) - node > len(shares):
            return False
        slot = head[node]
        while slot >= 0:  # Collect the neighbours, and sum parallel edges.
            end = ends[slot]
            if place_of[end] < start:
                place_of[end], neighbours[stop], shares[stop], freed[stop - start] = stop, end, 0.0, slot
                stop += 1
            shares[place_of[end]] += weights[slot]
            slot = following[slot]
        indptr[node + 1], total = stop, 0.0
        _sort_heaviest_first(neighbours, shares, start, stop)
        for rank in range(stop - start):
            heavier[rank] = total
            total += shares[start + rank]

        excess, draw = pivots[node], draws[node]
        pivots[node] = total + excess
        num_trees = 2 if node >= first_late and stop - start <= _SMALL_CLIQUE else 1
        for rank in range(stop - start):
            end, share = neighbours[start + rank], shares[start + rank] / (total + excess)
            shares[start + rank] = share
            pivots[end] += share * excess
            draw += _GOLDEN_RATIO - int(draw + _GOLDEN_RATIO)
            for tree in range(num_trees if rank else 0):  # Join it to a heavier neighbour, drawn by weight.
                drawn = locate(heavier, 0, rank, (draw + tree) / num_trees * heavier[rank])
                other = neighbours[start + drawn]
                slot, owner = unused_slot if tree else freed[rank], min(end, other)
                unused_slot += tree
                ends[slot], weights[slot] = max(end, other), share * heavier[rank] / num_trees
                following[slot], head[owner] = head[owner], slot
    return True


@Kernel
def _solve(
    sources: np.ndarray,
    targets: np.ndarray,
    shares: np.ndarray,
    pivots: np.ndarray,
    turn: np.ndarray,
    root_degree: np.ndarray,
    row: np.ndarray,
    x: np.ndarray,
) -> None:
    for node in range(len(x)):
        x[turn[node]] = row[node] * root_degree[node]
    # One flat loop, since the ends of short rows would be mispredicted.
    for entry in range(len(sources)):
        x[targets[entry]] += shares[entry] * x[sources[entry]]
    for node in range(len(x)):
        x[node] /= pivots[node]
    for step in range(len(sources)):
        back = np.uint64(len(sources) - 1 - step)
        x[sources[back]] += shares[back] * x[targets[back]]
    for node in range(len(x)):
        row[node] = x[turn[node]] * root_degree[node]
