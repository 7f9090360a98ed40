"""Convert to and from other libraries' objects, keeping node ids. Each library is imported on use."""

from typing import Any

import numpy as np

from torchsimplex.complex import SimplicialComplex, as_complex, graph_of, weights_of
from torchsimplex.io._records import Records


def generating_simplices(X: SimplicialComplex, largest: bool = True) -> list[list[Any]]:
    """Simplices, in node ids, whose closure is ``X`` but for lone nodes. Weighted triangles come first."""
    source, name = weights_of(X).source, X.node_ids.__getitem__
    if largest and source.simplices is not None and X.weight is None:
        indptr, members = source.simplices
        rows = [row.tolist() for row in np.split(members, indptr[1:-1]) if len(row) > 1]
    else:
        graph = source.graph
        rows = X.face.T.tolist() + graph.edges.T[graph.weights[graph.rows < graph.indices] == 0].tolist()
    return [list(map(name, row)) for row in rows]


def to_scipy(X: Any) -> Any:
    """The simplicial adjacency, as SciPy's sparse array.

    Returns:
        An ``[N, N]`` ``csr_array``. Entry ``i, j`` is the total weight of the filled triangles that hold
        ``X.node_ids[i]`` and ``X.node_ids[j]``, so an edge in none of them is absent.

    Raises:
        TypeError: if ``X`` is no complex, and none can be made of it.

    Example:
        >>> to_scipy(SimplicialComplex.from_simplices([[1, 2, 3], [3, 4]])).nnz
        6
    """
    from scipy.sparse import csr_array

    X = as_complex(X)
    graph = graph_of(X)
    matrix = csr_array((graph.weights, graph.indices, graph.indptr), (X.num_nodes, X.num_nodes), copy=True)
    matrix.eliminate_zeros()
    return matrix


def to_networkx(X: Any) -> Any:
    """The graph of all edges, which cannot say which triangles are hollow.

    Returns:
        A ``networkx.Graph`` on ``X.node_ids``. Each edge has its entry of the adjacency as
        ``simplicial_weight``, and ``weight`` if ``X`` came from a weighted graph.

    Raises:
        TypeError: if ``X`` is no complex, and none can be made of it.

    Example:
        >>> to_networkx(SimplicialComplex.from_simplices([[1, 2, 3], [3, 4]])).edges[3, 4]
        {'simplicial_weight': 0.0}
    """
    import networkx as nx

    X = as_complex(X)
    graph, ids, weights = nx.Graph(), X.node_ids, weights_of(X)
    graph.add_nodes_from(ids)
    for name, values in (("simplicial_weight", weights.of_edges()), ("weight", weights.own_edge_weights())):
        if values is not None:
            edges = zip(*X.edge_index.tolist(), values.tolist(), strict=True)
            graph.add_weighted_edges_from(((ids[i], ids[j], value) for i, j, value in edges), name)
    return graph


def from_xgi(hypergraph: Any, max_simplex_size: int | None = None) -> SimplicialComplex:
    """The complex of an XGI ``Hypergraph``, ``DiHypergraph`` or ``SimplicialComplex``, with its node ids.

    Args:
        hypergraph: each of its edges becomes a simplex. Directions and weights play no part.
        max_simplex_size: drop simplices with more nodes, but keep those nodes.

    Returns:
        The complex of those simplices and all their faces. Lone nodes are kept.

    Raises:
        ValueError: if ``max_simplex_size`` is below 1, or a node's id is ``None`` or NaN.

    Example:
        >>> import xgi
        >>> from_xgi(xgi.Hypergraph([[1, 2, 3, 4]])).num_triangles
        4
    """
    return Records.of(hypergraph.edges.members(), hypergraph.nodes).to_complex(max_simplex_size)


def to_xgi(X: Any) -> Any:
    """The nodes, edges and filled triangles as an XGI ``SimplicialComplex``, with ids but without weights.

    Returns:
        An ``xgi.SimplicialComplex`` whose nodes are ``X.node_ids``, in that order.

    Raises:
        TypeError: if ``X`` is no complex, and none can be made of it.
        ImportError: if XGI is not installed.

    Example:
        >>> to_xgi(SimplicialComplex.from_simplices([[1, 2, 3]])).num_edges  # The triangle and its sides.
        4
    """
    import xgi

    X = as_complex(X)
    result = xgi.SimplicialComplex()
    result.add_nodes_from((node, {}) for node in X.node_ids)
    result.add_simplices_from(dict(enumerate(generating_simplices(X, largest=False))))
    return result


