"""Ragged rows of integers: grouping, sorting and searching. Two 32-bit fields pack into one int64 key."""

import math
from typing import Any, NamedTuple

import numpy as np

from torchsimplex._runtime import Kernel, helper, thread_map

LOW_BITS = 2**32 - 1
# Above this length one call to NumPy's vectorized sort beats an insertion sort, overhead included.
_SHORT_ROW = 64
# Writes to more rows than this miss the cache, so they go to blocks of rows first, as in a radix sort.
_MOST_CACHED_ROWS = 2**18
_BLOCK_BITS = 12


class Rows(NamedTuple):
    """Row ``i`` is ``items[indptr[i] : indptr[i + 1]]``."""

    indptr: np.ndarray
    items: np.ndarray


class Csr(NamedTuple):
    """A sparse matrix as kernels take it. They unpack it first: in a loop, numba would count references."""

    indptr: np.ndarray  # int64
    indices: np.ndarray  # int32
    weights: np.ndarray  # float64


def offsets(lengths: np.ndarray) -> np.ndarray:
    """The ``indptr`` of rows with these lengths."""
    indptr = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=indptr[1:])
    return indptr


def lengths_of(indptr: np.ndarray) -> np.ndarray:
    return indptr[1:] - indptr[:-1]


def row_of_each(indptr: np.ndarray) -> np.ndarray:
    return np.arange(len(indptr) - 1, dtype=np.int32).repeat(lengths_of(indptr))


def renumber(labels: np.ndarray) -> np.ndarray:
    """Close the gaps between labels."""
    return ((np.bincount(labels) > 0).cumsum(dtype=np.int32) - 1).take(labels)


class Bins(NamedTuple):
    """Where ``put`` writes. While items are only counted, a stride of 0 sends them all to one spare place."""

    cursors: np.ndarray  # One for each block of ``2 ** shift`` rows.
    shift: int
    items: np.ndarray
    rows: np.ndarray  # Each item's row within its block.
    stride: int


def counting_sort(emit: Kernel, *source: Any, num_rows: int, work: float, dtype: Any = np.int64) -> Rows:
    """Group, in stable order, what the kernel ``emit(*source, bins)`` hands to ``put``.

    The kernel runs twice, to count and to place, so its items are never stored ungrouped.
    """
    shift = _BLOCK_BITS if num_rows > _MOST_CACHED_ROWS else 0
    # Shifted by one place, the counts become cursors and end up as the boundaries.
    bounds = np.zeros(math.ceil(num_rows / 2**shift) + 2, np.int64)
    emit(*source, Bins(bounds[2:], shift, np.empty(1, dtype), np.empty(1, np.uint16), 0), work=work)
    count = bounds.cumsum(out=bounds)[-1]
    blocks, rows = Rows(bounds[:-1], np.empty(count, dtype)), np.empty(count if shift else 1, np.uint16)
    emit(*source, Bins(bounds[1:], shift, blocks.items, rows, 1), work=work)
    if not shift:
        return blocks
    indptr = np.zeros(len(bounds) << shift, np.int64)
    longest = lengths_of(blocks.indptr).max()
    arguments = blocks, rows, indptr[1:]
    _split_blocks.over_rows(blocks.indptr, *arguments, work=work, scratch=lambda: (np.empty(longest, dtype),))
    return Rows(indptr[: num_rows + 1], blocks.items)


@helper
def put(bins: Bins, row: Any, item: Any) -> None:
    # With a branch in here, numba would count references to the arrays on every call.
    block = np.uint64(row >> bins.shift)
    cursor = bins.cursors[block]
    bins.items[np.uint64(cursor * bins.stride)] = item
    bins.rows[np.uint64(cursor * bins.stride * (bins.shift > 0))] = row & (2**_BLOCK_BITS - 1)
    bins.cursors[block] = cursor + 1


@Kernel
def _split_blocks(
    first: int, end: int, blocks: Rows, rows: np.ndarray, stops: np.ndarray, unsorted: np.ndarray
) -> None:
    """Group each block by its ``rows`` in place, and write where those end to the zeros ``stops``."""
    bounds, items = blocks
    for block in range(first, end):
        start, stop, first_row = bounds[block], bounds[block + 1], block << _BLOCK_BITS
        for position in range(start, stop):
            unsorted[position - start] = items[position]
            stops[first_row + rows[position]] += 1
        cursor = start
        for row in range(first_row, first_row + 2**_BLOCK_BITS):
            stops[row], cursor = cursor, cursor + stops[row]
        for position in range(start, stop):
            row = first_row + rows[position]
            items[stops[row]] = unsorted[position - start]
            stops[row] += 1


