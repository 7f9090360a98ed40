"""Move single nodes to lower the cut, while each cluster pays for the nodes that it has too many or too few.

Simulated annealing (Johnson et al. 1989) with the size limits as an augmented Lagrangian. Under hard limits
two full clusters could never trade nodes.
"""

import math
from typing import NamedTuple

import numpy as np

from torchsimplex._graph import Csr
from torchsimplex._multilevel._level import Level
from torchsimplex._multilevel._moves import TOLERANCE
from torchsimplex._runtime import Kernel, helper

_MODULUS = 2**31 - 1  # Of the random numbers, whose products then fit 64 bits.


class Limits(NamedTuple):
    """The fewest and the most nodes in a cluster, as floats."""

    least: float
    most: float

    def excess(self, sizes: np.ndarray) -> float:
        """The nodes that clusters of these sizes have too many or too few."""
        return float(abs(sizes - sizes.clip(*self)).sum())


class _Nodes(NamedTuple):
    movable: np.ndarray
    sizes: np.ndarray
    degree: np.ndarray
    spread: np.ndarray  # Of the gain of a move, which sets a node's own scale of temperature.
    affinity: np.ndarray  # [N, k] or [N, 0]: what a node gains in each cluster, besides its edges.


class _State(NamedTuple):
    labels: np.ndarray
    loads: np.ndarray
    multipliers: np.ndarray
    on_border: np.ndarray


def anneal(
    level: Level,
    labels: np.ndarray,
    multipliers: np.ndarray,
    limits: Limits,
    temperatures: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Labels nearly within ``limits``, after a sweep at each temperature. Updates the ``multipliers``."""
    graph, state = level.graph, _state_of(level, labels, multipliers)
    spread = np.sqrt(graph.with_weights(graph.weights**2).degree)
    nodes = _Nodes(np.arange(level.size), level.totals.size, graph.degree, spread, np.empty((level.size, 0)))
    # At first, an excess of a whole cluster makes a node cost the mean degree. Then the penalty stiffens.
    unit = (graph.degree.sum() or 1.0) * len(multipliers) / nodes.sizes.sum() ** 2
    stiffness = unit * np.sqrt(1 + np.arange(len(temperatures)))
    arguments = graph.csr, nodes, state, limits, temperatures, stiffness, int(rng.integers(1, _MODULUS))
    _sweep(*arguments, work=3 * len(temperatures) * level.work)
    return state.labels


def enforce_limits(
    level: Level,
    labels: np.ndarray,
    k: int,
    limits: Limits,
    movable: np.ndarray | None = None,
    affinity: np.ndarray | None = None,
) -> np.ndarray:
    """Labels within ``limits``, by the cheapest moves. The nodes have size 1, and such labels must exist."""
    graph, state = level.graph, _state_of(level, labels, np.zeros(k))
    movable = np.arange(level.size) if movable is None else movable
    affinity = np.empty((level.size, 0)) if affinity is None else affinity
    nodes = _Nodes(movable, level.totals.size, graph.degree, graph.degree, affinity)
    # A move may cost next to nothing at first, and twice as much in each sweep, so the cheapest come first.
    stiffness = TOLERANCE * (graph.degree.mean() or 1.0) / max(limits.excess(state.loads), 1)
    while limits.excess(state.loads):
        arguments = graph.csr, nodes, state, limits, np.zeros(1), np.full(1, stiffness), 0
        _sweep(*arguments, work=level.work + affinity.size)
        stiffness = min(2 * stiffness, 1e200)
    return state.labels


def _state_of(level: Level, labels: np.ndarray, multipliers: np.ndarray) -> _State:
    loads = np.bincount(labels, level.totals.size, len(multipliers))
    return _State(labels.astype(np.int32), loads, multipliers, np.ones(level.size, np.bool_))


@helper
def _cost(load: float, multiplier: float, stiffness: float, limits: Limits) -> float:
    """The slope of a cluster's penalty."""
    above, below = stiffness * (load - limits.most), stiffness * (load - limits.least)
    return max(multiplier + above, 0.0) + min(multiplier + below, 0.0)


@Kernel
def _sweep(
    csr: Csr,
    nodes: _Nodes,
    state: _State,
    limits: Limits,
    temperatures: np.ndarray,
    stiffnesses: np.ndarray,
    seed: int,
) -> None:
    """Offer each node its neighbours' clusters and a light one. At seed 0, moves must near the limits."""
    (indptr, indices, weights), (movable, sizes, degree, spread, affinity) = csr, nodes
    labels, loads, multipliers, on_border = state
    k, light, turn = len(loads), 0, 0
    weight_to, touched = np.zeros(k), np.zeros(k + 1, np.int32)
    for sweep in range(len(temperatures)):
        stiffness = stiffnesses[sweep]
        for cluster in range(k):
            light = cluster if loads[cluster] < loads[light] else light
        for node in movable:
            own, size, turn = labels[node], sizes[node], turn + 1 if turn + 1 < k else 0
            light = turn if loads[turn] < loads[light] else light
            relief = _cost(loads[own] - size / 2, multipliers[own], stiffness, limits)
            if not (seed and on_border[node]):
                drop = relief - _cost(loads[light] + size / 2, multipliers[light], stiffness, limits)
                if size * drop <= (0 if on_border[node] else degree[node]):
                    continue
            count = affinity.shape[1]
            for cluster in range(count):
                touched[cluster], weight_to[cluster] = cluster, affinity[node, cluster]
            for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                label = np.uint32(labels[np.uint32(indices[entry])])
                touched[count] = label
                count += 1 if weight_to[label] == 0 else 0
                weight_to[label] += weights[entry]
            kept, best, highest = weight_to[own], own, -math.inf
            on_border[node], touched[count] = count > (1 if kept > 0 else 0), light
            for slot in range(count + 1):
                other = touched[slot]
                drop = relief - _cost(loads[other] + size / 2, multipliers[other], stiffness, limits)
                gain, weight_to[other] = weight_to[other] - kept + size * drop, 0
                if other != own and gain > highest and (seed or drop > 0):
                    best, highest = other, gain
            seed = seed * 48271 % _MODULUS  # Park and Miller: the same numbers, compiled or interpreted.
            if highest < 0 and highest < temperatures[sweep] * spread[node] * math.log((seed + 1) / _MODULUS):
                continue
            labels[node], on_border[node] = best, True
            loads[own], loads[best] = loads[own] - size, loads[best] + size
            for entry in range(indptr[node], indptr[node + 1]):
                on_border[indices[entry]] = True
        for cluster in range(k if seed else 0):
            multipliers[cluster] = _cost(loads[cluster], multipliers[cluster], stiffness, limits)
