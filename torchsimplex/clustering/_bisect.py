"""The sweep cut of least conductance, Algorithm 1 of Reddy, Chepuri and Borgnat (2023), and its bounds."""

import numbers
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np
import torch

from torchsimplex._graph import GraphOperator
from torchsimplex._multilevel import TINY, best_cut, search_cut
from torchsimplex._runtime import check_choice, seeded, thread_map, untraced
from torchsimplex.clustering._batch import bisect_batch
from torchsimplex.clustering._conductance import cluster_conductance
from torchsimplex.clustering._nodes import (
    chosen_graph,
    covered_nodes,
    follow_neighbours,
    largest_component,
    most_balanced_split,
)
from torchsimplex.clustering._results import Bisection, neighbours_votes, with_fields, with_votes
from torchsimplex.complex import as_complex, is_batch, node_names
from torchsimplex.spectral import check_volume, lowest_eigenpairs

_FAIR_SHARE = 0.2  # Of the volume. A smaller side of a cut between components is dust, not a cluster.


class _Sweep(NamedTuple):
    order: np.ndarray  # The nodes; the first ``size`` of them form one side.
    size: int
    profile: np.ndarray
    lambda2: float = 0.0
    residual: float = 0.0


@untraced
def bisect(
    X: Any,
    components: str = "auto",
    min_balance: float = 0.0,
    refine: bool = False,
    *,
    adjacency: str = "simplicial",
) -> Bisection:
    r"""Cut the complex in two through few filled triangles. The defaults are the paper's Algorithm 1.

    The nodes are ordered by :math:`D^{-1/2} v_2`, where :math:`v_2` is the second eigenvector of the
    normalized Laplacian, and the prefix :math:`S` of least :func:`conductance` is kept. Cheeger's inequality
    bounds it, and the best of all cuts :math:`\phi^*`:

    .. math:: \lambda_2 / 2 \le \phi^* \le \phi(S) \le \sqrt{2 \lambda_2}

    Args:
        X: a complex or a graph, as in :func:`cluster`. Each graph of a ``Batch`` is cut on its own.
        components: what to do where the triangles form several components. ``"largest"`` cuts the one of
            largest volume. ``"all"`` returns the most balanced cut that crosses no triangle. ``"auto"``
            returns that cut if its smaller side holds a fifth of the volume, else acts as ``"largest"``.
        min_balance: the least share of the scope's volume on each side, from 0 to 0.5.
        refine: search for a better cut, on several levels and from several starts. The sweep cut competes
            too, so the result is never worse.
        adjacency: ``"edge"`` or ``"motif"`` cuts edges, or all triangles, instead of filled ones.

    Returns:
        A :class:`Bisection` on the device of ``X``.

    Raises:
        ValueError: if there is no filled triangle, or no cut meets ``min_balance``.
        ConvergenceError: if the eigensolver misses its tolerance.

    Example:
        >>> from torchsimplex import SimplicialComplex
        >>> X = SimplicialComplex.from_simplices([[1, 3, 4], [2, 4, 7], [5, 6, 7], [5, 6, 8], [6, 7, 8]])
        >>> cut = bisect(X)
        >>> cut.labels.tolist(), cut.conductance
        ([1, 1, 1, 1, 0, 0, 0, 0], 0.2)

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """
    X = as_complex(X, keep_batch=True)
    run = partial(bisect_graph, components=components, min_balance=min_balance, refine=refine)
    cut = bisect_batch(run, X, adjacency) if is_batch(X) else run(chosen_graph(X, adjacency))
    return with_fields(cut, node_ids=node_names(X)).to(X.device)


def bisect_graph(
    graph: GraphOperator, components: str = "auto", min_balance: float = 0.0, refine: bool = False
) -> Bisection:
    check_choice(components, "components", ("auto", "largest", "all"))
    if not isinstance(min_balance, numbers.Real) or not 0 <= float(min_balance) <= 0.5:
        raise ValueError(f"min_balance is a share of the volume from 0 to 0.5, but is {min_balance!r}")
    nodes = covered_nodes(graph)
    if sweep := _cut_between_components(graph, nodes, components, min_balance):
        return _result(graph, sweep, _sides(graph, sweep))
    nodes = largest_component(graph, nodes)
    if not refine or graph.local is None:
        sweep = _sweep_cut(graph, nodes, min_balance)
        return _result(graph, sweep, _sides(graph, sweep))
    check_volume(graph)
    part, least = graph.local.restricted(nodes), min_balance - TINY
    # The search does not need the eigenvector, so the two run side by side.
    sweeping = partial(_sweep_cut, graph, nodes, min_balance)
    jobs: list[Any] = [sweeping, partial(search_cut, part, least, seeded(0))]
    sweep, found = thread_map(call, jobs, 3 * part.num_entries)
    labels = _sides(graph, sweep)
    labels[nodes] = best_cut(part, labels[nodes], found, least)
    return _result(graph, sweep, labels)


