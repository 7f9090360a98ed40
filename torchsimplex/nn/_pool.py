"""Soft pooling."""

import math
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor

from torchsimplex._runtime import check_integer, extremes, warn
from torchsimplex.complex import is_sparse
from torchsimplex.nn._adjacency import Adjacency, AdjacencyBuilder
from torchsimplex.nn._graphs import Graphs, Tiles
from torchsimplex.nn._inputs import GraphInput, check_features, check_options, first_layer, masked, split_mask
from torchsimplex.nn._loss import describe_options, mean_conductance
from torchsimplex.nn._modes import readable, to_any_order, without_autocast

_LEAST_POOLED_DEGREE = 1e-12  # Keeps the normalization finite where a cluster has no edge to another.
_VECTOR_WIDTH = 16  # The float32 lanes of the widest CPUs.


class SimplicialPool(torch.nn.Module):
    r"""Pool each graph into ``k`` soft clusters that cut few filled triangles. Sparse input stays sparse.

    With the assignments :math:`S = \mathrm{softmax}(\mathrm{MLP}(X))`, it pools the features to
    :math:`S^T X` and the simplicial adjacency to :math:`S^T A S`. The loss is :class:`ConductanceLoss`.

    Args:
        in_channels: the number of node features, or -1 to take it from the first input. A list goes on with
            the widths of hidden layers, each with a ReLU, and makes the assignment an MLP.
        k: the number of clusters.
        dropout: the probability of dropping an assignment's logit in training.
        cached, edge_mix, balance, skip_absent: as in ``ConductanceLoss``, but ``edge_mix`` and ``balance``
            are on by default, so that graphs with few triangles pool too. ``edge_mix`` also enters the
            pooled adjacency.

    Example:
        >>> from torchsimplex import SimplicialComplex
        >>> X = SimplicialComplex([[0, 2], [1, 3], [2, 4]])
        >>> s, x, adj, loss = SimplicialPool(8, 3)(torch.ones(5, 8), X)
        >>> s.shape, x.shape, adj.shape
        (torch.Size([5, 3]), torch.Size([1, 3, 8]), torch.Size([1, 3, 3]))
        >>> SimplicialPool(8, 2)(x, adj)[2].shape
        torch.Size([1, 2, 2])

    References:
        Bianchi, Grattarola and Alippi, "Spectral clustering with graph neural networks for graph pooling",
        ICML 2020, for the pooling. Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*,
        arXiv:2303.07646, 2023, for the conductance.
    """

    dropout, skip_absent = 0.0, False  # For modules that were pickled without them.

    def __init__(
        self,
        in_channels: int | Sequence[int],
        k: int,
        *,
        dropout: float = 0.0,
        cached: bool = False,
        edge_mix: float = 1.0,
        balance: float = 1.0,
        skip_absent: bool = False,
    ) -> None:
        super().__init__()
        check_options(edge_mix, balance)
        if not 0 <= dropout < 1:
            raise ValueError(f"dropout must be at least 0 and below 1, but is {dropout}")
        self.assign = _assignment(in_channels, check_integer(k, "k", 1))
        self.dropout = dropout
        self.edge_mix = edge_mix
        self.balance = balance
        self.skip_absent = skip_absent
        self._build_adjacency = AdjacencyBuilder(cached)

    def reset_parameters(self) -> None:
        for layer in self.assign.modules():
            if hasattr(layer, "reset_parameters"):
                layer.reset_parameters()  # type: ignore[operator]

    def forward(
        self,
        x: Tensor,
        edge_index: GraphInput,
        edge_weight: Tensor | None = None,
        batch: Tensor | None = None,
        *,
        batch_size: int | None = None,
        mask: Tensor | None = None,
    ) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Pool ``[N, F]`` or ``[B, N, F]`` features; the other arguments are those of ``ConductanceLoss``.

        Returns:
            The assignments ``[N, k]`` or ``[B, N, k]``, the pooled features ``[B, k, F]``, the pooled
            adjacency ``[B, k, k]`` and the loss. As in PyG's dense pooling, the adjacency is
            degree-normalized with a zero diagonal.

        Raises:
            ValueError: if the shapes do not match, a weight is negative, or ``x`` holds NaN.

        Warns:
            UserWarning: if pooled features exceed the range of float16, and are clipped.
        """
        check_features(x, self.assign, dims=(2, 3))
        edge_weight, mask = split_mask(edge_index, edge_weight, mask)
        x = masked(x.to_dense() if is_sparse(x) else x, mask)
        logits = torch.nn.functional.dropout(self.assign(x), self.dropout, self.training)
        with without_autocast(x):
            s = masked(_softmax(logits), mask)
            adjacency = self._build_adjacency(s, edge_index, edge_weight, self.edge_mix, mask)
            features, pooled = _pool(s, x.to(s.dtype), adjacency, Graphs.of(s, batch, batch_size))
            # The pooled graph holds every cut and volume, as sums that do not cancel near collapse.
            others = 1 - torch.eye(s.shape[-1], dtype=s.dtype, device=s.device)
            between, volume = pooled * others, pooled.sum(dim=2)
            cut = between.sum(dim=2)
            loss = mean_conductance(cut, volume, volume @ others, self.balance, self.skip_absent)
            scale = (cut + _LEAST_POOLED_DEGREE).rsqrt()
            between = between * (scale[:, :, None] * scale[:, None])
        return s.to(x.dtype), _checked(features, x.dtype), between.to(x.dtype), loss

    def extra_repr(self) -> str:
        options = describe_options(self, self._build_adjacency.cached)
        return f"{options}, dropout={self.dropout}" if self.dropout else options


def _pool(s: Tensor, x: Tensor, adjacency: Adjacency, graphs: Graphs) -> tuple[Tensor, Tensor]:
    """``s'x`` and ``s'As`` within each graph."""
    tiles = Tiles(graphs, s.shape[-1])
    left = tiles.fill(s)
    features = tiles.pool(left, tiles.fill(x))

    def pooled(s: Tensor) -> Tensor:
        return tiles.pool(tiles.fill(s), tiles.fill(adjacency.multiply(s)))

    if not adjacency.is_constant:
        return features, pooled(s)
    # The right factor's part of the gradient mirrors the left one's, so one product serves both passes.
    half = tiles.pool(left, tiles.fill(adjacency.multiply(s.detach())))
    return features, to_any_order(half, pooled, s, is_half=True)


def _assignment(in_channels: int | Sequence[int], k: int) -> torch.nn.Module:
    first, *hidden = in_channels if isinstance(in_channels, Sequence) and in_channels else [in_channels]
    widths = [*(check_integer(width, "a hidden width in in_channels", 1) for width in hidden), k]
    layers: list[torch.nn.Module] = [first_layer(first, widths[0])]
    for before, after in pairwise(widths):
        layers += [torch.nn.ReLU(), torch.nn.Linear(before, after)]
    return torch.nn.Sequential(*layers) if hidden else layers[0]


def _softmax(logits: Tensor) -> Tensor:
    dtype = torch.promote_types(logits.dtype, torch.float32)
    if logits.is_cpu and logits.shape[-1] < _VECTOR_WIDTH:  # Torch is five times slower along so short a row.
        return logits.movedim(-1, 0).softmax(dim=0, dtype=dtype).movedim(0, -1).contiguous()
    return logits.softmax(dim=-1, dtype=dtype)


def _checked(features: Tensor, dtype: torch.dtype) -> Tensor:
    """The pooled features in ``dtype``. A NaN assignment shows in them, so one wait serves both checks."""
    limit = torch.finfo(dtype).max
    if (values := readable(features)) is not None:
        lowest, highest = extremes(values)
        if math.isnan(highest):
            raise ValueError(
                "the assignments are NaN, and so no probabilities; check x and the pool's parameters for NaN "
                "and infinity"
            )
        if max(-lowest, highest) > limit:
            warn(
                f"pooled features exceed {dtype} and were clipped; use bfloat16 or autocast, or scale x down"
            )
    return features.clamp(-limit, limit).to(dtype) if dtype == torch.float16 else features.to(dtype)
