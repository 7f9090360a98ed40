"""Block LOBPCG, which is right on repeated eigenvalues and takes a preconditioner.

SciPy's version copies its blocks on one thread and can neither deflate hundreds of components nor hand
over mid-run; torch's is too slow on sparse input.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchsimplex.spectral._operator import Laplacian, Tolerance, new_vectors

# Directions that keep less than this share of their squared length are orthogonalized explicitly...
_WELL_CONDITIONED = 1e-4
# ...and below this share they are rounding noise.
_DEPENDENT = 1e-13
_TRUSTED_STEPS = 200


class Ritz(NamedTuple):
    values: np.ndarray
    vectors: Tensor  # One a row.
    residuals: np.ndarray

    def has_converged(self, tolerance: Tolerance) -> bool:
        return bool((self.residuals <= tolerance.at(self.values)).all())


def _orthonormalizer(basis: Tensor, num_old: int) -> tuple[Tensor, float]:
    """Coefficients that make the new rows of ``basis`` orthonormal, and their worst surviving share."""
    gram = basis[num_old:] @ basis.T
    scale = gram[:, num_old:].diagonal().clamp_min(1e-300).rsqrt()
    overlap = gram[:, :num_old] * scale[:, None]
    shares, directions = torch.linalg.eigh(gram[:, num_old:] * scale[:, None] * scale - overlap @ overlap.T)
    keep = shares > _DEPENDENT
    whiten = (directions[:, keep] * shares[keep].rsqrt()).T
    return torch.cat([-whiten @ overlap, whiten * scale], dim=1), float(shares[0])


def lobpcg(
    laplacian: Laplacian,
    start: Tensor,
    tolerance: Tolerance,
    should_stop: Callable[[int, float], bool],
    precondition: Callable[[Tensor], None] | None = None,
) -> Ritz:
    """As many lowest non-trivial pairs as ``start`` has rows, with residuals from a fresh product.

    Returns early once ``should_stop(steps, largest wanted value)``.
    """
    k = len(start)
    # Extra Ritz vectors widen the gap that sets the rate. They get no search direction, so they cost little.
    most_kept = k + 2 + k // 4
    basis, images = (new_vectors(most_kept + 2 * k, laplacian.size) for _ in range(2))
    next_basis, next_images = (new_vectors(*basis.shape) for _ in range(2))
    projected = basis.new_empty(0, 0)
    basis[:k] = start
    num_old, num_kept, active, steps = 0, 0, torch.arange(k, device="cpu"), 0
    while True:
        size, is_fresh = num_old + len(active), num_old == 0
        laplacian.deflate(basis[num_old:size])
        new_rows, worst_share = _orthonormalizer(basis[:size], num_old)
        if worst_share < _WELL_CONDITIONED and len(new_rows):
            cleaned = laplacian.deflate(new_rows @ basis[:size])
            size = num_old + len(cleaned)
            basis[num_old:size] = cleaned
            new_rows, _ = _orthonormalizer(basis[:size], num_old)
        laplacian.apply(basis[num_old:size], out=images[num_old:size])

        full = projected.new_empty(size, size)
        full[:num_old, :num_old] = projected
        full[num_old:] = images[num_old:size] @ basis[:size].T
        full[:num_old, num_old:] = full[num_old:, :num_old].T
        frame = torch.cat([torch.eye(num_old, size, dtype=full.dtype, device="cpu"), new_rows])
        full = frame @ full @ frame.T
        values, rotation = torch.linalg.eigh(full)

        # The momentum is the part of each active vector's step that lies outside the kept Ritz vectors.
        was_kept, num_kept = num_kept, min(most_kept, len(values))
        others = rotation[:, num_kept:]
        momentum = torch.linalg.qr(others[was_kept:].T @ rotation[was_kept:, active]).Q
        rotation = torch.cat([rotation[:, :num_kept], others @ momentum], dim=1)
        projected, num_old = rotation.T @ full @ rotation, rotation.shape[1]
        coefficients = rotation.T @ frame
        torch.mm(coefficients, basis[:size], out=next_basis[:num_old])
        torch.mm(coefficients, images[:size], out=next_images[:num_old])
        basis, next_basis, images, next_images = next_basis, basis, next_images, images

        search = basis[num_old : num_old + k]
        torch.addcmul(images[:k], values[:k, None], basis[:k], value=-1, out=search)
        residuals = torch.linalg.vector_norm(search, dim=1).numpy()
        active = torch.from_numpy(np.flatnonzero(residuals > 0.9 * tolerance.at(values[:k].numpy())))
        steps += 1
        is_stopped = not len(new_rows) or should_stop(steps, float(values[k - 1]))
        if is_fresh and (is_stopped or not len(active)):
            return Ritz(values[:k].numpy(), basis[:k].clone(), residuals)
        if is_stopped or not len(active):
            # The products were updated, not recomputed, so only a restart measures the true residual.
            num_old, num_kept, active, projected = 0, 0, torch.arange(k, device="cpu"), projected[:0, :0]
            continue
        if len(active) < k:
            search[: len(active)] = search[active]
        # A factor of very uneven weights can miss directions for good, so a long run mixes in plain steps.
        if precondition is not None and (steps < _TRUSTED_STEPS or steps % 4 == 0):
            precondition(search[: len(active)])
