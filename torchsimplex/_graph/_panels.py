"""A graph's entries in an order that keeps a product within the cache.

Along CSR rows, a graph whose neighbours lie far apart reads its vector at random, and the ends of short rows
are mispredicted. A panel holds the entries of a block of rows, in square tiles and sorted by column: it reads
the vector in order, and writes only to its own block.
"""

import numpy as np

from torchsimplex._graph._rows import Bins, Csr, Rows, counting_sort, put
from torchsimplex._runtime import Kernel

_BITS = 16  # A tile has 2^16 rows and columns, so an entry packs into ``count << 32 | column << 16 | row``.
_PLACE = 2**_BITS - 1


class Panels:
    """A symmetric matrix whose weights are counts below 2^31."""

    def __init__(self, csr: Csr) -> None:
        side = (len(csr.indptr) - 1 >> _BITS) + 1
        self._tiles = counting_sort(_emit_entries, csr, side, num_rows=side * side, work=len(csr.indices))
        self._bounds = self._tiles.indptr[::side]

    def add_product(self, vector: np.ndarray, total: np.ndarray) -> None:
        """``total += A @ vector``."""
        arguments = self._tiles, len(self._bounds) - 1, vector, total
        _add_product.over_rows(self._bounds, *arguments, work=len(self._tiles.items))


@Kernel
def _emit_entries(csr: Csr, side: int, bins: Bins) -> None:
    indptr, indices, weights = csr
    for column in range(len(indptr) - 1):  # By symmetry, the rows of the matrix are its columns.
        for entry in range(np.uint64(indptr[column]), np.uint64(indptr[column + 1])):
            row, count = np.int64(indices[entry]), np.int64(weights[entry])
            tile = (row >> _BITS) * side + (column >> _BITS)
            put(bins, tile, count << 32 | (column & _PLACE) << _BITS | row & _PLACE)


@Kernel
def _add_product(first: int, end: int, tiles: Rows, side: int, vector: np.ndarray, total: np.ndarray) -> None:
    starts, keys = tiles
    for tile in range(first * side, end * side):
        x, y = vector[tile % side << _BITS :], total[tile // side << _BITS :]
        for entry in range(np.uint64(starts[tile]), np.uint64(starts[tile + 1])):
            key = keys[entry]
            y[np.uint64(key & _PLACE)] += (key >> 32) * x[np.uint64(key >> _BITS & _PLACE)]
