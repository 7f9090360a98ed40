"""A symmetric sparse matrix as plain CSR arrays: its pattern, and a product that differentiates to any order.

``torch.compile`` and ``torch.export`` trace neither sparse tensors nor shapes that depend on data. For them
the arrays are padded to twice the number of edges, and the steps that look inside are custom operators. A
product with arrays that are not padded never waits for the device.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from scipy.sparse import csr_array
from torch import Tensor

from torchsimplex._runtime import bag_product, sampled_dot
from torchsimplex.complex import symmetric_pattern
from torchsimplex.nn._inputs import check_range
from torchsimplex.nn._modes import has_values, is_transformed

_DEVICES_WITH_BAGS = ("cpu", "cuda")
_GATHERED_AT_ONCE = 2**22  # On other devices, this bounds the memory of a product.


class Pattern(NamedTuple):
    """CSR arrays, and the ``entries`` and ``shares`` of ``symmetric_pattern``."""

    indptr: Tensor
    columns: Tensor
    entries: Tensor
    shares: Tensor
    is_padded: bool


def pattern_of(edge_index: Tensor, num_nodes: int, mirror: bool) -> Pattern:
    if has_values(edge_index):
        return Pattern(*_exact_pattern(edge_index, num_nodes, mirror), False)
    indptr, columns, entries, shares = _pattern(edge_index, num_nodes, mirror)
    return Pattern(indptr, columns, entries, shares, True)


def multiply(indptr: Tensor, columns: Tensor, values: Tensor, x: Tensor, is_padded: bool = False) -> Tensor:
    """The product with ``[N, K]`` values. The matrix must be symmetric, as it stands for its transpose."""
    if has_values(x) and not (values.requires_grad or x.requires_grad):
        return _product(indptr, columns, values, x, is_padded)  # Spares the operator's dispatch.
    if not is_transformed():
        return _multiply(indptr, columns, values, x, is_padded)
    # Custom operators have no forward mode, so this takes torch's own, at O(nnz K) memory.
    rows = torch.searchsorted(indptr[1:-1], torch.arange(columns.shape[0], device=x.device), right=True)
    return _gathered_product(rows, columns, values, x)


def _gathered_product(rows: Tensor, columns: Tensor, values: Tensor, x: Tensor) -> Tensor:
    return torch.zeros_like(x).index_add(0, rows, values[:, None] * x.index_select(0, columns.long()))


def _exact_pattern(edge_index: Tensor, num_nodes: int, mirror: bool) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    check_range(edge_index, "edge_index", num_nodes)
    if found := _undirected_pattern(edge_index, num_nodes):
        return found
    (rows, columns), entries, shares = symmetric_pattern(edge_index, num_nodes, mirror)
    indptr = torch.bincount(rows + 1, minlength=num_nodes + 1).cumsum(0)
    return indptr, columns.int(), entries, shares


@torch.library.custom_op("torchsimplex::pattern", mutates_args=())
def _pattern(edge_index: Tensor, num_nodes: int, mirror: bool) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    indptr, columns, entries, shares = _exact_pattern(edge_index, num_nodes, mirror)
    return indptr, torch.nn.functional.pad(columns, (0, edge_index.numel() - len(columns))), entries, shares


def _undirected_pattern(edge_index: Tensor, num_nodes: int) -> Any:
    """A list with each edge once in each direction, as is usual in PyG, needs grouping but no merging.

    For the CPU, where SciPy groups several times faster than torch sorts, and a branch costs no wait.
    """
    if not edge_index.is_cpu or type(edge_index) is not Tensor:
        return None
    starts, ends = edge_index.numpy()
    if starts.sum() != ends.sum():
        return None
    places = np.arange(len(starts))
    edges = csr_array((places, (starts, ends)), (num_nodes, num_nodes))
    reverses = edges.tocsc()
    if edges.nnz < len(places) or not np.array_equal(edges.indices, reverses.indices):
        return None
    entries = np.empty((2, len(places)), np.int64)
    entries[0, edges.data], entries[1, reverses.data] = places, places
    indptr, columns, shares = edges.indptr.astype(np.int64), edges.indices.astype(np.int32), starts != ends
    return tuple(map(torch.from_numpy, (indptr, columns, entries, shares * np.float32(0.5))))


@_pattern.register_fake
def _(edge_index: Tensor, num_nodes: int, mirror: bool) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    new, num_edges = edge_index.new_empty, edge_index.shape[1]
    columns, shares = new(2 * num_edges, dtype=torch.int32), new(num_edges, dtype=torch.float32)
    return new(num_nodes + 1), columns, new(2, num_edges), shares


def _product(indptr: Tensor, columns: Tensor, values: Tensor, x: Tensor, is_padded: bool = True) -> Tensor:
    used, x = int(indptr[-1]) if is_padded else len(columns), x.detach().contiguous()
    if not used or not x.numel():
        return torch.zeros_like(x)
    columns, values = columns[:used], values.detach()[:used].contiguous()
    if x.device.type in _DEVICES_WITH_BAGS:
        return bag_product(indptr, columns, values, x)
    product, step = torch.zeros_like(x), max(_GATHERED_AT_ONCE // x.shape[1], 1)
    rows = torch.repeat_interleave(indptr.diff(), output_size=used)
    for part in zip(rows.split(step), columns.split(step), values.split(step), strict=True):
        product += _gathered_product(*part, x)
    return product


# Programs that were exported with release 0.2.0 call it without ``is_padded``.
_multiply = torch.library.custom_op("torchsimplex::multiply", _product, mutates_args=())


@_multiply.register_fake
def _(indptr: Tensor, columns: Tensor, values: Tensor, x: Tensor, is_padded: bool = True) -> Tensor:
    return x.new_empty(x.shape)


@torch.library.custom_op("torchsimplex::sample", mutates_args=())
def _sample(indptr: Tensor, columns: Tensor, left: Tensor, right: Tensor, is_padded: bool = True) -> Tensor:
    """The entries of ``left @ right.T`` on the pattern."""
    rows = torch.repeat_interleave(indptr.diff(), output_size=None if is_padded else len(columns))
    dots = sampled_dot(rows, columns[: len(rows)], left.contiguous(), right.contiguous())
    return torch.nn.functional.pad(dots, (0, len(columns) - len(rows)))


@_sample.register_fake
def _(indptr: Tensor, columns: Tensor, left: Tensor, right: Tensor, is_padded: bool = True) -> Tensor:
    return left.new_empty(columns.shape)


def _save_inputs(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
    *tensors, ctx.is_padded = inputs
    ctx.save_for_backward(*tensors)


def _multiply_backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
    indptr, columns, values, x = ctx.saved_tensors
    of_values = _sample(indptr, columns, grad, x, ctx.is_padded) if ctx.needs_input_grad[2] else None
    of_x = _multiply(indptr, columns, values, grad, ctx.is_padded) if ctx.needs_input_grad[3] else None
    return None, None, of_values, of_x, None


def _sample_backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
    # The values come from edge weights that enter both directions alike, so ``grad`` is symmetric too.
    indptr, columns, left, right = ctx.saved_tensors
    of_left = _multiply(indptr, columns, grad, right, ctx.is_padded) if ctx.needs_input_grad[2] else None
    of_right = _multiply(indptr, columns, grad, left, ctx.is_padded) if ctx.needs_input_grad[3] else None
    return None, None, of_left, of_right, None


_multiply.register_autograd(_multiply_backward, setup_context=_save_inputs)
_sample.register_autograd(_sample_backward, setup_context=_save_inputs)
