"""Eigenpairs of a weighted graph, and their gradients."""

from torchsimplex.spectral._embedding import spectral_embedding
from torchsimplex.spectral._operator import ConvergenceError

__all__ = ["ConvergenceError", "spectral_embedding"]
