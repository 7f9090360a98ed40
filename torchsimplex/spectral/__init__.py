"""Eigenpairs of a weighted graph, and their gradients."""

from pkgutil import resolve_name
from typing import Any

from torchsimplex.spectral._gradient import GRADIENT_TOLERANCE, DifferentiableEigenpairs
from torchsimplex.spectral._operator import ConvergenceError, Eigenpairs
from torchsimplex.spectral._solver import TOLERANCE, check_volume, eigenpairs_per_component, lowest_eigenpairs

__all__ = ["ConvergenceError"]


def __getattr__(name: str) -> Any:
    if name != "spectral_embedding":  # Release 0.1.0 had it here.
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return resolve_name("torchsimplex.clustering:spectral_embedding")
