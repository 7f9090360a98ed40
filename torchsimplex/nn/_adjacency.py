"""The differentiable adjacency of a complex, an edge list or a matrix."""

from typing import Any

import torch
from torch import Tensor

from torchsimplex.complex import SimplicialComplex, is_sparse, symmetric_values, weights_of
from torchsimplex.nn._inputs import GraphInput, check_dense, edge_index_of, edge_weights, is_dense
from torchsimplex.nn._modes import has_values, is_eager, is_transformed
from torchsimplex.nn._operators import Pattern, multiply, pattern_of


class Adjacency:
    """A symmetric matrix with a zero diagonal: dense ``values``, or those of a CSR ``pattern``."""

    def __init__(self, values: Tensor, pattern: Pattern | None = None) -> None:
        self.values = values
        self.pattern = pattern
        self._degree: Tensor | None = None

    def multiply(self, x: Tensor) -> Tensor:
        if self.pattern is None:
            return self.values @ x
        return multiply(self.pattern.indptr, self.pattern.columns, self.values, x, self.pattern.is_padded)

    @property
    def degree(self) -> Tensor:
        if self._degree is None:
            size = self.values.shape[-1] if self.pattern is None else self.pattern.indptr.shape[0] - 1
            self._degree = self.multiply(self.values.new_ones(size, 1))[..., 0]
        return self._degree

    @property
    def is_constant(self) -> bool:
        """Whether no derivative can be asked of the values. Only eager mode can tell."""
        return is_eager() and not self.values.requires_grad


class AdjacencyBuilder:
    """Builds an ``Adjacency``. With ``cached`` it reuses what is unchanged since the last call."""

    def __init__(self, cached: bool, mirror: bool = True) -> None:
        self.cached = cached
        self.mirror = mirror
        self._pattern: tuple[Any, Any, Pattern] | None = None
        self._adjacency: tuple[Any, Any, Adjacency] | None = None

    def __reduce__(self) -> tuple[type, tuple[bool, bool]]:
        return type(self), (self.cached, self.mirror)  # A saved model must not carry the graph along.

    def __call__(
        self, s: Tensor, graph: GraphInput, weight: Tensor | None, edge_mix: float, mask: Tensor | None = None
    ) -> Adjacency:
        """The adjacency on the rows of ``s``, in its dtype and on its device.

        ``s`` is ``[N, K]``, or with a dense matrix also ``[B, N, K]``. ``edge_mix`` is added to the weights
        of edges; a matrix has only its values.
        """
        if is_dense(graph):
            return self._dense(check_dense(graph, weight, s), mask)
        if s.dim() != 2 or mask is not None:
            raise ValueError(
                "a mask and [B, N, ...] inputs go with a dense adjacency of shape [B, N, N]; "
                "with edges, a complex or a sparse matrix, stack the nodes and pass batch="
            )
        return self._sparse(s, graph, weight, edge_mix)

    def _dense(self, matrix: Tensor, mask: Tensor | None) -> Adjacency:
        """As with edges, a pair's given directions are averaged and self-loops are left out."""
        # Only on the CPU is asking cheaper than tidying.
        if has_values(matrix) and matrix.is_cpu and not matrix.requires_grad and _is_tidy(matrix, mask):
            return Adjacency(matrix)
        counts = ~torch.eye(matrix.shape[-1], dtype=torch.bool, device=matrix.device)
        if mask is not None:
            counts = counts & mask[..., None] & mask[..., None, :]
        matrix = torch.where(counts, matrix, 0)
        is_given, both = matrix != 0, matrix + matrix.mT
        values = torch.where(is_given == is_given.mT, both / 2, both) if self.mirror else both / 2
        return Adjacency(values)

    def _sparse(self, s: Tensor, graph: GraphInput, weight: Tensor | None, edge_mix: float) -> Adjacency:
        given: Any = weight
        if isinstance(graph, SimplicialComplex) and weight is None:
            given = weights_of(graph).given
        elif is_sparse(graph) and weight is None:
            given, edge_mix = graph, 0.0
        if not self._may_cache():
            return _weighted(self._pattern_of(s, graph), s, graph, weight, edge_mix)

        state = (s.shape[0], s.device, _version(graph), is_eager() and torch.is_inference_mode_enabled())
        if self._pattern is None or self._pattern[0] is not graph or self._pattern[1] != state:
            self._pattern, self._adjacency = (graph, state, self._pattern_of(s, graph)), None
        settings = (s.dtype, edge_mix, _version(given))
        if isinstance(given, Tensor) and given.requires_grad:
            return _weighted(self._pattern[2], s, graph, weight, edge_mix)
        if self._adjacency is None or self._adjacency[0] is not given or self._adjacency[1] != settings:
            self._adjacency = (given, settings, _weighted(self._pattern[2], s, graph, weight, edge_mix))
        return self._adjacency[2]

    def _may_cache(self) -> bool:
        # The tensors of torch.export and torch.func stand in for real ones, and must not outlive the call.
        return self.cached and (is_eager() or (torch.compiler.is_dynamo_compiling() and not is_transformed()))

    def _pattern_of(self, s: Tensor, graph: GraphInput) -> Pattern:
        mirror = self.mirror or isinstance(graph, SimplicialComplex)
        return pattern_of(edge_index_of(graph, s.shape[0]).to(s.device), s.shape[0], mirror)


def _weighted(
    pattern: Pattern, s: Tensor, graph: GraphInput, weight: Tensor | None, edge_mix: float
) -> Adjacency:
    _, columns, entries, shares, _ = pattern
    weight = edge_weights(graph, weight, shares.shape[0], s) + edge_mix
    return Adjacency(symmetric_values(weight, entries, shares, columns.shape[0]), pattern)


def _is_tidy(matrix: Tensor, mask: Tensor | None) -> bool:
    """Whether a non-negative matrix is symmetric and 0 on its diagonal and padding, which spares copies."""
    if matrix.diagonal(dim1=-2, dim2=-1).any() or (mask is not None and (matrix.sum(dim=-1) * ~mask).any()):
        return False
    return torch.equal(matrix, matrix.mT)


def _version(value: Any) -> int:
    """Counts a tensor's in-place changes, where torch tracks them."""
    return value._version if isinstance(value, Tensor) and is_eager() and not value.is_inference() else 0
