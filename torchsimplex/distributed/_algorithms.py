"""The public algorithms on triangles that are spread over ranks."""

from functools import partial
from typing import Any

import torch
from torch import Tensor

from torchsimplex._runtime import device_of, to_device, untraced
from torchsimplex.clustering import Bisection, Clustering, bisect_graph, covered_eigenpairs, on_all_nodes
from torchsimplex.distributed._collectives import Group
from torchsimplex.distributed._multilevel import cluster_shards
from torchsimplex.distributed._sharded_graph import run_on_shards
from torchsimplex.distributed._shuffle import shuffle


@untraced
def bisect(
    face: Tensor,
    num_nodes: int,
    components: str = "auto",
    min_balance: float = 0.0,
    *,
    edge_index: Tensor | None = None,
    weight: Tensor | None = None,
    group: Group = None,
) -> Bisection:
    """``torchsimplex.bisect`` on the union of all ranks' triangles. Every rank calls it and gets the result.

    Args:
        face: this rank's ``[3, T]`` triangles, in global node indices. It may be empty or overlap others'.
        num_nodes: of the whole complex.
        components, min_balance: as in one process.
        edge_index: this rank's share of the ordinary edges.
        weight: ``[T]`` weights of this rank's triangles. No gradient flows to them.
        group: a gloo process group; by default all ranks.

    Returns:
        The cut of the whole complex, with ``[num_nodes]`` labels on the device of ``face``.

    Raises:
        ValueError: on every rank, if one has bad input, the ranks' arguments differ, or the group lacks gloo.
        RuntimeError: if no process group is running.
        ConvergenceError: instead of an unconverged answer.

    Example:
        .. code-block:: python

            own_face = face[:, dist.get_rank() :: dist.get_world_size()]
            cut = ts.distributed.bisect(own_face, num_nodes)

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """
    shard = shuffle(
        face, num_nodes, edge_index, weight, group, components=components, min_balance=min_balance
    )
    cut = run_on_shards(shard.graph, group, lambda whole: bisect_graph(whole, components, min_balance))
    return cut.to(device_of(face))


@untraced
def cluster(
    face: Tensor,
    num_nodes: int,
    k: int | None,
    method: str = "spectral",
    seed: int = 0,
    *,
    edge_index: Tensor | None = None,
    weight: Tensor | None = None,
    features: Any = None,
    known: Any = None,
    group: Group = None,
    feature_weight: float | None = None,
) -> Clustering:
    """``torchsimplex.cluster``; the shares are given as for ``bisect``.

    ``method="auto"`` gives better clusters than the default, and is needed for ``k=None``, ``features`` and
    ``known``. Only the group's first rank reads those two, which cover all nodes; others may pass
    ``None``. Warnings appear on that rank.

    Args:
        face, num_nodes, edge_index, weight, group: as in :func:`bisect`.
        k, seed, features, known, feature_weight: as in one process.
        method: ``"spectral"``, the paper's k-means, or ``"auto"``.

    Returns:
        On every rank, the clusters of the whole complex, with ``[num_nodes]`` labels.

    Raises:
        ValueError: as :func:`bisect` does, or if the arguments need ``method="auto"``.

    Example:
        .. code-block:: python

            labels = ts.distributed.cluster(own_face, num_nodes, 8, method="auto").labels

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """
    shard = shuffle(face, num_nodes, edge_index, weight, group, k=k, method=method, seed=seed)
    guides = {"features": features, "known": known, "feature_weight": feature_weight}
    algorithm = partial(cluster_shards, unit=shard.unit, k=k, method=method, seed=seed, **guides)
    return run_on_shards(shard.graph, group, algorithm).to(device_of(face))


@untraced
def spectral_embedding(
    face: Tensor, num_nodes: int, k: int, *, weight: Tensor | None = None, group: Group = None
) -> tuple[Tensor, Tensor]:
    """``torchsimplex.spectral_embedding`` in float64, without gradients.

    Args:
        face, num_nodes, weight, group: as in :func:`bisect`, whose errors it raises too.
        k: the number of eigenpairs.

    Returns:
        On every rank, the ``[k]`` lowest non-zero eigenvalues of :math:`I - D^{-1/2} A D^{-1/2}`, and their
        ``[num_nodes, k]`` eigenvectors.

    Example:
        .. code-block:: python

            values, vectors = ts.distributed.spectral_embedding(own_face, num_nodes, 8)

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """
    graph = shuffle(face, num_nodes, None, weight, group, k=k).graph
    nodes, pairs = run_on_shards(graph, group, lambda whole: covered_eigenpairs(whole, k))
    vectors = on_all_nodes(torch.from_numpy(pairs.vectors), nodes, num_nodes)
    return to_device(torch.from_numpy(pairs.values), device_of(face)), to_device(vectors, device_of(face))


@untraced
def shard_adjacency(
    face: Tensor,
    num_nodes: int,
    *,
    edge_index: Tensor | None = None,
    weight: Tensor | None = None,
    group: Group = None,
) -> tuple[Tensor, Tensor]:
    """This rank's ``edge_index`` and ``edge_weight`` for the loss. Each edge is on exactly one rank.

    Args:
        face, num_nodes, edge_index, weight, group: as in :func:`bisect`.

    Returns:
        ``[2, E]`` edges in both directions, and the ``[E]`` weight of all ranks' triangles on each.

    Raises:
        ValueError: on every rank, if one has bad input, or they differ in ``num_nodes``.

    Example:
        .. code-block:: python

            edge_index, edge_weight = ts.distributed.shard_adjacency(own_face, num_nodes)
    """
    graph = shuffle(face, num_nodes, edge_index, weight, group).graph
    index = torch.stack([torch.from_numpy(graph.rows), torch.from_numpy(graph.indices)])
    return index.to(device_of(face), torch.long), to_device(torch.from_numpy(graph.weights), device_of(face))
