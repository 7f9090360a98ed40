"""Shift and invert with exact factors, for graphs that can be ordered into a narrow band.

That separates eigenvalues that crowd together anywhere. A fan's lowest ones all lie near 0.5, for instance,
where an inverse of ``Ln`` itself does not help.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph, lengths_of
from torchsimplex._runtime import fits_in_memory, interruptible
from torchsimplex.spectral._lobpcg import Ritz, lobpcg
from torchsimplex.spectral._operator import Laplacian, Tolerance

LEAST_SHIFT = 1e-13  # Makes Ln definite even after rounding.
_HUB_RATIO = 8  # A node of this many times the mean degree would widen the whole band.
_BYTES_PER_ENTRY = 48  # Both factors, their growth, and the copy that the pivots are read from.
_MOST_ENTRIES = 2**29  # SuperLU counts in 32 bits.
_STEP_OVERHEAD = 100_000  # What a step costs however small the graph, in operations.
_STEPS_PER_SHIFT = 10  # A good shift converges within these; else a closer one is cheaper.
_SHIFTS_PER_PAIR = 12  # Enough to approach an eigenvalue to the rounding unit.
_APPROACH = 16  # Each shift comes this many times closer, unless the residual is larger.


class Band:
    """A reversed breadth-first order with the hubs last. It bounds a factor's cost before that is paid."""

    def __init__(self, graph: Graph) -> None:
        lengths = lengths_of(graph.indptr)
        is_hub = lengths > _HUB_RATIO * lengths.mean()
        others, _ = graph.breadth_first(graph.num_nodes, without=is_hub)
        self._graph, self._order = graph, np.concatenate([others[::-1], np.flatnonzero(is_hub)])
        position = np.argsort(self._order).astype(np.int32)
        first = np.minimum(np.minimum.reduceat(position[graph.indices], graph.indptr[:-1]), position)
        heights = np.bincount(first, minlength=len(first)).cumsum() - np.arange(len(first), dtype=np.float64)
        self.num_entries = float(heights.sum())
        fits = self.num_entries < _MOST_ENTRIES and fits_in_memory(_BYTES_PER_ENTRY * self.num_entries)
        self.operations = float((heights * heights).sum()) if fits else np.inf

    @cached_property
    def _normalized(self) -> Any:
        from scipy.sparse import csc_array

        indptr, indices, weights = self._graph.scaled(self._graph.degree**-0.5).restricted(self._order).csr
        return csc_array((weights, indices, indptr.astype(np.int32)), (len(self._order),) * 2)

    def inverse(self, shift: float, most_below: int | None = None) -> Callable[..., None] | None:
        """A function that overwrites each row with ``inverse(Ln - shift) @ row``.

        There is none if a pivot is 0, or if more than ``most_below`` eigenvalues lie below the shift.
        """
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import splu

        matrix = (1 - shift) * eye_array(len(self._order), format="csc") - self._normalized
        options = {"SymmetricMode": True, "DiagPivotThresh": 0}
        try:
            factor = interruptible(lambda: splu(matrix, "NATURAL", options=options))
        except RuntimeError:
            return None
        if most_below is not None and (factor.U.diagonal() < 0).sum() > most_below:  # Sylvester's law.
            return None

        def solve(rows: Tensor, *_: object) -> None:
            rows[:, self._order] = torch.from_numpy(factor.solve(rows.numpy()[:, self._order].T).T)

        return solve


def cost_in_steps(band: Band, laplacian: Laplacian, k: int) -> float:
    """About how many plain steps cost as much as three shifts."""
    step = _STEP_OVERHEAD + k * (laplacian.graph.num_entries + 20 * laplacian.size)
    return 3 * (band.operations + 4 * _STEPS_PER_SHIFT * k * band.num_entries) / step


def shift_and_invert(band: Band, laplacian: Laplacian, ritz: Ritz, tolerance: Tolerance) -> Ritz:
    """Move the shift up to the first pair that has not converged, again and again."""
    distances = np.full(len(ritz.values), np.inf)  # From each pair to its last shift.
    for _ in range(_SHIFTS_PER_PAIR * (len(ritz.values) + 2)):
        if ritz.has_converged(tolerance):
            break
        allowed = tolerance.at(ritz.values)
        first = int((ritz.residuals > allowed).argmax())
        # A residual can stall far above the error of its value, so the shift closes in by itself too.
        distance = max(min(ritz.residuals[first], distances[first] / _APPROACH), allowed[first] / 2)
        index = laplacian.num_components + first
        inverse, distances[first] = _inverse_below(band, index, ritz.values[first], distance)
        if inverse is not None:
            # Inverse iteration lowers residuals that LOBPCG cannot see among values equal but for rounding.
            is_near = np.abs(ritz.values - ritz.values[first]) <= distances[first]
            inverse(near := ritz.vectors[is_near])
            ritz.vectors[is_near] = near
        ritz = lobpcg(laplacian, ritz.vectors, tolerance, lambda steps, _: steps >= _STEPS_PER_SHIFT, inverse)
    return ritz


def _inverse_below(
    band: Band, index: int, value: float, distance: float
) -> tuple[Callable[..., None] | None, float]:
    """The inverse at a shift below eigenvalue ``index``, and its distance from the estimate ``value``.

    From above, it could lead to a later eigenvalue.
    """
    while value - distance > 10 * LEAST_SHIFT:
        if inverse := band.inverse(value - distance, most_below=index):
            return inverse, distance
        distance *= 4
    return band.inverse(-LEAST_SHIFT), value
