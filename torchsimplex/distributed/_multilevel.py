"""The default method on a sharded graph.

The ranks coarsen it until it is small, the first solves that with the single-process search, and all refine
the answer on the way back. For moves each rank holds whole rows, and the ranks take turns, so that every move
sees the true labels.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from torchsimplex._graph import Graph
from torchsimplex._multilevel import (
    LEAST_SHRINKING,
    TOLERANCE,
    Level,
    Partition,
    Start,
    Totals,
    contract,
    gather,
    intersect,
    louvain,
    refine,
)
from torchsimplex._runtime import check_choice, require_memory
from torchsimplex.clustering import (
    Clustering,
    Evidence,
    Found,
    check_feature_weight,
    cluster_graph,
    found_everywhere,
    search,
    weigh,
)
from torchsimplex.distributed._sharded_graph import ShardedGraph
from torchsimplex.distributed._shuffle import share_rows

# A group holds at most one such part of the volume, or as much as a few average nodes.
_PARTS, _NODES_IN_A_GROUP = 64, 8
_BYTES_PER_ENTRY = 100


class _Level(NamedTuple):
    rows: ShardedGraph  # Each rank has whole rows, so its share is not symmetric.
    totals: Totals
    penalty: float

    @classmethod
    def of(cls, graph: ShardedGraph) -> "_Level":
        _, totals, penalty = Level.of(graph)
        return cls(graph.derive(share_rows, graph.num_ranks), totals, penalty)

    def contracted(self, groups: np.ndarray) -> "_Level":
        rows = self.rows.derive(_contract, groups).derive(share_rows, self.rows.num_ranks)
        volume, _, size = (np.bincount(groups, each) for each in self.totals)
        return _Level(rows, Totals(volume, np.maximum(volume - rows.degree, 0), size), self.penalty)


def cluster_shards(
    graph: ShardedGraph, unit: float, k: int | None, method: str, **options: Any
) -> Clustering:
    """``options`` are the seed, and any features, their weight and known classes."""
    check_choice(method, "method", ("spectral", "auto"))
    check_feature_weight(options["feature_weight"], options["features"])
    if method == "spectral" and k is None:
        raise ValueError("features, known labels and the choice of k need method='auto' (--method auto)")
    return cluster_graph(Evidence(graph, unit), k, method=method, search=_search_across_ranks, **options)


def _search_across_ranks(evidence: Evidence, k: int | None, rng: np.random.Generator) -> Found:
    """Like ``search_complex``. No rank holds more than an even share of the entries, if those will shrink."""

    def start_of(weighted: ShardedGraph) -> Start:
        _, found = _descend(_Level.of(weighted), k, rng, lambda top: Found(louvain(top, rng).likeliest))
        return Start(found.labels, found.labels, found.labels)

    weighed = weigh(evidence, k, start_of)
    level = _Level.of(weighed.graph.restricted(weighed.nodes))
    found, first = _descend(level, k, rng, lambda top: search(top, k, rng))

    def again(groups: np.ndarray | None = None) -> Partition:
        return _descend(level, first.k, rng, lambda top: search(top, first.k, rng), groups)[1]

    second = again()
    runs = first, second, again(intersect(first.labels, second.labels))
    best = max(runs, key=lambda run: run.gain(level.penalty))
    # A coarse graph may look like noise where the refined clusters are plain.
    found = Found(best.labels, found.clarity, found.warning if best.is_faint else None)
    return found_everywhere(weighed, found)


def _descend(
    level: _Level,
    k: int | None,
    rng: np.random.Generator,
    solve: Callable[[Level], Found],
    groups: np.ndarray | None = None,
) -> tuple[Found, Partition]:
    """Coarsen, first into ``groups`` if given; solve; refine."""
    steps, limit = [], level.rows.num_entries // level.rows.num_ranks
    parts = max(3 * (k or 2), min(_PARTS, level.rows.num_nodes / _NODES_IN_A_GROUP))
    max_volume = level.totals.volume.sum() / parts
    while groups is not None or level.rows.num_entries > limit:
        if groups is None:
            for own in rng.spawn(2):  # The first rank's first moves see no groups yet.
                groups = level.rows.in_turns(_gather, groups, level.totals, own, max_volume)
        if groups is None or not (k or 2) <= groups.max() + 1 <= LEAST_SHRINKING * len(groups):
            break
        steps.append((level, groups))
        level, groups = level.contracted(groups), None
    size, hint = level.rows.num_entries, "Use method 'spectral'."
    require_memory(size * _BYTES_PER_ENTRY, f"a coarse graph of {size // 2:,} edges", hint)
    top = Level(level.rows.derive(share_rows, 1).first_share, level.totals, level.penalty)
    found = solve(top)
    partition = top.partition(found.labels)
    for level, groups in reversed(steps):
        partition = _refined(level, partition._replace(labels=partition.labels[groups]))
    return found, partition


def _refined(level: _Level, partition: Partition) -> Partition:
    while True:
        before = partition.gain(level.penalty)
        partition = level.rows.in_turns(_refine, partition, level.totals, level.penalty)
        if partition.gain(level.penalty) - before <= TOLERANCE * max(abs(before), TOLERANCE):
            return partition


# What each rank does with its share.


def _contract(share: Graph, groups: np.ndarray) -> Graph:
    return contract(Level(share, Totals.zeros(share.num_nodes)), groups).graph


def _gather(
    share: Graph, groups: np.ndarray | None, totals: Totals, rng: np.random.Generator, max_volume: float
) -> np.ndarray:
    return gather(Level(share, totals), rng, max_volume, start=groups)


def _refine(share: Graph, partition: Partition, totals: Totals, penalty: float) -> Partition:
    return refine([], Level(share, totals, penalty), partition, tolerance=1)
