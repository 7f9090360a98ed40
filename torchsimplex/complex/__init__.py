"""The complex: its triangles, boundary matrices, adjacency and Laplacian."""

from torchsimplex.complex._complex import SimplicialComplex

__all__ = ["SimplicialComplex"]
