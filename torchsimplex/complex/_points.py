"""The nearest-neighbour graph of a table of numbers, with self-tuning Gaussian weights.

An edge of length d weighs exp(-d^2 / (r_i r_j)), where r is a point's mean distance to its neighbours
(Zelnik-Manor and Perona, "Self-Tuning Spectral Clustering", 2004).
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchsimplex._runtime import check_integer, device_of, to_device, to_numpy
from torchsimplex.complex._cliques import Cliques
from torchsimplex.complex._graphs import is_sparse
from torchsimplex.complex._weights import Weights

_LEAST_WEIGHT = 1e-6  # Keeps an outlier attached, where its Gaussian would underflow.
_SAFE_EXPONENT = 100  # Within it, sums of squares stay far from the limits of float64.
_RESOLUTION = 1e-6  # Of a typical coordinate. Points closer than this differ only by float32's rounding.


class Density(NamedTuple):
    log: np.ndarray  # The nearest-neighbour estimate at each point, up to a constant.
    dimension: float  # The intrinsic one. It is infinite where the points are too few to show a density.


def of_points(x: Any, num_neighbors: int) -> tuple[Weights, Density]:
    """The filled graph of the edges from each point to its neighbours, and the points' density.

    Copies of a point would use up each other's neighbours and form an island. So neighbours are sought among
    the distinct points, and a copy gets those of its original, the original itself, and the copy before it.
    """
    points, num_neighbors = as_points(x), check_integer(num_neighbors, "num_neighbors", 1)
    originals, original_of = _distinct(points)
    size, count = points.shape[0], min(num_neighbors, len(originals) - 1)
    ends, weights = np.empty((size, 0), np.int64), np.empty((size, 0))
    density = Density(np.zeros(size), np.inf)
    if count:
        distances, neighbours = _search(points[originals]).kneighbors(n_neighbors=count)
        ends, weights = originals[neighbours][original_of], _gaussian(distances, neighbours)[original_of]
    if count == num_neighbors > 1:
        logs, copies = np.log(distances.clip(np.finfo(float).tiny)), np.bincount(original_of)
        dimension = 1 / max((logs[:, -1:] - logs[:, :-1]).mean(), 1 / points.shape[1])  # Levina and Bickel.
        mass, radius = copies + copies[neighbours].sum(axis=1), np.exp(logs).mean(axis=1)
        density = Density((np.log(mass) - dimension * np.log(radius))[original_of], float(dimension))
    among_copies = _edges_among_copies(originals[original_of])
    edges = np.hstack([np.stack([np.arange(size).repeat(count), ends.ravel()]), among_copies])
    weights = np.append(weights, np.ones(among_copies.shape[1]))
    filled = Weights(Cliques(edges, size, hollow=None), device_of(x))
    return filled.with_edges(edges, weights, may_change=False), density


def _distinct(points: Any) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each distinct point, ascending, and the number of each row's point."""
    cells = points.copy()
    values = cells.data if is_sparse(cells) else cells
    step = _RESOLUTION * np.median(np.abs(values[values != 0])) if values.any() else 1.0
    values[...] = np.round(values / step) + 0.0  # The sum turns -0.0 into 0.0.
    # Hash each row by a random linear map modulo 2^64. Swapping the bytes puts the bits that vary first.
    hashed = values.view(np.uint64).byteswap()
    if is_sparse(cells):
        hashed = type(cells)((hashed, cells.indices, cells.indptr), cells.shape)
    keys = hashed @ np.random.default_rng(0).integers(2**64, size=cells.shape[1], dtype=np.uint64)
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    originals, original_of = np.unique(first[group], return_inverse=True)
    return originals, original_of


def _edges_among_copies(original: np.ndarray) -> np.ndarray:
    copies = np.flatnonzero(original != np.arange(len(original)))
    copies = copies[np.argsort(original[copies], kind="stable")]
    successive = np.stack([copies[1:], copies[:-1]])[:, np.diff(original[copies]) == 0]
    return np.hstack([np.stack([copies, original[copies]]), successive])


def nearest_points(x: Any, queries: Any, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The ``[Q, count]`` distances, in no fixed unit, and indices of the rows of ``x`` nearest each query."""
    from scipy.sparse import csr_array, vstack

    queries = queries.toarray() if is_sparse(queries) and not is_sparse(x) else queries
    both = vstack([csr_array(x), csr_array(queries)]) if is_sparse(x) else np.vstack([x, queries])
    points, size = as_points(both), x.shape[0]
    return _search(points[:size]).kneighbors(points[size:], count)


def _gaussian(distances: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    scale = distances.mean(axis=1)
    widths = scale[:, None] * scale[neighbours]
    ratios = np.divide(distances**2, widths, out=np.zeros_like(widths), where=widths > 0)
    return np.maximum(np.exp(-ratios), _LEAST_WEIGHT)


def _search(points: Any) -> Any:
    from sklearn.neighbors import NearestNeighbors

    return NearestNeighbors().fit(points)


def to_table(x: Any) -> Any:
    """A tensor as a NumPy array, or as a SciPy one if it is sparse. Anything else stays as it is."""
    from scipy.sparse import coo_array

    if not isinstance(x, Tensor):
        return x
    x = x.detach() if x.is_complex() else to_device(x.detach(), "cpu", torch.float64)
    if not is_sparse(x):
        return to_numpy(x)
    x = (x.to_dense().to_sparse() if x.dense_dim() else x.to_sparse_coo()).coalesce()
    return coo_array((to_numpy(x.values()), to_numpy(x.indices())), x.shape)


def as_points(x: Any) -> Any:
    """A float64 table, moved and scaled so that its distances can be computed."""
    from sklearn.utils import check_array

    points = check_array(to_table(x), accept_sparse="csr", dtype=np.float64, input_name="x")
    # Distances come from dot products, which lose their digits far from the origin.
    points = points if is_sparse(points) else points - np.round(np.median(points, axis=0))
    # Squares must neither overflow nor vanish. A power of two rounds nothing.
    exponent = int(np.frexp(max(points.max(), -points.min()))[1])
    return points if abs(exponent) < _SAFE_EXPONENT else points * 2.0 ** min(-exponent, 1023)
