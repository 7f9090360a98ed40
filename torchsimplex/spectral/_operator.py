"""The normalized Laplacian as an operator on the rows of a float64 tensor, and its eigenpairs."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph, GraphOperator, Panels
from torchsimplex._runtime import fits_in_memory

# Beyond these sizes a vector, and the span of a typical edge within it, outgrow a core's own cache.
CACHED_NODES = 2**17
_CACHED_SPAN = 2**14
_SHARED_CACHE = 2**20  # Fewer values fit the cache that cores share, and panels do not repay their making.
_BYTES_PER_ENTRY = 30  # For panels, with room to spare.
_ROUNDING_RESIDUAL = 1e-12  # A product in float64 cannot show a smaller one.


class ConvergenceError(RuntimeError):
    """An iterative solver did not reach its accuracy. No unconverged answer is ever returned."""


class Tolerance(NamedTuple):
    """A residual says nothing of an eigenvalue below it, so it must also be small relative to that."""

    absolute: float
    relative: float = 1e-2

    def at(self, values: np.ndarray | float) -> np.ndarray:
        return np.minimum(np.maximum(self.relative * values, _ROUNDING_RESIDUAL), self.absolute)


class Eigenpairs(NamedTuple):
    """Of one matrix, or with a further first axis of a stack of them."""

    values: np.ndarray  # [k], ascending
    vectors: np.ndarray  # [N, k]
    residuals: np.ndarray  # [k], from a product with the finished vectors


class Laplacian:
    """``Ln`` of a graph whose nodes all have positive degree, with its null space in closed form."""

    def __init__(self, graph: GraphOperator, components: np.ndarray) -> None:
        self.graph = graph
        self.size = graph.num_nodes
        self.components = components
        self.num_components = int(components.max()) + 1
        root_degree = np.sqrt(graph.degree)
        self.scale = torch.from_numpy(1 / root_degree)
        # One unit null vector a component; their supports are disjoint, so one array holds them all.
        self.null = root_degree / np.sqrt(np.bincount(components, graph.degree))[components]

    @cached_property
    def _panels(self) -> Panels | None:
        graph = self.graph.local
        if graph and _is_scattered(graph) and fits_in_memory(_BYTES_PER_ENTRY * graph.num_entries):
            holds_counts = np.array_equal(graph.weights.clip(max=2**31 - 1).astype(np.int32), graph.weights)
            return Panels(graph.csr) if holds_counts else None
        return None

    def apply(self, vectors: Tensor, out: Tensor | None = None) -> Tensor:
        if vectors.numel() < _SHARED_CACHE or self._panels is None:
            columns = vectors.squeeze(0).t()
            scale = self.scale if columns.dim() == 1 else self.scale[:, None]
            product = self.graph.multiply(torch.mul(columns, scale, out=new_vectors(*columns.shape)))
            return torch.addcmul(vectors, product.t(), self.scale, value=-1, out=out)
        # In NumPy, since torch's threads would go on spinning while the kernel's need the cores.
        out = new_vectors(*vectors.shape) if out is None else out
        for row, image in zip(*np.atleast_2d(vectors.numpy(), out.numpy()), strict=True):
            image[:] = 0
            self._panels.add_product(row * self.scale.numpy(), image)
            image *= self.scale.numpy()
            np.subtract(row, image, out=image)
        return out

    def null_vectors(self) -> Tensor:
        return torch.from_numpy(self.null * (self.components == np.arange(self.num_components)[:, None]))

    def deflate(self, vectors: Tensor) -> Tensor:
        """Remove the null space from ``vectors``, in place."""
        for row in np.atleast_2d(vectors.numpy()):
            if self.num_components == 1:
                row -= np.einsum("i,i", row, self.null) * self.null
            else:
                row -= np.bincount(self.components, row * self.null)[self.components] * self.null
        return vectors


def _is_scattered(graph: Graph) -> bool:
    if graph.num_nodes < CACHED_NODES:
        return False
    sample = np.arange(0, graph.num_entries, graph.num_entries // 1000)
    spans = np.abs(np.searchsorted(graph.indptr, sample) - graph.indices[sample])
    return bool(np.median(spans) >= _CACHED_SPAN)


def new_vectors(*shape: int) -> Tensor:
    # NumPy asks for huge pages and torch does not, which speeds up first use and random reads.
    return torch.from_numpy(np.empty(shape))
