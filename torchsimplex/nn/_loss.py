"""The relaxed conductance: the expected cut of soft clusters over their expected volume."""

from typing import Any

import torch
from torch import Tensor

from torchsimplex.nn._adjacency import Adjacency, AdjacencyBuilder
from torchsimplex.nn._graphs import Graphs
from torchsimplex.nn._inputs import GraphInput, check_assignment, check_options, split_mask
from torchsimplex.nn._modes import has_values, to_any_order, without_autocast

# Below either, a cluster counts as empty: the gradient of its ratio would overflow float32.
_EMPTY_SHARE = 1e-15
_EMPTY_VOLUME = 1e-25
_PRESENT_SHARE = 0.25  # Of an even share of the volume.


class ConductanceLoss(torch.nn.Module):
    r"""The relaxed simplicial conductance of soft clusters, from 0 (best) to 1 (collapse).

    With the simplicial adjacency :math:`A`, its degrees :math:`d` and a cluster's probabilities :math:`s_c`,

    .. math::

        \frac{1}{K} \sum_c \frac{d^T s_c - s_c^T A s_c}{\min(d^T s_c,\; d^T (1 - s_c))}.

    On hard assignments it is the mean conductance. A batch gives the mean over its graphs that have a filled
    triangle, or 0 if none has.

    Args:
        cached: keep the sparse matrix for as long as the same tensors are passed.
        edge_mix: add this weight to every edge, so that nodes in no triangle get a gradient too. A matrix
            that comes without ``edge_weight`` has no ordinary edges, and is left as it is.
        balance: the weight of a term that is 0 for clusters of equal volume and 1 for collapse.
        skip_absent: for samples of one large graph, leave out clusters with under a quarter of an even
            share of the volume, as long as two clusters remain.

    Example:
        >>> from torchsimplex import SimplicialComplex
        >>> X = SimplicialComplex([[0, 2], [1, 3], [2, 4]])
        >>> ConductanceLoss()(torch.full((5, 2), 0.5), X)
        tensor(0.5000)

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """

    skip_absent = False  # For modules that were pickled without it.

    def __init__(
        self, cached: bool = False, *, edge_mix: float = 0.0, balance: float = 0.0, skip_absent: bool = False
    ) -> None:
        super().__init__()
        check_options(edge_mix, balance)
        self.edge_mix = edge_mix
        self.balance = balance
        self.skip_absent = skip_absent
        self._build_adjacency = AdjacencyBuilder(cached)

    def forward(
        self,
        s: Tensor,
        edge_index: GraphInput,
        edge_weight: Tensor | None = None,
        batch: Tensor | None = None,
        *,
        batch_size: int | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Compute the loss.

        Args:
            s: ``[N, K]`` cluster probabilities, or ``[N]`` for two clusters; ``[B, N, K]`` for a dense batch.
            edge_index: ``[2, E]`` edges, in one direction or both; or a complex; or the simplicial adjacency
                as a matrix: sparse ``[N, N]``, or dense ``[N, N]`` or ``[B, N, N]``.
            edge_weight: ``[E]``, the simplicial adjacency, as in ``data.simplicial_edge_weight``. With a
                sparse matrix, it replaces the stored values.
            batch: ``[N]``, each node's graph. No edge may join two graphs.
            batch_size: the number of graphs, which spares ``torch.compile`` a graph break.
            mask: ``[B, N]``, the real nodes of a dense batch. It may also come third, as in PyG.

        Returns:
            A scalar, in at least float32. It is differentiable in ``s`` and in the weights.

        Raises:
            ValueError: if ``s`` holds no probabilities, a weight is negative or not finite, or the shapes do
                not match.
        """
        cut, volume, rest = self._sums(s, edge_index, edge_weight, batch, batch_size, mask).unbind()
        return mean_conductance(cut, volume, rest, self.balance, self.skip_absent)

    def _sums(self, *inputs: Any) -> Tensor:
        return cluster_sums(self._build_adjacency, self.edge_mix, *inputs)

    def extra_repr(self) -> str:
        return describe_options(self, self._build_adjacency.cached)


def describe_options(module: Any, cached: bool) -> str:
    options = f"cached={cached}, edge_mix={module.edge_mix}, balance={module.balance}"
    return f"{options}, skip_absent=True" if module.skip_absent else options


def cluster_sums(
    build_adjacency: AdjacencyBuilder,
    edge_mix: float,
    s: Tensor,
    graph: GraphInput,
    weight: Tensor | None,
    batch: Tensor | None,
    batch_size: int | None,
    mask: Tensor | None,
) -> Tensor:
    """``[3, B, K]``: each cluster's cut, volume and remaining volume, which add up over shares of the edges.

    One column of probabilities stands for two clusters.
    """
    weight, mask = split_mask(graph, weight, mask)
    s = check_assignment(s, mask)
    adjacency, graphs = build_adjacency(s, graph, weight, edge_mix, mask), Graphs.of(s, batch, batch_size)
    with without_autocast(s):
        s = torch.cat([s, 1 - s], dim=-1) if s.shape[-1] == 1 else s
        degree = adjacency.degree[..., None]
        total = graphs.sum(degree, torch.ones_like(degree))
        # A cluster and its complement have one cut. Taking the lighter avoids cancellation near collapse.
        is_heavy = 2 * graphs.sum(degree.detach(), s.detach()) > total
        t = s
        # Only on the CPU is asking cheaper than flipping.
        if not (has_values(s) and s.is_cpu) or is_heavy.any():
            flip = graphs.per_node(is_heavy.to(s.dtype))
            t = torch.addcmul(flip, 1 - 2 * flip, s)
        cut, light = _cut_and_volume(t, adjacency, graphs)
        heavy = total - light
        sums = [cut, torch.where(is_heavy, heavy, light), torch.where(is_heavy, light, heavy)]
        return torch.stack(sums).flatten(1, -2)


def _cut_and_volume(t: Tensor, adjacency: Adjacency, graphs: Graphs) -> tuple[Tensor, Tensor]:
    """``d.t - t'At`` and ``d.t``."""
    degree = adjacency.degree[..., None]
    volume = graphs.sum(degree, t)

    def cut(t: Tensor) -> Tensor:
        return graphs.sum(degree - adjacency.multiply(t), t)

    if not adjacency.is_constant:
        return cut(t), volume
    # Both factors of t'At add the same to the gradient, so one product serves both passes.
    half = graphs.sum(degree - adjacency.multiply(t.detach()), t)
    slope = half - volume
    return to_any_order(half + (slope - slope.detach()), cut, t), volume


def mean_conductance(cut: Tensor, volume: Tensor, rest: Tensor, balance: float, skip_absent: bool) -> Tensor:
    """The loss, from the three ``[B, K]`` parts of ``cluster_sums``."""
    total, k = volume[:, :1] + rest[:, :1], cut.shape[1]
    counts = total[:, 0] > _EMPTY_VOLUME
    smaller = torch.minimum(volume, rest)
    is_empty = smaller <= _EMPTY_SHARE * total + _EMPTY_VOLUME
    ratios = torch.where(is_empty, 1, cut / torch.where(is_empty, 1, smaller))
    if skip_absent:
        counted = volume >= _PRESENT_SHARE / k * total
        counted = counted | (counted.sum(dim=1, keepdim=True) < 2)  # One cluster alone is a collapse.
        per_graph = (ratios * counted).sum(dim=1) / counted.sum(dim=1)
    else:
        per_graph = ratios.mean(dim=1)
    if balance and k > 1:
        shares = volume / torch.where(counts[:, None], total, 1)
        per_graph = per_graph + balance * k / (k - 1) * (shares - 1 / k).square().sum(dim=1)
    return (per_graph * counts).sum() / counts.sum().clamp_min(1)
