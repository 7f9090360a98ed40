"""Turn each kind of input into the weighted source of a complex and its node ids."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import torch

from torchsimplex._graph import Rows
from torchsimplex._runtime import check_index, check_num_nodes, device_of, require_memory
from torchsimplex.complex import _data, _ids
from torchsimplex.complex._cliques import Cliques
from torchsimplex.complex._graphs import read_graph, warn_of_unused_weights
from torchsimplex.complex._points import Density, neighbour_graph
from torchsimplex.complex._simplices import Simplices
from torchsimplex.complex._triangles import NO_EDGES, Triangles, read_face
from torchsimplex.complex._weights import Given, Weights

NodeIds = Sequence[Hashable] | None

_BYTES_PER_NODE = 100  # About a dozen arrays with an entry for each node are alive at once.


def of_face(face: Any, edge_index: Any, num_nodes: int | None, weight: Any) -> Weights:
    device = device_of(face, edge_index, weight)
    corners, weight = read_face(face, weight, "face")
    edges = NO_EDGES if edge_index is None else check_index(edge_index, "edge_index", 2)
    triangles = Triangles.from_face(corners, edges, _count_nodes(num_nodes, face=corners, edge_index=edges))
    given = None if weight is None else Given.along_face(triangles, corners, weight)
    return Weights(triangles, device, given)


def of_simplices(
    simplices: Iterable[Iterable[Hashable]], num_nodes: int | None, max_size: int | None, count_repeats: bool
) -> tuple[Weights, NodeIds]:
    indptr, ids = _ids.flatten(simplices)
    if num_nodes is None:
        node_ids = _ids.distinct_ids(ids)
        members, num_nodes = _ids.indices_of(ids, node_ids), len(node_ids)
    else:
        node_ids, members = None, _ids.as_indices(ids)
    weights = of_rows(Rows(indptr, members), num_nodes, max_size, count_repeats)
    return weights._replace(device=device_of(simplices)), node_ids


def of_rows(
    rows: Rows, num_nodes: int | None, max_size: int | None = None, count_repeats: bool = False
) -> Weights:
    num_nodes = _count_nodes(num_nodes, simplices=rows.items)
    return Weights(Simplices(rows, num_nodes, max_size, count_repeats), torch.device("cpu"))


def of_graph(graph: Any, hollow: Any, num_nodes: int | None, weight: Any) -> tuple[Weights, NodeIds]:
    edges, size, node_ids, values = read_graph(graph, weight)
    if None not in (size, num_nodes) and size != num_nodes:
        raise ValueError(f"num_nodes is {num_nodes}, but the graph has {size} nodes; leave num_nodes out")
    hollow_ids = None if _ids.is_pandas(graph) else node_ids  # In a matrix, hollow holds row numbers.
    cliques = cliques_of(edges, hollow, num_nodes if size is None else size, hollow_ids)
    given = None if values is None else Given.along_edges(cliques.graph, edges, values)
    if given is not None and values is not weight:  # Only the user's own tensor can change later.
        given = given.frozen()
    return Weights(cliques, device_of(graph, weight), on_edges=given), node_ids


def of_points(x: Any, num_neighbors: int) -> tuple[Weights, Density]:
    edges, weight, density = neighbour_graph(x, num_neighbors)
    cliques = cliques_of(edges, None, len(density.log))
    given = Given.along_edges(cliques.graph, edges, weight).frozen()
    return Weights(cliques, device_of(x), on_edges=given), density


def cliques_of(edges: np.ndarray, hollow: Any, num_nodes: int | None, node_ids: NodeIds = None) -> Cliques:
    cliques = Cliques(edges, _count_nodes(num_nodes, graph=edges))
    if hollow is not None:
        cliques.hollow = cliques.select(hollow, "hollow", node_ids)
    return cliques


def of_data(data: Any, weight: Any) -> Weights:
    _data.check_data(data)
    num_nodes, edges = _data.count_nodes(data), _data.edges_of(data)
    if _data.has(data, "face") and not _data.is_hypergraph(data):
        face, face_weight = _data.face_of(data, edges, num_nodes)
        weights = of_face(face, edges, num_nodes, face_weight)
    elif _data.is_hypergraph(data) or _data.has(data, "hyperedge_index"):
        indptr, members = _data.hyperedges_of(data, num_nodes)
        indptr = np.concatenate([indptr, indptr[-1] + 2 * np.arange(1, edges.shape[1] + 1)])
        weights = of_rows(Rows(indptr, np.concatenate([members, edges.T.ravel()])), num_nodes)
        _data.check_hyperedges_are_current(data, edges, weights.source.graph)
    else:
        weights, _ = of_graph(edges, None, num_nodes, False)
    if weights.source.simplices is not None:
        if weight is not None and weight is not False:
            raise ValueError("edge weights cannot weigh the triangles of hyperedges; leave weight out")
    elif (values := _edge_weight_of(data, edges, weight)) is not None:
        weights = weights._replace(on_edges=Given.along_edges(weights.source.graph, edges, values))
    placed = ("edge_index", "face", "hyperedge_index", "x", "pos")
    return weights._replace(device=device_of(*(data[name] for name in placed if _data.has(data, name))))


def _edge_weight_of(data: Any, edges: np.ndarray, weight: Any) -> Any:
    if weight is None:
        warn_of_unused_weights(_data.weights_between_nodes(data), "data", "weight=True", "from_data")
    if weight is None or isinstance(weight, bool):
        return _data.edge_weight_of(data, edges) if weight else None
    if isinstance(weight, str) and not _data.has(data, weight):
        raise ValueError(f"data has no attribute {weight!r}; it has {', '.join(sorted(data.keys()))}")
    return data[weight] if isinstance(weight, str) else weight


def _count_nodes(num_nodes: int | None, **indices: np.ndarray) -> int:
    num_nodes = check_num_nodes(num_nodes, **indices)
    hint = "If the ids are sparse, use SimplicialComplex.from_simplices, which renumbers them."
    require_memory(num_nodes * _BYTES_PER_NODE, f"a complex of {num_nodes:,} nodes", hint)
    return num_nodes
