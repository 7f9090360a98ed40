"""Check and read what the layers take: features, assignments, masks, and graphs in all their forms."""

from typing import Any, TypeGuard

import torch
from torch import Tensor

from torchsimplex._runtime import check_integer, check_non_negative, check_weight, extremes, to_device
from torchsimplex.complex import SimplicialComplex, is_sparse, weights_of
from torchsimplex.nn._modes import readable, untransformed

GraphInput = Tensor | SimplicialComplex

_PROBABILITY_SLACK = 1e-2  # Half precision rounds sums of probabilities up.


def check_options(edge_mix: float, balance: float) -> None:
    check_non_negative(edge_mix, "edge_mix")
    check_non_negative(balance, "balance")


def check_assignment(s: Tensor, mask: Tensor | None = None) -> Tensor:
    """``s`` as ``[N, K]`` or ``[B, N, K]`` probabilities, in at least float32, and 0 outside ``mask``."""
    if not isinstance(s, Tensor) or s.dim() not in (1, 2, 3) or (s.dim() > 1 and s.shape[-1] == 0):
        raise ValueError(f"s must be a tensor of shape [N, K], [N] or [B, N, K], but is {_describe(s)}")
    s = masked(s[:, None] if s.dim() == 1 else s, mask).to(torch.promote_types(s.dtype, torch.float32))
    if (values := readable(s)) is not None:
        lowest, highest = extremes(values)
        if not (lowest >= -_PROBABILITY_SLACK and highest <= 1 + _PROBABILITY_SLACK):
            raise ValueError(
                f"s must hold probabilities, but spans {lowest:.3g} to {highest:.3g}; "
                "apply softmax or sigmoid to logits, or one_hot to labels"
            )
    return s


def first_layer(in_channels: Any, out_channels: int, bias: bool = True) -> torch.nn.Linear:
    """A linear layer. As in PyG, ``in_channels=-1`` takes the width from the first input."""
    if check_integer(in_channels, "in_channels", -1) == -1:
        return torch.nn.LazyLinear(out_channels, bias)
    return torch.nn.Linear(check_integer(in_channels, "in_channels", 1), out_channels, bias)


def in_dtype_of(layer: torch.nn.Linear, x: Tensor) -> Tensor:
    """``layer(x)``, computed in the dtype of ``x``."""
    if layer.weight.dtype == x.dtype:
        return layer(x)
    bias = None if layer.bias is None else layer.bias.to(x.dtype)
    return torch.nn.functional.linear(x, layer.weight.to(x.dtype), bias)


def check_features(x: Tensor, network: torch.nn.Module, dims: tuple[int, ...]) -> None:
    layer = network[0] if isinstance(network, torch.nn.Sequential) else network
    width = getattr(layer, "in_features", 0)  # 0 until a lazy layer has seen an input.
    if x.dim() not in dims or (width and x.shape[-1] != width):
        shapes = " or ".join(f"[{'B, ' * (dim - 2)}N, {width or 'F'}]" for dim in dims)
        raise ValueError(f"x must have shape {shapes}, but has {list(x.shape)}")


def check_range(index: Tensor, name: str, num_nodes: int) -> None:
    if index.numel():
        lowest, highest = extremes(index)
        if lowest < 0 or highest >= num_nodes:
            raise ValueError(
                f"{name} spans nodes {lowest} to {highest}, but {num_nodes} rows were given; "
                "pass one row for each node of this graph"
            )


def split_mask(
    graph: GraphInput, weight: Tensor | None, mask: Tensor | None
) -> tuple[Tensor | None, Tensor | None]:
    """The edge weights and the mask. PyG's dense layers take their mask where ours take the weights."""
    weight, mask = (None, weight) if mask is None and is_dense(graph) else (weight, mask)
    return weight, mask.bool() if isinstance(mask, Tensor) and mask.dim() == 2 else mask


def masked(x: Tensor, mask: Tensor | None) -> Tensor:
    """``x`` with zeros in its rows of padding, whatever they held."""
    if mask is None:
        return x
    if not isinstance(mask, Tensor) or mask.dtype != torch.bool or mask.shape != x.shape[:-1]:
        raise ValueError(
            f"mask must be a bool tensor of shape {list(x.shape[:-1])}, but is {_describe(mask)}; "
            "a dense adjacency holds its own weights, so it takes no edge_weight"
        )
    return torch.where(mask[..., None], x, 0)


