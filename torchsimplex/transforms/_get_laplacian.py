"""Read back what ``AddSimplicialLaplacian`` stored, after PyG has batched, sampled or merged the edges."""

import torch
from torch import Tensor
from torch_geometric.data import Batch, Data
from torch_geometric.utils import coalesce

from torchsimplex._runtime import untraced
from torchsimplex.complex import (
    check_data,
    sparse_edges_of,
    symmetric_pattern,
    symmetric_values,
    with_diagonal,
)
from torchsimplex.transforms._common import ADJACENCY, COUNT, EDGE_ATTRIBUTES, LAPLACIAN

_HINT = "apply AddSimplicialLaplacian last"


@untraced
def get_simplicial_laplacian(data: Data) -> Tensor:
    """The normalized Laplacian of a graph or batch, as a sparse ``[N, N]`` tensor.

    For a subgraph it is the principal submatrix. An edge that a sampler kept in one direction counts in both,
    and one that was repeated or merged counts once. After ``ToDense`` it has the padded size.

    Args:
        data: after ``AddSimplicialLaplacian``.

    Returns:
        :math:`I - D^{-1/2} A D^{-1/2}`, coalesced, with a zero row for each node in no filled triangle.

    Raises:
        ValueError: if that was not applied, or a later transform has lost its weights.

    Example:
        >>> from torchsimplex.transforms import AddSimplicialLaplacian
        >>> data = AddSimplicialLaplacian()(Data(face=torch.tensor([[0], [1], [2]]), num_nodes=3))
        >>> get_simplicial_laplacian(data.subgraph(torch.tensor([0, 2]))).to_dense().tolist()
        [[1.0, -0.5], [-0.5, 1.0]]

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """
    check_data(data)
    if "simplicial_laplacian" in data and LAPLACIAN not in data:
        return data.simplicial_laplacian.to_sparse()
    edge_index, weights = _stored_edges(data, LAPLACIAN)
    diagonal = data.simplicial_laplacian_diagonal
    index, entries, shares = symmetric_pattern(edge_index, len(diagonal))
    values = symmetric_values(weights, entries, shares, index.shape[1])
    if COUNT not in data and ADJACENCY in data:
        adjacency = symmetric_values(_stored_edges(data, ADJACENCY)[1], entries, shares, index.shape[1])
        _check_not_summed(index, values, adjacency, len(diagonal))
    return with_diagonal(index[:, values != 0], values[values != 0], diagonal)


def get_simplicial_adjacency(data: Data) -> tuple[Tensor, Tensor]:
    """The ``edge_index`` and ``edge_weight`` to pass to the loss.

    Unlike the bare attributes, they are right for ``HyperGraphData``, and after ``ToSparseTensor``,
    merging edges or sampling with replacement.

    Args:
        data: after ``AddSimplicialLaplacian``.

    Returns:
        The ``[2, E]`` edges and their ``[E]`` weights.

    Raises:
        ValueError: as ``get_simplicial_laplacian`` does, or if ``data`` is a dense batch.

    Example:
        >>> from torchsimplex.transforms import AddSimplicialLaplacian
        >>> data = AddSimplicialLaplacian()(Data(face=torch.tensor([[0], [1], [2]]), num_nodes=3))
        >>> get_simplicial_adjacency(data.subgraph(torch.tensor([0, 2])))[1]
        tensor([1., 1.])
    """
    check_data(data)
    if "simplicial_adj" not in data or ADJACENCY in data:
        return _stored_edges(data, ADJACENCY)
    if data.simplicial_adj.dim() != 2:
        raise ValueError("a dense batch has no edge_index; pass data.simplicial_adj and data.mask instead")
    matrix = data.simplicial_adj.to_sparse()
    return matrix.indices(), matrix.values()


def _check_not_summed(index: Tensor, laplacian: Tensor, adjacency: Tensor, size: int) -> None:
    """Release 0.1.0 wrote no count, but summed edges lift an eigenvalue of ``I - Ln`` above 1."""
    roots = adjacency.new_zeros(size).index_add(0, index[0], adjacency).sqrt()
    if -(laplacian * roots[index[0]] * roots[index[1]]).sum() > 1.05 * adjacency.sum():
        raise ValueError(f"the stored weights were summed, as ToUndirected does; {_HINT}")


