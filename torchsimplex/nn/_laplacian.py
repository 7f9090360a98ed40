"""The normalized simplicial Laplacian as a module."""

import torch
from torch import Tensor

from torchsimplex.complex import SimplicialComplex


class SimplicialLaplacian(torch.nn.Module):
    r"""Map triangles to their normalized Laplacian, a sparse ``[N, N]`` tensor differentiable in ``weight``.

    That is :math:`I - D^{-1/2} A D^{-1/2}` on the nodes in a triangle, where :math:`A` is the off-diagonal of
    :math:`(B_1 B_2) W (B_1 B_2)^T / 4`. The result has the dtype of ``weight``, or else that of the module.

    Example:
        >>> SimplicialLaplacian()(torch.tensor([[0], [1], [2]])).to_dense()[0]
        tensor([ 1.0000, -0.5000, -0.5000])

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """

    _like: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("_like", torch.empty(0), persistent=False)  # Follows .double() and .float().
        self._complex: SimplicialComplex | None = None

    def forward(self, face: Tensor, num_nodes: int | None = None, weight: Tensor | None = None) -> Tensor:
        """Map ``[3, T]`` triangles and their ``[T]`` weights to the Laplacian.

        Returns:
            A sparse ``[N, N]`` tensor, where ``N`` is ``num_nodes``, or else the largest index plus one.

        Raises:
            ValueError: if an index is out of range, or a weight is negative or not finite.
        """
        X = SimplicialComplex(face, num_nodes=num_nodes, weight=weight)
        self._complex = X.with_weight(None)
        return X.laplacian(dtype=self._like.dtype if weight is None else None)

    @property
    def B1(self) -> Tensor:
        """The unsigned ``[N, E]`` incidence matrix of the last call's nodes and edges."""
        return self._boundary(1)

    @property
    def B2(self) -> Tensor:
        """The unsigned ``[E, T]`` incidence matrix of the last call's edges and triangles."""
        return self._boundary(2)

    def _boundary(self, order: int) -> Tensor:
        if self._complex is None:
            raise RuntimeError("there is no complex yet; call the module on a face tensor first")
        return self._complex.boundary(order, dtype=self._like.dtype)
