"""The expected cut and volume of soft clusters, and the loss that they give."""

import math
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from torchsimplex.nn._adjacency import Adjacency

_PROBABILITY_SLACK = 1e-2  # Half precision rounds sums of probabilities up.
_EMPTY_SHARE = 1e-15
_EMPTY_VOLUME = 1e-25


def check_options(edge_mix: float, balance: float) -> None:
    for name, value in (("edge_mix", edge_mix), ("balance", balance)):
        if not 0 <= value < math.inf:
            raise ValueError(f"{name} must be finite and not negative, but is {value}")


def check_assignment(s: Tensor) -> Tensor:
    """``s`` as ``[N, K]`` probabilities, in at least float32."""
    if not isinstance(s, Tensor) or s.dim() not in (1, 2) or (s.dim() == 2 and s.shape[1] == 0):
        found = list(s.shape) if isinstance(s, Tensor) else type(s).__name__
        raise ValueError(
            f"s must be a tensor of shape [N, K] or [N], but is {found}; for a batch pass batch="
        )
    s = s.to(torch.promote_types(s.dtype, torch.float32))
    if s.numel() and not torch.compiler.is_compiling():
        lowest, highest = torch.aminmax(s.detach())
        if not (lowest >= -_PROBABILITY_SLACK and highest <= 1 + _PROBABILITY_SLACK):
            raise ValueError(
                f"s must hold probabilities, but spans {float(lowest):.3g} to {float(highest):.3g}; "
                "apply softmax or sigmoid to logits, or one_hot to labels"
            )
    return torch.stack([s.view(-1), 1 - s.view(-1)], dim=1) if s.dim() == 1 or s.shape[1] == 1 else s


def count_graphs(batch: Tensor | None, batch_size: int | None, num_nodes: int) -> int:
    if batch is None:
        return 1
    if batch.shape != (num_nodes,) or batch.is_floating_point():
        raise ValueError(
            f"batch must hold {num_nodes} integers, one a node, but has shape {list(batch.shape)}"
        )
    return batch_size or (int(batch.max()) + 1 if num_nodes else 1)


def weighted_sums(weights: Tensor, x: Tensor, batch: Tensor | None, num_graphs: int) -> Tensor:
    """``[B, K]``: the sum within each graph of ``weights * x``, both broadcast to ``[N, K]``."""
    if batch is None:
        return (weights * x).sum(dim=0, keepdim=True) if weights.shape[1] > 1 else weights.T @ x
    return x.new_zeros(num_graphs, x.shape[1]).index_add(0, batch, weights * x)


def _per_node(values: Tensor, batch: Tensor | None) -> Tensor:
    return values if batch is None else values.index_select(0, batch)


class _CutAndVolume(torch.autograd.Function):
    """``d.t - t'At`` and ``d.t`` from ``product = A t``. As ``A`` is symmetric, the gradient reuses it."""

    @staticmethod
    def forward(
        ctx: Any, t: Tensor, product: Tensor, degree: Tensor, batch: Tensor | None, num_graphs: int
    ) -> Tensor:
        ctx.save_for_backward(t, product, degree, batch)
        cut = weighted_sums(degree - product, t, batch, num_graphs)
        return torch.stack([cut, weighted_sums(degree, t, batch, num_graphs)])

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        t, product, degree, batch = ctx.saved_tensors
        of_cut, of_both = _per_node(grad[0], batch), _per_node(grad[0] + grad[1], batch)
        grad_t = (degree * of_both).addcmul_(product, of_cut, value=-2)
        if not ctx.needs_input_grad[1]:
            return grad_t, None, None, None, None
        return grad_t, -of_cut * t, (of_both * t).sum(dim=1, keepdim=True), None, None


def relaxed_conductance(
    s: Tensor,
    adjacency: Adjacency,
    batch: Tensor | None,
    num_graphs: int,
    balance: float,
    sum_over_shards: Callable[[Tensor], Tensor] | None = None,
) -> Tensor:
    with torch.autocast(s.device.type, enabled=False):
        degree = adjacency.degree[:, None]
        total = weighted_sums(degree, torch.ones_like(degree), batch, num_graphs)
        # A cluster and its complement have one cut. Taking the lighter avoids cancellation near collapse.
        is_heavy = 2 * weighted_sums(degree.detach(), s.detach(), batch, num_graphs) > total
        t = s
        if torch.compiler.is_compiling() or is_heavy.any():
            flip = _per_node(is_heavy.to(s.dtype), batch)
            t = torch.addcmul(flip, 1 - 2 * flip, s)
        cut, light = _CutAndVolume.apply(t, adjacency @ t.detach(), degree, batch, num_graphs)
        heavy = total - light
        sums = torch.stack([cut, torch.where(is_heavy, heavy, light), torch.where(is_heavy, light, heavy)])
        cut, volume, rest = sums if sum_over_shards is None else sum_over_shards(sums)

        total = (volume + rest)[:, :1]
        smaller = torch.minimum(volume, rest)
        is_empty = smaller <= _EMPTY_SHARE * total + _EMPTY_VOLUME
        per_graph = torch.where(is_empty, 1, cut / torch.where(is_empty, 1, smaller)).mean(dim=1)
        counts = total[:, 0] > _EMPTY_VOLUME
        if balance:
            k, shares = s.shape[1], volume / torch.where(counts[:, None], total, 1)
            per_graph = per_graph + balance * (shares - 1 / k).square().sum(dim=1) * k / (k - 1)
        return (per_graph * counts).sum() / counts.sum().clamp_min(1)