def _stored_edges(data: Data, name: str) -> tuple[Tensor, Tensor]:
    """The edges and their attribute ``name``, as they were before any edge was merged or drawn again."""
    read = _in_hypergraph if "simplicial_node_index" in data else _aligned
    edge_index, weights, copies = read(data, name)
    pairs, (sums, total) = coalesce(edge_index.long(), [weights, copies], data.num_nodes)
    if ((total == 0) | (total == 1)).all():
        return edge_index, weights  # A cached loss knows these tensors.
    # One copy stands for all, since ``edge_mix`` would count each.
    return pairs.to(edge_index.dtype), sums / torch.where(total > 0, total, 1)


def _aligned(data: Data, name: str) -> tuple[Tensor, ...]:
    """The edges, their attribute ``name``, and how many times each carries its weight."""
    values = {key: data[key] for key in EDGE_ATTRIBUTES if key in data}
    index_name = next((key for key in ("simplicial_edge_index", "edge_index") if key in data), None)
    if index_name is None and "adj_t" in data and values:
        edge_index, values = _along_sparse_matrix(data, values)
    else:
        edge_index = data[index_name] if index_name else torch.empty(2, 0)
    if name not in values or "simplicial_laplacian_diagonal" not in data:
        raise ValueError(f"data has no {name}; apply AddSimplicialLaplacian first")
    is_aligned = all(v.shape == edge_index.shape[1:] for v in values.values())
    if not is_aligned or len(data.simplicial_laplacian_diagonal) != data.num_nodes:
        raise ValueError(f"the graph has changed since {name} was written; {_HINT}")
    copies = values[COUNT] if COUNT in values else (values[name] != 0).float()  # 0.1.0 wrote no count.
    if len(values) == len(EDGE_ATTRIBUTES) and _are_lost(name, *map(values.__getitem__, EDGE_ATTRIBUTES)):
        raise ValueError(f"edges were merged by min, max or mul, which lost their {name}; {_HINT}")
    return edge_index, values[name], copies


def _are_lost(name: str, adjacency: Tensor, laplacian: Tensor, copies: Tensor) -> bool:
    """Whether the signs disagree, as they do once a repeat's 0 or a product has replaced a weight."""
    is_lost = (laplacian > 0) | ((laplacian < 0) & (copies == 0))
    if name == LAPLACIAN:  # Below this bound, a 0 may be an underflow.
        is_lost |= (laplacian == 0) & (adjacency > adjacency.sum() * torch.finfo(adjacency.dtype).tiny)
    return bool(is_lost.any())


def _along_sparse_matrix(data: Data, values: dict[str, Tensor]) -> tuple[Tensor, dict[str, Tensor]]:
    """``ToSparseTensor`` sorts the edge attributes like ``adj_t``, but merges repeated edges only there."""
    edge_index, matrix_values = sparse_edges_of(data)
    if COUNT in values and len(values[COUNT]) != len(matrix_values):
        is_edge, is_first = edge_index[0] != edge_index[1], values[COUNT] > 0
        edge_index, matrix_values = edge_index[:, is_edge], matrix_values[is_edge]
        values = {key: value[is_first] for key, value in values.items()}
    for name, other in ((ADJACENCY, LAPLACIAN), (LAPLACIAN, ADJACENCY)):
        is_alone = name not in values and other in values
        if is_alone and torch.equal(matrix_values.sign(), -values[other].sign()):
            values[name] = matrix_values  # It was named as ``attr``, and so moved there.
    return edge_index, values


def _in_hypergraph(data: Data, name: str) -> tuple[Tensor, ...]:
    """PyG does not relabel a hypergraph's pairs, but it does select the nodes' original numbers."""
    edge_index, weights, copies = _aligned(data, name)
    originals = data.simplicial_node_index
    if isinstance(data, Batch) and data.ptr[-1] == len(originals):  # In a batch of subgraphs they collide.
        indices, *rest = zip(*(_in_hypergraph(graph, name) for graph in data.to_data_list()), strict=True)
        shifted = [index + start for index, start in zip(indices, data.ptr, strict=False)]
        return torch.cat(shifted, dim=1), *map(torch.cat, rest)
    positions = torch.arange(len(originals), device=originals.device)
    size = int(torch.cat([originals, edge_index.flatten(), positions.new_zeros(1)]).max()) + 1
    edge_index = positions.new_full((size,), -1).index_copy(0, originals, positions)[edge_index]
    kept = (edge_index >= 0).all(dim=0)
    return edge_index[:, kept], weights[kept], copies[kept]
