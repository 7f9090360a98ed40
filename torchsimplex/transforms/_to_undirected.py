"""PyG's ``ToUndirected``, which merges all edge attributes by one rule, with an exception for ours."""

import torch
import torch_geometric.transforms as T
from torch_geometric.data import Data
from torch_geometric.utils import to_undirected

from torchsimplex.complex import is_hypergraph
from torchsimplex.transforms._common import ADJACENCY, COUNT, LAPLACIAN

_pyg_forward = T.ToUndirected.forward  # Not super(), which the patch for released programs points back here.


class ToUndirected(T.ToUndirected):
    """PyG's ``ToUndirected``, which keeps the simplicial weights: they already stand on both directions.

    Args:
        reduce: how to merge the other edge attributes: ``"add"``, ``"mean"``, ``"min"``, ``"max"`` or
            ``"mul"``.
        merge: as in PyG, for ``HeteroData``.

    Example:
        >>> from torchsimplex.transforms import AddSimplicialLaplacian
        >>> data = AddSimplicialLaplacian()(Data(face=torch.tensor([[0], [1], [2]]), num_nodes=3))
        >>> ToUndirected()(data).simplicial_edge_weight
        tensor([1., 1., 1., 1., 1., 1.])
    """

    def forward(self, data: Data) -> Data:
        if not _is_ours(data):
            return _pyg_forward(self, data)
        ours = [data[ADJACENCY], data[LAPLACIAN], data[COUNT]]
        merged = to_undirected(data.edge_index, ours, reduce="add")[1]
        data = _pyg_forward(self, data)
        copies = torch.where(merged[2] > 0, merged[2], 1)
        data[ADJACENCY], data[LAPLACIAN], data[COUNT] = (values / copies for values in merged)
        return data


def _is_ours(data: Data) -> bool:
    if not isinstance(data, Data) or "edge_index" not in data or is_hypergraph(data):
        return False
    shape = data.edge_index.shape[1:]
    return all(name in data and data[name].shape == shape for name in (ADJACENCY, LAPLACIAN, COUNT))
