"""Turn users' node ids into indices."""

import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from torch import Tensor

from torchsimplex._graph import offsets
from torchsimplex._runtime import to_numpy

NodeIds = Sequence[Hashable] | None

_PLAIN_COLLECTIONS = {list, tuple, set, frozenset}


def _plain(value: Any) -> Any:
    # Tensors hash by identity, so equal ids would become different nodes.
    return value.tolist() if isinstance(value, Tensor | np.ndarray | np.generic) else value


def plain_ids(ids: Iterable[Any]) -> list[Any]:
    """``ids``, with NumPy's and torch's scalars as Python's."""
    ids = list(ids)
    is_plain = not any(issubclass(kind, Tensor | np.generic) for kind in set(map(type, ids)))
    return ids if is_plain else list(map(_plain, ids))


def is_pandas(table: Any) -> bool:
    return hasattr(table, "iloc")


def has_default_index(table: Any) -> bool:
    """Whether the rows of a frame or a series are merely numbered."""
    index = table.index
    return index.name is None and index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def row_names(table: Any) -> list[Any] | None:
    """The index of a frame, if it names the rows."""
    if is_pandas(table) and table.index.is_unique and not has_default_index(table):
        return table.index.tolist()
    return None


def flatten(simplices: Iterable[Iterable[Hashable]]) -> tuple[np.ndarray, list[Any]]:
    """The ``indptr`` and the concatenated ids of ``simplices``."""
    rows = list(simplices.values() if isinstance(simplices, dict) else _plain(simplices))
    if not set(map(type, rows)) <= _PLAIN_COLLECTIONS:
        rows = list(map(_plain, rows))
        if strays := [row for row in rows if isinstance(row, str | bytes) or not isinstance(row, Iterable)]:
            raise TypeError(
                f"each simplex must be a collection of node ids, as in [[0, 1, 2]], not {strays[0]!r}"
            )
        rows = list(map(list, rows))
    ids = plain_ids(chain.from_iterable(rows))
    return offsets(np.fromiter(map(len, rows), np.int64, len(rows))), ids


def distinct_ids(ids: Iterable[Hashable]) -> list[Any]:
    """The distinct ids: sorted where they can be, else in order of first appearance."""
    try:
        distinct: list[Any] = list(dict.fromkeys(ids))
    except TypeError as error:
        raise TypeError(f"node ids must be hashable, such as numbers, text or tuples: {error}") from None
    if not set(map(type, distinct)) <= {int, str} and any(node is None or node != node for node in distinct):
        raise ValueError("a node id is None or NaN; remove the missing values from the simplices")
    if set(map(type, distinct)) == {str}:  # The order must not depend on how accents were encoded.
        return sorted(distinct, key=partial(unicodedata.normalize, "NFC"))
    with suppress(TypeError):
        distinct = sorted(distinct)
    return distinct


def indices_of(ids: Sequence[Hashable], node_ids: Sequence[Hashable]) -> np.ndarray:
    index_of = dict(zip(node_ids, range(len(node_ids)), strict=True))
    try:
        return np.fromiter(map(index_of.__getitem__, ids), np.int64, len(ids))
    except KeyError as error:
        raise ValueError(f"the node {error} is unknown; use the ids that the nodes were given") from None


def as_indices(ids: Sequence[Any]) -> np.ndarray:
    """Ids that have to be indices already."""
    indices = to_numpy(ids) if len(ids) else np.empty(0, np.int64)
    if indices.ndim != 1 or indices.dtype.kind not in "iu":
        raise TypeError("node ids must be 0-based integers here; to use other ids, leave out num_nodes")
    return indices.astype(np.int64)


class LentIds(list[Any]):
    """A copy of the ids that notes when it is edited.

    Until then a complex hands out the same one, so that ``X.node_ids[i]`` in a loop copies nothing.
    """

    is_edited = False

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return list, (), None, iter(self)


def _noting(name: str) -> Any:
    def edit(ids: LentIds, *args: Any, **kwargs: Any) -> Any:
        ids.is_edited = True
        return getattr(list, name)(ids, *args, **kwargs)

    return edit


_EDITS = "__setitem__ __delitem__ __iadd__ __imul__ append clear extend insert pop remove reverse sort"
for _name in _EDITS.split():
    setattr(LentIds, _name, _noting(_name))
