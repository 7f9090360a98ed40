"""The complex of a ``face`` tensor or a PyG ``Data`` object, read without importing PyG beforehand."""

from itertools import combinations
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph, Rows, group_by_row, offsets
from torchsimplex._runtime import check_index, check_num_nodes, check_weight, device_of, to_numpy
from torchsimplex.complex._cliques import Cliques
from torchsimplex.complex._graphs import is_a, warn_of_unused_weights
from torchsimplex.complex._simplices import Simplices
from torchsimplex.complex._triangles import NO_EDGES, Triangles, checked_size
from torchsimplex.complex._weights import Given, Weights

_MOST_CORNERS = 8  # More rows are far likelier a transposed list than points in so many dimensions.
_STALE_HINT = (
    "PyG does not relabel it in subgraph() or a sampling loader. Apply the transforms before taking "
    "subgraphs and use the attributes that they wrote, or delete it and build it anew"
)


def has(data: Any, name: str) -> bool:
    return name in data.stores[0]._mapping  # PyG's own test lists all keys, which shows on small graphs.


def of_face(face: Any, edge_index: Any, num_nodes: int | None, weight: Any) -> Weights:
    device = device_of(face, edge_index, weight)
    corners, weight = read_face(face, weight, "face")
    edges = NO_EDGES if edge_index is None else check_index(edge_index, "edge_index", 2)
    triangles = Triangles.from_face(corners, edges, checked_size(num_nodes, face=corners, edge_index=edges))
    given = None if weight is None else Given.along_face(triangles, corners, weight)
    return Weights(triangles, device, given)


def read_face(face: Any, weight: Any, name: str, follows_pyg: bool = False) -> tuple[np.ndarray, Any]:
    """The ``[3, T]`` triangles, and their weights. Those of a larger simplex each take its weight.

    ``[4, 3]`` is refused as four transposed triangles, unless ``face`` ``follows_pyg``.
    """
    shape = tuple(getattr(face, "shape", ()))
    is_larger = len(shape) == 2 and 3 < shape[0] <= _MOST_CORNERS
    if not is_larger or (shape[1] == 3 and not (follows_pyg and shape[0] == 4)):
        return check_index(face, name, 3), weight
    corners = np.array(list(combinations(range(shape[0]), 3))).T
    if weight is not None:
        weight = check_weight(weight, "weight", shape[1]).repeat(corners.shape[1])
    return check_index(face, name, shape[0])[corners].reshape(3, -1), weight


def of_data(data: Any, weight: Any) -> Weights:
    check_data(data)
    num_nodes, edges = count_nodes(data), edges_of(data)
    if has(data, "face") and not is_hypergraph(data):
        weights = _of_mesh(data, edges, num_nodes)
    elif is_hypergraph(data) or has(data, "hyperedge_index"):
        weights = Weights(_simplices_of(data, edges, num_nodes))
        if weight is not None and weight is not False:
            raise ValueError("edge weights cannot weigh the triangles of hyperedges; leave weight out")
        weight = False
    else:
        weights = Weights(Cliques(edges, num_nodes, hollow=None))
    if (values := _chosen_weight(data, edges, weight)) is not None:
        weights = weights.with_edges(edges, values)
    placed = ("edge_index", "face", "hyperedge_index", "x", "pos")
    return weights._replace(device=device_of(*(data[name] for name in placed if has(data, name))))


def _chosen_weight(data: Any, edges: np.ndarray, weight: Any) -> Any:
    if weight is None:
        warn_of_unused_weights(weights_between_nodes(data), "data", "weight=True", "from_data")
    if weight is None or isinstance(weight, bool):
        return _edge_weight_of(data, edges) if weight else None
    if isinstance(weight, str) and not has(data, weight):
        raise ValueError(f"data has no attribute {weight!r}; it has {', '.join(sorted(data.keys()))}")
    return data[weight] if isinstance(weight, str) else weight


def is_data(value: Any) -> bool:
    return is_a(value, "BaseData")


def is_collection_of_data(value: Any) -> bool:
    """Whether ``value`` is a PyG data set or loader, or a list of ``Data`` objects."""
    if isinstance(value, list | tuple):
        return len(value) > 0 and is_data(value[0])
    is_pyg = any(kind.__module__.startswith("torch_geometric.") for kind in type(value).__mro__)
    return is_pyg and (is_a(value, "Dataset") or is_a(value, "DataLoader"))


def is_hypergraph(data: Any) -> bool:
    """Whether ``data.edge_index`` holds (node, hyperedge) pairs instead of edges."""
    return is_a(data, "HyperGraphData")


def check_data(data: Any) -> None:
    if is_a(data, "HeteroData"):
        raise TypeError(
            f"a complex has one type of node, but this HeteroData has the types {data.node_types}; choose "
            "one with data.node_type_subgraph([name]).to_homogeneous(), or merge all with "
            "data.to_homogeneous()"
        )
    if not is_a(data, "Data"):
        raise TypeError(f"expected a torch_geometric.data.Data object, but got {type(data).__name__}")


def count_nodes(data: Any) -> int | None:
    """The number of nodes where ``data`` states it. PyG's own guess from ``edge_index`` is left out."""
    if has(data, "num_nodes"):
        return int(data["num_nodes"])
    for name in ("x", "pos", "batch", "z", "n_id", "simplicial_laplacian_diagonal"):
        if has(data, name):
            return len(data[name])
    if has(data, "adj_t"):
        return int(data.adj_t.size(0))
    is_named_so = any("node" in name or name == "feat" for name in data.stores[0])
    return data.num_nodes if is_named_so else None


