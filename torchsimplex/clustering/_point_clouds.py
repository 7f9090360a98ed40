"""What the positions of points say, and their neighbour graph does not.

The graph does not know how far apart its components lie. It also shows clusters within a single blob, since
near points share their neighbours. Clusters are therefore counted by the persistence of their density peaks,
as in ToMATo (Chazal, Guibas, Oudot and Skraba, "Persistence-Based Clustering in Riemannian Manifolds", 2013).
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch
from scipy.sparse import csr_array
from sklearn.cluster import AgglomerativeClustering
from sklearn.utils.extmath import row_norms, safe_sparse_dot

from torchsimplex._graph import renumber
from torchsimplex.clustering._finishing import finish
from torchsimplex.clustering._nodes import chosen_graph
from torchsimplex.clustering._results import Clustering, neighbours_votes, with_votes
from torchsimplex.complex import (
    Density,
    SimplicialComplex,
    as_points,
    graph_of,
    nearest_points,
    points_with_density,
)

# In d dimensions, a peak of the log-density counts if it rises this over d^1.5 above its saddle. In the plane
# that is beyond the estimate's noise. In many dimensions true peaks are shallow, and blobs are seldom split.
_PERSISTENCE = 5.5


def cluster_points(
    cluster: Callable[[SimplicialComplex, int | None], Clustering], x: Any, k: int | None, num_neighbors: int
) -> Clustering:
    """Correct what ``cluster`` finds in the complex of the points ``x``. Near clouds may keep -1."""
    (X, density), x = points_with_density(x, num_neighbors), as_points(x)
    result, clouds = cluster(X, k), chosen_graph(X, "edge").components
    labels = result.labels.numpy().copy()
    major, far = np.unique(clouds[labels >= 0]), _far_clouds(x, labels, clouds)
    if k is None:
        labels, clarity = _merge_peaks(X, result, density)
        return _relabelled(X, replace(result, clarity=clarity), labels, clouds, far)
    far = far[: max(k - len(major), 0)]
    if len(far):
        rest = ~np.isin(clouds, far)
        labels[rest] = cluster_points(cluster, x[rest], k - len(far), num_neighbors).labels.numpy()
    elif len(major) > k > 1:
        groups = AgglomerativeClustering(k).fit_predict(_centres(x, clouds)[major])
        labels[labels >= 0] = groups[np.searchsorted(major, clouds[labels >= 0])]
    elif len(major) < k:  # The search prefers clusters of like size, even to those that valleys part.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            rival = _relabelled(X, result, _merge_peaks(X, cluster(X, None), density)[0], clouds, far)
        return rival if rival.k == k and rival.conductance.sum() < result.conductance.sum() else result
    return _relabelled(X, result, labels, clouds, far)


def label_the_rest(result: Clustering, x: Any) -> Clustering:
    """A point without a cluster takes that of the nearest point with one."""
    labels = result.labels.numpy().copy()
    if not (is_left := labels < 0).any():
        return result
    labels[is_left] = labels[~is_left][nearest_points(x[~is_left], x[is_left], 1)[1][:, 0]]
    placed = result.placed | torch.from_numpy(is_left)
    return with_votes(replace(result, labels=torch.from_numpy(labels), placed=placed), result.membership)


def _relabelled(
    X: SimplicialComplex, result: Clustering, labels: np.ndarray, clouds: np.ndarray, far: np.ndarray
) -> Clustering:
    """``result`` with these labels, and a further cluster for each of the ``far`` clouds."""
    for cloud in far:
        labels[clouds == cloud] = labels.max() + 1
    graph, k = graph_of(X), int(labels.max()) + 1
    found = finish(graph, labels, ~result.placed.numpy() | np.isin(clouds, far), k)
    found = replace(found, clarity=result.clarity, triangle_weight=result.triangle_weight)
    return with_votes(found, partial(neighbours_votes, graph))


def _far_clouds(x: Any, labels: np.ndarray, clouds: np.ndarray) -> np.ndarray:
    """The unlabelled components, largest first, that lie farther from all clusters than those are wide."""
    if not (is_left := labels < 0).any():
        return clouds[:0]
    members, own = x[~is_left], labels[~is_left]
    variance = row_norms(members, squared=True).mean() - row_norms(_centres(members, own), True)[own].mean()
    nearest = members[nearest_points(members, x[is_left], 1)[1][:, 0]]
    is_near = row_norms(x[is_left] - nearest, squared=True) < 2 * variance
    far = np.setdiff1d(clouds[is_left], clouds[is_left][is_near])
    return far[np.argsort(-np.bincount(clouds)[far], kind="stable")]


def _centres(x: Any, labels: np.ndarray) -> np.ndarray:
    shares = csr_array((1 / np.bincount(labels)[labels], (labels, np.arange(len(labels)))))
    return safe_sparse_dot(shares, x, dense_output=True)


def _merge_peaks(X: SimplicialComplex, result: Clustering, density: Density) -> tuple[np.ndarray, Any]:
    """Join the clusters that no valley parts. The clarity then says how deep the least valley left is."""
    labels, k, clarity = result.labels.numpy(), result.k, result.clarity
    threshold, edges = _PERSISTENCE / density.dimension**1.5, graph_of(X).edges
    peaks, saddles = np.full(k + 1, -np.inf), np.full((k + 1, k + 1), -np.inf)  # The last is for -1.
    np.maximum.at(peaks, labels, density.log)
    np.maximum.at(saddles, tuple(np.sort(labels[edges], axis=0)), density.log[edges].min(axis=0))
    pairs = np.argwhere(np.triu(saddles[:k, :k] > -np.inf, 1))
    peak_of, least = np.arange(k), np.inf
    for first, second in pairs[np.argsort(-saddles[tuple(pairs.T)], kind="stable")]:
        lower, higher = sorted(peak_of[[first, second]], key=peaks.__getitem__)
        if (persistence := peaks[lower] - saddles[first, second]) < threshold:
            peak_of[peak_of == lower] = higher
        elif lower != higher:
            least = min(least, persistence)
    if (count := len(set(peak_of))) < k:
        clarity = float(1 - threshold / least) if count > 1 else 0.0
    return np.append(renumber(peak_of), -1)[labels], clarity
