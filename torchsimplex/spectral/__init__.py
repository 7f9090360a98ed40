"""Eigenpairs of a weighted graph, and their gradients."""

from torchsimplex._released import moved_from
from torchsimplex.spectral._check import Eigenpairs
from torchsimplex.spectral._gradient import DifferentiableEigenpairs
from torchsimplex.spectral._operator import ConvergenceError
from torchsimplex.spectral._per_component import eigenpairs_per_component
from torchsimplex.spectral._solver import TOLERANCE, check_volume, lowest_eigenpairs

__all__ = ["ConvergenceError"]
__getattr__ = moved_from(__name__)
