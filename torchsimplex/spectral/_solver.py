"""The lowest non-trivial eigenpairs of a normalized Laplacian, and the one check that they all pass."""

import math
from collections.abc import Iterator

import numpy as np
import torch

from torchsimplex._graph import Graph, GraphOperator, group_by_row, lengths_of, renumber
from torchsimplex._runtime import require_memory
from torchsimplex.spectral._iterative import iterate
from torchsimplex.spectral._operator import ConvergenceError, Eigenpairs, Laplacian, Tolerance
from torchsimplex.spectral._polynomial import SMALL_GRAPH_ENTRIES

_DENSE_NODES = 256  # Up to this size LAPACK is faster than iterating.
TOLERANCE = 1e-6  # Of a residual: about the precision of float32.
_SMALL_GRAPH_TOLERANCE = 1e-9  # On a small graph it costs only milliseconds.
# Plain iteration leaves a smooth error, which a residual understates next to a preconditioned run's.
_UNPRECONDITIONED_SHARE = 1e-5
# The null space is lifted above the spectrum, which ends at 2.
_NULL_SHIFT = 3.0
_STACK_ENTRIES = 2**22  # Bounds the memory of the dense blocks that are solved at once.
_ORTHONORMAL = 1e-8  # The root of the rounding unit, which a basis from a Gram matrix reaches.


def lowest_eigenpairs(
    graph: GraphOperator, nodes: np.ndarray, k: int, tolerance: float = TOLERANCE
) -> Eigenpairs:
    """The ``k`` lowest non-trivial pairs of ``Ln`` on ``nodes``, which ascend and fill whole components."""
    laplacian = laplacian_on(graph, nodes)
    if laplacian.graph.num_entries <= SMALL_GRAPH_ENTRIES:
        tolerance = min(tolerance, _SMALL_GRAPH_TOLERANCE)
    wanted = Tolerance(tolerance) if graph.local else Tolerance(tolerance, _UNPRECONDITIONED_SHARE)
    require_memory(8 * len(nodes) * min(18 * k, 5 * len(nodes)), f"finding {k:,} eigenvectors", "Lower k.")
    if len(nodes) <= max(_DENSE_NODES, 8 * k):
        return _checked(_solve_dense(laplacian, k), wanted)
    values, rows, residuals = iterate(laplacian, k, wanted)
    return _checked(Eigenpairs(values, rows.numpy().T, residuals), wanted)


def eigenpairs_per_component(graph: Graph, k: int) -> tuple[np.ndarray, np.ndarray]:
    """``[N, k]`` eigenvalues and unit eigenvectors of each node's own component; zero beyond its size."""
    check_volume(graph)
    values, vectors = np.zeros((2, graph.num_nodes, k))
    for stack in _stacks(graph.components):
        size = stack.shape[1]
        count = min(k, size - 1)
        if size <= _DENSE_NODES:
            pairs = _checked(_solve_stack(graph, stack, count), Tolerance(_SMALL_GRAPH_TOLERANCE))
        else:
            pairs = lowest_eigenpairs(graph, stack[0], count)
        values[stack, :count], vectors[stack, :count] = pairs.values[..., None, :], pairs.vectors
    return values, vectors


def _stacks(components: np.ndarray) -> Iterator[np.ndarray]:
    """The nodes of components of one size, a row each. A large component comes alone."""
    num_components = int(components.max(initial=-1)) + 1
    if num_components == 1:  # On small graphs, grouping would cost half as much as solving.
        yield (components == 0).nonzero()[0][None]
        return
    indptr, nodes = group_by_row(components + 1, np.arange(len(components)), num_components + 1)
    starts, sizes = indptr[1:-1], lengths_of(indptr)[1:]
    for size in set(sizes.tolist()):
        of_size = nodes[starts[sizes == size, None] + np.arange(size)]
        step = _STACK_ENTRIES // size**2 if size <= _DENSE_NODES else 1
        for first in range(0, len(of_size), step):
            yield of_size[first : first + step]


def _solve_stack(graph: Graph, stack: np.ndarray, k: int) -> Eigenpairs:
    part, size = graph.restricted(stack.ravel()), stack.shape[1]
    adjacency = np.zeros((stack.size, size))
    adjacency[part.rows, part.indices % size] = part.weights
    degree = graph.degree[stack][..., None]
    root = np.sqrt(degree)
    null_projector = root * root.mT / degree.sum(axis=1, keepdims=True)
    return _dense_eigenpairs(adjacency.reshape(-1, size, size) / root / root.mT, null_projector, k)


def laplacian_on(graph: GraphOperator, nodes: np.ndarray) -> Laplacian:
    check_volume(graph)
    return Laplacian(graph.restricted(nodes), renumber(graph.components[nodes]))


def check_volume(graph: GraphOperator) -> None:
    if not math.isfinite(graph.degree.sum()):
        raise ValueError("the weights overflow when summed; divide them by their maximum")


def _dense_eigenpairs(normalized: np.ndarray, null_projector: np.ndarray, k: int) -> Eigenpairs:
    """The ``k`` lowest non-trivial pairs of ``I - normalized``, for a matrix or a stack of them."""
    matrix = _NULL_SHIFT * null_projector - normalized
    spectrum = torch.linalg.eigh(torch.from_numpy(matrix))
    values, vectors = spectrum[0].numpy()[..., :k], spectrum[1].numpy()[..., :k]
    errors = matrix @ vectors - vectors * values[..., None, :]
    return Eigenpairs(values + 1, vectors, np.sqrt(np.vecdot(errors.mT, errors.mT)))


def _solve_dense(laplacian: Laplacian, k: int) -> Eigenpairs:
    normalized = (laplacian.scale[:, None] * laplacian.graph.multiply(laplacian.scale.diag())).numpy()
    null, components = laplacian.null, laplacian.components
    return _dense_eigenpairs(normalized, np.outer(null, null) * (components[:, None] == components), k)


def _checked(pairs: Eigenpairs, tolerance: Tolerance) -> Eigenpairs:
    """``pairs`` with fixed signs, if they are accurate and orthonormal. NaN fails every comparison."""
    values, vectors, residuals = pairs
    if not (is_accurate := residuals <= tolerance.at(values)).all():
        raise ConvergenceError(
            f"the eigensolver did not converge: its residual is {residuals[~is_accurate][0]:.1e} "
            f"at eigenvalue {values[~is_accurate][0]:.1e}. Ask for fewer eigenvectors, "
            "or set weights that are many orders of magnitude below the rest to 0"
        )
    gram = (vectors.mT @ vectors).reshape(-1, values.shape[-1] ** 2)
    gram[:, :: values.shape[-1] + 1] -= 1
    if not (error := np.vdot(gram, gram) ** 0.5) <= _ORTHONORMAL:
        raise ConvergenceError(f"the eigenvectors are off orthonormal by {error:.1e}; ask for fewer of them")
    return Eigenpairs(np.maximum(values, 0), _fix_signs(vectors), residuals)


def _fix_signs(vectors: np.ndarray) -> np.ndarray:
    """Make the largest entry of each column positive; of near ties, the first."""
    sizes = np.abs(vectors)
    leaders = (sizes >= 0.999 * sizes.max(axis=-2, keepdims=True)).argmax(axis=-2, keepdims=True)
    return vectors * np.sign(np.take_along_axis(vectors, leaders, axis=-2))
