"""What the layers above may ask of a complex beyond its public methods."""

from typing import Any

import numpy as np

from torchsimplex._graph import Graph, Rows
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
    if not isinstance(X, SimplicialComplex):
        raise TypeError(
            f"expected a SimplicialComplex, but got {type(X).__name__}; build one with "
            "SimplicialComplex(face), its from_simplices, from_graph or from_data, or torchsimplex.read"
        )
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
