"""Hard and soft labels, and the nodes whose class the user knows.

Known classes spread by personalized PageRank, as in label spreading (Zhou et al. 2004).
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchsimplex._runtime import to_numpy
from torchsimplex.clustering._features._smoothing import RESTART, Walk
from torchsimplex.clustering._table import NEARLY_ALL


def check_known(known: Any, num_nodes: int, k: int | None, must_fill: bool = True) -> np.ndarray:
    """``[N]`` classes from 0, or -1. With ``None``, no class is known. A batch need not fill all ``k``."""
    if known is None:
        return np.full(num_nodes, -1)
    is_float = isinstance(known, Tensor) and known.is_floating_point()  # NumPy has no bfloat16.
    classes = to_numpy(known.cpu().double() if is_float else known)
    if np.ma.isMaskedArray(known) and classes.dtype.kind in "iuf":
        classes = np.where(np.ma.getmaskarray(known), -1.0, classes.astype(np.float64))
    classes = classes[:, 0] if classes.shape == (num_nodes, 1) else classes
    hint = "give each node its class from 0, or -1 where that is unknown"
    if classes.shape != (num_nodes,):
        raise ValueError(f"known must have shape [{num_nodes}], but has shape {list(classes.shape)}; {hint}")
    if classes.dtype.kind == "f" and not (is_finite := np.isfinite(classes)).all():
        raise ValueError(f"known[{is_finite.argmin()}] is NaN or infinite; {hint}")
    if classes.dtype.kind not in "iuf" or (classes != np.floor(classes)).any():
        raise TypeError(f"known must hold whole numbers, but has dtype {classes.dtype}; {hint}")
    if classes.min(initial=0) < -1:
        raise ValueError(f"known[{classes.argmin()}] is {classes.min()}; {hint}")
    k = int(classes.max(initial=0)) + 1 if k is None else k
    if classes.max(initial=0) >= k:
        raise ValueError(
            f"known[{classes.argmax()}] is {classes.max()}, but a class must be below k, which is {k}; "
            "raise k, or number the classes from 0"
        )
    if must_fill and k > most_clusters(classes):
        raise ValueError(
            f"{k} clusters are needed, but the known classes and the unknown nodes can fill only "
            f"{most_clusters(classes)}; lower k, or number the classes from 0 without gaps"
        )
    return classes.astype(np.int64)


def most_clusters(known: np.ndarray) -> int:
    return len(np.unique(known[known >= 0])) + int((known < 0).sum())


def one_hot(labels: np.ndarray, k: int) -> Tensor:
    """``[N, k]``, with a row of zeros for -1."""
    return torch.from_numpy((labels[:, None] == np.arange(k)).astype(np.float32))


def labels_of(membership: Tensor) -> np.ndarray:
    largest, labels = membership.max(dim=1)
    return torch.where(largest > 0, labels, -1).numpy()


def hardened(membership: Tensor) -> Tensor:
    return one_hot(labels_of(membership), membership.shape[1])


def clamp(membership: Tensor, known: np.ndarray) -> Tensor:
    """Give the known nodes wholly to their class, in place."""
    nodes = np.flatnonzero(known >= 0)
    membership[nodes] = 0
    membership[nodes, known[nodes]] = 1
    return membership


def has_converged(before: Tensor, after: Tensor) -> bool:
    """Whether less than one node has moved in all."""
    return bool(torch.dist(before, after, p=1) < 1)


def fills_every_cluster(membership: Tensor) -> bool:
    return bool(torch.bincount(membership.argmax(dim=1), minlength=membership.shape[1]).all())


def renamed_to_match(labels: np.ndarray, known: np.ndarray, k: int, votes: Any = 1.0) -> np.ndarray:
    """Number the clusters so that most known nodes, or most of their ``votes``, lie in their class."""
    both = (labels >= 0) & (known >= 0)
    if not both.any():
        return labels
    from scipy.optimize import linear_sum_assignment

    overlaps = np.bincount(labels[both] * k + known[both], (votes * both)[both], k * k).reshape(k, k)
    return np.append(linear_sum_assignment(overlaps, maximize=True)[1], -1)[labels]


def spread_known(walk: Walk, labels: np.ndarray, known: np.ndarray, k: int) -> Tensor:
    """``[N, k]`` scores of the classes from the structure alone, given its own clusters ``labels``.

    Where those agree with the known nodes, they are kept. Otherwise the classes spread from their known
    nodes, and one that has none from a cluster that no other class has claimed.
    """
    # Of two known nodes in one cluster, the one with more neighbours there gives it its class.
    members = one_hot(labels, k)
    firmness = (walk.neighbours_mean(members) * members).sum(dim=1).numpy()
    labels = renamed_to_match(labels, known, k, 1 + firmness / 10)
    is_tested = (known >= 0) & (labels >= 0)
    has_known = np.append(np.bincount(known[is_tested], minlength=k) > 0, True)
    sources = np.where(known >= 0, known, np.where(has_known[labels], -1, labels))
    scores = walk.smooth(one_hot(sources, k), 1 - RESTART, round(2 / RESTART))  # A few must reach all nodes.
    scores /= (walk.degree.T @ scores).clamp_min(1e-12)  # Or the class of a known hub would flood the rest.
    of_clusters = _assortativity(walk, one_hot(labels, k))
    of_spread = _assortativity(walk, hardened(scores))
    # The poorer a partition spreading gives, the fewer known nodes need to lie in their class's cluster.
    enough = min(of_spread / max(of_clusters, 1e-12), NEARLY_ALL)
    agrees = (labels == known)[is_tested].sum() >= enough * is_tested.sum()
    takes_cluster = (labels >= 0) & (agrees | ~scores.any(dim=1).numpy())
    return clamp(scores, np.where((known < 0) & takes_cluster, labels, known))


def _assortativity(walk: Walk, members: Tensor) -> float:
    """1 if no edge leaves a cluster, and 0 if as many do as by chance."""
    blocks = members.T @ walk.multiply(members)
    blocks /= blocks.sum().clamp_min(1e-30)
    by_chance = blocks.sum(dim=1).square().sum()
    return float((blocks.trace() - by_chance) / (1 - by_chance).clamp_min(1e-6))
