"""A matrix of node features in torch: its checks, and the map that puts its columns on one scale."""

from typing import Any, NamedTuple, NoReturn

import numpy as np
import torch
from torch import Tensor

from torchsimplex._runtime import bag_product, csr

_FARTHEST = 3.0  # Ten units. Beyond it an outlier would take an axis for itself.
COLUMNS_TO_BE_MISSING = 8  # With fewer columns, a row of zeros is a value like any other.


def check_features(x: Any, num_nodes: int, name: str = "features") -> Tensor:
    """``x`` as a finite, floating ``[N, F]`` tensor, dense or CSR, that keeps its device and gradient."""
    x = as_matrix(x, num_nodes, name)
    if not is_finite(x):
        refuse_first(x, ~stored(x).isfinite(), name, "fill in missing values, as with their column's mean")
    return x


def as_matrix(x: Any, num_nodes: int, name: str) -> Tensor:
    """``check_features``, but without a look at the values."""
    x = _as_tensor(x, name)
    x = x.to_dense()[:, None] if x.dim() == 1 else x
    if x.dim() != 2 or len(x) != num_nodes or not x.shape[1]:
        hint = "pass its transpose" if x.shape[1:] == (num_nodes,) else "order them as X.node_ids"
        hint = "flatten each node's values" if x.dim() > 2 else hint
        raise ValueError(
            f"{name} must have shape [{num_nodes}, F], one row for each node, but has shape "
            f"{list(x.shape)}; {hint}"
        )
    if x.is_complex():
        raise TypeError(f"{name} must be real, but has dtype {x.dtype}")
    x = x.to_dense() if x.layout == torch.sparse_coo and x.dense_dim() else x  # Its rows are dense anyway.
    x = x if x.layout == torch.strided else to_csr(x)
    return x.to(torch.promote_types(x.dtype, torch.float32))


def stored(x: Tensor) -> Tensor:
    return (x.values() if x.is_sparse_csr else x).detach()


def is_finite(x: Tensor) -> Tensor:
    values = stored(x)
    return torch.stack(torch.aminmax(values) if values.numel() else [values.sum()]).isfinite().all()


def refuse_first(x: Tensor, is_bad: Tensor, name: str, hint: str) -> NoReturn:
    first = is_bad.nonzero()[0].tolist()
    row, column = (int(index[first[0]]) for index in _entries(x)[:2]) if x.is_sparse_csr else first
    raise ValueError(f"{name}[{row}, {column}] is {stored(x)[tuple(first)].item()}; {hint}")


def _as_tensor(x: Any, name: str) -> Tensor:
    if isinstance(x, Tensor):
        return x
    if hasattr(x, "tocsr") and x.ndim == 2:
        matrix = x.tocsr(copy=True)
        matrix.sum_duplicates()
        indptr, columns = map(torch.from_numpy, (matrix.indptr, matrix.indices))
        return csr(indptr, columns, _as_tensor(matrix.data, name), matrix.shape)
    try:
        array = np.asarray(x.toarray() if hasattr(x, "toarray") else x)
        if array.dtype.kind in "SUMm":
            raise TypeError(f"its dtype is {array.dtype}")
        array = np.where(x.mask, np.nan, array) if np.ma.is_masked(x) else array
        is_usable = array.dtype in (np.float32, np.float64, np.complex64, np.complex128)
        return torch.from_numpy(np.require(array, None if is_usable else np.float64, ["C", "W"]))
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"{name} must be a table of numbers, dense or sparse ({error}); only cluster() takes text"
        ) from None


class Scaling(NamedTuple):
    """``weight * asinh((x - centre) / unit)`` in each column, and 0 for NaN. Unused columns have weight 0."""

    centre: Tensor
    unit: Tensor
    weight: Tensor
    is_bag: bool  # Of words: it has no centre, and its rows are scaled to unit length.

    def apply(self, x: Tensor) -> tuple[Tensor | tuple[Tensor, ...], Tensor, Tensor]:
        """The scaled table less a row that keeps it sparse, that row, and which nodes have features.

        A sparse table comes as its CSR parts. Unlike a tensor, they pass gradients on at no extra memory.
        """
        is_narrow, base = x.shape[1] < COLUMNS_TO_BE_MISSING, stored(x).new_zeros(x.shape[1])
        if x.is_sparse_csr:
            rows, columns, values = _entries(x)
            is_set = (values.abs() > 0) & (self.weight > 0)[columns]
            has_features = (values.new_zeros(len(x)).index_add(0, rows, is_set.to(values)) > 0) | is_narrow
            base = self._scale(base, slice(None))
            values = (self._scale(values, columns) - base[columns]) * has_features[rows]
            if self.is_bag:
                squares = values.new_zeros(len(x)).index_add(0, rows, values.square())
                values = values * squares.clamp_min(1e-24).rsqrt().index_select(0, rows)
            return (x.crow_indices(), columns, values), base, has_features
        has_features = (~x.isnan() & ((x != 0) | is_narrow) & (self.weight > 0)).any(dim=1)
        table = torch.empty_like(x)
        for start in range(0, len(x), step := max(2**22 // x.shape[1], 1)):  # Keeps the temporaries small.
            table[start : start + step] = self._scale(x[start : start + step], slice(None))
        table = table.mul_(has_features[:, None])
        return torch.nn.functional.normalize(table, dim=1) if self.is_bag else table, base, has_features

    def project(self, x: Tensor, matrix: Tensor, offset: Tensor) -> Tensor:
        """``table @ matrix + offset`` for the nodes that have features, and differentiable in all three."""
        table, base, has_features = self.apply(x)
        if isinstance(table, Tensor):
            product = table.to(matrix.dtype) @ matrix
        else:
            product = bag_product(table[0], table[1], table[2].to(matrix.dtype), matrix)
        return product + (offset + base.to(matrix.dtype) @ matrix) * has_features[:, None]

    def _scale(self, values: Tensor, columns: Tensor | slice) -> Tensor:
        centre, unit, weight = (each.to(values.dtype)[columns] for each in self[:3])
        return weight * ((values - centre) / unit).asinh().clamp(-_FARTHEST, _FARTHEST).nan_to_num()


def _entries(x: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    return torch.repeat_interleave(x.crow_indices().diff()), x.col_indices(), x.values()


def to_csr(x: Tensor) -> Tensor:
    if x.is_sparse_csr:
        return x
    x = x.to_sparse_coo().coalesce()
    rows, columns = x.indices()
    indptr = torch.nn.functional.pad(torch.bincount(rows, minlength=len(x)).cumsum(0), (1, 0))
    return csr(indptr, columns, x.values(), (len(x), x.shape[1]))
