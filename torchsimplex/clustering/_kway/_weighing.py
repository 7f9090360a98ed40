"""Estimate, by expectation-maximization, how much each edge says about the clusters and who is in several.

The model is a multilayer planted partition (Pamfil et al., *Relating modularity maximization and stochastic
block models in multilayer networks*, 2019), whose layers are the edges in 0, 1 to 2, 3 to 6, ... triangles.
An edge weighs ``log(1 + log-odds of its layer) / sqrt(design effects of its ends)``. The design effect,
``1 + rho * triangles on a node's mean edge``, discounts the edges that one simplex made all at once; ``rho``
is estimated from their overdispersion (Williams, *Extra-binomial variation in logistic linear models*, 1982).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from torchsimplex._graph import GraphOperator
from torchsimplex._multilevel import HIGHEST_PENALTY, LEAST_SHARE, MOST_RESTARTS, PASSES, SAME, TINY, Start
from torchsimplex.clustering._kway._evidence import NEXT_TO_NOTHING, Counts, Evidence, Layers
from torchsimplex.clustering._nodes import in_major_components

_PRIOR_ENTRIES = 20  # Each estimate is shrunk by so many, which steadies rare layers and tiny graphs.
FEW_NODES = 40  # On so few, hardly any split beats chance.


class Weighed(NamedTuple):
    graph: Any  # All edges, with the estimated weights.
    nodes: np.ndarray  # Those of the major components.
    start: Start  # On those nodes.
    edges: Layers
    by_layer: np.ndarray  # The weight of each layer, of which the best has 1.
    triangle_weight: float  # The share of the log-likelihood gain that the edges in triangles bring.


def weigh(evidence: Evidence, k: int | None, louvain: Callable[[Any], Start]) -> Weighed:
    """Find clusters by ``louvain`` and estimate the weights from them, in turn, until those stay."""
    edges, is_covered = Layers(evidence), evidence.graph.degree > 0
    triangle_bin, weight_bin = np.indices(edges.shape)
    # A mild lead for triangles at the start helps to find clusters that are close to noise.
    by_layer, ones = 1 + triangle_bin / 4, np.ones(len(is_covered))
    graph = edges.weighted(by_layer, ones)
    nodes = _major_nodes(graph.components, is_covered, k)

    def clustered(graph: GraphOperator) -> tuple[Start, "Estimates"]:
        start, labels = louvain(graph.restricted(nodes)), np.full(len(ones), -1, np.int32)
        labels[nodes] = start.likeliest
        return start, Estimates(edges.count(labels), labels)

    start, fit = clustered(graph)
    # Many edges that are noise, or that follow another split, hide the clusters of the triangles, or those
    # of the heavier edges.
    for source in (triangle_bin > 0, weight_bin >= edges.shape[1] // 2):
        if fit.may_hide(source):
            trial = clustered(edges.weighted(np.where(source, by_layer, TINY), ones))
            if trial[1].gain(source) > 0:
                start, fit = trial
    for rounds_left in reversed(range(MOST_RESTARTS)):
        before, by_layer = by_layer, fit.layer_weights()
        graph = edges.weighted(by_layer, fit.node_weights())
        if not rounds_left or fit.gain(..., HIGHEST_PENALTY) > 0 or fit.cosine(before, by_layer) >= SAME:
            break
        start, fit = clustered(graph)
    return Weighed(graph, nodes, start, edges, by_layer, fit.triangle_weight())


def _major_nodes(components: np.ndarray, is_covered: np.ndarray, k: int | None) -> np.ndarray:
    """Those of the components that get clusters. In a small one, only nodes in triangles count for that."""
    sizes = np.bincount(components + 1)[1:]
    if len(sizes) == 1:
        return (components == 0).nonzero()[0]
    counted = np.where(sizes < FEW_NODES, np.bincount(components + 1, is_covered)[1:], sizes)
    counted = counted if counted.sum() >= (k or 2) else sizes
    # While k is not known, it is taken to grow with the logarithm of the size.
    return np.flatnonzero(in_major_components(components, k or round(math.log2(counted.sum())), counted))


class Estimates:
    """The estimates that one set of clusters gives."""

    def __init__(self, counts: Counts, labels: np.ndarray) -> None:
        self._mass, self._inside = counts.layers
        self._nodes, self._labels = counts.nodes, labels + 1
        self._volumes = np.maximum(np.bincount(self._labels, self._nodes[0]), NEXT_TO_NOTHING)
        self._total = float(self._volumes.sum())
        shares = self._volumes / self._total
        self._by_chance = min(float(shares.dot(shares)), 1 - 1e-4)
        self._entropy = -float(shares.dot(np.log(shares)))
        # The weight of one observation.
        self._unit = max(float(self._nodes[2].sum()) / self._total, NEXT_TO_NOTHING)
        self._prior_mass = _PRIOR_ENTRIES * self._unit

    def _kept(self, inside: Any, mass: Any) -> Any:
        """The share of some edges that lies inside clusters, or that of chance if it is more.

        One more edge, at random, keeps it below 1.
        """
        return np.maximum((inside + self._unit * self._by_chance) / (mass + self._unit), self._by_chance)

    def _divergence(self, inside: Any, mass: Any) -> Any:
        """The log-likelihood gain of one of these edges."""
        kept, by_chance = self._kept(inside, mass), self._by_chance
        return kept * np.log(kept / by_chance) + (1 - kept) * np.log((1 - kept) / (1 - by_chance))

    def _evidence(self, inside: np.ndarray, mass: np.ndarray) -> np.ndarray:
        """An edge's triangles consist of other edges, which count already. So large log-odds are damped."""
        kept, odds_by_chance = self._kept(inside, mass), self._by_chance / (1 - self._by_chance)
        return np.log1p(np.log(kept / (1 - kept) / odds_by_chance))

    def layer_weights(self) -> np.ndarray:
        """Each is shrunk towards the weight of all edges together; ordinary edges towards half of it."""
        own = self._evidence(self._inside, self._mass)
        together = self._evidence(self._inside.sum(axis=0), self._mass.sum(axis=0))
        prior = together[None].repeat(len(own), axis=0)
        prior[0] /= 2
        weights = prior + (own - prior) * self._mass / (self._mass + self._prior_mass)
        return np.maximum(weights / best, TINY) if (best := weights.max()) else np.ones(own.shape)

    def node_weights(self) -> np.ndarray:
        degree, inside, squares, load = self._nodes
        kept = (np.bincount(self._labels, inside) / self._volumes).take(self._labels)
        variance, triangles = squares * kept * (1 - kept), load / np.maximum(degree, NEXT_TO_NOTHING)
        prior = self._prior_mass * self._unit + NEXT_TO_NOTHING
        excess = ((inside - degree * kept) ** 2 - variance).sum()
        rho = min(max((excess + prior) / ((variance * triangles).sum() + prior), 0), 1)
        return 1 / np.sqrt(1 + rho * triangles)

    def triangle_weight(self) -> float:
        gains = self._mass * np.maximum(self._divergence(self._inside, self._mass), 0)
        return float(gains[1:].sum() / total) if (total := gains.sum()) else 0.0

    def cosine(self, first: np.ndarray, second: np.ndarray) -> float:
        both, firsts, seconds = ((self._mass * each).sum() for each in (first * second, first**2, second**2))
        return float(both / np.sqrt(firsts * seconds)) if both else 1.0

    def gain(self, source: Any, penalty: float | None = None) -> float:
        """What an edge of these layers gains by the clusters, beyond the penalty or that of chance."""
        mass = self._mass[source].sum()
        penalty = self._penalty(mass) if penalty is None else penalty
        return float(self._divergence(self._inside[source].sum(), mass) - penalty * self._entropy)

    def may_hide(self, source: np.ndarray) -> bool:
        """Whether these layers could show clusters by themselves, but do not show the present ones."""
        mass = self._mass[source].sum()
        if not 0 < mass < (1 - LEAST_SHARE) * self._total or (penalty := self._penalty(mass)) >= 1:
            return False
        return self.gain(source, min(penalty, HIGHEST_PENALTY)) <= 0

    def _penalty(self, mass: float) -> float:
        """Labels per independent edge: two of a triangle's three edges imply the third."""
        return float(3 * np.count_nonzero(self._labels) * self._unit / mass)


