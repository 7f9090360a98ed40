"""The further clusters that a node belongs to, given a partition.

A node's weight into another cluster is Poisson: with the rate that chance gives it, or, if it is a member,
with a share of its weight in both clusters on top. That share, the rate of chance and the prior of
membership are fitted by expectation-maximization, so a clean partition gains next to no members. It is a
mixed-membership block model (Airoldi et al. 2008) in which each node keeps its own cluster.
"""

import numpy as np

from torchsimplex._multilevel import PASSES, TINY
from torchsimplex.clustering._kway._evidence import Evidence, Layers
from torchsimplex.clustering._kway._weighing import Estimates


def further_memberships(evidence: Evidence, labels: np.ndarray) -> np.ndarray:
    """``[2, M]`` nodes, and a cluster other than their own that they more likely than not belong to."""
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
