"""Lanczos iteration for the lowest non-trivial eigenpair. It cannot see multiplicity, so it finds one."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from torchsimplex.spectral._lobpcg import Ritz, StopRule, lobpcg
from torchsimplex.spectral._operator import Laplacian, Tolerance, new_vectors

_BREAKDOWN = 1e-14  # A shorter vector is rounding noise.
_STEPS_TO_TOP = 24  # The end of the spectrum converges first, to within the margin below.
_TOP_MARGIN = 1.02
_BASIS_BYTES = 2**28  # Bounds the memory of the stored basis.


def _recurrence(
    laplacian: Laplacian, previous: Tensor, current: Tensor, beta: float, storage: Tensor
) -> Iterator[tuple[float, float, Tensor]]:
    """Yields ``alpha``, ``beta`` and the next basis vector. The first ones go into ``storage``."""
    spare = iter(storage)
    while True:
        following = laplacian.apply(current, out=next(spare, None))
        vector = following.numpy()  # As in a product with panels, no torch thread is woken.
        vector -= beta * previous.numpy()
        alpha = float(np.einsum("i,i", vector, current.numpy()))
        vector -= alpha * current.numpy()
        laplacian.deflate(following)
        beta = float(np.einsum("i,i", vector, vector)) ** 0.5
        vector *= 1 / max(beta, _BREAKDOWN)
        previous, current = current, following
        yield alpha, beta, current


def top_of_spectrum(laplacian: Laplacian) -> float:
    """An estimate of the largest eigenvalue that errs upward."""
    start = laplacian.deflate(torch.from_numpy(np.random.default_rng(0).random(laplacian.size) - 0.5))
    steps = _recurrence(laplacian, start.div_(start.norm()), start, 0.0, start[:0])
    alphas, betas = np.array([step[:2] for step in islice(steps, _STEPS_TO_TOP)]).T
    return min(_TOP_MARGIN * float(np.linalg.eigvalsh(np.diag(alphas) + np.diag(betas[:-1], -1))[-1]), 2.0)


def lanczos(laplacian: Laplacian, start: Tensor, tolerance: Tolerance, should_stop: StopRule) -> Ritz:
    """Iterate until the pair seems converged or ``should_stop(steps, value)``; LOBPCG then checks it.

    Only the first basis vectors are kept; the rest are computed a second time. Orthogonality is lost
    only as a pair converges, which is when this stops, so there is no reorthogonalization.
    """
    from scipy.linalg import eigh_tridiagonal

    budget, fewest = (_BASIS_BYTES, 64) if laplacian.graph.local else (_BASIS_BYTES // 16, 2)
    num_stored = int(np.clip(budget // (8 * laplacian.size), fewest, 1024))
    basis = new_vectors(num_stored, laplacian.size)
    basis[0] = laplacian.deflate(start) / start.norm()
    alphas: list[float] = []
    betas: list[float] = []
    next_check = 4
    for alpha, beta, _ in _recurrence(laplacian, basis[0], basis[0], 0.0, basis[1:]):
        alphas.append(alpha)
        betas.append(beta)
        steps = len(alphas)
        if steps < next_check and beta > tolerance.absolute:
            continue
        next_check = steps + 1 + steps // 32
        values, vectors = eigh_tridiagonal(alphas, betas[:-1], select="i", select_range=(0, 0))
        residual = beta * abs(vectors[-1, 0])
        if residual <= 0.9 * tolerance.at(values[0]) or should_stop(steps, values[0]):
            break
    coefficients = np.ascontiguousarray(vectors[:, 0])
    ritz = torch.from_numpy(coefficients[:num_stored]) @ basis[: len(coefficients)]
    if len(coefficients) > num_stored:
        replay = _recurrence(laplacian, basis[-2], basis[-1], betas[num_stored - 2], basis[:0])
        for coefficient, (_, _, vector) in zip(coefficients[num_stored:], replay, strict=False):
            ritz.add_(vector, alpha=coefficient)
    return lobpcg(laplacian, ritz[None], tolerance, lambda more, value: should_stop(steps + more, value))
