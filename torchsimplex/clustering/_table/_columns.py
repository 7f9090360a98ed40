"""Read a table of node features, and tell the type and the scale of each column from its values."""

import math
import numbers
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from torch import Tensor

from torchsimplex._runtime import warn
from torchsimplex.clustering._table._matrix import (
    COLUMNS_TO_BE_MISSING,
    Scaling,
    as_matrix,
    refuse_first,
    stored,
    to_csr,
)
from torchsimplex.complex import is_pandas

WIDE = 64  # A table with more columns holds words or an embedding, whose columns mean little one by one.
SAMPLE = 30_000  # More rows no longer improve a centre or a quantile.
# Leaves room for exceptions: zeros in a numeric column amid words, misplaced known nodes, or spare places.
NEARLY_ALL = 0.9


class Table(NamedTuple):
    x: Tensor  # [N, F], dense or CSR: the numeric columns with NaN for missing cells, then dummies for text.
    scaling: Scaling
    # The same by type, unless the table is wide: standardized [N, F] numbers, and levels from 0 or -1.
    numbers: Tensor
    categories: list[np.ndarray]


def read_table(features: Any, num_nodes: int) -> Table:
    names = list(getattr(features, "columns", []))
    features, texts = _split_text(features)
    x = as_matrix(features, num_nodes, "features").detach().cpu()
    if stored(x).isinf().any():
        refuse_first(x, stored(x).isinf(), "features", "make it finite, or NaN if the value is missing")
    names, is_wide = names or list(range(x.shape[1])), x.shape[1] > WIDE
    x = x if is_wide else x.to_dense()
    identifiers = [j for j, levels in texts.items() if 2 * levels.max() > max((levels >= 0).sum(), 20)]
    identifiers += [
        j for j, values in zip(*_full_columns(x), strict=True) if _is_identifier(values, names[j])
    ]
    if identifiers:
        listed = ", ".join(repr(names[column]) for column in sorted(identifiers))
        warn(f"these columns of features look like identifiers, so they were left out: {listed}")
        x = as_matrix(_as_array(x) * ~np.isin(np.arange(x.shape[1]), identifiers), num_nodes, "features")
    texts_kept = [levels for column, levels in texts.items() if column not in identifiers]
    numeric, categories = ([], []) if is_wide else _typed(x.numpy())
    values = _normal_scale(x.numpy()[:, numeric]) if numeric else torch.zeros(num_nodes, 0)
    x = _with_dummies(x, texts_kept) if texts_kept else x
    return Table(*_scaled(x), values, [] if is_wide else categories + texts_kept)


def _split_text(features: Any) -> tuple[Any, dict[int, np.ndarray]]:
    """The table with zeros in its columns of text, and the levels of those."""
    columns = []
    if is_pandas(features):
        frame = features.to_frame() if features.ndim == 1 else features
        columns = [_cells_of(series) for _, series in frame.items()]
    elif not isinstance(features, Tensor) and not hasattr(features, "toarray"):
        with suppress(ValueError):  # Rows of unequal length are refused later.
            if (array := np.asarray(features)).dtype.kind in "OSU" and array.ndim in (1, 2):
                columns = list(np.asarray(features, dtype=object).reshape(len(array), -1).T)
    if not columns:
        return features, {}
    x, texts = np.zeros((len(columns[0]), len(columns))), {}
    for column, cells in enumerate(columns):
        is_given = ~np.fromiter(map(_is_missing, cells), bool) if cells.dtype == object else ~np.isnan(cells)
        kinds = set(map(type, cells[is_given])) if cells.dtype == object else set()
        if any(issubclass(kind, list | dict | np.ndarray | Tensor) for kind in kinds):
            raise TypeError(f"column {column} of features has several values in a cell; give each a column")
        if all(issubclass(kind, numbers.Number | np.bool_) for kind in kinds):
            x[:, column] = np.where(is_given, cells, np.nan)
        else:
            texts[column] = np.full(len(cells), -1)
            texts[column][is_given] = np.unique(cells[is_given].astype(str), return_inverse=True)[1]
    return x, texts


def _is_missing(cell: Any) -> bool:
    return not cell if isinstance(cell, str) else str(cell) in ("None", "nan", "<NA>", "NaT")


def _cells_of(series: Any) -> np.ndarray:
    """A column of a data frame as floats, or as objects. Times are numbers, and categories are text."""
    if series.dtype.kind in "mM":
        series = (series - series.min()).dt.total_seconds()
    if series.dtype.kind in "biuf":
        return series.to_numpy(float, na_value=np.nan)
    cells = series.astype(str) if series.dtype.name == "category" else series
    return cells.astype(object).where(series.notna(), None).to_numpy()


def _is_identifier(values: np.ndarray, name: Any) -> bool:
    """Whole numbers that never repeat, though in their range ten repeats were due, or that are named so."""
    first = values[:100][~np.isnan(values[:100])]  # These spare most columns the sorting.
    if (values[:SAMPLE] % 1 > 0).any() or len(np.unique(first)) < len(first):
        return False
    values = np.sort(values[~np.isnan(values)])
    if len(values) < 2 or not (gaps := np.diff(values)).all():
        return False
    is_named = str(name).lower().replace(" ", "_").split("_")[-1] == "id"
    return is_named or len(values) ** 2 * gaps.min() > 20 * gaps.sum()


