"""Build torch sparse tensors from indices that are already known to be valid."""

import functools
import warnings

import torch
from torch import Tensor

CACHED_VALUES = 2**18  # So many at a time stay in the cache.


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