def _sweep_cut(graph: GraphOperator, nodes: np.ndarray, min_balance: float) -> _Sweep:
    """Order the ``nodes`` of a component by ``D^-1/2 v2``, and keep the prefix of least conductance."""
    values, vectors, residuals = lowest_eigenpairs(graph, nodes, 1)
    order = nodes[np.argsort(vectors[:, 0] / np.sqrt(graph.degree[nodes]))]
    profile, balance = _sweep_profile(graph, order)
    size = _best_prefix(profile, balance, min_balance)
    return _Sweep(order, size, profile, float(values[0]), float(residuals[0]))


def _sweep_profile(graph: GraphOperator, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The conductance of each proper prefix of ``order``, and its smaller side's share of the volume."""
    rank = np.full(graph.num_nodes, -1, np.int32)
    rank[order] = np.arange(len(order))
    earlier, later = graph.weight_by_side(rank)
    change, degree = (later - earlier)[order], graph.degree[order]
    before, after = degree.cumsum()[:-1], degree[::-1].cumsum()[-2::-1]
    # Summing from the lighter end keeps rounding small beside the volume that it is divided by.
    cut = np.where(before <= after, change.cumsum()[:-1], -change[::-1].cumsum()[-2::-1])
    smaller = np.minimum(before, after)
    return np.abs(cut) / smaller, smaller / degree.sum()


def _best_prefix(profile: np.ndarray, balance: np.ndarray, min_balance: float) -> int:
    allowed = np.flatnonzero(balance >= min_balance - TINY)
    if not len(allowed):
        raise ValueError(
            f"min_balance is {min_balance}, but the most balanced sweep cut reaches {balance.max():.6g}; "
            "lower it"
        )
    best = allowed[profile[allowed] == profile[allowed].min()]
    return int(best[balance[best].argmax()]) + 1


def _cut_between_components(
    graph: GraphOperator, nodes: np.ndarray, mode: str, min_balance: float
) -> _Sweep | None:
    """The most balanced such cut of the covered ``nodes``, or ``None`` where ``mode`` does not want it."""
    component_of = graph.components[nodes]
    volumes = np.bincount(component_of, graph.degree[nodes])
    if mode == "largest" or len(volumes) == 1:
        return None
    if 2 * volumes.max() >= volumes.sum():
        sides = np.arange(len(volumes)) == volumes.argmax()
    else:
        sides = most_balanced_split(volumes)
    share = min(volumes[sides].sum(), volumes[~sides].sum()) / volumes.sum()
    if share >= max(min_balance, _FAIR_SHARE if mode == "auto" else 0) - TINY:
        order = nodes[np.lexsort((component_of, ~sides[component_of]))]
        return _Sweep(order, int(sides[component_of].sum()), _sweep_profile(graph, order)[0])
    if mode == "all":
        raise ValueError(
            f"min_balance is {min_balance}, but the most balanced cut between components reaches "
            f"{share:.3g}; lower it, or use components='largest'"
        )
    return None


def _sides(graph: GraphOperator, sweep: _Sweep) -> np.ndarray:
    labels = np.full(graph.num_nodes, -1)
    labels[sweep.order[: sweep.size]], labels[sweep.order[sweep.size :]] = 1, 0
    return labels


def _result(graph: GraphOperator, sweep: _Sweep, labels: np.ndarray) -> Bisection:
    """Name the lighter side 1, place the nodes outside the scope, and state the bounds."""
    scope = labels >= 0
    inside = labels[scope]
    volumes = np.bincount(inside, graph.degree[scope])
    if (volumes[1], inside[0] == 0) > (volumes[0], False):
        labels[scope] = 1 - inside
    conductance = float(cluster_conductance(graph, labels, 2, scope)[1])
    labels = follow_neighbours(graph, labels)
    cut = Bisection(
        mask=torch.from_numpy(labels == 1),
        labels=torch.from_numpy(labels),
        scope=torch.from_numpy(scope),
        placed=torch.from_numpy((labels >= 0) & ~scope),
        conductance=conductance,
        lambda2=sweep.lambda2,
        lower_bound=max(sweep.lambda2 - sweep.residual - 1e-15, 0.0) / 2,
        upper_bound=(2 * max(sweep.lambda2, sweep.residual)) ** 0.5,
        order=torch.from_numpy(sweep.order),
        profile=torch.from_numpy(sweep.profile),
    )
    return with_votes(cut, partial(neighbours_votes, graph))
