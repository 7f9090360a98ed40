"""Clusters within limits on their sizes: find the free answer, and change it as little as the limits allow.

Limits that leave ``k`` clusters little slack ask for a balanced partition instead, which cuts the least.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import normalize

from torchsimplex._multilevel import (
    TINY,
    Level,
    Limits,
    balanced_partition,
    cut_weight,
    enforce_limits,
    refine,
    regroup,
)
from torchsimplex._runtime import check_integer, warn
from torchsimplex.clustering._features import NEGLIGIBLE, Outcome
from torchsimplex.clustering._finishing import (
    default_clustering,
    finish,
    guided_clustering,
    in_new_order,
    with_own_clusters,
)
from torchsimplex.clustering._kway import Evidence, Found, estimated_weights, search_complex
from torchsimplex.clustering._results import Clustering, Votes, neighbours_votes
from torchsimplex.clustering._table import NEARLY_ALL


def check_limits(min_size: Any, max_size: Any) -> Limits | None:
    """``None`` if the user set neither."""
    if min_size is None and max_size is None:
        return None
    least = 1 if min_size is None else check_integer(min_size, "min_size", 1)
    most = math.inf if max_size is None else check_integer(max_size, "max_size", 1)
    if least > most:
        raise ValueError(f"min_size is above max_size: {least} > {most}; lower min_size or raise max_size")
    return Limits(float(least), float(most))


def cluster_within_limits(
    evidence: Evidence,
    k: int | None,
    limits: Limits,
    guided: Callable[..., Outcome] | None,
    rng: np.random.Generator,
    label_all: bool,
) -> tuple[Clustering, Votes]:
    """The result, and what its membership is made from. ``guided`` adds features or known classes."""
    graph, k = evidence.graph, None if k is None else check_integer(k, "k", 1)
    size, known = graph.num_nodes, np.full(graph.num_nodes, -1)
    _feasible_counts(size, k, limits, known)
    votes: Votes = partial(neighbours_votes, graph)
    found, posterior = Found(known, graph=graph), None
    if guided is None:
        if graph.num_entries:
            found = search_complex(evidence, k and min(k, int(np.diff(graph.indptr).clip(max=1).sum())), rng)
        free = default_clustering(graph, found._replace(warning=None))
    else:
        outcome = guided(k)
        (free, posterior), known = guided_clustering(graph, outcome), outcome.known
        _feasible_counts(size, k, limits, known)
        if graph.num_entries:
            found = found._replace(graph=estimated_weights(evidence, None, rng).graph)

    labels = free.labels.numpy()
    needed = np.maximum(np.bincount(known + 1, minlength=(k or 1) + 1)[1:], limits.least).sum()
    takes_all = label_all or limits.most < math.inf or np.count_nonzero(labels >= 0) < needed
    if takes_all and (k is None or (limits.most == math.inf and free.k == k)):
        extended = with_own_clusters(graph, free).labels.numpy()
        if k is None or (label_all and not limits.excess(np.bincount(extended))):
            labels, k = extended, None
    nodes = np.arange(size) if takes_all else np.flatnonzero(labels >= 0)
    level, limited = Level.of(found.graph.restricted(nodes)), np.full(size, -1)
    if k is None:
        limited[nodes] = _without_k(level, labels[nodes], limits, known[nodes], rng)
    elif posterior is not None:
        logs, share = _log_posterior(posterior, outcome)[nodes], 1 - free.feature_weight
        limited[nodes] = _by_posterior(level, labels[nodes], limits, known[nodes], logs, share)
    else:
        limited[nodes] = _with_k(level, labels[nodes], k, limits, evidence.own, rng)

    if np.array_equal(limited, labels := free.labels.numpy()):
        if found.warning:
            warn(found.warning)
        return free, votes if posterior is None else posterior
    by_itself, count = ~free.placed.numpy() & (labels >= 0), int(limited.max()) + 1
    result = finish(graph, limited, by_itself, count, renumber=bool((known < 0).all()))
    if posterior is not None and k == free.k:
        votes = in_new_order(posterior, limited, result)
    return replace(result, triangle_weight=free.triangle_weight, feature_weight=free.feature_weight), votes


def _feasible_counts(size: int, k: int | None, limits: Limits, known: np.ndarray) -> tuple[int, int]:
    """The fewest and the most clusters that can meet the limits. Raises if ``k`` is not among them."""
    least, most = int(limits.least), int(min(limits.most, max(size, 1)))
    classes = np.bincount(known + 1)[1:]
    if classes.max(initial=0) > most:
        raise ValueError(
            f"a class has more known nodes than fit a cluster: {classes.max()} > max_size = {most}; "
            "raise max_size"
        )
    fewest, beyond = max(math.ceil(size / most), len(classes), 1), int((classes - least).clip(0).sum())
    if k is not None and k * most < size:
        raise ValueError(
            f"k * max_size = {k} * {most} = {k * most} places are too few for {size} nodes; "
            f"raise max_size to {math.ceil(size / k)} or k to {fewest}"
        )
    if (count := k or fewest) * least + beyond > size:
        why = f"{size} nodes take at least ceil({size} / {most}) = {count} clusters, but "
        why = "" if k or count == 1 else f"{count} classes are known, but " if count == len(classes) else why
        further = f", and {beyond} more for the known nodes of larger classes," if beyond else ""
        raise ValueError(
            f"{why}k * min_size = {count} * {least} = {count * least} nodes{further} are needed, and there "
            f"are only {size}; " + ("lower min_size or k" if k else "widen the limits")
        )
    return fewest, (size - beyond) // least


def _without_k(
    level: Level, free: np.ndarray, limits: Limits, known: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Split and merge clusters, and move nodes where the sizes still do not fit."""
    from scipy.sparse import csr_array

    if not limits.excess(np.bincount(free)):
        return free
    labels, num_classes = regroup(level, free, limits, rng), known.max() + 1
    sizes = np.bincount(labels)
    # A class goes on in the cluster that has most of its known nodes. The others follow, the largest first.
    homes = csr_array((1 + level.size * (known >= 0), (free, labels)))[:num_classes].argmax(axis=1)
    others = np.argsort(-sizes, kind="stable")
    others, numbers = others[~np.isin(others, homes)], np.empty(len(sizes), np.int64)
    numbers[homes], numbers[others] = np.arange(num_classes), num_classes + np.arange(len(others))
    count = num_classes + np.count_nonzero(sizes[others] >= limits.least)
    k = int(np.clip(count, *_feasible_counts(level.size, None, limits, known)))
    labels = np.where(known >= 0, known, np.where(numbers < k, numbers, -1)[labels])
    return enforce_limits(level, _filled(level, labels, k, limits), k, limits, np.flatnonzero(known < 0))


