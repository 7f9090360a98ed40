"""Sums and products within each graph of a batch."""

from typing import NamedTuple

import torch
from torch import Tensor

from torchsimplex._runtime import extremes
from torchsimplex.nn._modes import has_values, readable

_LEAST_TILE = 32  # Batched products of fewer rows are dominated by their overhead.


class Graphs(NamedTuple):
    """Which rows make up each graph: those that ``batch`` names, or else a whole ``[..., N, K]`` matrix."""

    batch: Tensor | None = None
    size: int = 1

    @staticmethod
    def of(rows: Tensor, batch: Tensor | None, batch_size: int | None) -> "Graphs":
        if batch is None:
            return Graphs()
        if rows.dim() != 2:
            raise ValueError("the graphs already lie along the first axis; leave batch out")
        if batch.shape != rows.shape[:1] or batch.is_floating_point():
            raise ValueError(
                f"batch must hold {rows.shape[0]} integers, one a node, but has shape {list(batch.shape)}"
            )
        if (values := readable(batch)) is not None:
            lowest, highest = extremes(values)
            batch_size = highest + 1 if batch_size is None else batch_size
            if lowest < 0 or highest >= batch_size:
                raise ValueError(
                    f"batch spans graphs {lowest} to {highest}; number them from 0 to batch_size - 1"
                )
        elif batch_size is None and batch.is_meta:
            raise ValueError("batch has no values on the meta device; pass batch_size")
        elif batch_size is None:
            batch_size = _count(batch)
        return Graphs(batch.long(), batch_size)

    def sum(self, weights: Tensor, x: Tensor) -> Tensor:
        """One row for each graph: its sum of ``weights * x``."""
        if self.batch is not None:
            return _add_rows(weights * x, self.batch, self.size)
        return weights.mT @ x if weights.shape[-1] == 1 else (weights * x).sum(dim=-2, keepdim=True)

    def per_node(self, sums: Tensor) -> Tensor:
        """What ``sum`` gave, to broadcast over the nodes."""
        return sums if self.batch is None else sums.index_select(0, self.batch)


class Tiles:
    """A batch laid out for ``s.T @ x`` within each graph: ``tiles.pool(tiles.fill(s), tiles.fill(x))``.

    Each graph fills tiles of equal height, so one batched product serves all of them. Unlike padding to the
    largest graph, this takes O((N + B K) F) memory whatever their sizes.
    """

    def __init__(self, graphs: Graphs, k: int) -> None:
        self.graphs = graphs
        if (batch := graphs.batch) is None:
            return
        self.height = max(_LEAST_TILE, k)
        sizes = _add_rows(torch.ones_like(batch), batch, graphs.size)
        counts = (sizes + (self.height - 1)) // self.height
        # In a trace the shapes may not depend on the sizes, so some tiles are spare.
        most = batch.shape[0] // self.height + graphs.size + 1
        self.size = int(counts.sum()) if has_values(batch) else most
        ends, tiles = counts.cumsum(0), torch.arange(self.size, device=batch.device)
        self.owners = torch.searchsorted(ends[:-1], tiles, right=True)  # Each tile's graph.
        nodes = torch.arange(batch.shape[0], device=batch.device)
        ranks = nodes.scatter(0, batch.argsort(stable=True), nodes)
        # Each node's row among the tiles.
        self.slots = ranks + graphs.per_node((ends - counts) * self.height - sizes.cumsum(0) + sizes)

    def fill(self, x: Tensor) -> Tensor:
        if self.graphs.batch is None:
            return x if x.dim() == 3 else x[None]
        return _add_rows(x, self.slots, self.size * self.height).reshape(self.size, self.height, x.shape[1])

    def pool(self, s: Tensor, x: Tensor) -> Tensor:
        """``[B, K, F]``, from two filled layouts."""
        products = s.mT @ x
        return products if self.graphs.batch is None else _add_rows(products, self.owners, self.graphs.size)


def _count(batch: Tensor) -> int:
    """The number of graphs while tracing, where it is a symbol."""
    count = torch.nn.functional.pad(batch + 1, (0, 1), value=1).max().item()
    torch._check(count >= 1)  # noqa: SLF001
    return count  # type: ignore[return-value]


def _add_rows(rows: Tensor, targets: Tensor, num_targets: int) -> Tensor:
    return rows.new_zeros(num_targets, *rows.shape[1:]).index_add_(0, targets, rows)
