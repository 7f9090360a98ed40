"""Block LOBPCG, which is right on repeated eigenvalues and takes a preconditioner.

SciPy's version copies its blocks on one thread and can neither deflate hundreds of components nor hand
over mid-run; torch's is too slow on sparse input.
Knyazev, "Toward the optimal preconditioned eigensolver", SIAM J. Sci. Comput. 2001.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchsimplex.spectral._operator import Laplacian, Tolerance, new_vectors

StopRule = Callable[[int, float], bool]  # Is told the number of steps and the largest wanted value.
_MOST_VARIANCE = 1e4  # Of a row's rounding error, in units of one rounding.
_DEPENDENT = 1e-12  # Below this share of their squared length, what is left of new rows is mostly noise.


class Ritz(NamedTuple):
    values: np.ndarray
    vectors: Tensor  # One a row.
    residuals: np.ndarray

    def has_converged(self, tolerance: Tolerance) -> bool:
        return bool((self.residuals <= tolerance.at(self.values)).all())


def lobpcg(
    laplacian: Laplacian,
    start: Tensor,
    tolerance: Tolerance,
    should_stop: StopRule,
    precondition: Callable[[Tensor, Ritz, Tensor], None] | None = None,
) -> Ritz:
    """As many lowest non-trivial pairs as ``start`` has rows, with residuals from a fresh product.

    ``precondition(residuals, pairs, active)`` overwrites the residuals of the active pairs with directions.
    """
    k = len(start)
    # Extra Ritz vectors widen the gap that sets the rate. They get no search direction, so they cost little.
    most_kept = k + 2 + k // 4
    basis, images = (new_vectors(most_kept + 2 * k, laplacian.size) for _ in range(2))
    next_basis, next_images = (new_vectors(*basis.shape) for _ in range(2))
    projected = errors = basis.new_empty(0, 0)
    basis[:k] = start
    num_old, num_kept, active, steps = 0, 0, torch.arange(k, device="cpu"), 0
    while True:
        size, is_fresh = num_old + len(active), num_old == 0
        frame, errors = _orthonormal_frame(laplacian, basis[:size], errors[:num_old, :num_old])
        is_stuck = len(frame) == num_old
        laplacian.apply(basis[num_old:size], out=images[num_old:size])

        full = projected.new_empty(size, size)
        full[:num_old, :num_old] = projected
        full[num_old:] = images[num_old:size] @ basis[:size].T
        full[:num_old, num_old:] = full[num_old:, :num_old].T
        full = frame @ full @ frame.T
        values, rotation = torch.linalg.eigh(full)

        # The momentum is the part of each active vector's step that lies outside the kept Ritz vectors.
        was_kept, num_kept = num_kept, min(most_kept, len(values))
        others = rotation[:, num_kept:]
        momentum = torch.linalg.qr(others[was_kept:].T @ rotation[was_kept:, active]).Q
        rotation = torch.cat([rotation[:, :num_kept], others @ momentum], dim=1)
        projected, num_old = rotation.T @ full @ rotation, rotation.shape[1]
        coefficients, errors = rotation.T @ frame, rotation.T @ errors @ rotation
        torch.mm(coefficients, basis[:size], out=next_basis[:num_old])
        torch.mm(coefficients, images[:size], out=next_images[:num_old])
        basis, next_basis, images, next_images = next_basis, basis, next_images, images

        search = basis[num_old : num_old + k]
        torch.addcmul(images[:k], values[:k, None], basis[:k], value=-1, out=search)
        residuals = torch.linalg.vector_norm(search, dim=1).numpy()
        active = torch.from_numpy(np.flatnonzero(residuals > 0.9 * tolerance.at(values[:k].numpy())))
        steps += 1
        is_stopped = is_stuck or should_stop(steps, float(values[k - 1]))
        if is_fresh and (is_stopped or not len(active)):
            return Ritz(values[:k].numpy(), basis[:k].clone(), residuals)
        if is_stopped or not len(active):
            # The products were updated, not recomputed, so only a restart measures the true residual.
            num_old, num_kept, active, projected = 0, 0, torch.arange(k, device="cpu"), projected[:0, :0]
            continue
        if len(active) < k:
            search[: len(active)] = search[active]
        if precondition is not None:
            precondition(search[: len(active)], Ritz(values[:k].numpy(), basis[:k], residuals), active)


def _orthonormal_frame(laplacian: Laplacian, basis: Tensor, errors: Tensor) -> tuple[Tensor, Tensor]:
    """A ``frame`` that makes ``frame @ basis`` orthonormal, and the covariance of its rounding errors.

    ``errors`` is that of the old rows, which come first and are orthonormal. Subtracting them from the new
    rows multiplies their errors, step after step, so before those grow large the new rows are rewritten.
    """
    num_old = len(errors)
    laplacian.deflate(basis[num_old:])
    frame, worst_share = _whiten(basis, num_old)
    inherited = frame[:, :num_old] @ errors @ frame[:, :num_old].T
    if worst_share * _MOST_VARIANCE < 1 or (inherited.diagonal()[num_old:] > _MOST_VARIANCE).any():
        old, new = basis[:num_old], basis[num_old:]
        if worst_share > _DEPENDENT:
            new[:] = frame[num_old:] @ basis
        else:
            # A preconditioner can drown every row in one direction. Reflections keep what else they hold.
            for _ in range(2):
                new[:] = torch.linalg.qr(laplacian.deflate(new - (new @ old.T) @ old).T).Q.T
        laplacian.deflate(new)
        frame, worst_share = _whiten(basis, num_old)
        inherited = frame[:, :num_old] @ errors @ frame[:, :num_old].T
    inherited.diagonal()[num_old:] += 1 / max(worst_share, _DEPENDENT)
    return frame, inherited


def _whiten(basis: Tensor, num_old: int) -> tuple[Tensor, float]:
    """The frame from one Gram matrix, and the least share of a new direction that lies outside the rest."""
    gram = basis[num_old:] @ basis.T
    scale = gram[:, num_old:].diagonal().clamp_min(1e-300).rsqrt()
    overlap = gram[:, :num_old] * scale[:, None]
    shares, directions = torch.linalg.eigh(gram[:, num_old:] * scale[:, None] * scale - overlap @ overlap.T)
    keep = shares > _DEPENDENT
    whiten = (directions[:, keep] * shares[keep].rsqrt()).T
    old = torch.eye(num_old, len(basis), dtype=basis.dtype, device="cpu")
    return torch.cat([old, torch.cat([-whiten @ overlap, whiten * scale], dim=1)]), float(shares[0])
