"""Eigenpairs of a weighted graph, and their gradients."""

from torchsimplex._released import moved_from
from torchsimplex.spectral._gradient import GRADIENT_TOLERANCE, DifferentiableEigenpairs
from torchsimplex.spectral._operator import ConvergenceError, Eigenpairs
from torchsimplex.spectral._solver import TOLERANCE, check_volume, eigenpairs_per_component, lowest_eigenpairs

__all__ = ["ConvergenceError"]
__getattr__ = moved_from(__name__)
