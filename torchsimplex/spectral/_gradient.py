"""Gradients of eigenpairs by implicit differentiation, at the cost of sparse products.

An eigenvector moves by ``-(Ln - value)^+ dLn v``. The inverse is damped to ``gap / (gap^2 + damping^2)``.
That changes nothing for distinct eigenvalues, and gives 0 within a repeated one, where no derivative exists.
Magnus, "On differentiating eigenvalues and eigenvectors", Econometric Theory 1985.
"""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph
from torchsimplex._runtime import sampled_dot, untraced
from torchsimplex.spectral._direct import Band, cost_in_steps
from torchsimplex.spectral._iterative import (
    ILL_CONDITIONED,
    MAX_STEPS,
    STEPS_BEFORE_DIRECT,
    approximate_inverse,
)
from torchsimplex.spectral._operator import ConvergenceError, Eigenpairs, Laplacian
from torchsimplex.spectral._solver import laplacian_on

_RELATIVE_DAMPING = 1e-6  # The solver's tolerance: closer eigenvalues count as repeated.
_LEAST_DAMPING = 1e-12  # Rounding hides smaller gaps.
GRADIENT_TOLERANCE = 1e-10  # Of each solve: an error passes into the gradient divided by the gap.


class DifferentiableEigenpairs(torch.autograd.Function):
    """The values, vectors and nodes that ``solve`` finds on ``graph`` with the CPU tensor ``weights``."""

    @staticmethod
    def forward(
        weights: Tensor, graph: Graph, solve: Callable[[Graph], tuple[np.ndarray, Eigenpairs]]
    ) -> tuple[Tensor, Tensor, Tensor]:
        nodes, pairs = solve(graph.with_weights(weights.detach().numpy()))
        return torch.from_numpy(pairs.values), torch.from_numpy(pairs.vectors), torch.from_numpy(nodes)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Tensor, ...]) -> None:
        ctx.graph = inputs[1]
        ctx.save_for_backward(inputs[0], *output)

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, None, None]:
        return _Gradient.apply(ctx.graph, *ctx.saved_tensors, *grads[:2]), None, None

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> NoReturn:
        raise NotImplementedError("eigenpairs have no forward-mode derivative; use reverse mode")


class _Gradient(torch.autograd.Function):
    """It takes the weights as an input, so that every route to a second derivative meets the refusal."""

    @staticmethod
    @untraced
    def forward(graph: Graph, *tensors: Tensor) -> Tensor:
        weights, values, vectors, nodes, grad_values, grad_vectors = (tensor.detach() for tensor in tensors)
        graph, vectors = graph.with_weights(weights.numpy()), vectors.T.contiguous()
        laplacian = laplacian_on(graph, nodes.numpy())
        # The gradient with respect to Ln is adjoint.T @ vectors.
        adjoint = grad_values[:, None] * vectors
        if grad_vectors.any():
            adjoint -= _damped_inverse(laplacian, values, vectors, grad_vectors.T.contiguous())

        scale = laplacian.scale
        through_degree = (adjoint * (2 - values[:, None]) - laplacian.apply(adjoint)) * vectors
        of_degree = through_degree.sum(0, keepdim=True) * scale**2 / 2
        per_node = torch.cat([adjoint * scale, vectors * scale, of_degree])
        padded = per_node.new_zeros(graph.num_nodes, len(per_node))
        padded[nodes] = per_node.T
        left, right, grad_degree = padded.split(len(values), dim=1)
        rows, columns = torch.from_numpy(graph.rows), torch.from_numpy(graph.indices)
        return grad_degree[rows, 0] - sampled_dot(rows, columns, left.contiguous(), right.contiguous())

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        pass

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> NoReturn:
        raise NotImplementedError(
            "eigenpairs have no second derivative; detach their gradient, or on a small complex use "
            "torch.linalg.eigh on the dense Laplacian"
        )


def _damped_inverse(laplacian: Laplacian, values: Tensor, vectors: Tensor, targets: Tensor) -> Tensor:
    """Row ``i`` is ``(Ln - values[i])^+ targets[i]``: the null space, the known pairs, and the rest."""
    damping = (_RELATIVE_DAMPING * values).clamp_min(_LEAST_DAMPING)
    shifts = torch.complex(values, damping)[:, None]
    deflated = laplacian.deflate(targets.clone())
    overlaps = deflated @ vectors.T
    known = (-1 / shifts).real * (targets - deflated) + ((1 / (values - shifts)).real * overlaps) @ vectors
    rest = deflated - overlaps @ vectors
    return known + _solve_shifted(laplacian, shifts, vectors, rest, targets.norm(dim=1))


def _solve_shifted(
    laplacian: Laplacian, shifts: Tensor, vectors: Tensor, targets: Tensor, sizes: Tensor
) -> Tensor:
    """The real part of ``(Ln - shifts)^-1 targets`` outside the known pairs, by complex-symmetric CG."""
    inverse = None

    def split(rows: Tensor) -> Tensor:
        return torch.cat([rows.real, rows.imag])

    def projected(parts: Tensor) -> Tensor:
        return torch.complex(*laplacian.deflate(parts - (parts @ vectors.T) @ vectors).chunk(2))

    solution = torch.zeros_like(targets)
    rows = torch.arange(len(targets), device="cpu")
    residual = torch.complex(targets, solution)
    direction, previous = torch.zeros_like(residual), torch.ones_like(shifts)
    for steps in range(MAX_STEPS):
        active = residual.norm(dim=1) > GRADIENT_TOLERANCE * sizes[rows]
        if not active.any():
            return solution
        rows, residual, direction, previous = (each[active] for each in (rows, residual, direction, previous))
        if inverse is None and (inverse := _preconditioner_after(steps, laplacian, shifts)):
            direction.zero_()
        search = residual
        if inverse is not None:
            inverse(parts := split(residual))
            search = projected(parts)
        alignment = (residual * search).sum(dim=1, keepdim=True)
        direction, previous = search + alignment / previous * direction, alignment
        image = torch.complex(*laplacian.apply(split(direction)).chunk(2)) - shifts[rows] * direction
        step = alignment / (direction * image).sum(dim=1, keepdim=True)
        solution[rows] += (step * direction).real
        residual = projected(split(residual - step * image))
    raise ConvergenceError(
        "the gradient of the eigenvectors did not converge; try another k, away from a tie"
    )


def _preconditioner_after(steps: int, laplacian: Laplacian, shifts: Tensor) -> Callable[..., None] | None:
    """At once for small eigenvalues. Crowded ones show by slowness, and get an exact inverse just below."""
    graph, lowest = laplacian.graph.local, complex(shifts[0])
    if graph is not None and lowest.real < ILL_CONDITIONED:
        return approximate_inverse(graph)
    if graph is None or not steps or steps % STEPS_BEFORE_DIRECT:
        return None
    band = Band(graph)
    pays = cost_in_steps(band, laplacian, len(shifts)) <= steps
    return band.inverse(lowest.real - lowest.imag) if pays else None
