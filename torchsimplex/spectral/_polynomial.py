"""A Chebyshev polynomial in ``Ln`` as a preconditioner, for eigenvalues that are close but not small.

It turns dozens of products into one step of LOBPCG. They run in float32, at no cost in accuracy: they only
choose the direction in which that step searches.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph
from torchsimplex._runtime import fits_in_memory, product_with
from torchsimplex.spectral._lanczos import top_of_spectrum
from torchsimplex.spectral._lobpcg import Ritz
from torchsimplex.spectral._operator import CACHED_NODES, Laplacian

SMALL_GRAPH_ENTRIES = 100_000  # Up to this size the overhead of a product outweighs its arithmetic.
_LEAST_DEGREE, _MOST_DEGREE = 10, 30
_GAIN = 2.5  # How much a wanted pair grows beside the damped part of the spectrum.
_PLAIN_STEPS = 9  # By then the Ritz values tell where that part begins.
_PRODUCTS_PER_PLAIN_STEP = 4  # What one step costs, in float32 products.
_MOST_COMPONENTS = 16  # Their null vectors are held as a dense block.
_BYTES_PER_ENTRY = 40  # With room to spare.


def suits_polynomial(laplacian: Laplacian) -> bool:
    entries = laplacian.graph.num_entries
    is_worth_it = entries > SMALL_GRAPH_ENTRIES and laplacian.num_components <= _MOST_COMPONENTS
    return is_worth_it and fits_in_memory(_BYTES_PER_ENTRY * entries)


class Polynomial:
    """Overwrites each residual ``r`` with about ``inverse(Ln - its value) @ r``, outside the Ritz vectors."""

    def __init__(self, graph: Graph, laplacian: Laplacian) -> None:
        self._graph = graph
        self._laplacian = laplacian
        self._history: list[float] = []
        self._degree = 0
        self.extra_steps = 0  # The plain steps that its products have cost so far.

    @cached_property
    def _multiply(self) -> Callable[[Tensor], Tensor]:
        graph = self._graph.scaled(self._laplacian.scale.numpy())
        if graph.num_nodes >= CACHED_NODES:  # Bags fetch ahead, which pays where reads miss the cache.
            return product_with(*graph.csr)
        return graph.with_weights(graph.weights.astype(np.float32)).multiply

    @cached_property
    def _top(self) -> float:
        """Where the damped interval ends. The bound 2 would take up to half as many products more."""
        return top_of_spectrum(self._laplacian)

    def __call__(self, residuals: Tensor, ritz: Ritz, active: Tensor) -> None:
        if not (degree := self._choose_degree(ritz.residuals.max())) or ritz.values[-1] >= self._top:
            return
        self.extra_steps += degree // _PRODUCTS_PER_PLAIN_STEP
        # The damped interval is mapped onto [-1, 1], with the largest wanted value just beyond 1.
        radius = (self._top - ritz.values[-1]) / (1 + np.cosh(np.arccosh(_GAIN) / degree))
        centre = self._top - radius
        known = torch.cat([ritz.vectors.float(), self._laplacian.null_vectors().float()])
        sources = _sources((centre - ritz.values[active.numpy()]) / radius, degree)
        columns = (residuals / residuals.norm(dim=1, keepdim=True)).T.float().contiguous()
        found = self._divided_difference(columns, sources, known, centre, radius)
        if found.sum().isfinite():
            residuals[:] = found.T

    def _choose_degree(self, residual: float) -> int:
        """0 while plain steps converge fast. Then it grows whenever a step fails to halve the residual."""
        history = self._history
        history.append(residual)
        if self._degree and 2 * residual > history[-2]:
            self._degree = min(self._degree * 4 // 3, _MOST_DEGREE)
        elif not self._degree and len(history) >= _PLAIN_STEPS and 3 * residual > history[-4]:
            self._degree = _LEAST_DEGREE
        return self._degree

    def _divided_difference(
        self, columns: Tensor, sources: Tensor, known: Tensor, centre: float, radius: float
    ) -> Tensor:
        """``(T(point) - T(x)) / (point - x)`` times each column, with ``x = (centre - Ln) / radius``."""
        previous, current = torch.zeros_like(columns), columns * (sources[0] / 2)
        for source in sources[1:]:
            following = (
                previous.mul_(-radius / 2).add_(current, alpha=centre - 1).add_(self._multiply(current))
            )
            following.addmm_(known.T, known @ following, beta=2 / radius, alpha=-2 / radius)
            previous, current = current, following.addcmul_(columns, source)
        return current


def _sources(points: np.ndarray, degree: int) -> Tensor:
    """Row ``j`` is the Chebyshev polynomial ``T_j`` at ``points``, scaled so that ``T_degree`` is about 1."""
    angles, steps = np.arccosh(points), np.arange(degree)[:, None]
    sources = np.exp((steps - degree) * angles) * (1 + np.exp(-2 * steps * angles))
    return torch.from_numpy(np.where(sources > 1e-12, sources, 0)).float()  # Denormals would be slow.
