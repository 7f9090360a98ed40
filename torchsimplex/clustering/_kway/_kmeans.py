"""The paper's k-way method: k-means on the k lowest eigenvectors of the normalized Laplacian.

k-means is Lloyd's iteration from greedy k-means++ (Arthur and Vassilvitskii 2007). scikit-learn's changes the
process's BLAS thread limits while it runs, and makes every restart pay for all points. Here the restarts run
side by side on a weighted sample, and only the best one sees every point. On the benchmark's inputs that
takes a third to a tenth of scikit-learn's time.
"""

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import GraphOperator, renumber
from torchsimplex._runtime import CACHED_VALUES
from torchsimplex.clustering._nodes import in_major_components, pack
from torchsimplex.spectral import lowest_eigenpairs

_TOLERANCE = 1e-5  # Of the eigenvectors. Only labels come out, and they hardly change below this.
_SAMPLE_PER_CLUSTER = 300  # The restarts only have to find the right basin, which so many points show.


def spectral_labels(graph: GraphOperator, k: int, rng: np.random.Generator) -> np.ndarray:
    """Labels on the major components, and -1 elsewhere."""
    nodes = np.flatnonzero(in_major_components(graph.components, k))
    component_of, degree = renumber(graph.components[nodes]), graph.degree[nodes]
    volumes = np.bincount(component_of, degree)
    labels = np.full(graph.num_nodes, -1)
    if len(volumes) >= k:
        labels[nodes] = pack(volumes, k)[component_of]
        return labels
    vectors = lowest_eigenpairs(graph, nodes, k - len(volumes), _TOLERANCE).vectors
    points = np.column_stack([np.sqrt(degree / volumes[component_of]), vectors])
    # Each component gets a cluster for each eigenvector that lives on it, so no cluster spans two.
    shares = np.bincount(component_of, np.einsum("ij,ij->i", points, points))
    first_label = 0
    for component, count in enumerate(_round_to_total(shares, k)):
        members = component_of == component
        labels[nodes[members]] = first_label + (kmeans(points[members], count, rng) if count > 1 else 0)
        first_label += count
    return labels


def _round_to_total(shares: np.ndarray, total: int) -> list[int]:
    counts = np.floor(shares + 1e-6).astype(np.int64)
    counts[np.argsort((counts - shares).round(4), kind="stable")[: total - counts.sum()]] += 1
    return counts.tolist()


def kmeans(points: np.ndarray, k: int, rng: np.random.Generator, restarts: int = 10) -> np.ndarray:
    """Labels of exactly ``k`` non-empty clusters of the rows of ``points``."""
    points = np.ascontiguousarray(points - points.mean(axis=0))
    everything = torch.from_numpy(points), torch.from_numpy(np.ones(len(points)))
    sample = _coreset(points, _SAMPLE_PER_CLUSTER * k, rng)
    centres, _, distances = _lloyd(*sample, _seed_centres(*sample, k, restarts, rng))
    inertia = (distances * sample[1]).sum(dim=1).numpy()
    # Of restarts that tie up to rounding the first wins, so that rounding cannot change the result.
    best = int(np.argmax(inertia <= inertia.min() * (1 + 1e-6) + 1e-18))
    _, labels, distances = _lloyd(*everything, centres[best : best + 1])
    return _fill_empty(labels[0].numpy(), distances[0].numpy(), k)


def _coreset(points: np.ndarray, size: int, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
    """A sample and its weights. It favours far points, so that a cluster of a few outliers is not missed."""
    if len(points) <= size:
        return torch.from_numpy(points), torch.from_numpy(np.ones(len(points)))
    spread = np.einsum("ij,ij->i", points, points)
    chance = np.minimum(size / 2 * (1 / len(points) + spread / max(spread.sum(), 1e-300)), 1)
    chosen = rng.random(len(points)) < chance
    return torch.from_numpy(points[chosen]), torch.from_numpy(1 / chance[chosen])


def _seed_centres(points: Tensor, weights: Tensor, k: int, restarts: int, rng: np.random.Generator) -> Tensor:
    """Greedy k-means++ for every restart: ``[restarts, k, D]``."""
    each, norms = torch.from_numpy(np.arange(restarts)), points.square().sum(dim=1)
    centres, nearest = [], points.new_ones(restarts, len(points))
    for index in range(k):
        trials = 2 + int(np.log(k)) if index else 1
        mass = (nearest * weights).cumsum(dim=1)
        draws = torch.from_numpy(rng.random((restarts, trials))) * mass[:, -1:]
        picks = torch.searchsorted(mass, draws).clamp_max(len(points) - 1)
        distances = (norms[picks][..., None] + norms - 2 * points[picks] @ points.T).clamp_min(0)
        if index:
            distances = torch.minimum(distances, nearest[:, None])
        best = (distances @ weights).argmin(dim=1)
        nearest = distances[each, best]
        centres.append(points[picks[each, best]])
    return torch.stack(centres, dim=1)


def _lloyd(points: Tensor, weights: Tensor, centres: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Iterate a stack of centres: the centres, and each point's label and squared distance."""
    restarts, k, dimension = centres.shape
    norms = points.square().sum(dim=1)
    settled = 1e-4 * float(norms @ weights / weights.sum()) / dimension
    weighted = torch.cat([points * weights[:, None], weights[:, None]], dim=1)
    while True:
        flat = centres.reshape(-1, dimension)
        offsets, sums, nearest = flat.square().sum(dim=1), points.new_zeros(restarts * k, dimension + 1), []
        step = max(CACHED_VALUES // len(flat), 1)
        for part, weighted_part in zip(points.split(step), weighted.split(step), strict=True):
            scores = torch.addmm(offsets, part, flat.T, alpha=-2).view(len(part), restarts, k)
            nearest.append(scores.min(dim=2))
            members = scores.zero_().scatter_(2, nearest[-1].indices[..., None], 1)
            sums.addmm_(members.view(len(part), -1).T, weighted_part)
        moved = torch.where(sums[:, -1:] > 0, sums[:, :-1] / sums[:, -1:], flat).view_as(centres)
        shift, centres = (moved - centres).square().sum(dim=(1, 2)).max(), moved
        if not shift > settled:
            break
    scores, labels = (torch.cat(parts).T for parts in zip(*nearest, strict=True))
    return centres, labels, (scores + norms).clamp_min(0)


def _fill_empty(labels: np.ndarray, distances: np.ndarray, k: int) -> np.ndarray:
    """Give each empty cluster the worst-fitting point that another cluster can spare."""
    empty = np.flatnonzero(np.bincount(labels, minlength=k) == 0)
    if len(empty):
        order = np.argsort(distances, kind="stable")
        spare = np.delete(order, np.unique(labels[order], return_index=True)[1])
        labels[spare[-len(empty) :]] = empty
    return labels
