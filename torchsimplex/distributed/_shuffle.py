"""Turn any shares of the triangles into disjoint shares of the adjacency.

Two shuffles, both in bounded rounds: triangles go to the rank that their hash names, where repeats meet and
count once; then their edges do the same, where their weights add up.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
import torch.distributed as dist

from torchsimplex._graph import Graph
from torchsimplex._runtime import check_index, check_integer, check_num_nodes, check_weight, to_numpy
from torchsimplex.complex import SimplicialComplex, weights_of
from torchsimplex.distributed._collectives import (
    Group,
    add_shares,
    barrier,
    check_group,
    failing_together,
    gather_all,
    largest,
)

_ROUND = 2**18  # Rows sent at once, which bounds the buffers.
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing.


class Shard(NamedTuple):
    graph: Graph  # Symmetric. Each edge is on one rank, and the ranks' graphs add up to the adjacency.
    num_triangles: int  # On all ranks together.
    unit: float  # The weight of a typical triangle.


def shuffle(face: Any, num_nodes: int, edge_index: Any, weight: Any, group: Group, **settings: Any) -> Shard:
    """``settings`` are further arguments that all ranks must agree on."""
    check_group(group)
    with failing_together(group):
        face = check_index(face, "face", 3)
        edges = check_index([] if edge_index is None else edge_index, "edge_index", 2)
        num_nodes = check_num_nodes(check_integer(num_nodes, "num_nodes", 0), face=face, edge_index=edges)
        weight = None if weight is None else to_numpy(check_weight(weight, "weight", face.shape[1]).double())
    has_weights = weight is not None if face.size else None
    is_weighted = _check_agreement({"num_nodes": num_nodes, **settings}, has_weights, group)
    weights = [np.empty(0) if weight is None else weight] if is_weighted else []
    corners, *weights = _exchanged(_by_triangle, [face.T.astype(np.int32), *weights], group)
    with failing_together(group):
        X = SimplicialComplex(corners.T, edges, num_nodes, *map(torch.from_numpy, weights))
    del corners, weights
    positive = X.num_triangles if X.weight is None else int(X.weight.count_nonzero())
    sums = np.array([X.num_triangles, positive, weights_of(X).typical() * positive])
    num_triangles, positive, total = add_shares(sums, group)
    entries = [*X.edge_index.int().numpy(), weights_of(X).of_edges().numpy()]
    del X
    upper = _added_up(_by_edge, entries, num_nodes, group)
    graph = Graph.from_edges(np.stack([upper.rows, upper.indices], dtype=np.int64), num_nodes)
    graph = graph.with_weights(upper.weights[graph.edge_of_entry])
    return Shard(graph, int(num_triangles), total / positive if positive else 1.0)


def share_rows(graph: Graph, num_owners: int, *, group: Group) -> Graph:
    """Add up the ranks' graphs so that rank ``i`` holds the whole of each row ``i`` modulo ``num_owners``."""
    entries = [graph.rows, graph.indices, graph.weights]
    return _added_up(lambda rows, *_: rows % num_owners, entries, graph.num_nodes, group)


def _check_agreement(settings: dict[str, Any], is_weighted: bool | None, group: Group) -> bool:
    everyone = gather_all(({name: str(value) for name, value in settings.items()}, is_weighted), group)
    barrier(group)
    for name in settings:
        if len(set(values := [str(theirs.get(name)) for theirs, _ in everyone])) > 1:
            raise ValueError(f"{name} must be the same on all ranks, but they passed {', '.join(values)}")
    choices = {flag for _, flag in everyone} - {None}
    if len(choices) > 1:
        raise ValueError("weight must be given on every rank that has triangles, or on none")
    return True in choices


def _by_triangle(corners: np.ndarray, *_: np.ndarray) -> np.ndarray:
    return _hash(_hash(corners).sum(axis=1))  # A sum, since the corners come in any order.


def _by_edge(lower: np.ndarray, higher: np.ndarray, _: np.ndarray) -> np.ndarray:
    return _hash(_hash(lower) + higher)


def _hash(keys: np.ndarray) -> np.ndarray:
    mixed = keys.astype(np.uint64) * _MIXER
    mixed = (mixed ^ mixed >> np.uint64(32)) * _MIXER
    return (mixed >> np.uint64(32)).view(np.int64)


def _exchanged(owner_of: Callable[..., np.ndarray], arrays: list[np.ndarray], group: Group) -> list[Any]:
    """Send the arrays' rows to the ranks ``owner_of(*arrays)`` modulo their number; return what arrives."""
    size = dist.get_world_size(group)
    received: list[list[np.ndarray]] = [[] for _ in arrays]
    for start in range(0, max(largest(len(arrays[0]), group), 1), _ROUND):
        parts = [array[start : start + _ROUND] for array in arrays]
        owners = (owner_of(*parts) % size).astype(np.uint16)
        order, sent = np.argsort(owners, kind="stable"), torch.from_numpy(np.bincount(owners, minlength=size))
        expected = torch.empty_like(sent)
        dist.all_to_all_single(expected, sent, group=group)
        for part, arrived in zip(parts, received, strict=True):
            arrived.append(np.empty((int(expected.sum()), *part.shape[1:]), part.dtype))
            output, rows = torch.from_numpy(arrived[-1]), torch.from_numpy(np.ascontiguousarray(part[order]))
            dist.all_to_all_single(output, rows, expected.tolist(), sent.tolist(), group)
    return list(map(np.concatenate, received))


def _added_up(
    owner_of: Callable[..., np.ndarray], entries: list[np.ndarray], size: int, group: Group
) -> Graph:
    """The sum of the rows, columns and weights that arrive here. Empties ``entries``, to free them."""
    from scipy.sparse import csr_array

    rows, columns, weights = _exchanged(owner_of, entries, group)
    entries.clear()
    matrix = csr_array((weights, (rows, columns)), (size, size))
    return Graph(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data)
