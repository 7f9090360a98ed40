"""Cluster by features and structure together: the steps from the user's input to soft clusters."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchsimplex._runtime import check_integer
from torchsimplex.clustering._features._block_model import BlockModel
from torchsimplex.clustering._features._candidates import Fitter
from torchsimplex.clustering._features._embedding import Axes, Embedding, num_axes, principal_axes
from torchsimplex.clustering._features._known import check_known, clamp, labels_of, one_hot, spread_known
from torchsimplex.clustering._features._smoothing import Structure
from torchsimplex.clustering._features._weighing import combine
from torchsimplex.clustering._kway import Evidence, Search, search_complex
from torchsimplex.clustering._table import Scaling, read_table

_CONSTANT = "the features do not vary, so only the structure was used"


class Outcome(NamedTuple):
    """Soft clusters, and what they were made from."""

    membership: Tensor  # [N, k], zero for a node of which nothing is known.
    known: np.ndarray
    clarity: float | None = None
    warning: str | None = None
    triangle_weight: float = 0.0
    feature_weight: float = 0.0
    scaling: Scaling | None = None
    axes: Axes | None = None
    embedding: Embedding | None = None  # In which the clusters are best seen.

    def labels(self) -> np.ndarray:
        """The likeliest clusters, or -1. An empty cluster takes its likeliest node that another can spare."""
        shares, labels = self.membership.numpy(), labels_of(self.membership)
        for empty in np.flatnonzero(np.bincount(labels + 1, minlength=shares.shape[1] + 1)[1:] == 0):
            is_spare = (self.known < 0) & ((labels < 0) | (np.bincount(labels + 1)[labels + 1] > 1))
            labels[np.where(is_spare, shares[:, empty], -1).argmax()] = empty
        return labels


def guided_search(
    evidence: Evidence,
    k: int | None,
    features: Any,
    known: Any,
    rng: np.random.Generator,
    feature_weight: float | None = None,
    search: Search = search_complex,
) -> Outcome:
    """Check what the user gave, and search with it."""
    k, num_nodes = None if k is None else check_integer(k, "k", 1), evidence.graph.num_nodes
    if not num_nodes:
        raise ValueError("the complex has no nodes, so there is nothing to cluster")
    if (k or 1) > num_nodes:
        raise ValueError(f"k is {k}, but the complex has only {num_nodes} nodes; lower k")
    table = None if features is None else read_table(features, num_nodes)
    known = check_known(known, num_nodes, k)
    own_rng = deepcopy(rng)  # The features' fit must not depend on how many numbers the structure drew.
    structure = Structure.of(evidence, k, own_rng, search)
    if k is None and 0 <= structure.alone.labels.max() < known.max():
        structure = Structure.of(evidence, int(known.max()) + 1, own_rng, search)
    with torch.autocast("cpu", enabled=False):
        alone = _from_structure(structure, k, known)
        if table is None or feature_weight == 0:
            return _checked(alone)
        axes = principal_axes(table, num_axes(alone.membership.shape[1]), rng)
        if not axes.scores.shape[1]:
            return _checked(alone)._replace(warning=_CONSTANT)
        fitter = Fitter(BlockModel.of(structure.multiply, table, axes), alone.membership.shape[1], known, rng)
        best, weight, warning = combine(structure, alone.membership, axes, fitter, k is None, feature_weight)
    embedding = best.embedding._replace(points=best.embedding.points[:, : len(best.embedding.centre)])
    made_from = table.scaling, axes, embedding
    return Outcome(best.membership, known, best.clarity, warning, alone.triangle_weight, weight, *made_from)


def _from_structure(structure: Structure, k: int | None, known: np.ndarray) -> Outcome:
    """A node that simply took its cluster is only as sure of it as its neighbours are."""
    found, has_known = structure.alone, (known >= 0).any()
    k = k or int(max(found.labels.max(initial=0), known.max(initial=0))) + 1
    scores = spread_known(structure.walk, found.labels, known, k) if has_known else one_hot(found.labels, k)
    is_hard = (scores.amax(dim=1, keepdim=True) == 1) & (scores.sum(dim=1, keepdim=True) == 1)
    soft = 1.001 * scores + structure.walk.neighbours_mean(one_hot(labels_of(scores), k))  # Its own leads.
    membership = torch.nn.functional.normalize(torch.where(is_hard, soft, scores), p=1, dim=1, eps=1e-30)
    warning = None if has_known else found.warning
    return Outcome(clamp(membership, known), known, found.clarity, warning, found.triangle_weight)


def _checked(alone: Outcome) -> Outcome:
    if not alone.membership.any():
        raise ValueError("too few nodes have an edge to fill k clusters; lower k, or give features that vary")
    return alone
