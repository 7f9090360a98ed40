"""The losses as plain functions."""

from torch import Tensor

from torchsimplex.nn._adjacency import AdjacencyBuilder
from torchsimplex.nn._inputs import GraphInput, check_options
from torchsimplex.nn._loss import cluster_sums, mean_conductance

__all__ = ["conductance_loss"]


def conductance_loss(
    s: Tensor,
    edge_index: GraphInput,
    edge_weight: Tensor | None = None,
    batch: Tensor | None = None,
    *,
    batch_size: int | None = None,
    mask: Tensor | None = None,
    edge_mix: float = 0.0,
    balance: float = 0.0,
    skip_absent: bool = False,
) -> Tensor:
    """The relaxed simplicial conductance.

    The formula, the arguments and the errors are those of :class:`torchsimplex.nn.ConductanceLoss`.

    Returns:
        A scalar, in at least float32.

    Example:
        >>> import torch
        >>> from torchsimplex import SimplicialComplex
        >>> X = SimplicialComplex([[0, 2], [1, 3], [2, 4]])
        >>> conductance_loss(torch.tensor([1.0, 1.0, 0.0, 0.0, 0.0]), X)
        tensor(0.5000)

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """
    check_options(edge_mix, balance)
    inputs = s, edge_index, edge_weight, batch, batch_size, mask
    cut, volume, rest = cluster_sums(AdjacencyBuilder(cached=False), edge_mix, *inputs).unbind()
    return mean_conductance(cut, volume, rest, balance, skip_absent)