def is_dense(graph: Any) -> TypeGuard[Tensor]:
    """Whether this is a dense matrix or a batch of them. Two rows of integers are an edge index."""
    if not isinstance(graph, Tensor) or is_sparse(graph) or graph.dim() not in (2, 3):
        return False
    if graph.dim() == 3 or graph.is_floating_point() or graph.dtype == torch.bool:
        return True
    return graph.shape[0] != 2 and graph.shape[0] == graph.shape[1]


def check_dense(matrix: Tensor, weight: Tensor | None, s: Tensor) -> Tensor:
    """The matrix, or one for each graph of a ``[B, N, K]`` ``s``, in the dtype of ``s`` and on its device."""
    size = s.shape[-2]
    if matrix.dim() == 3 and matrix.shape[0] == 1:
        matrix = matrix[0]
    if matrix.shape != (*s.shape[:-1], size) and matrix.shape != (size, size):
        raise ValueError(
            f"a dense adjacency must have shape {[*s.shape[:-1], size]} to match the nodes, "
            f"but has {list(matrix.shape)}; if this is an edge_index, make it an integer tensor"
        )
    if weight is not None:
        raise ValueError("a dense adjacency holds its own weights; leave edge_weight out")
    return _weights_like(matrix, "adjacency", s)


def edge_index_of(graph: Any, num_nodes: int) -> Tensor:
    """The ``[2, E]`` edges of a complex or an edge index, or the entries that a sparse matrix stores."""
    if isinstance(graph, SimplicialComplex):
        if graph.num_nodes != num_nodes:
            raise ValueError(f"the complex has {graph.num_nodes} nodes, but {num_nodes} rows were given")
        return graph.edge_index
    if isinstance(graph, Tensor) and is_sparse(graph):
        if graph.shape != (num_nodes, num_nodes) or (entries := _entries(graph))[1].dim() != 1:
            raise ValueError(
                f"a sparse adjacency must have shape {[num_nodes, num_nodes]}, but has {list(graph.shape)}; "
                "make a batch block-diagonal and pass batch=, or make it dense"
            )
        return entries[0]
    if not isinstance(graph, Tensor) or graph.dim() != 2 or graph.shape[0] != 2:
        raise ValueError(
            "expected an integer edge_index of shape [2, E], a square torch matrix, dense or sparse, "
            f"or a SimplicialComplex, but got {_describe(graph)}"
        )
    return graph.long()


def edge_weights(graph: GraphInput, weight: Tensor | None, num_edges: int, s: Tensor) -> Tensor:
    """The weights along ``edge_index_of(graph)``, in the dtype of ``s`` and on its device."""
    if isinstance(graph, SimplicialComplex):
        if weight is not None:
            raise ValueError(
                "a complex brings its own weights; leave edge_weight out, and pass batch by name"
            )
        return to_device(weights_of(graph).of_edges(), s.device, s.dtype)
    if weight is None and is_sparse(graph):
        return _weights_like(_entries(graph)[1], "adjacency", s)
    if weight is None:
        raise ValueError(
            "edge_weight is missing; pass data.simplicial_edge_weight, from AddSimplicialLaplacian"
        )
    if not isinstance(weight, Tensor) or weight.shape != (num_edges,):
        weight = check_weight(weight, "edge_weight", num_edges)
    return _weights_like(weight, "edge_weight", s)


def _entries(matrix: Tensor) -> tuple[Tensor, Tensor]:
    """The indices and values of the matrix or its transpose, whichever keeps the order of the values."""
    with untransformed(matrix):
        matrix = matrix.t() if matrix.layout == torch.sparse_csc else matrix
        matrix = (matrix if matrix.layout == torch.sparse_coo else matrix.to_sparse_coo()).coalesce()
        return matrix.indices(), matrix.values()


def _weights_like(weight: Tensor, name: str, s: Tensor) -> Tensor:
    weight = weight if weight.is_complex() else to_device(weight, s.device, s.dtype)
    if (values := readable(weight)) is not None:
        check_weight(values.flatten(), name, values.numel())
    return weight


def _describe(value: Any) -> str:
    if isinstance(value, Tensor):
        return f"a {value.dtype} tensor of shape {list(value.shape)}"
    return f"a {type(value).__name__}"
