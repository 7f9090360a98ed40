"""Three stages of iteration, each dearer to set up. One takes over where the one before it turns slow."""

from collections.abc import Callable
from functools import cache, partial
from itertools import count

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph
from torchsimplex.spectral._cholesky import RandomizedCholesky
from torchsimplex.spectral._direct import LEAST_SHIFT, Band, cost_in_steps, shift_and_invert
from torchsimplex.spectral._lanczos import lanczos
from torchsimplex.spectral._lobpcg import Ritz, StopRule, lobpcg
from torchsimplex.spectral._operator import CACHED_NODES, Laplacian, Tolerance
from torchsimplex.spectral._polynomial import Polynomial, suits_polynomial

MAX_STEPS = 20_000  # Only a guard against an endless run.
STEPS_BEFORE_DIRECT = 300  # Most graphs converge sooner, and are spared the search for a band.
_NOT_SMALL = 0.1  # From this eigenvalue on, an inverse of Ln is no help.
_STEPS_PER_ROUND = 50  # Between checks for a stall.
_COST_OF_A_STEP = 3  # In plain steps.
_NEARLY_NULL = 1e-9  # Vectors of such eigenvalues get a step of inverse iteration.
# Below this eigenvalue an approximate inverse saves more iterations than its factorization costs.
ILL_CONDITIONED = 4e-3
_MESH_DEPTH = 20  # Hops to reach a sixteenth of the nodes. A small-world graph needs a handful.
# Up to these sizes an exact factor takes milliseconds, and needs no compiled kernel.
_SMALL_ENTRIES = 50_000
_SMALL_OPERATIONS = 2e7


def iterate(laplacian: Laplacian, k: int, tolerance: Tolerance) -> Ritz:
    """The ``k`` lowest non-trivial pairs, or the best that was reached."""
    start = torch.from_numpy(np.random.default_rng(0).random((k, laplacian.size)) - 0.5)
    graph = laplacian.graph.local
    if graph is None:
        return _plain(laplacian, start, tolerance, lambda steps, _: steps >= MAX_STEPS)
    band = cache(partial(Band, graph))

    def has_stalled(steps: int) -> bool:
        """Whether iterating has cost as much as exact factors would."""
        is_late = steps >= STEPS_BEFORE_DIRECT
        return steps >= MAX_STEPS or (is_late and steps >= cost_in_steps(band(), laplacian, k))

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


def preconditioned(
    graph: Graph,
    laplacian: Laplacian,
    start: Tensor,
    tolerance: Tolerance,
    has_stalled: Callable[[int], bool],
    is_random: bool = False,
) -> Ritz:
    """Improve ``start`` until it has converged, or ``has_stalled(plain steps)``."""
    # Beyond the cache, the factorization and its solves are much faster with neighbours close in memory.
    size = graph.num_nodes
    order = graph.breadth_first(size)[0] if size >= CACHED_NODES else np.arange(size)
    local = Laplacian(reordered := graph.restricted(order), laplacian.components[order])
    inverse, start = approximate_inverse(reordered), start[:, order]
    if is_random:
        inverse(local.deflate(start))
    for rounds in count(1):
        ritz = lobpcg(local, start, tolerance, lambda steps, _: steps >= _STEPS_PER_ROUND, inverse)
        if ritz.has_converged(tolerance) or has_stalled(rounds * _STEPS_PER_ROUND * _COST_OF_A_STEP):
            break
        start = ritz.vectors
        for row in np.flatnonzero(ritz.values < _NEARLY_NULL):
            _smooth(local, inverse, start[row], ritz.values[row])
    ritz.vectors[:, order] = ritz.vectors.clone()
    return ritz


def _smooth(laplacian: Laplacian, inverse: Callable[[Tensor], None], vector: Tensor, value: float) -> None:
    """One step of inverse iteration, in place.

    LOBPCG lowers the value, which moves with the square of the residual. Among many values that only
    rounding tells apart, it therefore cannot see a residual below about 1e-9.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    def shifted(x: np.ndarray) -> np.ndarray:
        return laplacian.apply(torch.from_numpy(x)).numpy() + LEAST_SHIFT * x

    def inverted(x: np.ndarray) -> np.ndarray:
        inverse(torch.from_numpy(x := x.copy())[None])
        return x

    matrix, guide = (LinearOperator((laplacian.size,) * 2, f, dtype=float) for f in (shifted, inverted))
    residual = (laplacian.apply(vector) - value * vector).numpy()
    vector -= torch.from_numpy(cg(matrix, residual, atol=LEAST_SHIFT, maxiter=_STEPS_PER_ROUND, M=guide)[0])


def is_mesh_like(graph: Graph) -> bool:
    """Whether a small share of the nodes is already many hops wide, which means small eigenvalues."""
    return graph.breadth_first(graph.num_nodes // 16 + 1)[1] >= _MESH_DEPTH


def approximate_inverse(graph: Graph) -> Callable[..., None]:
    """A function that overwrites each row of its first argument with about ``inverse(Ln) @ row``."""
    if graph.num_entries <= _SMALL_ENTRIES and (band := Band(graph)).operations <= _SMALL_OPERATIONS:
        return band.inverse(-LEAST_SHIFT) or RandomizedCholesky(graph, LEAST_SHIFT)
    return RandomizedCholesky(graph, LEAST_SHIFT)
