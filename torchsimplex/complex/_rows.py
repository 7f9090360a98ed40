"""Ragged rows of integers: grouping, sorting and searching. Two 32-bit fields pack into one int64 key."""

import numpy as np

from torchsimplex._jit import Kernel, thread_map

LOW_BITS = 2**32 - 1
# Above this length one call to NumPy's vectorized sort beats an insertion sort, overhead included.
_SHORT_ROW = 64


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
    return ((np.bincount(labels) > 0).cumsum(dtype=np.int32) - 1)[labels]


@Kernel
def _group(rows: np.ndarray, values: np.ndarray, indptr: np.ndarray, grouped: np.ndarray) -> None:
    # Shifted by one place, the counts become cursors and end up as the row boundaries.
    for row in rows:
        indptr[row + 2] += 1
    for row in range(2, len(indptr)):
        indptr[row] += indptr[row - 1]
    for position in range(len(rows)):
        cursor = rows[position] + 1
        grouped[indptr[cursor]] = values[position]
        indptr[cursor] += 1


def group_by_row(rows: np.ndarray, values: np.ndarray, num_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable counting sort of ``values`` by ``rows``: ``(indptr, grouped)``."""
    indptr, grouped = np.zeros(num_rows + 2, np.int64), np.empty_like(values)
    _group(rows.astype(np.int32, copy=False), values, indptr, grouped, work=len(rows) + num_rows)
    return indptr[:-1], grouped


@Kernel
def _sort_short_rows(
    first: int, end: int, starts: np.ndarray, stops: np.ndarray, keys: np.ndarray, unsorted: np.ndarray
) -> None:
    for row in range(first, end):
        start, stop = starts[row], stops[row]
        for position in range(start + 1, stop):
            key = keys[position]
            if keys[position - 1] <= key:
                continue
            if stop - start > _SHORT_ROW:
                unsorted[row] = True
                break
            for slot in range(start, position):  # Free of branches, which random keys would mispredict.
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


@Kernel
def _find(
    first: int,
    end: int,
    indptr: np.ndarray,
    keys: np.ndarray,
    rows: np.ndarray,
    wanted: np.ndarray,
    found: np.ndarray,
) -> None:
    for query in range(first, end):
        low, length = indptr[rows[query]], indptr[rows[query] + 1] - indptr[rows[query]]
        while length > 1:
            half = length >> 1
            low += half * (keys[low + half] <= wanted[query])
            length -= half
        found[query] = low if length == 1 and keys[low] == wanted[query] else -1


def find_in_rows(indptr: np.ndarray, keys: np.ndarray, rows: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The position of each ``wanted`` key within its sorted row, or -1."""
    found = np.empty(len(rows), np.int64)
    rows, wanted = np.ascontiguousarray(rows, np.int32), np.ascontiguousarray(wanted, keys.dtype)
    _find.over_range(len(rows), indptr, keys, rows, wanted, found, work=4 * len(rows))
    return found
