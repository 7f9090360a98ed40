"""A graph's entries in an order that keeps a product within the cache.

Along CSR rows, a graph whose neighbours lie far apart reads its vector at random, and the ends of short rows
are mispredicted. A panel holds the entries of a block of rows, in square tiles and sorted by column: it reads
the vector in order, and writes only to its own block.
"""

from typing import NamedTuple

import numpy as np

from torchsimplex._graph._rows import Csr
from torchsimplex._runtime import Kernel

_MOST_BITS = 16
_ENTRIES_PER_STEP = 4  # An entry costs about a nanosecond, so threads pay later than in other kernels.


class _Tiles(NamedTuple):
    bits: int  # A tile has 2^bits rows and columns, which it numbers from 0.
    starts: np.ndarray  # By block of columns, then by panel.
    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray


class Panels:
    """A symmetric matrix. Its weights are float32 where that loses nothing."""

    def __init__(self, csr: Csr) -> None:
        size, count = len(csr.indptr) - 1, len(csr.indices)
        bits = min(max(size.bit_length() - 4, 0), _MOST_BITS)  # Eight panels or more, to share among threads.
        self._bounds = np.append(csr.indptr[: -1 : 1 << bits], count)
        num_panels, places = len(self._bounds) - 1, np.empty((2, count), np.uint16)
        for dtype in (np.float32, np.float64):
            starts, has_lost = np.zeros((num_panels, num_panels + 2), np.int64), np.zeros(1, np.bool_)
            self._tiles = _Tiles(bits, starts, places[0], places[1], np.empty(count, dtype))
            _deal.over_rows(self._bounds, csr, self._tiles, has_lost, work=2 * count)
            if not has_lost[0]:
                break

    def add_product(self, vector: np.ndarray, total: np.ndarray) -> None:
        """``total += A @ vector``."""
        work = len(self._tiles.rows) / _ENTRIES_PER_STEP
        _add_product.over_rows(self._bounds, self._tiles, vector, total, work=work)


@Kernel
def _deal(first: int, end: int, csr: Csr, tiles: _Tiles, has_lost: np.ndarray) -> None:
    # By symmetry, the rows of the matrix are its columns. A counting sort groups each block of them.
    (indptr, indices, given), (bits, starts, rows, columns, weights) = csr, tiles
    for block in range(first, end):
        low, high, cursors = block << bits, min(block + 1 << bits, len(indptr) - 1), starts[block]
        for entry in range(np.uint64(indptr[low]), np.uint64(indptr[high])):
            cursors[np.uint32((indices[entry] >> bits) + 2)] += 1
        cursors[0] = cursors[1] = indptr[low]
        for panel in range(2, len(cursors)):
            cursors[panel] += cursors[panel - 1]
        is_exact = True
        for column in range(low, high):
            for entry in range(np.uint64(indptr[column]), np.uint64(indptr[column + 1])):
                row = indices[entry]
                cursor = np.uint32((row >> bits) + 1)
                slot = np.uint64(cursors[cursor])
                cursors[cursor] += 1
                rows[slot], columns[slot], weights[slot] = row & (1 << bits) - 1, column - low, given[entry]
                is_exact &= weights[slot] == given[entry]
        if not is_exact:
            has_lost[0] = True


@Kernel
def _add_product(first: int, end: int, tiles: _Tiles, vector: np.ndarray, total: np.ndarray) -> None:
    bits, starts, rows, columns, weights = tiles
    for panel in range(first, end):
        for block in range(len(starts)):
            x, y = vector[block << bits :], total[panel << bits :]
            for entry in range(np.uint64(starts[block, panel]), np.uint64(starts[block, panel + 1])):
                y[rows[entry]] += weights[entry] * x[columns[entry]]
