"""Choose the number of clusters by description length, among the partitions that merging passes through.

A split's *yield* is the likelihood that it gains for each nat of entropy. Raising the penalty from that of
the labels towards the best yield leaves ever fewer clusters, and planted ones last almost all the way.
"""

import math

import numpy as np

from torchsimplex._multilevel._level import Coarsening, contract
from torchsimplex._multilevel._merge import merge
from torchsimplex._multilevel._model import TINY, Totals
from torchsimplex._multilevel._moves import coarsen, refine
from torchsimplex._multilevel._search import by_way_of

# Clusters that last for this share of that way are taken in any number. Cliques of co-authors can last half.
_LASTING = 0.6
# Real data often repays hundreds of clusters, which few users want. So each must add a share to the gain: a
# small one where that leaves few clusters, and else a larger one.
_FEW, _CONTRIBUTIONS = 16, (0.008, 0.03)
# Partitions whose entropies differ by less are variants of one.
DISTINCT = 0.12


def choose_k(
    start: Coarsening, likeliest: np.ndarray | None, rng: np.random.Generator
) -> tuple[int, float, Coarsening]:
    """A number of clusters, at least two and one for each component; the clarity of that choice; and the
    start from which merging leads to them.

    ``start`` comes from ``by_way_of``. ``likeliest`` are finer labels that fit better than its clusters.
    """
    (lower, upper), coarse = start
    level, base = lower.level, upper.level
    totals = (coarse if likeliest is None else contract(level, likeliest)).totals
    # Merging mends a partition that is too fine, but not one that is too coarse.
    steps, top = coarsen(base, rng, resolution=1.5 * _resolution(totals))
    starts = start, by_way_of(level, lower.groups, refine([lower, *steps], top, None, tolerance=1).labels)
    paths = [merge(each.top, 2, level.penalty).path for each in starts]
    counts = np.concatenate([starts[i].top.size - np.arange(len(path)) for i, path in enumerate(paths)])
    likelihood, entropy = np.concatenate(paths).T
    gains = np.log(np.maximum(likelihood - level.penalty * entropy, TINY))
    generous, frugal = ((gains - share * counts).argmax() for share in _CONTRIBUTIONS)
    chosen = generous if counts[generous] <= _FEW else frugal
    finer = [step.level.singletons() for step in steps]
    points = np.concatenate([*paths, [*((each.likelihood, each.entropy) for each in finer), (0, 0)]])
    lasting = _lasting(points, len(counts), level.penalty)
    if lasting is not None and counts[lasting] > counts[chosen]:
        chosen = lasting
    chosen_start = starts[0] if chosen < len(paths[0]) else starts[1]
    return int(counts[chosen]), _clarity(points[chosen], points, level.penalty), chosen_start


def _lasting(points: np.ndarray, num_options: int, penalty: float) -> int | None:
    """The best of the first points at a raised penalty, if it is about the best of all at this one."""
    likelihood, entropy = points.T
    best_yield = (likelihood / np.maximum(entropy, TINY))[:num_options].max()
    if best_yield <= penalty:
        return None
    gains = likelihood - penalty * entropy
    raised = gains - _LASTING * (best_yield - penalty) * entropy
    best, lasting = gains.argmax(), int(raised[:num_options].argmax())
    return lasting if best < num_options and entropy[best] - entropy[lasting] < DISTINCT else None


def _resolution(totals: Totals) -> float:
    """At which modularity is the likelihood of a planted partition with these densities (Newman 2016)."""
    total = totals.volume.sum()
    kept, by_chance = totals.inside.sum() / total, (totals.volume**2).sum() / total**2
    within, between = kept / by_chance, max(1 - kept, TINY) / max(1 - by_chance, TINY)
    return max((within - between) / math.log(within / between), 1.0) if within > between else 1.0


def _clarity(chosen: np.ndarray, points: np.ndarray, penalty: float) -> float:
    """How much less likelihood a nat of entropy yields beyond the chosen partition than up to it."""
    likelihood, entropy = (points - chosen).T
    margin = DISTINCT * min(chosen[1], 1) + 1e-9
    is_coarser, is_finer = entropy < -margin, entropy > margin
    before = (likelihood[is_coarser] / entropy[is_coarser]).min(initial=1)
    beyond = (likelihood[is_finer] / entropy[is_finer]).max(initial=penalty)
    return float(1 - beyond / before) if before > beyond else 0.0
