"""The sweep cut (Algorithm 1 of the paper) and its Cheeger bounds."""

import numbers

import numpy as np
import torch

from torchsimplex._checks import check_choice
from torchsimplex._tracing import untraced
from torchsimplex.clustering._baselines import graph_of
from torchsimplex.clustering._components import most_balanced_split
from torchsimplex.clustering._conductance import cluster_conductance
from torchsimplex.clustering._follow import follow_neighbours
from torchsimplex.clustering._refine_cut import refine_cut
from torchsimplex.clustering._results import Bisection
from torchsimplex.complex._complex import SimplicialComplex
from torchsimplex.complex._graph import Graph, GraphOperator
from torchsimplex.spectral._embedding import covered_nodes
from torchsimplex.spectral._solver import lowest_eigenpairs

_FAIR_SHARE = 0.2
_ROUNDING = 1e-12


@untraced
def bisect(
    X: SimplicialComplex,
    components: str = "auto",
    min_balance: float = 0.0,
    refine: bool = False,
    *,
    adjacency: str = "simplicial",
) -> Bisection:
    """Cut the complex in two through few filled triangles. The defaults are the paper's Algorithm 1.

    Args:
        X: the complex.
        components: what to do where the triangles form several components. ``"largest"`` cuts the one of
            largest volume. ``"all"`` returns the most balanced cut that crosses no triangle. ``"auto"``
            returns that cut if its smaller side holds a fifth of the volume, else acts as ``"largest"``.
        min_balance: the least share of the scope's volume on each side, from 0 to 0.5.
        refine: improve the sweep cut by moving nodes. The result is never worse.
        adjacency: ``"edge"`` or ``"motif"`` cuts edges, or all triangles, instead of filled ones.

    Example:
        >>> X = SimplicialComplex.from_simplices([[1, 3, 4], [2, 4, 7], [5, 6, 7], [5, 6, 8], [6, 7, 8]])
        >>> cut = bisect(X)
        >>> cut.labels.tolist(), cut.conductance
        ([1, 1, 1, 1, 0, 0, 0, 0], 0.2)
    """
    return bisect_graph(graph_of(X, adjacency), components, min_balance, refine).to(X.device)


def bisect_graph(
    graph: GraphOperator, components: str, min_balance: float, refine: bool = False
) -> Bisection:
    check_choice(components, "components", ("auto", "largest", "all"))
    if not isinstance(min_balance, numbers.Real) or not 0 <= float(min_balance) <= 0.5:
        raise ValueError(f"min_balance is a share of the volume from 0 to 0.5, but is {min_balance!r}")
    nodes = covered_nodes(graph)
    component_of = graph.components[nodes]
    volumes = np.bincount(component_of, graph.degree[nodes])
    zero_cut = _zero_cut(volumes, components, min_balance)
    if zero_cut is None:
        nodes = nodes[component_of == volumes.argmax()]
        values, vectors, residuals = lowest_eigenpairs(graph, nodes, 1)
        lambda2, residual = float(values[0]), float(residuals[0])
        order = nodes[np.argsort(vectors[:, 0] / np.sqrt(graph.degree[nodes]))]
    else:
        lambda2 = residual = 0.0
        order = nodes[np.lexsort((component_of, ~zero_cut[component_of]))]
    profile, balance = _sweep(graph, order)
    size = _best_prefix(profile, balance, min_balance) if zero_cut is None else zero_cut[component_of].sum()

    labels = np.full(graph.num_nodes, -1)
    labels[order[:size]], labels[order[size:]] = 1, 0
    scope = labels >= 0
    if refine and zero_cut is None and isinstance(graph, Graph):
        labels[nodes] = refine_cut(graph.restricted(nodes), labels[nodes], min_balance - _ROUNDING)
    sides = np.bincount(labels[nodes], graph.degree[nodes])
    if (sides[1], labels[nodes[0]] == 0) > (sides[0], False):
        labels[nodes] = 1 - labels[nodes]
    conductance = float(cluster_conductance(graph, labels, 2, scope)[1])
    labels = follow_neighbours(graph, labels)
    return Bisection(
        mask=torch.from_numpy(labels == 1),
        labels=torch.from_numpy(labels),
        scope=torch.from_numpy(scope),
        placed=torch.from_numpy((labels >= 0) & ~scope),
        conductance=conductance,
        lambda2=lambda2,
        lower_bound=max(lambda2 - residual - 1e-15, 0.0) / 2,
        upper_bound=(2 * max(lambda2, residual)) ** 0.5,
        order=torch.from_numpy(order),
        profile=torch.from_numpy(profile),
    )


def _zero_cut(volumes: np.ndarray, mode: str, min_balance: float) -> np.ndarray | None:
    """Each component's side in the cut that crosses no triangle, or ``None`` to cut the largest instead."""
    needed = max(min_balance, _FAIR_SHARE if mode == "auto" else 0) - _ROUNDING
    if mode == "largest" or len(volumes) == 1:
        return None
    if 2 * volumes.max() >= volumes.sum():
        split = np.arange(len(volumes)) == volumes.argmax()
    else:
        split = most_balanced_split(volumes)
    share = min(volumes[split].sum(), volumes[~split].sum()) / volumes.sum()
    if share < needed and mode == "all":
        raise ValueError(
            f"min_balance is {min_balance}, but the most balanced cut between components reaches "
            f"{share:.3g}; "
            "lower it, or use components='largest'"
        )
    return split if share >= needed else None


def _sweep(graph: GraphOperator, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
    allowed = np.flatnonzero(balance >= min_balance - _ROUNDING)
    if not len(allowed):
        raise ValueError(
            f"min_balance is {min_balance}, but the most balanced sweep cut reaches {balance.max():.6g}; "
            "lower it"
        )
    best = allowed[profile[allowed] == profile[allowed].min()]
    return int(best[balance[best].argmax()]) + 1