@Kernel
def _emit_values(row_of: np.ndarray, values: np.ndarray, bins: Bins) -> None:
    for position in range(len(row_of)):
        put(bins, row_of[position], values[position])


def group_by_row(row_of: np.ndarray, values: np.ndarray, num_rows: int) -> Rows:
    row_of, work = row_of.astype(np.int32, copy=False), len(row_of) + num_rows
    return counting_sort(_emit_values, row_of, values, num_rows=num_rows, dtype=values.dtype, work=work)


@Kernel
def _sort_short_rows(
    first: int, end: int, starts: np.ndarray, stops: np.ndarray, keys: np.ndarray, unsorted: np.ndarray
) -> None:
    for row in range(first, end):
        start, stop, in_order = starts[row], stops[row], starts[row] + 1
        while in_order < stop and keys[in_order - 1] <= keys[in_order]:
            in_order += 1
        if stop - start > _SHORT_ROW:
            unsorted[row] = in_order < stop
            continue
        # An insertion sort that is free of branches, which random keys would mispredict.
        for position in range(np.uint64(in_order), np.uint64(stop)):
            key = keys[position]
            for slot in range(np.uint64(start), np.uint64(position)):
                keys[slot], key = min(keys[slot], key), max(keys[slot], key)
            keys[position] = key


def sort_rows(indptr: np.ndarray, keys: np.ndarray, stops: np.ndarray | None = None) -> None:
    """Sort each row of int64 ``keys`` in place. With ``stops``, rows end there instead of at the next."""
    ends = indptr[1:] if stops is None else stops
    unsorted = np.zeros(len(ends), np.bool_)
    _sort_short_rows.over_rows(indptr, indptr, ends, keys, unsorted, work=2 * len(keys))
    if unsorted.any():
        spans = np.stack([indptr[:-1][unsorted], ends[unsorted]], axis=1)

        def sort_spans(part: np.ndarray) -> None:
            for start, stop in part.tolist():
                keys[start:stop].sort()

        thread_map(sort_spans, [spans[offset::4] for offset in range(4)], len(keys))


@Kernel
def _drop_repeats(indptr: np.ndarray, keys: np.ndarray, counts: np.ndarray) -> int:
    kept = start = 0
    for row in range(len(indptr) - 1):
        row_start, stop = kept, indptr[row + 1]
        for position in range(start, stop):
            if kept == row_start or keys[position] != keys[kept - 1]:
                keys[kept] = keys[position]
                kept += 1
            if len(counts):
                counts[kept - 1] += 1
        start, indptr[row + 1] = stop, kept
    return kept


def unique_rows(indptr: np.ndarray, keys: np.ndarray, count: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Sort rows and drop repeats, updating ``indptr`` in place: the keys, and on request their counts."""
    sort_rows(indptr, keys)
    counts = np.zeros(len(keys) if count else 0)
    kept = _drop_repeats(indptr, keys, counts, work=len(keys) + len(indptr))
    return keys[:kept], counts[:kept]


@helper
def locate(items: np.ndarray, start: Any, stop: Any, wanted: Any) -> Any:
    """Binary search, free of branches: the last position up to which the items are at most ``wanted``.

    Where there is none, that is ``start``.
    """
    length = stop - start
    while length > 1:
        half = length >> 1
        start += half * (items[start + half] <= wanted)
        length -= half
    return start


@Kernel
def _find(
    first: int, end: int, rows: Rows, row_of: np.ndarray, wanted: np.ndarray, found: np.ndarray
) -> None:
    indptr, items = rows
    for query in range(first, end):
        start, stop = indptr[row_of[query]], indptr[row_of[query] + 1]
        position = locate(items, start, stop, wanted[query])
        found[query] = position if start < stop and items[position] == wanted[query] else -1


def find_in_rows(rows: Rows, row_of: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The position of each ``wanted`` item within its sorted row, or -1."""
    found = np.empty(len(row_of), np.int64)
    row_of, wanted = np.ascontiguousarray(row_of, np.int32), np.ascontiguousarray(wanted, rows.items.dtype)
    _find.over_rows(range(len(row_of) + 1), rows, row_of, wanted, found, work=4 * len(row_of))
    return found
