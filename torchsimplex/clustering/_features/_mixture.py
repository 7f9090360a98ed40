"""Cluster points by a Gaussian mixture with one shared covariance.

k-means splits a large class sooner than it finds a small one. So it only supplies many small groups, which
are merged by a cost that leans less on their sizes; the mixture then draws the borders.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from torchsimplex._multilevel import MAX_STEPS, OVERSAMPLING
from torchsimplex._runtime import to_device
from torchsimplex.clustering._features._known import clamp, fills_every_cluster, has_converged, one_hot
from torchsimplex.clustering._kway import kmeans
from torchsimplex.clustering._table import SAMPLE

SHRINKAGE = 0.5  # Of the covariance towards a sphere, since a cluster of real data is not Gaussian.
NEGLIGIBLE = 0.02  # Chance alone moves a score by this share of its best: a gain, a silhouette or a cut.


class Mixture(NamedTuple):
    weight: Tensor  # [M, k]
    bias: Tensor  # [k]
    log_shares: Tensor  # [k]
    separation: Tensor  # The nats that knowing its cluster tells of a point.
    entropy: Tensor  # The nats that naming its cluster takes.

    @classmethod
    def of(
        cls, points: Tensor, membership: Tensor, shrinkage: float = SHRINKAGE, moment: Tensor | None = None
    ) -> Self:
        """The best fit to ``[N, k]`` soft assignments, whose rows may carry weights."""
        moment = second_moment(points, membership.sum(dim=1)) if moment is None else moment
        sums = (membership.sum(dim=0).clamp_min(1e-9), (membership.T @ points).T, moment)
        sizes, centres, total = (to_device(each, points.device, torch.float64) for each in sums)
        shares, centres, total = sizes / sizes.sum(), centres / sizes, total / sizes.sum()
        within = total - (centres * shares) @ centres.T
        # The floor keeps the covariance invertible where the clusters are single points.
        radius = (shrinkage * within.trace() + 1e-4 * total.trace() + 1e-12) / len(total)
        within = (1 - shrinkage) * within + radius * torch.eye(len(total), device=points.device)
        spread = centres - (centres @ shares)[:, None]
        separation = ((within + (spread * shares) @ spread.T).slogdet()[1] - within.slogdet()[1]) / 2
        weight = torch.linalg.solve_ex(within, centres).result  # Unlike solve, it waits for no device.
        head = (weight, (centres * weight).sum(dim=0) / -2, shares.log())
        weight, bias, log_shares = (each.to(points.dtype) for each in head)
        return cls(weight, bias, log_shares, separation, torch.special.entr(shares).sum())

    def evidence(self, points: Tensor) -> Tensor:
        return torch.addmm(self.bias, points, self.weight)

    def membership(self, points: Tensor) -> Tensor:
        return posterior(self.evidence(points).add_(self.log_shares))


def second_moment(points: Tensor, weights: Tensor) -> Tensor:
    return points.T @ (points * weights[:, None])


def posterior(logits: Tensor) -> Tensor:
    """A softmax without subnormal numbers, which slow every product down."""
    odds = logits.sub_(logits.amax(dim=1, keepdim=True)).clamp_min_(-30).exp_()
    return odds.div_(odds.sum(dim=1, keepdim=True))


def starts(
    points: Tensor, rows: np.ndarray, k: int, mergers: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Labels for a sample of the ``rows``: of k-means on the sphere, then of some runs of merging groups."""
    rows, found = rows[sample_of(len(rows), k, SAMPLE // 3)], np.full((1 + mergers, len(points)), -1)
    found[0, rows] = kmeans(torch.nn.functional.normalize(points[rows]).double().numpy(), k, rng, restarts=3)
    for labels in found[1:]:
        labels[rows] = next(each for each in _merging(points[rows], OVERSAMPLING * k, rng) if each.max() < k)
    return list(found)


def fit_mixture(points: Tensor, rows: np.ndarray, start: np.ndarray, known: np.ndarray, k: int) -> Tensor:
    """The ``[N, k]`` membership of the ``rows`` that EM on a sample reaches from the labels ``start``."""
    sample = np.union1d(rows[sample_of(len(rows), k)], np.flatnonzero(known >= 0))
    membership = _maximize(points[sample], one_hot(start[sample], k), known[sample]).membership(points)
    is_counted = torch.zeros_like(points[:, :1]).index_fill_(0, torch.from_numpy(rows), 1)
    return clamp(membership.mul_(is_counted), known)


def _maximize(points: Tensor, membership: Tensor, known: np.ndarray) -> Mixture:
    """Expectation-maximization, which stops before it would give up a cluster."""
    # In all, the known nodes weigh at least as much as a cluster does, or a few would be outvoted.
    of_known = max(len(known) / membership.shape[1] / max((known >= 0).sum(), 1), 1)
    weights = torch.from_numpy(np.where(known >= 0, of_known, 1).astype(np.float32))[:, None]
    mixture = Mixture.of(points, clamp(membership, known) * weights)
    updated, moment = clamp(mixture.membership(points), known), second_moment(points, weights[:, 0])
    for _ in range(MAX_STEPS):
        if has_converged(membership, updated):
            break
        following = Mixture.of(points, updated * weights, moment=moment)
        membership, updated = updated, clamp(following.membership(points), known)
        if not fills_every_cluster(updated):
            break
        mixture = following
    return mixture


def count_clusters(points: Tensor, most: int, rng: np.random.Generator) -> tuple[int, float]:
    """The number of clusters, of at most ``most``, that has the best silhouette; and that silhouette."""
    sample = points[sample_of(len(points), most // 2)]
    best = (-np.inf, 1, 0.0)
    for labels in _merging(sample, 2 * most, rng):
        if 2 <= (k := int(labels.max()) + 1) <= most:
            width = silhouette(sample, labels, k)
            # Finer splits of any cloud raise its silhouette slowly.
            best = max(best, (width - NEGLIGIBLE * np.log(k), k, width))
    return best[1], float(np.clip(best[2], 0, 1))


def sample_of(size: int, k: int, count: int = SAMPLE) -> np.ndarray:
    """The same rows at each call, and a smaller sample lies within a larger one."""
    return np.flatnonzero(np.random.default_rng(0).random(size) * size < count * max(k / 100, 1))


def _merging(points: Tensor, num_groups: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The labels after k-means into small groups, and after each merger of the two closest."""
    count = min(max(num_groups, 32), len(points))
    labels = kmeans(points.double().numpy(), count, rng, restarts=1)
    sizes, centres = np.bincount(labels).astype(np.float64), np.zeros((count, points.shape[1]))
    np.add.at(centres, labels, points.numpy() / sizes[labels, None])

    def costs_of(group: int) -> np.ndarray:
        weights = np.sqrt(sizes * sizes[group] / (sizes + sizes[group]))  # Without the root: Ward's cost.
        costs = weights * np.square(centres - centres[group]).sum(axis=1)
        return np.where(is_alive & (np.arange(count) != group), costs, np.inf)

    is_alive, owner = np.ones(count, np.bool_), np.arange(count)
    costs = np.stack([costs_of(group) for group in range(count)])
    for _ in range(count):
        yield (is_alive.cumsum() - 1)[owner][labels]
        kept, gone = np.unravel_index(costs.argmin(), costs.shape)
        centres[kept] = np.average(centres[[kept, gone]], axis=0, weights=sizes[[kept, gone]])
        sizes[kept], is_alive[gone], owner[owner == gone] = sizes[kept] + sizes[gone], False, kept
        costs[gone] = costs[:, gone] = np.inf
        costs[kept] = costs[:, kept] = costs_of(int(kept))


def silhouette(points: Tensor, labels: np.ndarray, k: int) -> float:
    """With root-mean-square distances to the clusters, which need no pairs of points."""
    members, squares = one_hot(labels, k), points.square().sum(dim=1, keepdim=True)
    sizes = members.sum(dim=0)
    mean_squares = squares + (squares.T @ members - 2 * points @ (points.T @ members)) / sizes
    distances = mean_squares.clamp_min(0).sqrt()
    own, other = distances.topk(2, largest=False).values.T
    is_single = sizes[distances.argmin(dim=1)] < 2
    return float(((1 - own / other.clamp_min(1e-12)) * ~is_single).mean())
