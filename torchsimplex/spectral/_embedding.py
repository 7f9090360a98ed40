"""The spectral embedding of a complex."""

import numpy as np
import torch
from torch import Tensor

from torchsimplex._checks import check_integer
from torchsimplex._tracing import untraced
from torchsimplex.complex._complex import SimplicialComplex, check_complex
from torchsimplex.complex._graph import GraphOperator
from torchsimplex.spectral._gradient import AttachGradient
from torchsimplex.spectral._solver import TOLERANCE, Eigenpairs, lowest_eigenpairs

# An eigenvector's error passes into its gradient divided by the gap.
_GRADIENT_TOLERANCE = 1e-10


@untraced
def spectral_embedding(X: SimplicialComplex, k: int) -> tuple[Tensor, Tensor]:
    """The ``k`` lowest non-trivial eigenpairs of the normalized simplicial Laplacian.

    The null vector of every component is skipped. Both results are differentiable in the triangle weights.

    Returns:
        The ascending eigenvalues ``[k]`` and the orthonormal eigenvectors ``[N, k]``. The largest entry of
        each vector is positive, and the rows of nodes in no filled triangle are zero.

    Example:
        >>> values, vectors = spectral_embedding(SimplicialComplex([[0, 2], [1, 3], [2, 4]]), 1)
        >>> round(values.item(), 6), vectors.shape
        (0.5, torch.Size([5, 1]))
    """
    given = check_complex(X)._given_weight
    if torch.is_grad_enabled() and given is not None and given.requires_grad:
        weights = X._entry_weights()
        graph = X._graph(weights)
        nodes, pairs = embed(graph, k, _GRADIENT_TOLERANCE)
        values, vectors = AttachGradient.apply(weights, graph, nodes, pairs)
    else:
        nodes, pairs = embed(X._graph(), k)
        values, vectors = torch.from_numpy(pairs.values), torch.from_numpy(pairs.vectors)
    return values.to(X.device, X._dtype()), on_all_nodes(vectors, nodes, X.num_nodes).to(X.device, X._dtype())


def covered_nodes(graph: GraphOperator) -> np.ndarray:
    nodes = np.flatnonzero(graph.degree > 0)
    if not len(nodes):
        raise ValueError(
            "the complex has no filled triangle of positive weight; give simplices of three or more nodes, "
            "or fill a graph's triangles with SimplicialComplex.from_graph (--format edges on the command "
            "line)"
        )
    return nodes


def embed(graph: GraphOperator, k: int, tolerance: float = TOLERANCE) -> tuple[np.ndarray, Eigenpairs]:
    """The covered nodes, and the eigenpairs on them."""
    k, nodes = check_integer(k, "k", 1), covered_nodes(graph)
    available = len(nodes) - int(graph.components.max()) - 1
    if k > available:
        raise ValueError(
            f"k is {k}, but the complex has only {available} non-trivial eigenpairs (the nodes in filled "
            "triangles, less one for each component); lower k"
        )
    return nodes, lowest_eigenpairs(graph, nodes, k, tolerance)


def on_all_nodes(vectors: Tensor, nodes: np.ndarray, num_nodes: int) -> Tensor:
    return vectors.new_zeros(num_nodes, vectors.shape[1]).index_copy(0, torch.from_numpy(nodes), vectors)
