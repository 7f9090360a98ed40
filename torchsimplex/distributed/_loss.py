"""The conductance loss of one graph whose edges are spread over ranks."""

from typing import Any

import torch
import torch.distributed as dist
from torch import Tensor

from torchsimplex import nn
from torchsimplex.distributed._collectives import Group, add_shares, failing_together
from torchsimplex.nn import AdjacencyBuilder


class ConductanceLoss(nn.ConductanceLoss):
    """``nn.ConductanceLoss`` with cut and volume summed over ranks before their ratio is taken.

    Each rank passes its share of the edges, and ``s`` for the nodes that they index. The shares must add up
    to the whole symmetric adjacency: any split of its columns does, as does ``shard_adjacency``. Every rank
    gets the whole loss, and ``DistributedDataParallel`` then gives the gradients of a single process.

    Args:
        cached, edge_mix, balance, skip_absent: as in :class:`torchsimplex.nn.ConductanceLoss`.
        group: the process group; by default all ranks.

    Raises:
        ValueError: on every rank, if one has bad input or they differ in the number of clusters or graphs.

    Example:
        .. code-block:: python

            edge_index, edge_weight = ts.distributed.shard_adjacency(own_face, num_nodes)
            loss = ts.distributed.ConductanceLoss()(s, edge_index, edge_weight)

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """

    def __init__(
        self,
        cached: bool = False,
        *,
        edge_mix: float = 0.0,
        balance: float = 0.0,
        skip_absent: bool = False,
        group: Group = None,
    ) -> None:
        super().__init__(cached, edge_mix=edge_mix, balance=balance, skip_absent=skip_absent)
        self.group = group
        # An edge's other direction may be on another rank, so it must not be filled in here.
        self._build_adjacency = AdjacencyBuilder(cached, mirror=False)

    def _sums(self, *inputs: Any) -> Tensor:
        with failing_together(self.group, getattr(inputs[0], "device", "cpu")):
            sums = super()._sums(*inputs)
        # Reducing tensors of different sizes would abort the process instead of raising.
        sizes = sums.new_tensor([sums.numel(), -sums.numel()])
        dist.all_reduce(sizes, dist.ReduceOp.MAX, self.group)
        if sizes.sum() != 0:
            raise ValueError(
                "the ranks differ in the number of clusters or graphs; pass the same K and batch_size"
            )
        return _SumOverRanks.apply(sums, self.group)


class _SumOverRanks(torch.autograd.Function):
    """The gradient is summed too, as ``DistributedDataParallel`` averages parts that must add up."""

    @staticmethod
    def forward(ctx: Any, part: Tensor, group: Group) -> Tensor:
        ctx.group = group
        return add_shares(part, group)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, None]:
        return _SumOverRanks.apply(grad, ctx.group), None
