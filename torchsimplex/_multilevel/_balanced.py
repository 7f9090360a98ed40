"""Balanced graph partitioning: ``k`` clusters within size limits that cut the least weight.

Multilevel, as METIS (Karypis and Kumar 1998). Runs are recombined (Sanders and Schulz 2012).
"""

from functools import partial

import numpy as np

from torchsimplex._multilevel._annealing import Limits, anneal, enforce_limits
from torchsimplex._multilevel._level import Coarsening, Level, intersect, of_groups
from torchsimplex._multilevel._moves import coarsen
from torchsimplex._multilevel._search import SMALL

# The steps of an iteration that passes over all edges, and the most of one that runs on a sample or on a
# coarse graph. Fewer lose quality in both. A stored ``SoftClustering`` smooths with ``PASSES`` steps.
PASSES, MAX_STEPS = 12, 50
# A first stage yields so many for each that the next keeps: nodes, further runs, groups of points, or axes.
OVERSAMPLING = 4
_WARM = 0.2  # A temperature of 1 melts a partition, and this one only its borders.


def balanced_partition(
    level: Level, k: int, limits: Limits, rng: np.random.Generator, is_thorough: bool = False
) -> np.ndarray:
    """Labels within ``limits``, which ``k`` clusters must be able to meet. The nodes have size 1.

    It makes one run, or if ``is_thorough`` recombines several.
    """
    # The least cut would spend all the slack on leaving a few clusters nearly empty.
    limits = limits._replace(least=max(limits.least, level.size // (2.0 * k)))
    if not is_thorough:
        return _run(level, k, limits, None, rng)
    # Small graphs vary the most from run to run, so they get further runs, and more sweeps to recombine them.
    cut, count = partial(cut_weight, level), 2 + min(2 * SMALL // level.work, OVERSAMPLING)
    best, *others = sorted((_run(level, k, limits, None, rng) for _ in range(count)), key=cut)
    for other in others[: count // 2]:
        best = min(best, _run(level, k, limits, [best, other], rng), key=cut)
    return best


def cut_weight(level: Level, labels: np.ndarray) -> float:
    """The weight of the edges between clusters."""
    return float(level.graph.weight_by_side(labels)[0].sum())


def _run(
    level: Level, k: int, limits: Limits, parents: list[np.ndarray] | None, rng: np.random.Generator
) -> np.ndarray:
    """Start from scratch, or from the first parent on levels that can express them all."""
    steps, top = coarsening = _coarsen_evenly(level, k, intersect(*parents) if parents else None, rng)

    def score(on: Level, labels: np.ndarray) -> float:
        excess = limits.excess(np.bincount(labels, on.totals.size, k))
        return cut_weight(on, labels) * (1 + k * excess / level.size)

    if parents:
        labels = of_groups(parents[0], coarsening.groups())
    else:
        cooling = np.linspace(1, 0, MAX_STEPS)
        melted = anneal(top, rng.integers(k, size=top.size), np.zeros(k), limits, cooling, rng)
        sliced = anneal(top, _slices(top, k), np.zeros(k), limits, _WARM * cooling, rng)
        labels = min(melted, sliced, key=partial(score, top))
    multipliers, work = np.zeros(k), max(level.work, 2 * SMALL if parents else 0)
    for each, groups in reversed([*steps, (top, np.arange(top.size))]):
        sweeps, start = min(PASSES * work // each.work, MAX_STEPS), labels[groups]
        before = multipliers.copy()
        labels = anneal(each, start, multipliers, limits, np.linspace(_WARM, 0, sweeps), rng)
        if score(each, labels) > score(each, start):  # On chains and trees any warmth breaks clusters up.
            cold = anneal(each, start, before, limits, np.zeros(sweeps), rng)
            if score(each, cold) < score(each, labels):
                labels, multipliers = cold, before
    return enforce_limits(level, labels, k, limits)


def _slices(level: Level, k: int) -> np.ndarray:
    """Equal stretches of a breadth-first order. On a long, thin graph random starts end in fragments."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    matrix = csr_array(level.graph.csr[::-1], (level.size, level.size))
    order, sizes = reverse_cuthill_mckee(matrix, symmetric_mode=True), level.totals.size
    middles = sizes[order].cumsum()[order.argsort()] - sizes / 2
    return (k * middles / sizes.sum()).astype(np.int32)


def _coarsen_evenly(level: Level, k: int, within: np.ndarray | None, rng: np.random.Generator) -> Coarsening:
    result, size, largest = Coarsening([], level), 1.0, level.size / k / OVERSAMPLING
    while size < largest:
        size = min(size * OVERSAMPLING, largest)
        one_step = max(result.top.graph.num_entries - 1, 0) if size < largest else 0
        more = coarsen(result.top, rng, min_nodes=k, max_entries=one_step, max_size=size, within=within)
        within = None if within is None else of_groups(within, more.groups())
        result = Coarsening(result.steps + more.steps, more.top)
    return result
