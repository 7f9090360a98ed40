"""The incidence matrices and Laplacians of a graph, as torch sparse tensors."""

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph, group_by_row, row_of_each
from torchsimplex._runtime import coo


def incidence(members: np.ndarray, num_rows: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """The 0/1 matrix whose column ``j`` marks the rows ``members[j]``."""
    num_columns, per_column = members.shape
    indptr, columns = group_by_row(members.ravel(), np.arange(num_columns).repeat(per_column), num_rows)
    index = torch.from_numpy(np.stack([row_of_each(indptr), columns]))
    return coo(index, torch.ones(members.size, dtype=dtype, device=device), (num_rows, num_columns), True)


def adjacency(graph: Graph, entries: Tensor, dtype: torch.dtype) -> Tensor:
    """The matrix of the values ``entries``, on those entries of ``graph`` that lie in a triangle."""
    keep = graph.weights > 0
    index = torch.from_numpy(np.stack([graph.rows[keep], graph.indices[keep]]))
    values = entries[torch.from_numpy(keep).to(entries.device)].to(dtype)
    return coo(index, values, (graph.num_nodes, graph.num_nodes), True)


def inverse_root(degree: Tensor) -> Tensor:
    """``degree ** -0.5``, and 0 with a zero gradient where the degree is 0."""
    covered = degree > 0
    return torch.where(covered, degree, 1).rsqrt() * covered


def with_diagonal(index: Tensor, values: Tensor, diagonal: Tensor) -> Tensor:
    """The square matrix of these off-diagonal entries, which may repeat, and this diagonal."""
    nodes = diagonal.nonzero().T
    index, values = torch.cat([index, nodes.expand(2, -1)], dim=1), torch.cat([values, diagonal[nodes[0]]])
    return coo(index, values, (len(diagonal), len(diagonal)))


def laplacian_entries(
    index: Tensor, values: Tensor, degree: Tensor, normalized: bool
) -> tuple[Tensor, Tensor]:
    """The Laplacian's values at the adjacency's entries, and its diagonal."""
    if not normalized:
        return -values, degree
    scale = inverse_root(degree)
    return -values * scale[index[0]] * scale[index[1]], (degree > 0).to(values.dtype)


def symmetric_pattern(
    edge_index: Tensor, num_nodes: int, mirror: bool = True
) -> tuple[Tensor, Tensor, Tensor]:
    """Read any edge list as a symmetric matrix: repeats add up, and a pair's given directions are averaged.

    Returns the sorted ``[2, nnz]`` entries, the ``[2, E]`` entries that each edge and its reverse add to, and
    the ``[E]`` share of its weight that it adds to each. Self-loops have a share of 0. Without ``mirror``,
    a direction that is not given counts as weight 0 in the average.
    """
    starts, ends = edge_index.long()
    both_ways = torch.cat([starts * num_nodes + ends, ends * num_nodes + starts])
    keys, entries = both_ways.unique(return_inverse=True)
    entries = entries.view(2, len(starts))
    is_given = torch.full_like(keys, not mirror, dtype=torch.float32).index_fill_(0, entries[0], 1)
    shares = (starts != ends) / (1 + is_given[entries[1]])
    return torch.stack([keys // num_nodes, keys % num_nodes]), entries, shares


def symmetric_values(weights: Tensor, entries: Tensor, shares: Tensor, size: int) -> Tensor:
    """The values of the matrix that ``symmetric_pattern`` describes."""
    return weights.new_zeros(size).index_add(0, entries.reshape(-1), (weights * shares).repeat(2))
