"""The search for the ``k`` clusters of the planted partition's highest objective.

A Louvain run gives small groups of nodes. On those, two multilevel descents coarsen, merge down to ``k``
and refine, as in METIS (Karypis and Kumar 1998). Their results are recombined on the core groups that they
agree on (Ovelgönne and Geyer-Schulz 2012).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from torchsimplex._multilevel._level import Coarsening, Level, Step, agreement, contract, intersect, of_groups
from torchsimplex._multilevel._merge import merge
from torchsimplex._multilevel._model import Partition
from torchsimplex._multilevel._moves import TOLERANCE, coarsen, polish, refine
from torchsimplex._runtime import thread_map

SMALL = 100_000  # Entries of a graph on which a few more descents hardly show in the time.
_LEAST_GROUPS = 32  # On a dense graph, gathering would else jump to whole clusters in one step.
MOST_RESTARTS = 4  # Of any step that depends on its start. More rarely find anything better.
# Clusters that earn less than this many times their penalty lie near the limit of detection.
_WEAK = 2
_FAR_LESS = 1 / 3  # A bottleneck leaks at most this share of what the best cuts leak.
SAME = 0.8  # Results that agree this well, by adjusted Rand index or cosine, are variants of one.
LEAST_SHARE = 0.1  # Of an average cluster. What is smaller is a whisker, or a minor component.


class Start(NamedTuple):
    """Labels of the nodes that a search starts from. They stay useful when the weights change."""

    groups: np.ndarray  # Small ones, which the descents move as wholes.
    clusters: np.ndarray
    likeliest: np.ndarray  # The clusters, or finer ones that modularity's resolution limit has joined.


def louvain(level: Level, rng: np.random.Generator) -> Start:
    """Clusters of high modularity, by way of small groups."""

    def solve(steps: list[Step], base: Level, tolerance: float = TOLERANCE) -> tuple[Partition, Coarsening]:
        further, top = coarsen(base, rng)
        partition = refine(steps + further, top, None, tolerance=tolerance)
        return partition, Coarsening(steps + further, top)

    lower = _small_groups(level, 1, rng)
    best, coarsening = solve(*lower, tolerance=1)  # For a start, one pass on each level will do.
    best = _repeated(lambda over: solve(over.steps[:1], over.steps[1].level)[0], level, best, 1, rng)
    # Half the penalty, since the edges between cliques weigh too much as long as they count as inside.
    likeliest, highest = best.labels, best.gain(level.penalty / 2)
    for depth, step in enumerate(coarsening.steps[1:], 1):
        if not (finer := step.level.singletons()).is_faint and finer.gain(level.penalty / 2) > highest:
            likeliest, highest = coarsening.groups(depth), finer.gain(level.penalty / 2)
    return Start(lower.groups(), best.labels, likeliest)


def by_way_of(level: Level, groups: np.ndarray, clusters: np.ndarray) -> Coarsening:
    """Two steps: to the ``groups``, split where they span two ``clusters``, and on to those."""
    groups = intersect(groups, clusters)
    base, clusters = contract(level, groups), of_groups(clusters, groups)
    return Coarsening([Step(level, groups), Step(base, clusters)], contract(base, clusters))


def best_partition(
    start: Coarsening, k: int, rng: np.random.Generator, *, is_thorough: bool
) -> tuple[Partition, list[Partition]]:
    """The best ``k`` clusters that the search finds, and two independent results behind them.

    ``start`` comes from ``by_way_of``. The graph has at least ``k`` nodes and fewer than ``k`` components.
    Unless the search ``is_thorough``, the start has at least ``k`` clusters too.
    """
    level, base = (step.level for step in start.steps)
    if is_thorough and base.volume.max() > level.volume.sum() / (2 * k):
        start = by_way_of(level, _small_groups(level, k, rng).groups(), start.groups())
    best, runs = _search_from(start, k, rng, is_thorough)
    return _repeated(lambda over: _search_from(over, k, rng, False)[0], level, best, k, rng), runs


def descend(level: Level, k: int, turn: int, rng: np.random.Generator) -> Partition:
    """Coarsen to nodes well below a cluster's volume, merge down to ``k``, and refine."""
    # At the full penalty a class that was split at random is put together again, but faint classes snowball.
    parts, penalty = (3 * k, level.penalty) if turn % 2 else (1.5 * k, 0.0)
    steps, top = coarsen(level, rng, parts, min_nodes=k)
    return refine(steps, top, merge(top, k, penalty).partition)