def further_memberships(evidence: Evidence, labels: np.ndarray) -> np.ndarray:
    """``[2, M]`` nodes, and a cluster other than their own that they more likely than not belong to.

    A node's weight into another cluster is Poisson: with the rate that chance gives it, or, if it is a
    member, with a share of its weight in both clusters on top. That share, the rate of chance and the prior
    of membership are fitted by expectation-maximization, so a clean partition gains next to no members. It is
    a mixed-membership block model (Airoldi et al. 2008) in which each node keeps its own cluster.
    """
    from scipy.sparse import csr_array
    from scipy.special import expit, logit

    edges, size, k = Layers(evidence), len(labels), int(labels.max()) + 1
    graph = edges.weighted(Estimates(edges.count(labels), labels).layer_weights(), np.ones(size))
    into = csr_array((graph.weights, labels[graph.indices] + 1, graph.indptr), (size, k + 1), copy=True)
    into.sum_duplicates()
    nodes, clusters = into.tocoo().coords
    is_own, is_clustered = clusters == labels[nodes] + 1, labels >= 0
    is_other = ~is_own & (clusters > 0) & is_clustered[nodes]
    if not is_other.any():
        return np.empty((2, 0), np.int64)
    own = np.bincount(nodes[is_own], into.data[is_own], size)
    nodes, clusters, weight = nodes[is_other], clusters[is_other] - 1, into.data[is_other]
    degree, both = graph.degree * is_clustered, own[nodes] + weight
    shares = np.bincount(labels + 1, degree)[1:] / degree.sum()
    by_degrees, all_by_degrees = degree[nodes] * shares[clusters], degree @ (1 - shares[labels])
    one_edge = graph.with_weights(graph.weights**2).degree[nodes] / degree[nodes] + 1e-300
    # The start, and the most that is believed: every other node has a second cluster, and splits its weight.
    prior = most = 0.5 / k
    share, posterior = 0.5, np.zeros(len(nodes))
    for _ in range(PASSES):
        density = (1 - posterior) @ weight / max(all_by_degrees - posterior @ by_degrees, 1e-300)
        chance = np.maximum(density, TINY) * by_degrees + 1e-300
        log_ratio = (weight * np.log1p(share * both / chance) - share * both) / one_edge
        posterior = expit(log_ratio + logit(prior))
        prior = np.clip(posterior.sum() / (is_clustered.sum() * (k - 1)), TINY, most)
        share = np.clip(posterior @ (weight - chance) / (posterior @ both + 1e-300), 0, 1)
    return np.stack([nodes, clusters], dtype=np.int64)[:, posterior > 0.5]
