"""Named public data sets, with their labels and credit."""

from torchsimplex.datasets._catalogue import Dataset, load, names

__all__ = ["Dataset", "load", "names"]
