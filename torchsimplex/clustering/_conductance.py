"""The conductance of sets of nodes."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import GraphOperator
from torchsimplex._runtime import to_numpy, untraced
from torchsimplex.clustering._nodes import covered_nodes
from torchsimplex.complex import SimplicialComplex, align_values, as_complex, graph_of, is_batch, split_batch


@untraced
def conductance(X: Any, mask: Any, *, scope: Any = None) -> Tensor:
    r"""The simplicial conductance of a set of nodes.

    .. math:: \phi(S) = \frac{\mathrm{cut}(S)}{\min(\mathrm{vol}(S), \mathrm{vol}(\bar{S}))}

    The cut counts the filled triangles with vertices on both sides, and the volume counts the triangle
    corners in a set. A set that holds no corner, or all of them, scores 1.

    Args:
        X: a complex or a graph, as in :func:`cluster`.
        mask: ``[N]`` booleans; or a set of node names, or a series or dict of booleans by name.
        scope: likewise, whole components, such as ``Bisection.scope``; only those count.

    Returns:
        A float64 scalar on the device of ``X``; for a ``Batch``, one for each graph.

    Raises:
        TypeError: if ``mask`` holds no booleans.
        ValueError: if there is no filled triangle, ``mask`` has the wrong length, or ``scope`` cuts one.

    Example:
        >>> X = SimplicialComplex([[0, 2], [1, 3], [2, 4]])
        >>> conductance(X, torch.tensor([True, True, False, False, False]))
        tensor(0.5000, dtype=torch.float64)

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """
    X = as_complex(X, keep_batch=True)
    graph = graph_of(X)
    covered_nodes(graph)
    labels = _check_mask(X, mask, "mask").astype(np.int64)
    if scope is not None:
        inside = _check_mask(X, scope, "scope")
        if graph.weight_by_side(inside).any():
            raise ValueError("scope cuts a filled triangle; it must mark whole components, as cut.scope does")
        labels[~inside] = -1
    if is_batch(X):
        each = [_of_side(graph_of(part), labels[nodes]) for nodes, part in split_batch(X)]
        return torch.tensor(each, device=X.device)
    return torch.tensor(_of_side(graph, labels), device=X.device)


def _of_side(graph: GraphOperator, labels: np.ndarray) -> float:
    return cluster_conductance(graph, labels, 2, labels >= 0)[1]


def cluster_conductance(
    graph: GraphOperator, labels: np.ndarray, k: int, scope: np.ndarray | None = None
) -> np.ndarray:
    """The conductance of each cluster against the other nodes of ``scope``, or of the whole graph."""
    degree = graph.degree if scope is None else graph.degree * scope
    cut = np.bincount(labels + 1, graph.weight_by_side(labels).sum(axis=0), k + 1)[1:]
    volume = np.bincount(labels + 1, degree, k + 1)
    rest = volume.sum() - volume
    largest = volume.argmax()
    rest[largest] = volume[:largest].sum() + volume[largest + 1 :].sum()  # Subtracting could cancel here.
    smaller = np.minimum(volume, rest)[1:]
    return np.divide(cut, smaller, out=np.ones(k), where=smaller > 0)


def _check_mask(X: SimplicialComplex, mask: Any, name: str) -> np.ndarray:
    mask = dict.fromkeys(mask, True) if isinstance(mask, set | frozenset) else mask
    array, num_nodes = to_numpy(align_values(X, mask, name, False)), X.num_nodes
    if array.dtype != np.bool_:
        raise TypeError(
            f"{name} must hold booleans, but has dtype {array.dtype}; for a cluster use labels == c, and for "
            "node indices use torch.isin(torch.arange(X.num_nodes), indices)"
        )
    if array.shape != (num_nodes,):
        raise ValueError(
            f"{name} must have shape [{num_nodes}], one for each node, but has {list(array.shape)}"
        )
    return array