def is_weak(level: Level, partition: Partition) -> bool:
    return partition.is_faint and partition.gain(_WEAK * level.penalty) < 0


def _small_groups(level: Level, k: int, rng: np.random.Generator) -> Coarsening:
    if level.size < 8 * _LEAST_GROUPS:  # Groups of so few nodes would cut cliques apart, and save no time.
        return Coarsening([], level)
    parts = min(max(_LEAST_GROUPS, 4 * k), level.size / 3)
    return coarsen(level, rng, parts, min_nodes=2 * k, max_entries=min(SMALL, level.graph.num_entries - 1))


def _repeated(
    improve: Callable[[Coarsening], Partition],
    level: Level,
    best: Partition,
    k: int,
    rng: np.random.Generator,
) -> Partition:
    """Start over from new groups within the clusters, while those are weak and that pays."""
    for _ in range(MOST_RESTARTS):
        if not is_weak(level, best):
            break
        before, best = best, improve(by_way_of(level, _small_groups(level, k, rng).groups(), best.labels))
        if level.gain(best) - level.gain(before) < TOLERANCE * abs(level.gain(before)):
            return max(before, best, key=level.gain)
    return best


def _search_from(
    start: Coarsening, k: int, rng: np.random.Generator, is_thorough: bool
) -> tuple[Partition, list[Partition]]:
    (lower, upper), top = start
    base = upper.level

    def descents(count: int) -> list[Partition]:
        rngs, work = rng.spawn(count), 5 * count * base.work
        return thread_map(lambda turn: descend(base, k, turn, rngs[turn]), range(count), work)

    runs = descents(2) if is_thorough else [descend(base, k, 1, rng)]
    if top.size >= k:
        runs.append(refine([upper], top, merge(top, k, base.penalty).partition))
    both = [each._replace(labels=each.labels[lower.groups]) for each in runs[:2]]
    if is_open := is_thorough and agreement(both[0].labels, both[1].labels) < SAME:
        runs += descents(min(MOST_RESTARTS, MOST_RESTARTS * SMALL // base.work))
    best = _recombine(base, runs)
    if is_thorough and top.size >= k:
        best = _at_bottlenecks(upper, top, best) or best
    best = refine([lower], base, best)
    if is_open and lower.level.work < MOST_RESTARTS * SMALL:
        best = polish(lower.level, best.labels, rng)
    return best, both


def _at_bottlenecks(step: Step, top: Level, best: Partition) -> Partition | None:
    """As many clusters that leak far less, if none of them is a whisker.

    On a mesh or among nearest neighbours any cut is cheap, so halving a large class gains more than setting
    a small one apart. Average linkage ignores the sizes, and leaves the cleanest cuts.
    """
    base, found = step.level, merge(top, best.k, 0.0, by_average=True).partition
    volume = found.totals.volume
    if volume.min() < LEAST_SHARE * volume.mean() or _leak(top, found) >= (leak := _leak(base, best)):
        return None
    found = refine([step], top, found)
    return found if _leak(base, found) < _FAR_LESS * leak or base.gain(found) > base.gain(best) else None


def _leak(level: Level, partition: Partition) -> float:
    """The share of a cluster's volume that leaves it, on average. Summed from the edges, however light."""
    return float((contract(level, partition.labels).graph.degree / partition.totals.volume).mean())


def _recombine(level: Level, parents: list[Partition]) -> Partition:
    """Search among the core groups: the nodes that all parents keep together."""
    best, cores = max(parents, key=level.gain), intersect(*(parent.labels for parent in parents))
    if cores.max() < best.k:
        return best
    top = contract(level, cores)
    starts = best._replace(labels=of_groups(best.labels, cores)), merge(top, best.k, level.penalty).partition
    return refine([Step(level, cores)], top, max(starts, key=level.gain))