def _by_posterior(
    level: Level, free: np.ndarray, limits: Limits, known: np.ndarray, logs: np.ndarray, edge_share: float
) -> np.ndarray:
    """Move the nodes that lose the least log-posterior. Edges count too, so that neighbours go together."""
    graph, k = level.graph, logs.shape[1]
    scale = max(edge_share, TINY) / graph.weights.mean() if graph.num_entries else 1.0
    level = level._replace(graph=graph.with_weights(graph.weights * scale))
    by_margin = np.ptp(np.sort(logs)[:, -2:], axis=1).argsort(kind="stable")
    labels, movable = _filled(level, free, k, limits), by_margin[known[by_margin] < 0]
    return enforce_limits(level, labels, k, limits, movable, 1 + logs - logs.min())


def _log_posterior(posterior: Tensor, outcome: Outcome) -> np.ndarray:
    """Far from all borders the posterior rounds to 0, and only the distances to the centres tell more."""
    logs = posterior.double().clamp_min(TINY).log()
    if outcome.embedding is not None:
        points = outcome.embedding.points.double()
        logs -= torch.cdist(points, normalize(posterior.double(), p=1, dim=0).T @ points) ** 2
    return logs.numpy()


def _with_k(
    level: Level, free: np.ndarray, k: int, limits: Limits, own: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    nearest = enforce_limits(level, _filled(level, free, k, limits), k, limits)
    if not level.graph.num_entries or k in (1, level.size):
        return nearest
    is_free = np.array_equal(nearest[free >= 0], free[free >= 0])
    if limits.most <= math.ceil(level.size / k / NEARLY_ALL):  # That leaves natural sizes no room.
        weights = np.ones(level.graph.num_entries) if own is None else np.maximum(own, TINY)
        plain = Level.of(level.graph.with_weights(weights))
        balanced = balanced_partition(plain, k, limits, rng, is_thorough=True)
        # A cut that loses most of the likelihood has followed edges that are noise to the model.
        if 2 * level.partition(balanced).likelihood >= level.partition(nearest).likelihood:
            to_beat = cut_weight(plain, nearest) * (1 - NEGLIGIBLE if is_free else 1)
            return balanced if cut_weight(plain, balanced) < to_beat else nearest
    if is_free:
        return nearest
    starts = map(level.partition, (nearest, balanced_partition(level, k, limits, rng)))
    return max((refine([], level, each, sizes=limits) for each in starts), key=level.gain).labels


def _filled(level: Level, labels: np.ndarray, k: int, limits: Limits) -> np.ndarray:
    """Deal out the nodes labelled -1, a component after another: to clusters that lack nodes, then to any."""
    loose, sizes = np.flatnonzero(labels < 0), np.bincount(labels + 1, minlength=k + 1)[1:]
    order, labels = sizes.argsort(kind="stable"), labels.copy()
    lacking = (limits.least - sizes).clip(0)
    room = (min(limits.most, level.size) - sizes - lacking).clip(0)
    places = np.searchsorted(np.append(lacking[order], room[order]).cumsum(), np.arange(len(loose)), "right")
    labels[loose[level.components[loose].argsort(kind="stable")]] = order[places % k]
    return labels
