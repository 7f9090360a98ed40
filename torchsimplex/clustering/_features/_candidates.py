"""Candidate answers: clusters of the features alone, and of the features smoothed along the complex."""

import math
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import normalize

from torchsimplex.clustering._features._block_model import BlockModel, Gains
from torchsimplex.clustering._features._embedding import Embedding, unit_gain
from torchsimplex.clustering._features._known import (
    clamp,
    labels_of,
    most_clusters,
    one_hot,
    renamed_to_match,
)
from torchsimplex.clustering._features._mixture import Mixture, count_clusters, fit_mixture, starts


class Candidate(NamedTuple):
    membership: Tensor
    gains: Gains
    embedding: Embedding
    clarity: float | None


class Fitter(NamedTuple):
    """Only ``guided`` fits the known classes. The other methods merely leave room for them."""

    model: BlockModel
    k: int
    known: np.ndarray
    rng: np.random.Generator
    clarity: float | None = None  # Where k was chosen.

    def choosing_k(self, embedding: Embedding) -> Self:
        """With the ``k`` of the best silhouette, where the present one is the structure's."""
        points = embedding.points[embedding.is_reached]
        most = min(max(24, 2 * self.k), most_clusters(self.known), max(len(points) // 3, 2))
        k, clarity = count_clusters(points, most, self.rng)
        return self._replace(k=max(k, int(self.known.max()) + 1), clarity=clarity)

    def smoothed(self, embedding: Embedding, of_structure: np.ndarray) -> list[Candidate]:
        """Gaussian mixtures from several starts, of which the structure's own clusters are one."""
        tried = self._starts(embedding, 2) + ([of_structure] if of_structure.max() == self.k - 1 else [])
        return [self._fit(embedding, start) for start in tried]

    def unsmoothed(self, embedding: Embedding, smoothed: list[Candidate]) -> Candidate:
        """The best clusters of the features alone. Merging would find only outliers among words."""
        is_typed = self.model.is_typed
        tried = self._starts(embedding, int(is_typed))
        if smoothed:
            tried.append(labels_of(max(smoothed, key=lambda fit: fit.gains.net).membership))
        fits = [self._fit(embedding, start) for start in tried]
        # Standardizing shrinks a column for the very gaps between its clusters, so it gets its own start.
        if (column := self.model.least_gaussian()) is not None:
            start = self._starts(embedding._replace(points=column[:, None]), 1)[-1]
            fits.append(self._scored(one_hot(start, self.k), embedding, np.full(len(start), -1)))
        # Among words, small clusters are cheap to name but hold only outliers, so there naming is free.
        return max(fits, key=lambda fit: fit.gains.net_features + (0 if is_typed else fit.gains.entropy))

    def extended(self, smoothed: Candidate, columns: Tensor, share: float) -> Candidate:
        """Fit on, with further ``columns`` that hold this share of the variance."""
        points = smoothed.embedding.points
        factor = unit_gain(columns) / unit_gain(points) * math.sqrt(share / (1 - share))
        embedding = smoothed.embedding._replace(points=torch.cat([points, columns * factor], dim=1))
        return self._fit(embedding, labels_of(smoothed.membership))

    def guided(self, unguided: Candidate) -> Candidate:
        """Fit on with the known nodes held in their classes, which need not be the natural clusters."""
        if (self.known < 0).all():
            return unguided
        embedding, nodes = unguided.embedding, np.flatnonzero(self.known >= 0)
        natural = renamed_to_match(labels_of(unguided.membership), self.known, self.k)
        # The other start takes each class from its known nodes alone, or from its cluster if it has none.
        is_free = torch.from_numpy(~np.isin(np.arange(self.k), self.known))
        centres = normalize(clamp(one_hot(natural, self.k) * is_free, self.known).T @ embedding.points)
        tried = (embedding.points @ centres.T).argmax(dim=1).numpy(), natural

        def merit(fit: Candidate) -> float:
            predicted = Mixture.of(embedding.points, fit.membership).membership(embedding.points[nodes])
            accuracy = float(predicted[np.arange(len(nodes)), self.known[nodes]].mean())
            return accuracy * (fit.gains.edges + fit.gains.features)

        return max((self._fit(embedding, start, self.known) for start in tried), key=merit)

    def _rows(self, embedding: Embedding) -> np.ndarray:
        """The nodes that features reach, or all where those cannot fill ``k`` clusters."""
        is_seen = embedding.is_reached.numpy() | (self.known >= 0)
        return np.flatnonzero(is_seen | (most_clusters(self.known[is_seen]) < self.k))

    def _starts(self, embedding: Embedding, mergers: int) -> list[np.ndarray]:
        return starts(embedding.points, self._rows(embedding), self.k, mergers, self.rng)

    def _fit(self, embedding: Embedding, start: np.ndarray, known: np.ndarray | None = None) -> Candidate:
        known = np.full(len(start), -1) if known is None else known
        membership = fit_mixture(embedding.points, self._rows(embedding), start, known, self.k)
        return self._scored(membership, embedding, known)

    def _scored(self, membership: Tensor, embedding: Embedding, known: np.ndarray) -> Candidate:
        if self.model.is_typed and not embedding.alpha:
            membership = self.model.refine_by_features(membership, known)
        return Candidate(membership, self.model.gains(membership), embedding, self.clarity)
