"""The complex of a networkx or igraph graph, an adjacency matrix or an edge index."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchsimplex._runtime import check_index, device_of, to_numpy, warn
from torchsimplex.complex import _ids
from torchsimplex.complex._cliques import Cliques
from torchsimplex.complex._weights import Weights


def warn_of_ignored_weights(weights: Any, holder: str, hint: str) -> None:
    """Warn if edge weights that nobody asked for differ. ``hint`` says how to use them, and how not to."""
    if len(weights) and (weights != weights[0]).any():
        warn(f"{holder} has edge weights that differ from each other, and they are ignored; {hint}")


def is_a(value: Any, class_name: str) -> bool:
    return any(kind.__name__ == class_name for kind in type(value).__mro__)


def is_networkx(graph: Any) -> bool:
    return is_a(graph, "Graph") and hasattr(graph, "adj")


def is_igraph(graph: Any) -> bool:
    return is_a(graph, "GraphBase") and hasattr(graph, "vs")


def is_sparse(matrix: Any) -> bool:
    return matrix.layout != torch.strided if isinstance(matrix, Tensor) else hasattr(matrix, "tocoo")


def of_graph(graph: Any, hollow: Any, num_nodes: int | None, weight: Any) -> tuple[Weights, _ids.NodeIds]:
    weight = bool(weight) if isinstance(weight, np.bool_) else weight
    size, node_ids, values = num_nodes, None, weight
    if is_networkx(graph) or is_igraph(graph):
        edges, size, node_ids = _read_object(graph)
        if weight is None:
            unused = _as_numbers(_edge_values(graph, "weight"))
            warn_of_unused_weights(unused[edges[0] != edges[1]], "the graph", "weight='weight'")
        elif weight is True or isinstance(weight, str):
            values = _attribute(graph, weight)
    elif is_sparse(graph) or _is_dense_matrix(graph, weight):
        edges, values = _read_matrix(graph, weight)
        size, node_ids = np.shape(graph)[0], _ids.row_names(graph)
    else:
        edges = check_index(graph, "edge_index", 2)
        if weight is True or isinstance(weight, str):
            raise TypeError(f"weight is {weight!r}, but an edge index holds none; pass one for each column")
    if num_nodes is not None and num_nodes != size:
        raise ValueError(f"num_nodes is {num_nodes}, but the graph has {size} nodes; leave num_nodes out")
    hollow_ids = None if _ids.is_pandas(graph) else node_ids  # In a matrix, hollow holds row numbers.
    edges = np.ascontiguousarray(edges, np.int64)
    weights = Weights(Cliques(edges, size, hollow, hollow_ids), device_of(graph, weight))
    if values is not None and values is not False:
        weights = weights.with_edges(edges, values, may_change=values is weight)  # The user's own tensor.
    return weights, node_ids


def _read_object(graph: Any) -> tuple[np.ndarray, int, _ids.NodeIds]:
    """The ``[2, M]`` edges with their repeats and self-loops, the number of nodes, and their ids."""
    if is_igraph(graph):
        return np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T, graph.vcount(), _igraph_names(graph)
    ends = _ids.indices_of(_ids.flatten(graph.edges())[1], list(graph))
    return ends.reshape(-1, 2).T, len(graph), list(graph)


def warn_of_unused_weights(weights: Any, holder: str, argument: str, method: str = "from_graph") -> None:
    hint = (
        f"pass {argument} to SimplicialComplex.{method} to use them (affinity='precomputed' in the "
        "estimator), or weight=False to ignore them without this warning"
    )
    warn_of_ignored_weights(weights, holder, hint)


def _igraph_names(graph: Any) -> list[Any] | None:
    for attribute in ("name", "_nx_name"):  # Graph.from_networkx writes the second.
        if attribute in graph.vs.attributes():
            names = _ids.plain_ids(graph.vs[attribute])
            if len(set(names) - {None}) == len(names):
                return names
            warn(f"the vertices' {attribute!r} is missing or repeated, so they go by their indices")
    return None


def _edge_values(graph: Any, name: str) -> list[Any]:
    if is_networkx(graph):
        return [value for _, _, value in graph.edges(data=name)]
    return graph.es[name] if name in graph.es.attributes() else [None] * graph.ecount()


def _as_numbers(values: list[Any]) -> np.ndarray:
    """``values`` as numbers, or else as text. As in networkx, an edge without a value has 1."""
    values = [1 if value is None else value for value in values]
    try:
        return np.array(values, np.float64)
    except (TypeError, ValueError):
        return np.array(list(map(str, values)))


def _attribute(graph: Any, weight: str | bool) -> np.ndarray | None:
    name = weight if isinstance(weight, str) else "weight"
    values = _edge_values(graph, name)
    if all(value is None for value in values):
        if weight is True or not values:
            return None
        held = [graph.es.attributes()] if is_igraph(graph) else [own for *_, own in graph.edges.data()]
        names = sorted(map(repr, set().union(*held)))
        raise ValueError(f"no edge has the attribute {name!r}; the edges have {', '.join(names) or 'none'}")
    numbers = _as_numbers(values)
    if numbers.dtype != np.float64 or numbers.ndim != 1:
        raise TypeError(f"the edge attribute {name!r} must be one number on every edge; convert it")
    return numbers


def _is_dense_matrix(graph: Any, weight: Any) -> bool:
    """Two rows of integers are an edge index, unless a matrix's values are asked for."""
    try:
        array = graph if isinstance(graph, Tensor) else np.asarray(graph)
    except ValueError:
        return False
    if array.ndim != 2:
        return False
    if len(array) == 2:
        return array.shape[1] == 2 and (weight is True or "int" not in str(array.dtype))
    return weight is True or len(array) == array.shape[1]


def _read_matrix(matrix: Any, weight: Any) -> tuple[np.ndarray, Any]:
    """The edges, and their values if ``weight`` asks for them."""
    if not isinstance(weight, bool | None):
        raise TypeError("a matrix holds its own weights; pass weight=True to use its values")
    matrix = matrix if isinstance(matrix, Tensor) or is_sparse(matrix) else np.asarray(matrix)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix must be square, but this one has shape {list(matrix.shape)}")
    edges, values = _entries(matrix)
    is_edge = to_numpy(values != 0) & (edges[0] != edges[1])
    if not is_edge.all():
        edges, values = edges[:, is_edge], values[is_edge]
    if weight is None:
        warn_of_unused_weights(values, "the matrix", "weight=True")
    elif weight and (is_bad := to_numpy(~((values > 0) & (values < np.inf)))).any():
        (row, column), value = edges[:, is_bad.argmax()], values[is_bad.argmax()].item()
        raise ValueError(
            f"the matrix holds {value} at ({row}, {column}), but weights must be finite (no NaN or inf) and "
            "not negative; replace or clip it (0 means no edge)"
        )
    return edges, values if weight else None


def _entries(matrix: Any) -> tuple[np.ndarray, Any]:
    """The positions and the values, with repeated entries summed."""
    if isinstance(matrix, Tensor):
        matrix = matrix.to_sparse_coo().coalesce()
        return to_numpy(matrix.indices()), matrix.values()
    if isinstance(matrix, np.ndarray):
        if matrix.dtype.kind not in "biuf":
            raise TypeError(f"an adjacency matrix must hold real numbers, but has dtype {matrix.dtype}")
        return np.stack(index := matrix.nonzero()), matrix[index]
    matrix = matrix.tocsr(copy=True)
    matrix.sum_duplicates()
    matrix = matrix.tocoo()
    return np.stack([matrix.row, matrix.col]), matrix.data