def _typed(x: np.ndarray) -> tuple[list[int], list[np.ndarray]]:
    """The columns of numbers, and the categories. Adjacent dummies are joined into their category."""
    numeric, categories, is_open = [], list[np.ndarray](), False
    # A column may hold the codes of a category if it has no more values than a histogram has bins (Sturges).
    most = max(min(math.ceil(math.log2(len(x))) + 1, len(x) // 3), 2)
    for column, values in enumerate(x.T):
        # A few rows spare most columns of numbers the sorting.
        levels = np.unique(values if len(np.unique(values[:100])) <= most + 1 else values[:100])
        levels = levels[~np.isnan(levels)]
        if len(levels) > most:
            numeric.append(column)
        elif len(levels) > 1:
            codes = np.where(np.isnan(values), -1, np.searchsorted(levels, values))
            if len(levels) == 2 and is_open and (categories[-1][codes == 1] <= 0).all():
                categories[-1][codes == 1] = categories[-1].max() + 1
            else:
                categories.append(codes)
            is_open = len(levels) == 2
    return numeric, categories


def _normal_scale(x: np.ndarray) -> Tensor:
    """Standardized numbers, with NaN kept. Counts, and whatever else has a long right tail, are logged."""
    low, middle, high = np.nanquantile(x[:: math.ceil(len(x) / SAMPLE)], [0.05, 0.5, 0.95], axis=0)
    # An exponential distribution has the ratio 3.6, and a log-normal one 5.2.
    if (is_skewed := (high - middle > 4 * (middle - low)) & ~(x < 0).any(axis=0)).any():
        x, skewed = x.copy(), x[:, is_skewed]
        x[:, is_skewed] = np.log(skewed + np.where(skewed > 0, skewed, np.inf).min(axis=0))
    values = cast(Tensor, _standardized(x, False).apply(torch.from_numpy(x))[0]).float()
    # The farthest rows are drawn in, or a single outlier would be worth a cluster.
    lengths = values.norm(dim=1, keepdim=True).clamp_min(1e-12)
    values *= (float(np.quantile(lengths.numpy(), 0.995, method="lower")) / lengths).clamp_max(1)
    return values.masked_fill_(torch.from_numpy(np.isnan(x)), torch.nan)


def _scaled(x: Tensor) -> tuple[Tensor, Scaling]:
    """Words get TF-IDF and stay sparse. Numbers are standardized, also amid words or dummies."""
    size, width = x.shape
    if width <= WIDE or 2 * int(stored(x).count_nonzero()) >= _rows_set(x) * width:
        x = x.to_dense()  # At this density the dense form is no larger.
        return x, _standardized(x.numpy(), width >= COLUMNS_TO_BE_MISSING)
    x = to_csr(x)
    is_set = x.values().abs() > 0
    columns, values = x.col_indices()[is_set].long(), x.values()[is_set].double()
    counts = torch.bincount(columns, minlength=width)
    unit = torch.bincount(columns, values.abs(), width).double() / counts.clamp_min(1) + (counts == 0)
    full, cells = _full_columns(x)
    centre, weight, standard = torch.zeros_like(unit), (counts > 0).double() / 2, _standardized(cells.T, True)
    weight[full] = standard.weight
    if 20 * counts[full][standard.weight == 1].sum() <= len(values):  # Mere frequent words.
        return x, Scaling(centre, unit, (1 + ((1 + size) / (1 + counts.double())).log()) * (weight > 0), True)
    centre[full], unit[full] = standard.centre, standard.unit
    return x, Scaling(centre, unit, weight, False)


def _standardized(x: np.ndarray, skips_zero_rows: bool) -> Scaling:
    """A unit is the range of 90% of the values, about three deviations. Half of it parts a yes from a no."""
    lowest, highest = np.fmin.reduce(x, axis=0).astype(float), np.fmax.reduce(x, axis=0).astype(float)
    varies = lowest < highest
    centre, unit, weight = np.nan_to_num(lowest), np.ones(len(varies)), np.zeros(len(varies))
    rows = np.flatnonzero(((x != 0) & varies).any(axis=1) | (not skips_zero_rows))
    if len(rows) > SAMPLE:
        rows = np.random.default_rng(0).choice(rows, SAMPLE, replace=False)
    for column in np.flatnonzero(varies):
        values, ends = x[rows, column].astype(float), (lowest[column], highest[column])
        values = ends if np.isnan(values).all() else values[~np.isnan(values)]
        is_binary = np.isin(values, ends).all()
        low, high = np.quantile(values, [0.05, 0.95])
        low, high = ends if is_binary or low == high else (low, high)
        centre[column], unit[column] = np.clip(values, low, high).mean(), high - low
        weight[column] = 0.5 if is_binary else 1
    return Scaling(torch.from_numpy(centre), torch.from_numpy(unit), torch.from_numpy(weight), False)


def _rows_set(x: Tensor) -> int:
    return int((x.crow_indices().diff() if x.is_sparse_csr else x.any(dim=1)).count_nonzero())


def _full_columns(x: Tensor) -> tuple[np.ndarray, np.ndarray]:
    """The columns that are seldom zero, and the cells of each."""
    cells = _as_array(x)
    full = np.flatnonzero((cells != 0).sum(axis=0) >= max(NEARLY_ALL * _rows_set(x), 1))
    cells = cells if len(full) == x.shape[1] else cells[:, full]
    return full, (cells.toarray() if x.is_sparse_csr else cells).T


def _with_dummies(x: Tensor, categories: list[np.ndarray]) -> Tensor:
    from scipy.sparse import csr_array, hstack

    parts = [_as_array(to_csr(x))]
    for levels in categories:
        rows = np.flatnonzero(levels >= 0)
        parts.append(csr_array((np.ones(len(rows)), (rows, levels[rows])), (len(x), levels.max() + 1)))
    return as_matrix(hstack(parts), len(x), "features")


def _as_array(x: Tensor) -> Any:
    if not x.is_sparse_csr:
        return x.numpy()
    from scipy.sparse import csr_array

    return csr_array((x.values().numpy(), x.col_indices().numpy(), x.crow_indices().numpy()), x.shape)
