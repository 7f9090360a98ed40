"""The default k-way method: weigh the edges, search, and warn where the answer is not to be trusted."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from torchsimplex._graph import Graph
from torchsimplex._multilevel import (
    SAME,
    Level,
    Partition,
    Start,
    agreement,
    best_partition,
    by_way_of,
    choose_k,
    count_useful,
    is_weak,
    louvain,
    subdivide,
)
from torchsimplex.clustering._kway._evidence import Evidence
from torchsimplex.clustering._kway._weighing import FEW_NODES, Weighed, weigh
from torchsimplex.clustering._nodes import pack

_AGREEMENT = 0.5  # Two descents disagree if their adjusted Rand index is lower.
# Of all volume, beyond an even share. Weak classes of such unequal sizes are not detectable.
_SNOWBALL = 1 / 3
# From so many nodes on, Louvain's clusters can hold a trace of the classes even if they do not beat chance.
_TRACE_NODES = 1000
NO_CLUSTERS = (
    "the data shows no clusters: those returned fit it no better than a split of a random complex would; "
    "do not rely on them, and add data or lower k"
)


class Found(NamedTuple):
    labels: np.ndarray
    clarity: float | None = None  # Where k was chosen.
    warning: str | None = None  # What to warn the user of.
    graph: Any = None  # All edges, with the weights that were estimated.
    triangle_weight: float = 0.0


Search = Callable[[Evidence, int | None, np.random.Generator], Found]  # In one process, or across ranks.


def estimated_weights(evidence: Evidence, k: int | None, rng: np.random.Generator) -> Weighed:
    """The complex has at least one edge, and ``k`` nodes with one."""
    return weigh(evidence, k, lambda graph: louvain(Level.of(graph), rng))


def search_complex(evidence: Evidence, k: int | None, rng: np.random.Generator) -> Found:
    """The default method. The complex has at least one edge, and ``k`` nodes with one."""
    weighed = estimated_weights(evidence, k, rng)
    return found_everywhere(weighed, search(weighed.graph.restricted(weighed.nodes), k, rng, weighed.start))


def found_everywhere(weighed: Weighed, found: Found) -> Found:
    """What was found in the major components, with -1 for the other nodes."""
    labels = np.full(weighed.graph.num_nodes, -1)
    labels[weighed.nodes] = found.labels
    return Found(labels, found.clarity, found.warning, weighed.graph, weighed.triangle_weight)


def search(
    graph: Graph | Level, k: int | None, rng: np.random.Generator, start: Start | None = None
) -> Found:
    """Exactly ``k`` clusters, given positive weights and volumes. ``None`` chooses their number."""
    level = graph if isinstance(graph, Level) else Level.of(graph)
    start = start or louvain(level, rng)
    coarsening = by_way_of(level, start.groups, start.clusters)
    components = coarsening.top.components[start.clusters]
    modular, clarity = coarsening.top, None
    if k is None:
        likeliest = None if start.likeliest is start.clusters else start.likeliest
        k, clarity, coarsening = choose_k(coarsening, likeliest, rng)
    while k > components.max() + 1:
        # For a chosen k, restarts are not worth their time: where runs disagree, a nearby k is about as good.
        best, runs = best_partition(coarsening, k, rng, is_thorough=clarity is None)
        if _is_chance(level, best) or _has_snowballed(level, best):
            if clarity is None:
                return _without_penalty(level, k, rng)
            return _chosen_in_noise(level, modular.singletons(), rng)
        if clarity is None:
            return Found(subdivide(level, best, rng), None, _disagreement(level, best, runs))
        if not best.is_faint or (useful := max(count_useful(level, best), 2)) == k:
            return Found(best.labels, clarity, _disagreement(level, best, runs))
        k = useful
    return Found(pack(np.bincount(components, level.volume), k)[components], clarity)


def _chosen_in_noise(level: Level, modular: Partition, rng: np.random.Generator) -> Found:
    if level.components.max() > 0:
        return Found(level.components, 0.0)
    k = modular.k if level.size >= _TRACE_NODES else 2
    return _without_penalty(level, k, rng)._replace(clarity=0.0)


def _without_penalty(level: Level, k: int, rng: np.random.Generator) -> Found:
    """The shortest description of noise is one cluster and ``k - 1`` specks, which helps no one."""
    free = level._replace(penalty=0.0)
    start = louvain(free, rng)
    best, descents = best_partition(by_way_of(free, start.groups, start.clusters), k, rng, is_thorough=True)
    # Among a few nodes, one split may be plainly the best all the same.
    is_noise = _is_chance(level, best) and (level.size > FEW_NODES or _agreement(descents) < _AGREEMENT)
    return Found(best.labels, None, NO_CLUSTERS if is_noise else None)


def _is_chance(level: Level, partition: Partition) -> bool:
    return partition.is_faint and level.surplus(partition) <= 0


def _has_snowballed(level: Level, partition: Partition) -> bool:
    """Whether the penalty has swept weak classes into one cluster, beside others that barely earn it."""
    volume = partition.totals.volume
    return is_weak(level, partition) and volume.max() - volume.mean() > _SNOWBALL * volume.sum()


def _agreement(descents: list[Partition]) -> float:
    return agreement(descents[0].labels, descents[1].labels)


def _disagreement(level: Level, best: Partition, descents: list[Partition]) -> str | None:
    are_as_good = min(map(level.gain, descents)) >= SAME * level.gain(best)
    if not (best.is_faint and are_as_good) or (index := _agreement(descents)) >= _AGREEMENT:
        return None
    return (
        f"the clusters are faint, and two restarts found different ones that fit equally well (adjusted Rand "
        f"index {index:.2f}); compare several seeds before you rely on them, or try another k"
    )
