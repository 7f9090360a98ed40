"""Weigh the features against the structure, and choose the clusters that serve both.

Each source is clustered alone, and counts for as much as its clusters explain of the other. With that weight
``w``, the answer maximizes ``w log(features' gain) + (1 - w) log(edges' gain)`` in the block model:
Nash's bargaining solution, in which neither source wins by the sheer number of its observations.
"""

import math

import numpy as np
import torch
from torch import Tensor

from torchsimplex._multilevel import agreement
from torchsimplex.clustering._features._candidates import Candidate, Fitter
from torchsimplex.clustering._features._embedding import Autocorrelation, Axes, Embedding, num_directions
from torchsimplex.clustering._features._known import hardened, labels_of, one_hot
from torchsimplex.clustering._features._mixture import NEGLIGIBLE
from torchsimplex.clustering._features._smoothing import Structure

_CLEAR = 0.3  # A lead that is no luck, in nats. Slices of a uniform column, which are no clusters, gain 0.18.
_RANDOM = -0.1  # Nats a node. The best clusters of 130 random graphs all gained less.
_CONFLICT = (
    "the features and the complex both show clusters, but unrelated ones, so the {} decided; pass "
    "feature_weight=1 for those of the features or feature_weight=0 for those of the complex, and check that "
    "the rows of the features are in the order of X.node_ids"
)
_FAINT = (
    "the complex shows no clusters or faint ones, so the features decided, but their clusters overlap and "
    "may be arbitrary; check them before you rely on them"
)


def combine(
    structure: Structure, alone: Tensor, axes: Axes, fitter: Fitter, chooses_k: bool, given: float | None
) -> tuple[Candidate, float, str | None]:
    """The best clusters, the features' weight, and what to warn of.

    ``alone`` is the ``[N, k]`` answer of the structure and the known labels, and ``given`` the user's weight.
    """
    walk, found, model, k = structure.walk, structure.alone, fitter.model, alone.shape[1]
    unsmoothed = Embedding.unsmoothed(walk, axes, num_directions(k))
    if given == 1 or not walk.degree.any():
        fitter = fitter.choosing_k(unsmoothed) if chooses_k else fitter
        return fitter.guided(fitter.unsmoothed(unsmoothed, [])), 1.0, None
    relation = Autocorrelation.of(walk, axes, fitter.rng)
    smoothed = Embedding.along(walk, axes, num_directions(k), structure.alpha)
    is_smooth = relation.is_real and relation.is_homophilous
    fitter = fitter.choosing_k(smoothed if is_smooth else unsmoothed) if chooses_k else fitter
    joints = fitter.smoothed(smoothed, found.labels) if is_smooth else []
    by_features = fitter.unsmoothed(unsmoothed, joints)
    members = one_hot(found.labels, k)
    by_structure = Candidate(members, model.gains(members), smoothed, found.clarity)

    def shares(each: Candidate) -> tuple[float, float]:
        """How much of the edges' and of the features' best gain these clusters reach."""
        edges, features = max(by_structure.gains.edges, 1e-9), max(by_features.gains.features, 1e-9)
        return min(each.gains.edges / edges, 1), min(each.gains.features / features, 1)

    def finished(chosen: Candidate) -> Candidate:
        if chosen is not by_structure:
            return fitter.guided(chosen)
        is_left = axes.has_features & ~alone.any(dim=1)
        placed = model.logits_of_features(hardened(alone)).softmax(dim=1) if is_left.any() else alone
        return chosen._replace(membership=torch.where(is_left[:, None], placed, alone))

    explained = shares(by_features)[0], shares(by_structure)[1]
    weight, warning = given, None
    if weight is None:
        weight, warning = _estimate(by_features, by_structure, explained, found.warning, axes, fitter.known)
    singles = [by_features, by_structure] if members.any() else [by_features]
    if not relation.is_real and sum(explained) <= NEGLIGIBLE:
        chosen = singles[0 if weight > 0.5 else -1]
        if given:  # The user wants the features heard, and smoothing would wipe them out.
            return finished(chosen)._replace(embedding=by_features.embedding), given, None
        return finished(chosen), float(chosen is by_features), warning
    if given is None:
        # Where the clusters explain all that neighbours share, the block model holds: its own fit is best.
        chosen = max(singles + joints, key=lambda each: each.gains.net)
        refined = model.refine(chosen.membership, np.full(len(alone), -1))
        if not relation.is_real or relation.is_explained_by(refined):
            if (fitter.known >= 0).any():
                refined = model.refine(finished(chosen).membership, fitter.known)
            return chosen._replace(membership=refined), weight, warning

    def objective(each: Candidate) -> float:
        edges, features = shares(each)
        return weight * math.log(features + NEGLIGIBLE) + (1 - weight) * math.log(edges + NEGLIGIBLE)

    chosen = max(singles, key=objective)
    if joints:
        joint = max(joints, key=lambda each: weight * each.gains.features + (1 - weight) * each.gains.edges)
        # The structure's clusters make up for the part of its evidence that the smoothed features lose.
        # They have no noise, so with more than half of the variance they would rule.
        share = (1 - weight) * (1 - shares(joint)[0]) / 2
        centred = members - members.mean(dim=0) * members.any(dim=1, keepdim=True)
        joint = fitter.extended(joint, walk.smooth(centred, structure.alpha), share)
        # The gains count a source's own noise in its favour, so alone it must lead clearly.
        chosen = joint if objective(joint) + _CLEAR >= objective(chosen) else chosen
    return finished(chosen), weight, warning


def _estimate(
    by_features: Candidate,
    by_structure: Candidate,
    explained: tuple[float, float],
    warning: str | None,
    axes: Axes,
    known: np.ndarray,
) -> tuple[float, str | None]:
    """The features' weight and a warning, from what each source explains of the other and of the known."""
    labels = [labels_of(each.membership) + 1 for each in (by_features, by_structure)]
    scores = [share + _explains_known(each, known) for share, each in zip(explained, labels, strict=True)]
    # Where neither explains anything else, the source with the clearer clusters of its own decides.
    of_features, of_structure = by_features.gains.net_features, by_structure.gains.net_edges
    is_faint = warning is not None or of_structure < _CLEAR
    features_lead = (
        of_features > max(of_structure, _CLEAR)
        or of_structure < min(of_features, _RANDOM)
        or (is_faint and axes.columns_covary)
    )
    weight = (scores[0] + (NEGLIGIBLE if features_lead else 0)) / (sum(scores) + NEGLIGIBLE)
    if sum(scores) > NEGLIGIBLE or agreement(*labels) > 0.5:  # On a few nodes, no agreement beats chance.
        return weight, None
    if of_features < _CLEAR:
        return weight, _FAINT if features_lead else warning
    return weight, None if is_faint else _CONFLICT.format("features" if features_lead else "complex")


def _explains_known(labels: np.ndarray, known: np.ndarray) -> float:
    """The adjusted Rand index on the known nodes, less what so few pairs reach by chance."""
    sizes = np.bincount(known[known >= 0])
    if np.count_nonzero(sizes) < 2 or sizes.max() < 2:
        return 0.0
    return max(agreement(known[known >= 0], labels[known >= 0]) - float(sizes @ (sizes - 1) / 2) ** -0.5, 0)
