"""Run a method on each graph of a PyG ``Batch``, and join the results."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from torchsimplex._runtime import check_integer, warn
from torchsimplex.clustering._features import check_known
from torchsimplex.clustering._finishing import finish
from torchsimplex.clustering._kway import Evidence, evidence_of
from torchsimplex.clustering._nodes import chosen_graph
from torchsimplex.clustering._results import Bisection, Clustering, with_fields, with_votes
from torchsimplex.complex import SimplicialComplex, split_batch, to_table

Result = TypeVar("Result")
Method = Callable[[Evidence, int | None, Any, Any], Clustering]  # It also takes features and known classes.


def map_graphs(function: Callable[[slice, SimplicialComplex], Result], X: SimplicialComplex) -> list[Result]:
    """``function(nodes, complex)`` of each graph. A warning that many of them raise is given once."""
    results, raised = [], dict[str, list[tuple[int, warnings.WarningMessage]]]()
    for number, (nodes, part) in enumerate(split_batch(X)):
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            try:
                results.append(function(nodes, part))
            except ValueError as error:
                error.add_note(f"This concerns graph {number} of the batch.")
                raise
        for each in caught or ():
            raised.setdefault(re.sub(r"[\d,.-]", "", str(each.message)), []).append((number, each))
    for (number, first), *others in raised.values():
        where = f"graph {number} and {len(others):,} more" if others else f"graph {number}"
        warn(f"in {where} of the batch, {first.message}")
    return results


def cluster_batch(
    cluster: Method, X: SimplicialComplex, k: int | None, adjacency: str, features: Any, known: Any
) -> Clustering:
    """``cluster`` on each graph."""
    k = None if k is None else check_integer(k, "k", 1)
    classes = check_known(known, X.num_nodes, k or X.num_nodes, must_fill=False)
    rows = sliceable(features, X.num_nodes)

    def cluster_graph(nodes: slice, part: SimplicialComplex) -> Clustering:
        own = None if rows is None else rows[nodes]
        return _cluster_any(cluster, part, k, adjacency, own, classes[nodes])

    return _joined(map_graphs(cluster_graph, X))


def bisect_batch(bisect: Callable[..., Bisection], X: SimplicialComplex, adjacency: str) -> Bisection:
    """``bisect`` on each graph."""

    def bisect_graph(nodes: slice, part: SimplicialComplex) -> Bisection:
        graph = chosen_graph(part, _usable(part, adjacency, 2)[0])
        cut = bisect(graph) if part.num_edges else _uncut(part.num_nodes)
        return with_fields(cut, order=cut.order + nodes.start)

    cuts = map_graphs(bisect_graph, X)
    joined: dict[str, Any] = {}
    for name in ("mask", "labels", "scope", "placed", "order", "profile"):
        joined[name] = torch.cat([getattr(cut, name) for cut in cuts])
    for name in ("conductance", "lambda2", "lower_bound", "upper_bound"):
        joined[name] = torch.tensor([getattr(cut, name) for cut in cuts], dtype=torch.float64)
    return with_votes(Bisection(**joined), torch.cat([cut.membership for cut in cuts]))


def _usable(X: SimplicialComplex, adjacency: str, k: int) -> tuple[str, int]:
    """Plain edges stand in for triangles that cover fewer than ``k`` nodes. Also counts the covered nodes."""
    covered = np.count_nonzero(chosen_graph(X, adjacency).degree)
    if covered >= k:
        return adjacency, int(covered)
    return "edge", int(np.count_nonzero(chosen_graph(X, "edge").degree))


def _cluster_any(
    cluster: Method, X: SimplicialComplex, k: int | None, adjacency: str, features: Any, known: np.ndarray
) -> Clustering:
    """As many of the ``k`` clusters as the graph can fill, however small it is."""
    wanted, is_known = k or int(known.max(initial=0)) + 1, known >= 0
    adjacency, covered = _usable(X, adjacency, wanted)
    free, labels = np.flatnonzero(np.bincount(known + 1, minlength=wanted + 1)[1:] == 0), known.copy()
    if np.count_nonzero(~is_known) <= len(free):  # Each unknown node can have a cluster of its own.
        labels[~is_known] = free[: np.count_nonzero(~is_known)]
    elif covered >= wanted or _rows_differ(features):
        return cluster(evidence_of(X, adjacency), k, features, known if is_known.any() else None)
    elif covered and not is_known.any():
        return cluster(evidence_of(X, adjacency), covered, None, None)
    count = int(labels.max(initial=0)) + 1
    result = finish(chosen_graph(X, adjacency), labels, labels >= 0, count, renumber=False)
    return with_votes(result, None, lambda labels: np.empty((2, 0), np.int64))


def _rows_differ(features: Any) -> bool:
    table = np.asarray(features.toarray() if hasattr(features, "toarray") else to_table(features), object)
    # As text, missing cells are equal.
    return table.ndim > 0 and len(np.unique(table.astype(str), axis=0)) > 1


def _uncut(num_nodes: int) -> Bisection:
    nothing, labels = torch.zeros(num_nodes, dtype=torch.bool), torch.full((num_nodes,), -1)
    return Bisection(nothing, labels, nothing, nothing, 1.0, 0.0, 0.0, 1.0, labels[:0], labels[:0].double())


def _joined(results: list[Clustering]) -> Clustering:
    k = max(result.k for result in results)
    means: dict[str, Any] = {}
    for name in ("clarity", "triangle_weight", "feature_weight"):
        if values := [getattr(each, name) for each in results if getattr(each, name) is not None]:
            means[name] = float(np.mean(values))
    joined = Clustering(
        labels=torch.cat([each.labels for each in results]),
        conductance=torch.stack([pad(each.conductance, (0, k - each.k), value=1) for each in results]),
        placed=torch.cat([each.placed for each in results]),
        k=k,
    )
    votes = partial(_memberships, results)
    return with_votes(replace(joined, **means), votes, partial(_further_memberships, results))


def _further_memberships(results: list[Clustering], labels: np.ndarray) -> np.ndarray:
    """Those of the graphs one after the other."""
    starts = np.cumsum([0, *(len(each.labels) for each in results)])
    pairs = [
        each.overlapping().indices().numpy() + np.array([[start], [0]])
        for each, start in zip(results, starts[:-1], strict=True)
    ]
    nodes, clusters = np.hstack(pairs)
    return np.stack([nodes, clusters])[:, clusters != labels[nodes]]


def _memberships(results: list[Clustering], labels: np.ndarray, k: int) -> Tensor:
    return torch.cat([pad(each.membership, (0, k - each.k)) for each in results])


def sliceable(features: Any, num_nodes: int) -> Any:
    """``features`` in a form whose ``[start:stop]`` takes rows."""
    if isinstance(features, Tensor) and features.layout != torch.strided:
        features = to_table(features)
    if features is not None and np.shape(features)[:1] != (num_nodes,):
        raise ValueError(
            f"features must have a row for each of the batch's {num_nodes} nodes, but has shape "
            f"{list(np.shape(features))}; pass batch.x"
        )
    return features.tocsr() if hasattr(features, "tocsr") else features
