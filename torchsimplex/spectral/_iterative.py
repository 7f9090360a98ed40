"""Three stages of iteration, each dearer to set up. One takes over where the one before it turns slow."""

from functools import cache, partial

import numpy as np
import torch
from torch import Tensor

from torchsimplex.spectral._direct import Band, cost_in_steps, shift_and_invert
from torchsimplex.spectral._lanczos import lanczos
from torchsimplex.spectral._lobpcg import Ritz, StopRule, lobpcg
from torchsimplex.spectral._operator import Laplacian, Tolerance
from torchsimplex.spectral._polynomial import Polynomial, suits_polynomial
from torchsimplex.spectral._preconditioned import ILL_CONDITIONED, is_mesh_like, preconditioned

MAX_STEPS = 20_000  # Only a guard against an endless run.
STEPS_BEFORE_DIRECT = 300  # Most graphs converge sooner, and are spared the search for a band.
_NOT_SMALL = 0.1  # From this eigenvalue on, an inverse of Ln is no help.


def iterate(laplacian: Laplacian, k: int, tolerance: Tolerance) -> Ritz:
    """The ``k`` lowest non-trivial pairs, or the best that was reached."""
    start = torch.from_numpy(np.random.default_rng(0).random((k, laplacian.size)) - 0.5)
    graph = laplacian.graph.local
    if graph is None:
        return _plain(laplacian, start, tolerance, lambda steps, _: steps >= MAX_STEPS)
    band = cache(partial(Band, graph))

    def has_stalled(steps: int) -> bool:
        """Whether iterating has cost as much as exact factors would."""
        return steps >= MAX_STEPS or (
            steps >= STEPS_BEFORE_DIRECT and steps >= cost_in_steps(band(), laplacian, k)
        )

    def is_slow(steps: int, value: float) -> bool:
        # The longer plain iteration has run, the less a preconditioner has to gain to pay.
        return value < min(ILL_CONDITIONED * max(1, (steps / 200) ** 2), _NOT_SMALL) or has_stalled(steps)

    if is_mesh_like(graph):
        ritz = preconditioned(graph, laplacian, start, tolerance, has_stalled, is_random=True)
    else:
        ritz = _plain(laplacian, start, tolerance, is_slow)
        if not ritz.has_converged(tolerance) and ritz.values[-1] < _NOT_SMALL:
            ritz = preconditioned(graph, laplacian, ritz.vectors, tolerance, has_stalled)
    if not ritz.has_converged(tolerance) and cost_in_steps(band(), laplacian, k) <= 10 * MAX_STEPS:
        ritz = shift_and_invert(band(), laplacian, ritz, tolerance)
    return ritz


def _plain(laplacian: Laplacian, start: Tensor, tolerance: Tolerance, should_stop: StopRule) -> Ritz:
    """By products with ``Ln`` alone."""
    if len(start) == 1:
        return lanczos(laplacian, start[0], tolerance, should_stop)
    graph = laplacian.graph.local
    if graph is None or not suits_polynomial(laplacian):
        return lobpcg(laplacian, start, tolerance, should_stop)
    polynomial = Polynomial(graph, laplacian)

    def should_stop_at_its_cost(steps: int, value: float) -> bool:
        return should_stop(steps + polynomial.extra_steps, value)

    return lobpcg(laplacian, start, tolerance, should_stop_at_its_cost, polynomial)
