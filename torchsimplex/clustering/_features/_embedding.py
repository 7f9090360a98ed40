"""Reduce scaled features to the few directions in which neighbours agree, test those, and smooth them.

Finding those directions is the closed form of training a linear encoder contrastively, with the ends of an
edge and the corners of a triangle as positives.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from torchsimplex._multilevel import OVERSAMPLING
from torchsimplex._runtime import product_with, require_memory
from torchsimplex.clustering._features._mixture import NEGLIGIBLE
from torchsimplex.clustering._features._smoothing import Walk
from torchsimplex.clustering._table import Table

_DIRECTIONS = 32  # As is usual for words, and the width of stored modules. A large k raises it.
# A direction weighs this power of its agreement. 1/2 lets noise in, and 1 scores worse on dense graphs.
_EMPHASIS = 0.75
_LIFT = 0.3  # Rows shorter than this share of the mean squared length keep their proportions.


class Axes(NamedTuple):
    """Principal axes. ``scores`` is ``table @ directions - offset``, but zero for nodes with no features."""

    directions: Tensor  # [F, D]
    offset: Tensor  # [D]
    scores: Tensor  # [N, D], with variances that average 1
    has_features: Tensor  # [N]
    columns_covary: bool  # Beyond chance (Marchenko-Pastur), and not merely as dummies always do.

    @property
    def whitening(self) -> Tensor:
        """Factors that level the leading axes and leave the faint ones, which are mostly noise, small."""
        return (1 + self.scores.square().sum(dim=0) / self.has_features.sum()).rsqrt()


def num_axes(k: int) -> int:
    """The axes that ``k`` directions are chosen from."""
    return OVERSAMPLING * max(_DIRECTIONS, k)


def num_directions(k: int) -> int:
    return max(_DIRECTIONS, 3 * k // 2)


def principal_axes(given: Table, count: int, rng: np.random.Generator) -> Axes:
    """Up to ``count`` axes, by subspace iteration. The centring is implicit, so a sparse table stays so."""
    scaling, (length, width) = given.scaling, given.x.shape
    table, base, has_features = scaling.apply(given.x)
    times, transposed_times = _products(table, width)
    count = min(count, max(length // OVERSAMPLING, 2))  # With fewer nodes an axis, any labels would fit.
    size, counted = min(width, count + count // 8 + 2), has_features[:, None].float()
    require_memory(12 * size * (length + 2 * width), "reducing the features", "Use fewer columns.")
    rows, used = max(int(has_features.sum()), 1), int(scaling.weight.count_nonzero())
    mean = transposed_times(counted)[:, 0] / rows

    def scores_along(directions: Tensor) -> Tensor:
        return times(directions).sub_(mean @ directions).mul_(counted)

    if size == width:
        directions = torch.eye(width, dtype=torch.float32)
    else:
        directions = torch.zeros(width, size, dtype=torch.float32)
        directions[scaling.weight > 0] = torch.from_numpy(rng.standard_normal((used, size), np.float32))
        # The steps that it takes grow with the logarithm of the columns (Halko et al. 2011).
        for _ in range(1 + math.ceil(math.log2(width / size))):
            directions = torch.linalg.qr(transposed_times(scores_along(directions))).Q
    scores = scores_along(directions)
    variances, rotation = _leading(scores.T @ scores / rows, count)
    keep = variances > 1e-6 * variances[0].clamp_min(1e-6)  # Below that lies rounding noise.
    rotation = rotation[:, keep] / variances[keep].mean().sqrt()
    offset = (mean + base.float()) @ directions @ rotation
    total = (table if isinstance(table, Tensor) else table[-1]).norm() ** 2 / rows - mean @ mean
    by_chance = 1.1 * (1 + (used / rows) ** 0.5) ** 2 * total
    covary = bool(variances[0] * used > by_chance) and not given.categories
    return Axes(directions @ rotation, offset, scores @ rotation, has_features, covary)


def _products(table: Tensor | tuple[Tensor, ...], width: int) -> tuple[Callable[[Tensor], Tensor], ...]:
    """The float32 products with the table and with its transpose."""
    if isinstance(table, Tensor):
        return (dense := table.float()).matmul, dense.T.matmul
    from scipy.sparse import csr_array

    indptr, columns, values = (part.numpy() for part in table)
    other = csr_array((values, columns, indptr), (len(indptr) - 1, width)).tocsc()
    return product_with(indptr, columns, values), product_with(other.indptr, other.indices, other.data)


def _leading(matrix: Tensor, count: int) -> tuple[Tensor, Tensor]:
    values, vectors = torch.linalg.eigh((matrix + matrix.T).double() / 2)
    return values.flip(0)[:count].float(), vectors.flip(1)[:, :count].float()


def lift(x: Tensor) -> Tensor:
    """Bring rows of mean squared length 1 near the unit sphere. Unlike normalizing, this loses nothing."""
    return x * (x.square().sum(dim=1, keepdim=True) + _LIFT).rsqrt()


class Embedding(NamedTuple):
    """``points = lift((walk.smooth(lift(scores @ mixing), alpha) - centre) * gain)``."""

    mixing: Tensor  # [D, M]
    alpha: float
    centre: Tensor  # [M]
    gain: Tensor
    points: Tensor  # [N, M]
    is_reached: Tensor  # [N]: whether the node has features, or smoothing has brought it some.

    @classmethod
    def along(cls, walk: Walk, axes: Axes, count: int, alpha: float) -> Self:
        """With the ``count`` directions in which neighbours agree most, each weighted by that agreement."""
        whitening = axes.whitening
        agreement = axes.scores.T @ walk.neighbours_mean(axes.scores) * whitening * whitening[:, None]
        strengths, directions = _leading(agreement, count)
        weights = (strengths / strengths.abs().max().clamp_min(1e-12)).clamp_min(1e-6) ** _EMPHASIS
        return cls._of(walk, axes, whitening[:, None] * directions * weights, alpha)

    @classmethod
    def unsmoothed(cls, walk: Walk, axes: Axes, count: int) -> Self:
        """With the leading axes, and no regard for the complex."""
        return cls._of(walk, axes, torch.eye(axes.scores.shape[1], dtype=torch.float32)[:, :count], 0.0)

    @classmethod
    def _of(cls, walk: Walk, axes: Axes, mixing: Tensor, alpha: float) -> Self:
        # Rows are halved for clustering: on the sphere, a large class near the mean would spread over it all.
        points = axes.scores @ mixing
        gain = unit_gain(points) if alpha else unit_gain(points) / 2
        points = walk.smooth(lift(points.mul_(gain)), alpha)
        centre, is_reached = points.mean(dim=0), axes.has_features | points.any(dim=1)
        last_gain = unit_gain(points.sub_(centre)) / 2
        return cls(mixing * gain, alpha, centre, last_gain, lift(points.mul_(last_gain)), is_reached)


def unit_gain(points: Tensor) -> Tensor:
    """The factor that gives the rows a mean squared length of 1."""
    return len(points) ** 0.5 / points.norm().clamp_min(1e-12)


class Autocorrelation(NamedTuple):
    """Tests whether neighbours' features are more related than chance, or than their clusters explain.

    The statistic is a multivariate Moran's I (Wartenberg, "Multivariate spatial correlation", 1985): the
    squared covariances between a node's columns and its neighbours', summed.
    """

    walk: Walk
    axes: Axes
    observed: float
    by_chance: float  # The most that is plausible without any relation.
    is_homophilous: bool  # Whether neighbours are mostly alike, and not mostly opposite.

    @classmethod
    def of(cls, walk: Walk, axes: Axes, rng: np.random.Generator) -> Self:
        scores = axes.scores * axes.whitening
        strengths = torch.linalg.eigvalsh(_covariances(scores, walk))
        is_homophilous = bool(strengths @ strengths.abs() > 0)
        return cls(walk, axes, float(strengths @ strengths), _by_chance(scores, walk, rng), is_homophilous)

    @property
    def is_real(self) -> bool:
        return self.observed > self.by_chance

    def is_explained_by(self, membership: Tensor) -> bool:
        """The best clusters of real data leave 20% or more unexplained, and planted ones none."""
        rest, members = self.axes.scores * self.axes.whitening, membership * self.axes.has_features[:, None]
        rest.addmm_(members, members.T @ rest / members.sum(dim=0).clamp_min(1)[:, None], alpha=-1)
        left = float(_covariances(rest, self.walk).square().sum())
        return left - self.by_chance <= NEGLIGIBLE * (self.observed - self.by_chance)


def _by_chance(scores: Tensor, walk: Walk, rng: np.random.Generator) -> float:
    """What about one in 10,000 unrelated tables reaches. It flips the signs of rows of ``scores`` in place.

    The statistic is then a chi-square with a term for each pair of the columns that carry the variance. With
    few of them it varies much, so its mean takes many draws, and its bound lies far above that.
    """
    variances = scores.norm(dim=0).double().square()
    width = float(variances.sum().square() / variances.square().sum())
    draws, total = min(math.ceil(256 / width**2), math.ceil(512 / scores.shape[1])), 0.0
    for _ in range(draws):
        scores *= torch.from_numpy(rng.choice(np.array([-1, 1], np.float32), (len(scores), 1)))
        total += float(_covariances(scores, walk).square().sum())
    return total / draws * (1.1 + 8 / width + 8 / width**2)


def _covariances(scores: Tensor, walk: Walk) -> Tensor:
    parts = scores.split(32, dim=1)  # Bounds the memory.
    return torch.cat([scores.T @ walk.multiply(part.contiguous()) for part in parts], dim=1).double()