def from_toponetx(simplicial_complex: Any) -> SimplicialComplex:
    """The nodes, edges and triangles of a TopoNetX ``SimplicialComplex``, with its node ids.

    Returns:
        The complex of its 2-skeleton, in which hollow triangles stay hollow.

    Raises:
        ValueError: if a node's id is ``None`` or NaN.

    Example:
        >>> import toponetx
        >>> from_toponetx(toponetx.SimplicialComplex([[1, 2, 3, 4]])).num_triangles
        4
    """
    simplices = [tuple(simplex) for simplex in simplicial_complex.simplices]
    return Records.of(simplex for simplex in simplices if len(simplex) <= 3).to_complex()


def to_toponetx(X: Any) -> Any:
    """The nodes, edges and filled triangles as a TopoNetX ``SimplicialComplex``, without weights.

    Returns:
        A ``toponetx.SimplicialComplex`` of dimension 2 at most, whose nodes are ``X.node_ids``.

    Raises:
        TypeError: if ``X`` is no complex, and none can be made of it.
        ImportError: if TopoNetX is not installed.

    Example:
        >>> to_toponetx(SimplicialComplex.from_simplices([[1, 2, 3], [3, 4]])).shape
        (4, 4, 1)
    """
    import toponetx

    X = as_complex(X)
    nodes = ([node] for node in X.node_ids)
    return toponetx.SimplicialComplex([*generating_simplices(X, largest=False), *nodes])


def from_gudhi(simplex_tree: Any) -> SimplicialComplex:
    """The nodes, edges and triangles of a GUDHI ``SimplexTree``, whatever their filtration values.

    Returns:
        The complex of its 2-skeleton, in which hollow triangles stay hollow. Its ids are the tree's vertices.

    Raises:
        TypeError: if ``simplex_tree`` is no ``SimplexTree``, as a ``RipsComplex`` is not.

    Example:
        >>> import gudhi
        >>> rips = gudhi.RipsComplex(points=[[0, 0], [0, 1], [1, 0], [5, 5]], max_edge_length=2)
        >>> from_gudhi(rips.create_simplex_tree(max_dimension=2)).num_triangles
        1
    """
    if not hasattr(simplex_tree, "get_skeleton"):
        raise TypeError(f"expected a SimplexTree, as create_simplex_tree() gives, not {type(simplex_tree)}")
    return Records.of(simplex for simplex, _ in simplex_tree.get_skeleton(2)).to_complex()


def to_gudhi(X: Any, *, by_index: bool = False) -> Any:
    """The nodes, edges and filled triangles as a GUDHI ``SimplexTree``, all at filtration value 0.

    Args:
        X: the complex. Its weights play no part.
        by_index: let vertex ``i`` stand for ``X.node_ids[i]``, instead of using the ids themselves.

    Returns:
        A ``gudhi.SimplexTree`` of dimension 2 at most.

    Raises:
        ValueError: without ``by_index``, if an id is not an integer from 0 to ``2**31 - 1``.
        ImportError: if GUDHI is not installed.

    Example:
        >>> to_gudhi(SimplicialComplex.from_simplices([["a", "b", "c"]]), by_index=True).num_simplices()
        7
    """
    import gudhi

    X = as_complex(X)
    ids = range(X.num_nodes) if by_index else X.node_ids
    if not all(isinstance(node, int) and 0 <= node < 2**31 for node in ids):
        raise ValueError("GUDHI's vertices are integers from 0 to 2**31 - 1; for others pass by_index=True")
    tree, vertices = gudhi.SimplexTree(), np.array(ids, np.int32)
    for index in (np.arange(len(ids))[None], X.edge_index.cpu().numpy(), X.face.cpu().numpy()):
        tree.insert_batch(vertices[index], np.zeros(index.shape[1]))
    return tree
