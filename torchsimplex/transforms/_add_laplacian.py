"""Attach the simplicial adjacency and Laplacian as tensors that PyG keeps aligned."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch, Data
from torch_geometric.data.datapipes import functional_transform

from torchsimplex._runtime import untraced
from torchsimplex.complex import count_nodes, edges_of, is_hypergraph, laplacian_entries, weights_of
from torchsimplex.transforms._common import EDGE_ATTRIBUTES, Transform, check_weight_option, feature_dtype


@functional_transform("add_simplicial_laplacian")
class AddSimplicialLaplacian(Transform):
    r"""Attach the adjacency and the normalized Laplacian (functional name: ``add_simplicial_laplacian``).

    :math:`A_{ij}` is the weight of the filled triangles that hold :math:`i` and :math:`j`, and
    :math:`L_n = I - D^{-1/2} A D^{-1/2}` on the nodes that lie in one.

    The filled triangles are ``data.face``, or those of the hyperedges, or else all triangles of the graph.
    Existing edges keep their places. Missing ones are appended: a reverse edge with a copy of its twin's
    attributes, a wholly new edge with zeros. Self-loops and later repeats of an edge weigh 0.

    Writes ``simplicial_edge_weight``, ``simplicial_laplacian_edge_weight`` and ``simplicial_edge_count``,
    ``[E]`` and aligned with ``edge_index``, and ``simplicial_laplacian_diagonal``, ``[N]``. The count lets
    the ``get_`` functions undo a later merging or repeating of edges. ``HyperGraphData`` has no edges to
    align with, so it gets ``simplicial_edge_index`` and ``simplicial_node_index`` too.

    Args:
        weight: ``True`` weighs each triangle by the geometric mean of its ``data.edge_weight``, a name
            does so by that attribute, and ``False`` uses no edge weights.

    Raises:
        ValueError: if ``data.face`` is stale, the edges are a sparse tensor, or a ``Batch`` lacks edges.

    Warns:
        UserWarning: once, if ``weight`` is not given and the edge weights differ.

    Example:
        >>> data = AddSimplicialLaplacian()(Data(face=torch.tensor([[0, 1], [1, 2], [2, 3]]), num_nodes=4))
        >>> data.simplicial_edge_weight.tolist()
        [1.0, 1.0, 1.0, 2.0, 1.0, 1.0, 2.0, 1.0, 1.0, 1.0]

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """

    def __init__(self, *, weight: bool | str | None = None) -> None:
        self.weight = check_weight_option(weight)

    @untraced
    def forward(self, data: Data) -> Data:
        X = self._complex_of(data)
        if "adj_t" in data and "edge_index" not in data:
            raise ValueError("the edges must be in data.edge_index; apply ToSparseTensor after this step")
        weights, given = weights_of(X), edges_of(data)
        for name in EDGE_ATTRIBUTES:
            data.pop(name, None)
        # Each edge's entry of the graph, or -1 where it carries no weight; then the entries without an edge.
        graph, places = weights.source.graph, np.arange(given.shape[1])
        entries, first_edge = graph.find(*given), np.full(graph.num_entries + 1, len(places))
        np.minimum.at(first_edge, entries, places)
        missing = np.flatnonzero(first_edge[:-1] == len(places))
        entries = np.concatenate([np.where(first_edge[entries] == places, entries, -1), missing])
        appended = np.stack([graph.rows[missing], graph.indices[missing]])
        index = torch.from_numpy(np.concatenate([given, appended], axis=1)).to(X.device)

        if is_hypergraph(data):
            padding = _padding(len(entries), data, X.num_nodes)
            index, entries = torch.nn.functional.pad(index, (0, padding)), np.append(entries, [-1] * padding)
            data.simplicial_edge_index = index
            data.simplicial_node_index = torch.arange(X.num_nodes, device=X.device)
        elif len(missing) or "edge_index" not in data:
            twins = first_edge[graph.find(*appended[::-1])]  # One past the last edge where there is none.
            _append_edges(data, index, twins, X.num_nodes)
        if count_nodes(data) is None:
            data.num_nodes = X.num_nodes

        dtype = torch.promote_types(feature_dtype(data), torch.float32)
        of_entries, chosen = weights.of_entries(), torch.from_numpy(entries).to(X.device, torch.long)
        adjacency = torch.nn.functional.pad(of_entries, (0, 1))[chosen]
        values, diagonal = laplacian_entries(index, adjacency, weights.of_nodes(of_entries), normalized=True)
        data.simplicial_edge_weight = adjacency.to(dtype)
        data.simplicial_laplacian_edge_weight = values.to(dtype)
        data.simplicial_edge_count = torch.from_numpy(entries >= 0).to(X.device, dtype)
        data.simplicial_laplacian_diagonal = diagonal.to(dtype)
        return data


def _padding(length: int, data: Data, num_nodes: int) -> int:
    """How many weightless self-loops keep PyG from taking ``length`` for a node or hyperedge count."""
    incidences = data.edge_index if "edge_index" in data else torch.empty(2, 0)
    taken = (num_nodes, incidences.shape[1], int(incidences[1].max()) + 1 if incidences.numel() else 0)
    return next(extra for extra in range(4) if length + extra not in taken) if num_nodes else 0


def _append_edges(data: Data, index: Tensor, twins: np.ndarray, num_nodes: int) -> None:
    """Make ``index`` the edges. A new one copies its twin's attributes, or without a twin gets zeros."""
    if isinstance(data, Batch):
        raise ValueError("a Batch cannot take new edges; apply AddSimplicialLaplacian before batching")
    num_given = index.shape[1] - len(twins)
    sources = np.concatenate([np.arange(num_given), twins])
    for name, value in data.items() if "edge_index" in data else ():
        if (axis := _edge_axis(data, name, num_given, num_nodes)) is not None:
            data[name] = _take(value, sources, axis)
    data.edge_index = index


def _edge_axis(data: Data, name: str, num_edges: int, num_nodes: int) -> int | None:
    """The axis along which an attribute follows ``edge_index``, if it does."""
    value = data[name]
    if isinstance(value, list | tuple):
        axis, length = 0, len(value)
    elif isinstance(value, Tensor | np.ndarray) and value.ndim:
        axis = data.__cat_dim__(name, value)
        length = value.shape[axis] if isinstance(axis, int) else -1
    else:
        return None
    # As in PyG, where the counts cannot tell an edge attribute from another, its name does.
    is_unclear = length in (0, 1, num_nodes) and "edge" not in name
    return None if length != num_edges or is_unclear or _follows_another_list(data, name) else axis


def _follows_another_list(data: Data, name: str) -> bool:
    """Link labels, hyperedges and faces have their own lists, which may be as long as the edges."""
    lists = [key for key, value in data.items() if "index" in key and getattr(value, "ndim", 0) == 2]
    owners = {key.removesuffix("_index") for key in lists} - {"edge"} | {"face", "input_id"}
    return name in lists or any(name == owner or name.startswith(f"{owner}_") for owner in owners)


def _take(value: Any, sources: np.ndarray, axis: int) -> Any:
    if isinstance(value, list | tuple):
        return list(map([*value, None].__getitem__, sources))
    shape = list(value.shape)
    shape[axis] = 1
    if isinstance(value, Tensor):
        padded = torch.cat([value, value.new_zeros(shape)], dim=axis)
        return padded.index_select(axis, torch.from_numpy(sources).to(value.device))
    return np.concatenate([value, np.zeros(shape, value.dtype)], axis).take(sources, axis)
