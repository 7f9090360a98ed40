"""The contextual stochastic block model: given the clusters, the edges and each column are independent.

A source's *gain* is the log-likelihood that the clusters add to it, in nats a node, less one nat for each
parameter (Akaike). Edges follow a degree-corrected block model, numbers a Gaussian, and a category has its
own frequencies in each cluster. Deshpande et al., "Contextual stochastic block models", NeurIPS 2018.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from torchsimplex._multilevel import PASSES
from torchsimplex.clustering._features._embedding import Axes
from torchsimplex.clustering._features._known import clamp, fills_every_cluster, hardened, has_converged
from torchsimplex.clustering._features._mixture import SHRINKAGE, Mixture, posterior, sample_of, second_moment
from torchsimplex.clustering._table import SAMPLE, Table

# The gain in nats over all nodes, and how to compute each node's [N, k] log-likelihood ratios.
Fit = tuple[float, Callable[[], Tensor]]


class _Numbers(NamedTuple):
    values: Tensor  # [N, F]
    is_seen: Tensor  # [N, 1]
    shrinkage: float
    moment: Tensor  # Of the rows that are seen.

    @classmethod
    def of(cls, values: Tensor, is_seen: Tensor, shrinkage: float) -> Self:
        return cls(values, is_seen[:, None], shrinkage, second_moment(values, is_seen))

    def at(self, rows: np.ndarray) -> Self:
        return self.of(self.values[rows], self.is_seen[rows, 0], self.shrinkage)

    def fit(self, membership: Tensor) -> Fit:
        members = membership * self.is_seen
        lacking = self.is_seen[:, 0].float() - members.sum(dim=1)
        moment = self.moment - second_moment(self.values[lacking > 1e-3], lacking[lacking > 1e-3])
        mixture = Mixture.of(self.values, members, self.shrinkage, moment if members.any() else moment * 0)
        gain = float(mixture.separation * members.sum()) - (members.shape[1] - 1) * self.values.shape[1]
        return gain, lambda: mixture.evidence(self.values).mul_(self.is_seen)

    def excess_width(self, members: Tensor) -> Tensor:
        """Slices of a heavy tail pass for clusters, but are far wider than the bulk beside them."""
        sizes = members.sum(dim=0).clamp_min(1)
        means = self.values.T @ members / sizes
        variances = (self.values.square().T @ members / sizes - means.square()).clamp_min(1e-6)
        ratios = variances.mean(dim=1) / (variances @ sizes / sizes.sum())
        return ratios.log().max().clamp_min(0) * sizes.sum()


class _Category(NamedTuple):
    levels: Tensor  # [N], from 1, and 0 where missing

    def at(self, rows: np.ndarray) -> Self:
        return self._replace(levels=self.levels[rows])

    def fit(self, membership: Tensor) -> Fit:
        counts = membership.new_zeros(int(self.levels.max()) + 1, membership.shape[1])
        counts.index_add_(0, self.levels, membership)[0] = 0
        ratios = _log_ratios(counts)
        return float((counts * ratios).sum()) - ratios[2:, 1:].numel(), lambda: ratios[self.levels]


class Gains(NamedTuple):
    # Finer clusters gain more by their number alone, so these are over the geometric mean of log k and the
    # clusters' entropy, much as in NMI.
    edges: float
    features: float
    # By how much the clusters shorten a description of each source alone, and of both.
    net_edges: float
    net_features: float
    net: float
    entropy: float  # The nats a node that naming the clusters takes.


class BlockModel(NamedTuple):
    multiply: Callable[[Tensor], Tensor]  # By the edges' weights, scaled to count independent observations.
    columns: list[_Numbers | _Category]
    has_features: Tensor
    is_typed: bool  # Whether the columns are those of the table, not its principal axes.

    @classmethod
    def of(cls, multiply: Callable[[Tensor], Tensor], table: Table, axes: Axes) -> Self:
        """A wide table enters by its principal axes. Numbers that miss the same cells share a covariance."""
        has_features, groups = axes.has_features, dict[bytes, list[int]]()
        columns: list[_Numbers | _Category] = [
            _Category(torch.from_numpy(levels + 1) * has_features) for levels in table.categories
        ]
        for column, is_missing in enumerate(table.numbers.isnan().T):
            groups.setdefault(is_missing.numpy().tobytes(), []).append(column)
        for group in groups.values():
            values = table.numbers if len(groups) == 1 else table.numbers[:, group]
            is_seen = has_features & ~values[:, 0].isnan()
            values = values.nan_to_num_()
            columns.append(_Numbers.of(values, is_seen, len(group) / (len(group) + int(is_seen.sum()))))
        untyped = [] if columns else [_Numbers.of(axes.scores, has_features, SHRINKAGE)]
        return cls(multiply, [*columns, *untyped], has_features, not untyped)

    def gains(self, membership: Tensor) -> Gains:
        members, (size, k) = hardened(membership), membership.shape
        blocks, sizes = members.T @ self.multiply(members), members.sum(dim=0)
        edges = max(float((blocks * _log_ratios(blocks)).sum()) - k * (k - 1), 0) / 2 / size
        features = sum(max(column.fit(members)[0], 0) for column in self.columns) / size
        tails = sum(float(each.excess_width(members * each.is_seen)) for each in self._numbers()) / size
        entropy = float(torch.special.entr(sizes / sizes.sum().clamp_min(1)).sum() * sizes.sum()) / size
        scale, own = max(entropy * math.log(k), 1e-9) ** -0.5, max(features - tails, 0) - entropy
        return Gains(edges * scale, features * scale, edges - entropy, own, edges + own, entropy)

    def _numbers(self) -> list[_Numbers]:
        return [each for each in self.columns if self.is_typed and isinstance(each, _Numbers)]

    def logits_of_features(self, membership: Tensor) -> Tensor:
        """Each node's log-posterior, given its own cells. A column that gains nothing has no say."""
        logits = membership.mean(dim=0).log().repeat(len(membership), 1)
        for column in self.columns:
            gain, evidence = column.fit(membership)
            if gain > 0:
                logits += evidence()
        return logits

    def least_gaussian(self) -> Tensor | None:
        """The column of numbers with the least entropy for its variance (Vasicek), so likely with gaps."""
        columns = [each for block in self._numbers() for each in block.values.T]

        def negentropy(column: Tensor) -> float:
            values = np.unique(column[:SAMPLE].numpy())
            spacings = np.diff(np.quantile(values, np.linspace(0, 1, 50)))
            return float(np.log(values.std() + 1e-12) - np.log(spacings + 1e-12).mean())

        return max(columns, key=negentropy, default=None)

    def refine(self, membership: Tensor, known: np.ndarray) -> Tensor:
        """Mean-field expectation-maximization."""
        membership = hardened(membership)
        for _ in range(PASSES):
            votes = self.multiply(membership)
            logits = self.logits_of_features(membership) + votes @ _log_ratios(membership.T @ votes)
            updated = clamp(posterior(logits) * (self.has_features | votes.any(dim=1))[:, None], known)
            if not fills_every_cluster(updated):
                break
            if has_converged(membership, updated):
                return updated
            membership = (membership + updated) / 2  # With full steps, neighbours would swap back and forth.
        return membership

    def refine_by_features(self, membership: Tensor, known: np.ndarray) -> Tensor:
        """The same without the edges. A sample settles the parameters, by which all nodes are assigned."""
        levels = [int(each.levels.max()) for each in self.columns if isinstance(each, _Category)]
        count = int(SAMPLE / self.has_features.double().mean())  # So that as many of them have features.
        sample = sample_of(len(known), max([membership.shape[1], *levels]), count)
        rows, fitted = np.union1d(sample, np.flatnonzero(known >= 0)), torch.zeros_like(membership)
        columns = [each.at(rows) for each in self.columns]
        part = self._replace(multiply=torch.zeros_like, columns=columns, has_features=self.has_features[rows])
        fitted[rows] = part.refine(membership[rows], known[rows])
        if len(rows) == len(known):
            return fitted
        return clamp(posterior(self.logits_of_features(fitted)) * self.has_features[:, None], known)


def _log_ratios(counts: Tensor) -> Tensor:
    """Each count of a contingency table over what its margins predict, with one added to both."""
    expected = counts.sum(dim=1, keepdim=True) * counts.sum(dim=0) / counts.sum().clamp_min(1e-30)
    return ((counts + 1) / (expected + 1)).log()
