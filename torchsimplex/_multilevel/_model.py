"""The degree-corrected planted partition: a stochastic block model with a density in each cluster and one
between them all.

The objective is ``likelihood - penalty * entropy``, by which the clusters shorten a description of the graph
(minimum description length). All is in nats per unit of weight, so the scale of the weights does not matter.
After Zhang and Peixoto, *Statistical inference of assortative community structures*, 2020.
"""

import math
from typing import NamedTuple

import numpy as np

from torchsimplex._runtime import Kernel

TINY = 1e-12  # Keeps logarithms finite where nothing is cut.
# However sparse a graph is, clusters that earn back this share of their entropy are worth having.
HIGHEST_PENALTY = 0.5


class Totals(NamedTuple):
    """All that the model asks of each of some groups of nodes."""

    volume: np.ndarray
    inside: np.ndarray  # The part of the volume that stays in the group.
    size: np.ndarray  # In nodes of the finest level.

    @classmethod
    def zeros(cls, count: int) -> "Totals":
        return cls(np.zeros(count), np.zeros(count), np.zeros(count))

    def copy(self) -> "Totals":
        return Totals(self.volume.copy(), self.inside.copy(), self.size.copy())


class Partition(NamedTuple):
    labels: np.ndarray
    totals: Totals
    likelihood: float  # The log-likelihood, less that of a single cluster.
    entropy: float  # Of the clusters' volumes. The likelihood reaches it if no edge is cut.

    @classmethod
    def of(cls, labels: np.ndarray, totals: Totals) -> "Partition":
        k = len(totals.volume)
        return cls(labels, totals, *fit(totals, k, np.empty((k, 3)), work=4 * k))

    @property
    def k(self) -> int:
        return len(self.totals.volume)

    def gain(self, penalty: float) -> float:
        return self.likelihood - penalty * self.entropy

    @property
    def is_faint(self) -> bool:
        """Distinct clusters call for no warning, even if others are as good, as on a mesh."""
        return self.gain(HIGHEST_PENALTY) <= 0


def label_penalty(num_nodes: int, weight_sum: float, square_sum: float) -> float:
    """Labels per edge, from sums over all entries. Uneven weights count as fewer edges.

    Splitting a random graph gains a little less likelihood than this for each nat of entropy.
    """
    labels_per_edge = 2 * num_nodes * square_sum / weight_sum**2 if weight_sum else np.inf
    return float(min(HIGHEST_PENALTY, labels_per_edge))


@Kernel
def fit(totals: Totals, k: int, rates: np.ndarray) -> tuple[float, float]:
    """The likelihood and the entropy of the first ``k`` groups.

    A row of ``rates`` gets what a cluster gains for weight inside it, what it pays for its squared volume,
    and the logarithm of its share of the volume.
    """
    volume, inside, _ = totals
    total = kept = squares = 0.0
    for cluster in range(k):
        total += volume[cluster]
        kept += inside[cluster]
        squares += volume[cluster] * volume[cluster]
    between = max(1 - kept / total, TINY) / max(1 - squares / total / total, TINY)
    likelihood, entropy = math.log(between) + 1 - between, 0.0
    for cluster in range(k):
        share = max(volume[cluster] / total, TINY)
        # A cluster that is sparser than its surroundings explains nothing, but must still attract nodes.
        within = max(inside[cluster] / total / (share * share), 1.001 * between)
        rates[cluster, 0] = math.log(within / between)
        rates[cluster, 1] = (within - between) / total
        rates[cluster, 2] = math.log(share)
        likelihood += inside[cluster] / total * rates[cluster, 0] - (within - between) * share * share
        entropy -= share * rates[cluster, 2]
    return likelihood, entropy
