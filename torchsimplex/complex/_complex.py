"""The simplicial complex."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchsimplex._checks import check_index, check_integer, check_num_nodes, check_weight, warn
from torchsimplex._memory import require_memory
from torchsimplex._tracing import untraced
from torchsimplex.complex import _data, _ids, _matrices
from torchsimplex.complex._cliques import Cliques
from torchsimplex.complex._graph import Graph
from torchsimplex.complex._rows import lengths_of, offsets, unique_rows
from torchsimplex.complex._simplices import Simplices
from torchsimplex.complex._triangles import Triangles, require_listable

_PICKLE_FORMAT = 1
_BYTES_PER_NODE = 100
_BYTES_PER_BOUNDARY_COLUMN = 160
_NO_EDGES = np.empty((2, 0), np.int64)


class SimplicialComplex:
    """Nodes, edges and filled triangles.

    The complex is closed under faces, and a repeated triangle or edge counts once. Matrices are coalesced
    sparse COO tensors on the input's device, in the dtype of ``weight`` or else in float64.

    Args:
        face: ``[3, T]`` node indices of the filled triangles, in any vertex order.
        edge_index: ``[2, E]`` further edges, in either direction.
        num_nodes: defaults to the largest index plus one.
        weight: ``[T]`` non-negative weights. A repeated triangle gets the mean of its weights.

    Example:
        >>> X = SimplicialComplex(torch.tensor([[0, 1, 2], [1, 2, 3]]).T, torch.tensor([[3], [4]]))
        >>> X
        SimplicialComplex(num_nodes=5, num_edges=6, num_triangles=2)
        >>> X.degree().tolist()
        [2.0, 4.0, 4.0, 2.0, 0.0]
    """

    _given_weight: Tensor | None
    _triangle_of_weight: Tensor | None

    @untraced
    def __init__(
        self,
        face: Tensor | np.ndarray,
        edge_index: Tensor | np.ndarray | None = None,
        num_nodes: int | None = None,
        weight: Tensor | None = None,
    ) -> None:
        corners = check_index(face, "face", 3)
        edges = _NO_EDGES if edge_index is None else check_index(edge_index, "edge_index", 2)
        num_nodes = _fitting(check_num_nodes(num_nodes, face=corners, edge_index=edges))
        triangles, num_degenerate = Triangles.from_face(corners, edges, num_nodes)
        if num_degenerate:
            warn(f"{num_degenerate:,} triangle(s) repeat a vertex; each counts as its edge")
        self._assign(triangles, device_of(face, edge_index, weight))
        if weight is not None:
            self._given_weight = check_weight(weight, "weight", corners.shape[1])
            self._triangle_of_weight = torch.from_numpy(triangles.find(corners))

    def _assign(
        self,
        source: Triangles | Simplices | Cliques,
        device: torch.device,
        node_ids: Sequence[Hashable] | None = None,
    ) -> SimplicialComplex:
        self._source = source
        self._device = device
        self._node_ids = node_ids
        # Weights are read anew on each use, so that they follow an optimizer's updates.
        self._given_weight = self._triangle_of_weight = None
        return self

    @classmethod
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

        Example:
            >>> X = SimplicialComplex.from_simplices([["a", "b", "c", "d"], ["d", "e"]])
            >>> X.num_triangles, X.node_ids
            (4, ['a', 'b', 'c', 'd', 'e'])
        """
        indptr, ids = _ids.flatten(simplices)
        if num_nodes is None:
            node_ids = _ids.distinct_ids(ids)
            members, num_nodes = _ids.indices_of(ids, node_ids), len(node_ids)
        else:
            node_ids, members = None, _ids.as_indices(ids)
        X = cls._from_rows(indptr, members, num_nodes, node_ids, max_simplex_size, count_repeats)
        return X.to(device_of(simplices))

    @classmethod
    def _from_rows(
        cls,
        indptr: np.ndarray,
        members: np.ndarray,
        num_nodes: int | None,
        node_ids: Sequence[Hashable] | None = None,
        max_simplex_size: int | None = None,
        count_repeats: bool = False,
    ) -> SimplicialComplex:
        num_nodes = _fitting(check_num_nodes(num_nodes, simplices=members))
        given_sizes, indptr = lengths_of(indptr), indptr.copy()
        members, _ = unique_rows(indptr, members.copy())
        sizes = lengths_of(indptr)
        if num_degenerate := int(((sizes < given_sizes) & (given_sizes > 2)).sum()):
            warn(f"{num_degenerate:,} simplices repeat a vertex; each counts as its distinct vertices")
        if max_simplex_size is not None:
            keep = sizes <= check_integer(max_simplex_size, "max_simplex_size", 1)
            indptr, members = offsets(sizes[keep]), members[keep.repeat(sizes)]
        source = Simplices(indptr, members, num_nodes, count_repeats)
        return cls.__new__(cls)._assign(source, torch.device("cpu"), node_ids)

    @classmethod
    def from_graph(cls, graph: Any, hollow: Any = None, *, num_nodes: int | None = None) -> SimplicialComplex:
        """Fill every triangle of a graph but the ``hollow`` ones. Edge weights and directions are ignored.

        Args:
            graph: a ``[2, E]`` edge index, a networkx graph, or a sparse adjacency matrix (SciPy or torch).
            hollow: a list of triples of node ids, or a ``[3, H]`` tensor of node indices.
            num_nodes: for an edge index whose last nodes have no edge.

        Example:
            >>> import networkx as nx
            >>> SimplicialComplex.from_graph(nx.complete_graph("abcd"), hollow=[("a", "b", "c")])
            SimplicialComplex(num_nodes=4, num_edges=6, num_triangles=3)
        """
        edges, size, node_ids = _edges_of_graph(graph)
        if None not in (size, num_nodes) and size != num_nodes:
            raise ValueError(f"num_nodes is {num_nodes}, but the graph has {size} nodes; leave num_nodes out")
        size = _fitting(check_num_nodes(num_nodes if size is None else size, graph=edges))
        source = Cliques(edges, size)
        X = cls.__new__(cls)._assign(source, device_of(graph), node_ids)
        if hollow is not None:
            source.hollow = triangles_among(X, hollow, "hollow")
        return X

    @classmethod
    def from_data(cls, data: Any) -> SimplicialComplex:
        """Build the complex of a PyG ``Data`` object.

        The filled triangles are ``data.face`` (weighted by ``data.face_weight``, if present), or else those
        of its hyperedges, or else all triangles of its graph. A stale ``face`` raises a ``ValueError``.
        """
        _data.check_data(data)
        num_nodes, edges = _data.count_nodes(data), _data.edges_of(data)
        if _data.has(data, "face") and not _data.is_hypergraph(data):
            X = cls(
                _data.face_of(data, edges, num_nodes), edges, num_nodes, getattr(data, "face_weight", None)
            )
        elif _data.is_hypergraph(data) or _data.has(data, "hyperedge_index"):
            indptr, members = _data.hyperedges_of(data, num_nodes)
            indptr = np.concatenate([indptr, indptr[-1] + 2 * np.arange(1, edges.shape[1] + 1)])
            X = cls._from_rows(indptr, np.concatenate([members, edges.T.ravel()]), num_nodes)
            _data.check_hyperedges_are_current(data, edges, X._source.graph)
        else:
            X = cls.from_graph(edges, num_nodes=num_nodes)
        X._device = device_of(
            *(data[key] for key in ("edge_index", "face", "hyperedge_index", "x") if _data.has(data, key))
        )
        return X

    @property
    def num_nodes(self) -> int:
        return self._source.num_nodes

    @property
    def num_edges(self) -> int:
        return self._source.graph.num_entries // 2

    @property
    def num_triangles(self) -> int:
        return self._source.num_triangles

    @property
    def device(self) -> torch.device:
        return self._device

    @property
    def node_ids(self) -> list[Any]:
        """The user's id of each node; its index where none was given."""
        if not isinstance(self._node_ids, list):
            self._node_ids = list(range(self.num_nodes) if self._node_ids is None else self._node_ids)
        return self._node_ids

    @cached_property
    @untraced
    def face(self) -> Tensor:
        """``[3, T]``: each filled triangle once, its vertices ascending, in lexicographic order."""
        return self._tensor(self._source.triangles.face())

    @cached_property
    @untraced
    def edge_index(self) -> Tensor:
        """``[2, E]``: each edge once, from its lower node, in lexicographic order."""
        return self._tensor(self._source.graph.edges)

    @property
    def weight(self) -> Tensor | None:
        """``[T]``: the weight of each column of ``face``, or ``None`` for an unweighted complex."""
        if self._given_weight is None:
            counts = self._source.triangles.counts if self._counts_repeats else None
            return None if counts is None else self._tensor(counts.copy())
        weight = check_weight(self._given_weight, "weight", len(self._given_weight)).to(self.device)
        if self._triangle_of_weight is None:
            return weight
        slots = self._triangle_of_weight.to(self.device) + 1  # Slot 0 takes the degenerate triangles.
        totals = weight.new_zeros(self.num_triangles + 1).index_add(0, slots, weight)
        return totals[1:] / torch.bincount(slots, minlength=self.num_triangles + 1)[1:]

    @untraced
    def with_weight(self, weight: Tensor | None) -> SimplicialComplex:
        """The same complex with new weights, one for each column of ``face``. The structure is shared."""
        if weight is not None:
            weight = check_weight(weight, "weight", self.num_triangles)
            self._sides  # noqa: B018 (filling the cache here shares it with every later copy)
        X = self._copy()
        X._given_weight, X._triangle_of_weight = weight, None
        if weight is None and isinstance(source := self._source, Simplices) and source.count_repeats:
            X._source = Simplices(source.indptr, source.members, source.num_nodes, False)
        return X

    def to(self, device: torch.device | str | int) -> SimplicialComplex:
        """A copy whose tensors are on ``device``."""
        X = self._copy()
        X._device = torch.empty(0, device=device).device
        X.__dict__.pop("face", None)
        X.__dict__.pop("edge_index", None)
        return X

    @untraced
    def boundary(self, order: int, *, dtype: torch.dtype | None = None) -> Tensor:
        """The unsigned incidence matrix: nodes by ``edge_index`` for 1, edges by ``face`` for 2."""
        dtype = self._dtype(dtype)
        if order == 1:
            return _matrices.incidence(self._source.graph.edges.T, self.num_nodes, dtype, self.device)
        if order == 2:
            require_listable(self.num_triangles, _BYTES_PER_BOUNDARY_COLUMN)
            return _matrices.incidence(self._sides, self.num_edges, dtype, self.device)
        raise ValueError(f"order must be 1 (nodes by edges) or 2 (edges by triangles), but is {order!r}")

    @untraced
    def adjacency(self, *, dtype: torch.dtype | None = None) -> Tensor:
        """``A[i, j]``: the number, or total weight, of the filled triangles that hold both nodes."""
        graph = self._source.graph
        in_triangle = graph.weights > 0
        values = self._entry_weights()[self._tensor(in_triangle)]
        return _matrices.adjacency(graph, values.to(self._dtype(dtype)), in_triangle)

    @untraced
    def degree(self, *, dtype: torch.dtype | None = None) -> Tensor:
        """``[N]``: the row sums of the adjacency, which is twice each node's triangle count."""
        graph = self._source.graph
        if self._given_weight is None:
            degree = self._tensor(graph.degree.copy())
        else:
            values = self._entry_weights()
            degree = values.new_zeros(self.num_nodes).index_add(0, self._tensor(graph.rows), values)
        return degree.to(self._dtype(dtype))

    @untraced
    def laplacian(self, normalized: bool = True, *, dtype: torch.dtype | None = None) -> Tensor:
        """``D - A``, or ``D^-1/2 (D - A) D^-1/2``. A node in no filled triangle has a zero row."""
        adjacency, dtype = self.adjacency(dtype=torch.float64), self._dtype(dtype)
        index, degree = adjacency.indices(), self.degree(dtype=torch.float64)
        values, diagonal = _matrices.laplacian_entries(index, adjacency.values(), degree, normalized)
        return _matrices.with_diagonal(index, values.to(dtype), diagonal.to(dtype))

    def __repr__(self) -> str:
        try:
            sizes = f"num_edges={self.num_edges}, num_triangles={self.num_triangles}"
        except MemoryError:
            sizes = "too large to count"
        weighted = ", weighted=True" if self._given_weight is not None or self._counts_repeats else ""
        device = "" if self.device.type == "cpu" else f", device='{self.device}'"
        return f"SimplicialComplex(num_nodes={self.num_nodes}, {sizes}{weighted}{device})"

    def __getstate__(self) -> dict[str, Any]:
        weight = None if self._given_weight is None else self.weight
        return {
            "format": _PICKLE_FORMAT,
            "num_nodes": self.num_nodes,
            "node_ids": self._node_ids,
            "device": str(self.device),
            "weight": None if weight is None else weight.detach(),
            **self._source.state(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise ValueError("this complex was saved by a newer torchsimplex; upgrade the package to open it")
        size = state["num_nodes"]
        if state["kind"] == "triangles":
            source = SimplicialComplex(state["face"], state["edges"], size)._source
        elif state["kind"] == "graph":
            source = SimplicialComplex.from_graph(state["edges"], state["hollow"], num_nodes=size)._source
        else:
            source = Simplices(state["indptr"], state["members"], size, state["count_repeats"])
        self._assign(source, torch.device(state["device"]), state["node_ids"])
        self._given_weight = state["weight"]

    def _copy(self) -> SimplicialComplex:
        X = type(self).__new__(type(self))
        X.__dict__ = self.__dict__.copy()
        return X

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self.device)

    def _dtype(self, dtype: torch.dtype | None = None) -> torch.dtype:
        return dtype or (torch.float64 if self._given_weight is None else self._given_weight.dtype)

    @property
    def _counts_repeats(self) -> bool:
        return isinstance(self._source, Simplices) and self._source.count_repeats

    @cached_property
    def _sides(self) -> np.ndarray:
        return self._source.triangles.sides(self._source.graph)

    @untraced
    def _edge_weights(self) -> Tensor:
        """The float64 adjacency at each column of ``edge_index``, differentiable in the triangle weights."""
        graph = self._source.graph
        if self._given_weight is None or (weight := self.weight) is None:
            return self._tensor(graph.weights[graph.rows < graph.indices])
        per_side = weight.double().repeat_interleave(3)
        return per_side.new_zeros(self.num_edges).index_add(0, self._tensor(self._sides).view(-1), per_side)

    def _entry_weights(self) -> Tensor:
        """The same at each entry of the graph, which holds both directions."""
        graph = self._source.graph
        if self._given_weight is None:
            return self._tensor(graph.weights)
        return self._edge_weights().index_select(0, self._tensor(graph.edge_of_entry))

    def _graph(self, entry_weights: Tensor | None = None) -> Graph:
        """All edges, each weighted by its filled triangles. Pass ``_entry_weights()`` if it is at hand."""
        if self._given_weight is None:
            return self._source.graph
        with torch.no_grad():
            weights = self._entry_weights() if entry_weights is None else entry_weights.detach()
            return self._source.graph.with_weights(weights.cpu().numpy())


def check_complex(X: Any) -> SimplicialComplex:
    if not isinstance(X, SimplicialComplex):
        raise TypeError(
            f"expected a SimplicialComplex, but got {type(X).__name__}; "
            "build one with SimplicialComplex(face), "
            "its from_simplices, from_graph or from_data, or torchsimplex.read"
        )
    return X


def device_of(*values: Any) -> torch.device:
    return next((value.device for value in values if isinstance(value, Tensor)), torch.device("cpu"))


def _fitting(num_nodes: int) -> int:
    cure = "If the ids are sparse, use SimplicialComplex.from_simplices, which renumbers them."
    require_memory(num_nodes * _BYTES_PER_NODE, f"a complex of {num_nodes:,} nodes", cure)
    return num_nodes


def _edges_of_graph(graph: Any) -> tuple[np.ndarray, int | None, list[Any] | None]:
    """The edges of any supported graph, with its number of nodes and their ids where it has them."""
    if _data.is_a(graph, "Graph") and hasattr(graph, "adj"):  # networkx, without importing it
        node_ids = list(graph)
        ends = _ids.indices_of(_ids.flatten(graph.edges())[1], node_ids)
        return np.ascontiguousarray(ends.reshape(-1, 2).T), len(node_ids), node_ids
    if isinstance(graph, Tensor) and graph.layout != torch.strided:
        matrix = graph.to_sparse_coo().coalesce()
        index = matrix.indices()[:, matrix.values() != 0]
    elif hasattr(graph, "tocoo"):
        index = np.stack(graph.nonzero())
    else:
        return check_index(graph, "edge_index", 2), None, None
    if len(graph.shape) != 2 or graph.shape[0] != graph.shape[1]:
        raise ValueError(f"an adjacency matrix must be square, but this one has shape {list(graph.shape)}")
    return check_index(index, "graph", 2), graph.shape[0], None


def triangles_among(X: SimplicialComplex, listed: Any, name: str) -> Triangles:
    """The ``listed`` triples, which must be filled triangles of ``X``, a complex made from a graph."""
    node_ids = X._node_ids
    if not isinstance(listed, Tensor | np.ndarray):
        indptr, ids = _ids.flatten(listed)
        if (lengths_of(indptr) != 3).any():
            raise ValueError(f"each entry of {name} must be a triple of nodes")
        listed = (
            (_ids.as_indices(ids) if node_ids is None else _ids.indices_of(ids, node_ids)).reshape(-1, 3).T
        )
    face = np.sort(check_index(listed, name, 3), axis=0)
    check_num_nodes(X.num_nodes, **{name: face})
    assert isinstance(X._source, Cliques)
    if not (is_filled := X._source.holds(face)).all():
        stray = tuple(X.node_ids[node] for node in face[:, ~is_filled][:, 0])
        raise ValueError(f"{name} holds {stray}, which is hollow or no triangle of the graph; check its ids")
    return Triangles.from_face(face, _NO_EDGES, X.num_nodes)[0]
