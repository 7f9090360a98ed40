"""The simplicial complex."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Rows
from torchsimplex._runtime import check_num_nodes, check_weight, device_of, untraced
from torchsimplex.complex import _data, _graphs, _ids, _matrices, _points, _storage
from torchsimplex.complex._ids import LentIds, NodeIds
from torchsimplex.complex._simplices import Simplices
from torchsimplex.complex._triangles import require_listable
from torchsimplex.complex._weights import Given, Source, Weights, sides_of

_BYTES_PER_BOUNDARY_COLUMN = 160  # Three entries with their indices, and the copies made in sorting them.


class SimplicialComplex:
    """Nodes, edges and filled triangles.

    The complex is closed under faces, and a repeated triangle or edge counts once. Matrices are coalesced
    sparse COO tensors on the input's device, in the dtype of ``weight`` or else in float64, in which
    counts stay exact. ``face`` and ``edge_index`` are made anew on each access, so editing them leaves the
    complex alone.

    Args:
        face: ``[3, T]`` node indices of the filled triangles, in any vertex order; or ``[4, T]``
            tetrahedra, whose triangles are filled.
        edge_index: ``[2, E]`` further edges, in either direction.
        num_nodes: defaults to the largest index plus one.
        weight: ``[T]`` non-negative weights. A repeated triangle gets the mean of its weights.

    Raises:
        TypeError: if the indices are no integers.
        ValueError: if a shape is wrong, an index is out of range, or a weight is negative or not finite.

    Warns:
        UserWarning: if a triangle repeats a vertex. It counts as its edge.

    Example:
        >>> X = SimplicialComplex(torch.tensor([[0, 1, 2], [1, 2, 3]]).T, torch.tensor([[3], [4]]))
        >>> X
        SimplicialComplex(num_nodes=5, num_edges=6, num_triangles=2)
        >>> X.degree().tolist()
        [2.0, 4.0, 4.0, 2.0, 0.0]

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """

    _lent_ids: LentIds | None = None
    _batch_ptr: np.ndarray | None = None  # Where each graph of a batch starts; see ``as_complex``.

    @untraced
    def __init__(
        self,
        face: Tensor | np.ndarray,
        edge_index: Tensor | np.ndarray | None = None,
        num_nodes: int | None = None,
        weight: Tensor | None = None,
    ) -> None:
        self._weights = _data.of_face(face, edge_index, num_nodes, weight)
        self._node_ids: NodeIds = None

    @classmethod
    @untraced
    def from_simplices(
        cls,
        simplices: Iterable[Iterable[Hashable]],
        num_nodes: int | None = None,
        max_simplex_size: int | None = None,
        *,
        count_repeats: bool = False,
    ) -> SimplicialComplex:
        """Build a complex from simplices of any size. Their triangles are not listed until asked for.

        Args:
            simplices: collections of hashable node ids. Nodes are numbered in sorted order of id, or in
                order of appearance where the ids do not compare; see ``node_ids``.
            num_nodes: if given, the ids are 0-based indices.
            max_simplex_size: drop simplices with more nodes. The nodes themselves stay.
            count_repeats: weight each triangle by the number of simplices that hold it.

        Returns:
            The complex in which every three nodes of a simplex form a filled triangle.

        Raises:
            TypeError: if a simplex is no collection, or an id is not hashable.
            ValueError: if an id is ``None`` or NaN.

        Example:
            >>> X = SimplicialComplex.from_simplices([["a", "b", "c", "d"], ["d", "e"]])
            >>> X.num_triangles, X.node_ids
            (4, ['a', 'b', 'c', 'd', 'e'])
        """
        indptr, ids = _ids.flatten(simplices)
        node_ids = _ids.distinct_ids(ids) if num_nodes is None else None
        members = _ids.as_indices(ids) if node_ids is None else _ids.indices_of(ids, node_ids)
        source = Simplices(Rows(indptr, members), num_nodes, max_simplex_size, count_repeats)
        return cls._of(Weights(source, device_of(simplices)), node_ids)

    @classmethod
    @untraced
    def from_graph(
        cls, graph: Any, hollow: Any = None, *, num_nodes: int | None = None, weight: Any = None
    ) -> SimplicialComplex:
        """Fill every triangle of a graph but the ``hollow`` ones. Directions and self-loops are ignored.

        In a weighted graph a triangle weighs the geometric mean of its edges, and an ordinary edge keeps its
        weight. Repeats of an edge add up, and an edge that is given in both directions gets their mean.

        Args:
            graph: a ``[2, E]`` edge index, a networkx or igraph graph, or an adjacency matrix (NumPy, SciPy
                or torch).
            hollow: a list of triples of node ids, or a ``[3, H]`` tensor of node indices.
            num_nodes: for an edge index whose last nodes have no edge.
            weight: the name of an edge attribute, ``True`` for a matrix's values, or an ``[E]`` tensor.
                ``False`` ignores the weights. So does ``None``, with a warning if they differ.

        Returns:
            The clique complex less the hollow triangles. Its ``node_ids`` are networkx's nodes, igraph's
            vertex names or a data frame's index.

        Raises:
            ValueError: if a matrix is not square, a weight is negative or not finite, or ``hollow`` holds
                what is no triangle of the graph.

        Example:
            >>> import networkx as nx
            >>> SimplicialComplex.from_graph(nx.complete_graph("abcd"), hollow=[("a", "b", "c")])
            SimplicialComplex(num_nodes=4, num_edges=6, num_triangles=3)
            >>> SimplicialComplex.from_graph([[0, 0, 1], [1, 2, 2]], weight=torch.tensor([1.0, 2, 4])).weight
            tensor([2.])
        """
        return cls._of(*_graphs.of_graph(graph, hollow, num_nodes, weight))

    @classmethod
    @untraced
    def from_points(cls, x: Any, num_neighbors: int = 10) -> SimplicialComplex:
        r"""Join each point to its nearest neighbours, and fill the triangles of that graph.

        An edge of length :math:`d` weighs :math:`\exp(-d^2 / (r_i r_j))`, where :math:`r_i` is the mean
        distance from point :math:`i` to its neighbours. Copies of a point count as one neighbour, so rounded
        and repeated points keep their clusters.

        Args:
            x: ``[N, F]``, dense or sparse (torch, NumPy, SciPy or pandas). Distances are Euclidean, so bring
                the columns to one scale first.
            num_neighbors: of each point, not counting itself.

        Returns:
            A weighted complex with a node for each row. A data frame's index gives the ``node_ids``.

        Raises:
            ValueError: if ``x`` is no table, or holds NaN or infinity.

        Example:
            >>> SimplicialComplex.from_points([[0.0], [1], [2], [10], [11], [12]], 2).face.T.tolist()
            [[0, 1, 2], [3, 4, 5]]

        References:
            Zelnik-Manor and Perona, *Self-Tuning Spectral Clustering*, NIPS 2004.
        """
        return cls._of(_points.of_points(x, num_neighbors)[0], _ids.row_names(x))

    @classmethod
    @untraced
    def from_data(cls, data: Any, *, weight: Any = None) -> SimplicialComplex:
        """Build the complex of a PyG ``Data`` object.

        The filled triangles are ``data.face`` (weighted by ``data.face_weight``, if present), or else those
        of its hyperedges, or else all triangles of its graph.

        Args:
            data: a ``Data`` or ``HyperGraphData``. A ``Batch`` gives the union of its graphs.
            weight: as in :meth:`from_graph`; ``True`` means ``data.edge_weight``.

        Returns:
            The complex, on the device of ``data``.

        Raises:
            TypeError: for a ``HeteroData``.
            ValueError: if ``face`` or the hyperedges do not match the edges, as after ``subgraph()``.

        Example:
            >>> from torch_geometric.data import Data
            >>> SimplicialComplex.from_data(Data(edge_index=torch.tensor([[0, 0, 1], [1, 2, 2]])))
            SimplicialComplex(num_nodes=3, num_edges=3, num_triangles=1)
        """
        return cls._of(_data.of_data(data, weight), None)

    @property
    def num_nodes(self) -> int:
        """``N``, nodes without an edge included."""
        return self._source.num_nodes

    @property
    def num_edges(self) -> int:
        """``E``, each edge counted once."""
        return self._source.graph.num_entries // 2

    @property
    def num_triangles(self) -> int:
        """``T``, the filled triangles. They are counted without being listed."""
        return self._source.num_triangles

    @property
    def device(self) -> torch.device:
        """Where its tensors, and the results on it, are placed."""
        return self._weights.device

    @property
    def node_ids(self) -> list[Any]:
        """The user's id of each node; its index where none was given. Editing the list changes no id."""
        if self._lent_ids is None or self._lent_ids.is_edited:
            self._lent_ids = LentIds(range(self.num_nodes) if self._node_ids is None else self._node_ids)
        return self._lent_ids

    @property
    @untraced
    def face(self) -> Tensor:
        """``[3, T]``: each filled triangle once, its vertices ascending, in lexicographic order."""
        return torch.from_numpy(self._source.triangles.face()).to(self.device)

    @property
    @untraced
    def edge_index(self) -> Tensor:
        """``[2, E]``: each edge once, from its lower node, in lexicographic order."""
        return torch.from_numpy(self._source.graph.edges).to(self.device)

    @property
    def weight(self) -> Tensor | None:
        """``[T]``: the weight of each column of ``face``, or ``None`` for an unweighted complex."""
        return self._weights.of_triangles()

    @untraced
    def with_weight(
        self, weight: Tensor | None, *, face: Tensor | np.ndarray | None = None
    ) -> SimplicialComplex:
        """The same complex with new triangle weights, or with no weights at all. The structure is shared.

        Args:
            weight: one for each column of ``face``.
            face: all the triangles, in your own order. The default is ``X.face``, which is sorted, so pass
                ``data.face`` with weights that were computed along it.

        Returns:
            A complex whose matrices are differentiable in ``weight``.

        Raises:
            ValueError: if a weight is negative or not finite, or ``face`` lists other triangles.

        Example:
            >>> SimplicialComplex([[0], [1], [2]]).with_weight(torch.tensor([3.0])).degree()
            tensor([6., 6., 6.])
        """
        if weight is None:
            source = self._source
            if isinstance(source, Simplices) and source.count_repeats:
                rows = Rows(source.indptr, source.members.astype(np.int64))
                source = Simplices(rows, source.num_nodes, None, count_repeats=False)
            return self._of(Weights(source, self.device), self._node_ids)
        if face is None:
            given = Given(check_weight(weight, "weight", self.num_triangles))
        else:
            corners, weight = _data.read_face(face, weight, "face")
            check_num_nodes(self.num_nodes, face=corners)
            given = Given.along_face(self._source.triangles, corners, weight)
        return self._of(self._weights._replace(on_triangles=given), self._node_ids)

    @untraced
    def to(self, device: torch.device | str | int) -> SimplicialComplex:
        """A copy whose tensors are on ``device``. The structure is shared."""
        return self._of(self._weights._replace(device=torch.empty(0, device=device).device), self._node_ids)

    @untraced
    def boundary(self, order: int, *, dtype: torch.dtype | None = None) -> Tensor:
        """The unsigned incidence matrix :math:`B_1` or :math:`B_2`.

        Args:
            order: 1 for nodes by ``edge_index``, or 2 for edges by ``face``.
            dtype: by default that of the weights, or else float64.

        Returns:
            A sparse ``[N, E]`` or ``[E, T]`` tensor of ones.

        Raises:
            ValueError: for any other order.
            MemoryError: if the triangles are too many to list.

        Example:
            >>> SimplicialComplex([[0], [1], [2]]).boundary(2).to_dense().tolist()
            [[1.0], [1.0], [1.0]]
        """
        dtype = dtype or self._weights.dtype
        if order == 1:
            return _matrices.incidence(self._source.graph.edges.T, self.num_nodes, dtype, self.device)
        if order == 2:
            require_listable(self.num_triangles, _BYTES_PER_BOUNDARY_COLUMN)
            return _matrices.incidence(sides_of(self._source), self.num_edges, dtype, self.device)
        raise ValueError(f"order must be 1 (nodes by edges) or 2 (edges by triangles), but is {order!r}")

    @untraced
    def adjacency(self, *, dtype: torch.dtype | None = None) -> Tensor:
        """The simplicial adjacency: the number, or total weight, of the filled triangles on each edge.

        Without weights, :math:`A` is :math:`(B_1 B_2)(B_1 B_2)^T / 4` with its diagonal cleared.

        Args:
            dtype: by default that of the weights, or else float64.

        Returns:
            A sparse, symmetric ``[N, N]`` tensor.

        Example:
            >>> SimplicialComplex([[0, 1], [1, 2], [2, 3]]).adjacency().to_dense()[1].tolist()
            [1.0, 0.0, 2.0, 1.0]
        """
        dtype = dtype or self._weights.dtype
        return _matrices.adjacency(self._source.graph, self._weights.of_entries(), dtype)

    @untraced
    def degree(self, *, dtype: torch.dtype | None = None) -> Tensor:
        r"""The row sums of the adjacency, which are twice each node's count, or weight, of triangles.

        Args:
            dtype: by default that of the weights, or else float64.

        Returns:
            A dense ``[N]`` tensor, :math:`d = A \mathbf{1}`.

        Example:
            >>> SimplicialComplex([[0, 1], [1, 2], [2, 3]]).degree().tolist()
            [2.0, 4.0, 4.0, 2.0]
        """
        return self._weights.of_nodes().to(dtype or self._weights.dtype)

    @untraced
    def laplacian(self, normalized: bool = True, *, dtype: torch.dtype | None = None) -> Tensor:
        """The simplicial Laplacian :math:`L = D - A`, where :math:`D` holds the degrees.

        Args:
            normalized: return :math:`D^{-1/2} L D^{-1/2}`.
            dtype: by default that of the weights, or else float64.

        Returns:
            A sparse ``[N, N]`` tensor. A node in no filled triangle has a zero row.

        Example:
            >>> SimplicialComplex([[0], [1], [2]]).laplacian(normalized=False).to_dense()[0].tolist()
            [2.0, -1.0, -1.0]
        """
        entries, dtype = self._weights.of_entries(), dtype or self._weights.dtype
        A = _matrices.adjacency(self._source.graph, entries, entries.dtype)
        degree = self._weights.of_nodes(entries)
        values, diagonal = _matrices.laplacian_entries(A.indices(), A.values(), degree, normalized)
        return _matrices.with_diagonal(A.indices(), values.to(dtype), diagonal.to(dtype))

    def __repr__(self) -> str:
        try:
            sizes = f"num_edges={self.num_edges}, num_triangles={self.num_triangles}"
        except MemoryError:
            sizes = "too large to count"
        weighted = ", weighted=True" if self._weights.given is not None or self._source.count_repeats else ""
        device = "" if self.device.type == "cpu" else f", device='{self.device}'"
        return f"SimplicialComplex(num_nodes={self.num_nodes}, {sizes}{weighted}{device})"

    def __getstate__(self) -> dict[str, Any]:
        return _storage.state_of(self._weights, self._node_ids)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._weights, self._node_ids = _storage.restore(state)

    @classmethod
    def _of(cls, weights: Weights, node_ids: NodeIds) -> SimplicialComplex:
        X = cls.__new__(cls)
        X._weights, X._node_ids = weights, node_ids
        return X

    @property
    def _source(self) -> Source:
        return self._weights.source