def names_of(data: Any, num_nodes: int) -> list[Any] | None:
    """A list of distinct text with an entry for each node, as PyG's ``from_networkx`` writes for ``name``."""
    for attribute in ("node_ids", "node_names", "name"):
        names = data[attribute] if has(data, attribute) else None
        is_text = isinstance(names, list | tuple | np.ndarray) and all(isinstance(x, str) for x in names)
        if names is not None and is_text and len(set(names)) == len(names) == num_nodes:
            return list(map(str, names))
    return None


def batch_ptr(data: Any) -> np.ndarray | None:
    """The first node of each graph of a ``Batch``, and the number of nodes."""
    if not is_a(data, "Batch") or not has(data, "batch"):
        return None
    if (np.diff(batch := to_numpy(data.batch)) < 0).any():
        raise ValueError("batch.batch is not sorted; build the batch with Batch.from_data_list")
    return offsets(np.bincount(batch, minlength=data.num_graphs))


def edges_of(data: Any) -> np.ndarray:
    if has(data, "edge_index") and not is_hypergraph(data):
        return check_index(data.edge_index, "data.edge_index", 2)
    if has(data, "adj_t"):
        return check_index(sparse_edges_of(data)[0], "data.adj_t", 2)
    if has(data, "adj"):
        raise ValueError("the edges must be in data.edge_index; apply ToDense after this step")
    return NO_EDGES


def sparse_edges_of(data: Any) -> tuple[Tensor, Tensor]:
    """The ``edge_index`` and the values of ``data.adj_t``, in the order that ``ToSparseTensor`` gave them."""
    from torch_geometric.utils import to_edge_index  # Whoever made the data has imported it.

    index, values = to_edge_index(data.adj_t)
    return index.flip(0), values


def _edge_weight_of(data: Any, edges: np.ndarray) -> Any:
    """PyG's ``edge_weight``, or the values that ``ToSparseTensor`` made of it."""
    if has(data, "edge_weight") and edges.size:
        return data.edge_weight
    return sparse_edges_of(data)[1] if has(data, "adj_t") and not has(data, "edge_index") else None


def weights_between_nodes(data: Any) -> Any:
    """Whatever edge weights ``data`` holds, less those of self-loops."""
    if (weights := _edge_weight_of(data, edges := edges_of(data))) is None:
        return np.empty(0)
    weights = torch.atleast_1d(weights) if isinstance(weights, Tensor) else np.atleast_1d(weights)
    return weights[edges[0] != edges[1]] if len(weights) == edges.shape[1] else weights


def _of_mesh(data: Any, edges: np.ndarray, num_nodes: int | None) -> Weights:
    """The triangles of ``data.face`` and their weights, once checked against these nodes and edges."""
    face, weight = read_face(data.face, getattr(data, "face_weight", None), "data.face", follows_pyg=True)
    span = check_num_nodes(None, face=face, edge_index=edges)
    _check_within(face, "face", num_nodes)
    if has(data, "edge_index") or has(data, "adj_t"):
        starts, ends = face.ravel(), face[[1, 2, 0]].ravel()
        missing = np.flatnonzero((Graph.from_edges(edges, span).find(starts, ends) < 0) & (starts != ends))
        if len(missing):
            edge = f"({starts[missing[0]]}, {ends[missing[0]]})"
            raise ValueError(
                f"data.face is stale: its edge {edge} is not in edge_index. {_STALE_HINT}. If the triangles "
                "are right, add their edges to edge_index"
            )
    return of_face(face, edges, num_nodes, weight)


def _simplices_of(data: Any, edges: np.ndarray, num_nodes: int | None) -> Simplices:
    """The hyperedges, and the ``edges`` as simplices of two nodes."""
    name = "edge_index" if is_hypergraph(data) else "hyperedge_index"
    nodes, hyperedges = check_index(getattr(data, name) if has(data, name) else [], f"data.{name}", 2)
    check_num_nodes(None, **{name: nodes})
    _check_within(nodes, name, num_nodes)
    if has(data, "batch") and len(nodes):
        # PyG shifts hyperedge numbers by the node count, so those of two graphs can collide.
        hyperedges = hyperedges + to_numpy(data.batch)[nodes] * (hyperedges.max() + 1)
    distinct, hyperedges = np.unique(hyperedges, return_inverse=True)
    indptr, members = group_by_row(hyperedges, nodes, len(distinct))
    indptr = np.append(indptr, indptr[-1] + 2 * np.arange(1, edges.shape[1] + 1))
    simplices = Simplices(Rows(indptr, np.append(members, edges.T)), num_nodes, None, count_repeats=False)
    # Once the Laplacian has been added, edge_index holds every pair within a hyperedge.
    is_complete, graph = has(data, "simplicial_edge_weight") and not is_hypergraph(data), simplices.graph
    if is_complete and Graph.from_edges(edges, graph.num_nodes).num_entries < graph.num_entries:
        raise ValueError(f"data.hyperedge_index is stale: it does not match edge_index. {_STALE_HINT}")
    return simplices


def _check_within(nodes: np.ndarray, name: str, num_nodes: int | None) -> None:
    if num_nodes is not None and (last := nodes.max(initial=-1)) >= num_nodes:
        raise ValueError(f"data.{name} is stale: it holds node {last} of {num_nodes} nodes. {_STALE_HINT}")
