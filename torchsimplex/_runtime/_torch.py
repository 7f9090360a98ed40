"""Glue for torch: devices without float64, code that must stay on the CPU, and unchecked sparse tensors."""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np
import torch
from torch import Tensor

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_WITHOUT_FLOAT64 = frozenset({"mps"})
CACHED_VALUES = 2**18  # So many at a time stay in the cache.


def dtype_on(device: torch.device | str, dtype: torch.dtype) -> torch.dtype:
    """``dtype``, or float32 in place of a float64 that ``device`` lacks."""
    is_missing = dtype == torch.float64 and torch.device(device).type in _WITHOUT_FLOAT64
    return torch.float32 if is_missing else dtype


def to_device(tensor: Tensor, device: torch.device | str, dtype: torch.dtype | None = None) -> Tensor:
    """Like ``tensor.to(device, dtype)``, but no float64 ever reaches a device that lacks it."""
    dtype = dtype_on(device, dtype or tensor.dtype)
    if dtype_on(tensor.device, dtype) != dtype:
        return tensor.to(device).to(dtype)
    return tensor.to(dtype).to(device)


def untraced(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Run ``function`` outside ``torch.compile``, and with the CPU as the default device.

    ``torch.compiler.disable`` alone would cost every user the import of the compiler.
    """

    def on_cpu(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        # A device context slows every torch call, and older torch.get_default_device does not see one.
        if torch.empty(0).is_cpu:
            return function(*args, **kwargs)
        with torch.device("cpu"):
            return function(*args, **kwargs)

    hidden: list[Callable[Parameters, Result]] = []

    @functools.wraps(function)
    def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        if "torch._dynamo" not in sys.modules:
            return on_cpu(*args, **kwargs)
        if not hidden:
            hidden.append(torch.compiler.disable(on_cpu))
        return hidden[0](*args, **kwargs)

    return call


@functools.cache
def _spend_beta_warning() -> None:
    # Torch warns once a process that CSR is in beta, which tells our users nothing.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        torch.zeros(1, 1).to_sparse_csr()


def csr(indptr: Tensor, indices: Tensor, values: Tensor, shape: tuple[int, int]) -> Tensor:
    _spend_beta_warning()
    dtype = torch.int32 if max(len(values), shape[1]) < 2**31 else torch.int64  # MKL would convert each time.
    return torch.sparse_csr_tensor(
        indptr.to(dtype), indices.to(dtype), values, shape, device=values.device, check_invariants=False
    )


def bag_product(indptr: Tensor, columns: Tensor, values: Tensor, x: Tensor) -> Tensor:
    """A CSR product as weighted bags of rows: fast in float32, and differentiable once in both factors."""
    offsets = indptr.to(torch.int32 if len(values) < 2**31 else torch.int64)
    return torch.nn.functional.embedding_bag(
        columns.to(offsets.dtype),
        x.contiguous(),
        offsets,
        mode="sum",
        per_sample_weights=values.contiguous(),
        include_last_offset=True,
    )


def product_with(indptr: np.ndarray, columns: np.ndarray, values: np.ndarray) -> Callable[[Tensor], Tensor]:
    """The float32 product with a CSR matrix."""
    arrays = indptr, columns, np.asarray(values, np.float32)
    return functools.partial(bag_product, *map(torch.from_numpy, arrays))


def coo(index: Tensor, values: Tensor, shape: tuple[int, int], is_sorted: bool = False) -> Tensor:
    """A coalesced COO tensor. ``is_sorted`` promises row-major order without repeats."""
    index = index.to(values.device, torch.int64)
    matrix = torch.sparse_coo_tensor(
        index, values, shape, device=values.device, check_invariants=False, is_coalesced=is_sorted
    )
    return matrix if is_sorted else matrix.coalesce()


def sampled_dot(rows: Tensor, columns: Tensor, left: Tensor, right: Tensor) -> Tensor:
    """The entries ``(rows, columns)`` of ``left @ right.T``, in memory that does not grow with both sizes."""
    step = max(CACHED_VALUES // max(left.shape[1], 1), 1)
    dots = left.new_empty(len(rows))
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        dots[part] = (left.index_select(0, rows[part]) * right.index_select(0, columns[part])).sum(dim=1)
    return dots
