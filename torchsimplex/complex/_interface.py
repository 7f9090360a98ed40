"""What the layers above may ask of a complex beyond its public methods, such as the graphs of a batch."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from torchsimplex._graph import Graph, Rows, group_by_row, lengths_of, offsets, row_of_each
from torchsimplex._runtime import untraced
from torchsimplex.complex import _data
from torchsimplex.complex._cliques import Cliques
from torchsimplex.complex._complex import SimplicialComplex
from torchsimplex.complex._graphs import is_igraph, is_networkx, is_sparse
from torchsimplex.complex._ids import NodeIds, plain_ids
from torchsimplex.complex._points import Density, of_points
from torchsimplex.complex._simplices import Simplices
from torchsimplex.complex._weights import Weights


def is_graph(value: Any) -> bool:
    """Whether the type of ``value`` alone says that it is a graph. A sparse matrix may also hold points."""
    is_foreign = _data.is_data(value) or is_networkx(value) or is_igraph(value)
    return is_foreign or isinstance(value, SimplicialComplex)


def as_complex(graph: Any, weight: bool | None = None, *, keep_batch: bool = False) -> SimplicialComplex:
    """The complex of a PyG ``Data``, a networkx or igraph graph or a sparse adjacency; or a complex itself.

    ``weight`` is that of ``from_graph``. A ``Batch`` gives the union of its graphs, which ``split_batch``
    can take apart after ``keep_batch``.
    """
    if isinstance(graph, SimplicialComplex):
        return graph
    if _data.is_data(graph):
        X = SimplicialComplex.from_data(graph, weight=weight)
        X._node_ids = _data.names_of(graph, X.num_nodes)
        X._batch_ptr = _data.batch_ptr(graph) if keep_batch else None
        return X
    if is_graph(graph) or is_sparse(graph):
        return SimplicialComplex.from_graph(graph, weight=weight)
    if _data.is_collection_of_data(graph):
        hint = "pass one of its graphs, as in dataset[0], or all as Batch.from_data_list(list(dataset))"
    else:
        hint = (
            "use SimplicialComplex.from_graph for an edge index or a dense adjacency, from_points for a "
            "table, from_simplices for lists of nodes, and torchsimplex.read for a file"
        )
    raise TypeError(
        "expected a SimplicialComplex, a PyG Data, a networkx or igraph graph or a sparse adjacency, "
        f"but got {type(graph).__name__}; {hint}"
    )


def weights_of(X: SimplicialComplex) -> Weights:
    """The weights along triangles, edges and nodes, and through ``.source`` the unweighted structure."""
    return X._weights


def graph_of(X: SimplicialComplex) -> Graph:
    """All edges, each weighted by its filled triangles. Ordinary edges weigh 0."""
    return weights_of(X).graph()


def from_rows(rows: Rows, num_nodes: int, max_size: int | None, count_repeats: bool) -> SimplicialComplex:
    """``from_simplices`` for simplices that are rows of node indices already."""
    return SimplicialComplex._of(Weights(Simplices(rows, num_nodes, max_size, count_repeats)), None)


def points_with_density(x: Any, num_neighbors: int) -> tuple[SimplicialComplex, Density]:
    """``from_points``, and the density that the same search for neighbours gives."""
    weights, density = of_points(x, num_neighbors)
    return SimplicialComplex._of(weights, None), density


def node_names(X: SimplicialComplex, nodes: np.ndarray | None = None) -> list[Any] | None:
    """The ids that the user gave to these nodes, or to all; ``None`` if they gave none."""
    if X._node_ids is None:
        return None
    return plain_ids(X._node_ids if nodes is None else map(X._node_ids.__getitem__, nodes.tolist()))


def with_node_ids(X: SimplicialComplex, node_ids: NodeIds) -> SimplicialComplex:
    return SimplicialComplex._of(X._weights, node_ids)


def with_edge_weights(X: SimplicialComplex, edges: np.ndarray, weight: Any) -> SimplicialComplex:
    """``X`` with weights on the ``[2, M]`` ``edges``, and 0 on its others.

    Unless the triangles have given weights, each then weighs the geometric mean of its edges.
    """
    return SimplicialComplex._of(X._weights.with_edges(edges, weight), X._node_ids)


@untraced
def chosen_triangles(edges: np.ndarray, num_nodes: int | None, fill: Any, hollow: Any) -> np.ndarray:
    """The ``[3, T]`` triangles ``fill`` of a graph, or all of them, less the ``hollow`` ones."""
    cliques = Cliques(edges, num_nodes, hollow)
    return (cliques.triangles if fill is None else cliques.select(fill, "fill")).face()


def is_batch(X: SimplicialComplex) -> bool:
    """Whether ``X`` came from ``as_complex(batch, keep_batch=True)``."""
    return X._batch_ptr is not None


def split_batch(X: SimplicialComplex) -> Iterator[tuple[slice, SimplicialComplex]]:
    """The nodes of each graph of the batch, and its complex on the CPU.

    The batch's own slices would miss what was added after collation.
    """
    assert X._batch_ptr is not None
    ptr, X = X._batch_ptr, X.to("cpu")
    edges, edge_weight = X._source.graph.edges, X._weights.own_edge_weights()
    if (is_across := np.diff(row_of_each(ptr)[edges], axis=0)[0] != 0).any():
        raise ValueError(
            f"the edge {tuple(edges[:, is_across.argmax()].tolist())} joins two graphs of the batch; "
            "to cluster them as one, pass SimplicialComplex.from_data(batch)"
        )
    if X._source.simplices is not None:
        parts = _split_simplices(X._source.simplices, ptr)
    elif isinstance(X._source, Cliques):
        parts = (SimplicialComplex.from_graph(own, num_nodes=size) for own, _, size in _split(edges, ptr))
    else:
        parts = _split_triangles(X, edges, ptr)
    for part, (own, columns, _), nodes in zip(parts, _split(edges, ptr), pairwise(ptr.tolist()), strict=True):
        if edge_weight is not None:
            part = with_edge_weights(part, own, edge_weight[columns])
        yield slice(*nodes), part


def _split(index: np.ndarray, ptr: np.ndarray) -> Iterator[tuple[np.ndarray, slice, int]]:
    """For each graph: its columns of the sorted ``index`` in its own numbering, their place, and its size."""
    bounds = np.searchsorted(index[0], ptr)
    for (first, end), (start, stop) in zip(pairwise(bounds), pairwise(ptr.tolist()), strict=True):
        yield index[:, first:end].astype(np.int64) - start, slice(first, end), stop - start


def _split_triangles(X: SimplicialComplex, edges: np.ndarray, ptr: np.ndarray) -> Iterator[SimplicialComplex]:
    faces, weight = _split(X.face.numpy(), ptr), X.weight if X._weights.on_triangles else None
    for (face, columns, size), (own, _, _) in zip(faces, _split(edges, ptr), strict=True):
        yield SimplicialComplex(face, own, size, None if weight is None else weight[columns])


def _split_simplices(simplices: Rows, ptr: np.ndarray) -> Iterator[SimplicialComplex]:
    members, simplex_of = simplices.items.astype(np.int64), row_of_each(simplices.indptr)
    bounds, places = group_by_row(row_of_each(ptr)[members], np.arange(len(members)), len(ptr) - 1)
    for own, start, size in zip(np.split(places, bounds[1:-1]), ptr[:-1], lengths_of(ptr), strict=True):
        indptr = offsets(np.unique(simplex_of[own], return_counts=True)[1])
        yield from_rows(Rows(indptr, members[own] - start), int(size), None, False)
