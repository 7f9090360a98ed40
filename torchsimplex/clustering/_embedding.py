"""The spectral embedding of a complex."""

from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import GraphOperator
from torchsimplex._runtime import check_integer, check_non_negative, to_device, untraced, warn
from torchsimplex.clustering._nodes import covered_nodes
from torchsimplex.complex import as_complex, weights_of
from torchsimplex.spectral import (
    GRADIENT_TOLERANCE,
    TOLERANCE,
    DifferentiableEigenpairs,
    Eigenpairs,
    lowest_eigenpairs,
)

MOSTLY_ZERO = (
    "most rows of the eigenvectors are zero, as their nodes lie in no filled triangle or in other components "
    "of the triangles; pass edge_mix=1.0 to count ordinary edges too, or use embed (--method clusters)"
)


@untraced
def spectral_embedding(X: Any, k: int, *, edge_mix: float = 0.0) -> tuple[Tensor, Tensor]:
    r"""The ``k`` lowest non-trivial eigenpairs of the normalized simplicial Laplacian.

    That is :math:`L_n = I - D^{-1/2} A D^{-1/2}`, where :math:`A_{ij}` is the weight of the filled triangles
    that hold :math:`i` and :math:`j`. The null vector of every component is skipped. Both results are
    differentiable in the weights, once: second and forward-mode derivatives raise. To learn from,
    :func:`embed` is better.

    Args:
        X: a complex, a PyG ``Data``, a networkx or igraph graph, or a sparse adjacency.
        k: the number of eigenpairs.
        edge_mix: add this weight to every edge, so that nodes in no triangle get coordinates too.

    Returns:
        The ascending eigenvalues ``[k]`` and the orthonormal eigenvectors ``[N, k]``, in the dtype of the
        weights or else in float64. The largest entry of each vector is positive. Without ``edge_mix``, the
        rows of nodes in no filled triangle are zero.

    Raises:
        ValueError: if there are fewer than ``k`` such eigenpairs.
        ConvergenceError: instead of an unconverged answer.

    Warns:
        UserWarning: if most rows are zero and ``edge_mix`` is 0.

    Example:
        >>> from torchsimplex import SimplicialComplex
        >>> values, vectors = spectral_embedding(SimplicialComplex([[0, 2], [1, 3], [2, 4]]), 1)
        >>> round(values.item(), 6), vectors.shape
        (0.5, torch.Size([5, 1]))

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """
    X, edge_mix = as_complex(X), check_non_negative(edge_mix, "edge_mix")
    weights = weights_of(X)
    if X.num_edges and not X.num_triangles and not edge_mix:
        raise ValueError(
            "the complex has no filled triangle; pass edge_mix=1.0 to count ordinary edges, fill a graph's "
            "triangles with SimplicialComplex.from_graph, or use torchsimplex.embed (--method clusters)"
        )
    entries = to_device(weights.of_entries(), "cpu", torch.float64) + edge_mix
    tolerance = GRADIENT_TOLERANCE if entries.requires_grad else TOLERANCE
    solve = partial(covered_eigenpairs, k=k, tolerance=tolerance)
    values, vectors, rows = DifferentiableEigenpairs.apply(entries, weights.source.graph, solve)
    values, vectors = values.clone(), on_all_nodes(vectors, rows, X.num_nodes)
    if not edge_mix and is_mostly_zero(vectors):
        warn(MOSTLY_ZERO)
    return to_device(values, X.device, weights.dtype), to_device(vectors, X.device, weights.dtype)


def is_mostly_zero(vectors: Tensor) -> bool:
    """Whether most rows of these unit vectors are within the solver's tolerance of zero."""
    return 2 * int((vectors.detach().norm(dim=1) < TOLERANCE).sum()) > len(vectors)


def covered_eigenpairs(
    graph: GraphOperator, k: int, tolerance: float = TOLERANCE
) -> tuple[np.ndarray, Eigenpairs]:
    """The covered nodes, and the eigenpairs on them."""
    k, nodes = check_integer(k, "k", 1), covered_nodes(graph)
    available = len(nodes) - int(graph.components.max()) - 1
    if k > available:
        raise ValueError(
            f"k is {k}, but the complex has only {available} non-trivial eigenpairs (the nodes in filled "
            "triangles, less one for each component); lower k"
        )
    return nodes, lowest_eigenpairs(graph, nodes, k, tolerance)


def on_all_nodes(vectors: Tensor, nodes: np.ndarray | Tensor, num_nodes: int) -> Tensor:
    rows = torch.as_tensor(nodes, device="cpu")
    return vectors.new_zeros(num_nodes, vectors.shape[1]).index_copy(0, rows, vectors)
