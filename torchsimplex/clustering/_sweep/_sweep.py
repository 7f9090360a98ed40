"""The sweep cut, Algorithm 1 of Reddy, Chepuri and Borgnat (2023); and the cut between components."""

from typing import NamedTuple

import numpy as np

from torchsimplex._graph import GraphOperator
from torchsimplex._multilevel import TINY
from torchsimplex.clustering._nodes import most_balanced_split
from torchsimplex.spectral import lowest_eigenpairs

_FAIR_SHARE = 0.2  # Of the volume. A smaller side of a cut between components is dust, not a cluster.


class Sweep(NamedTuple):
    order: np.ndarray  # The nodes; the first ``size`` of them form one side.
    size: int
    profile: np.ndarray
    lambda2: float = 0.0
    residual: float = 0.0


def sweep_cut(graph: GraphOperator, nodes: np.ndarray, min_balance: float) -> Sweep:
    """Order the ``nodes`` of a component by ``D^-1/2 v2``, and keep the prefix of least conductance."""
    values, vectors, residuals = lowest_eigenpairs(graph, nodes, 1)
    order = nodes[np.argsort(vectors[:, 0] / np.sqrt(graph.degree[nodes]))]
    profile, balance = sweep_profile(graph, order)
    size = _best_prefix(profile, balance, min_balance)
    return Sweep(order, size, profile, float(values[0]), float(residuals[0]))


def sweep_profile(graph: GraphOperator, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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


def cut_between_components(
    graph: GraphOperator, nodes: np.ndarray, mode: str, min_balance: float
) -> Sweep | None:
    """The most balanced such cut of the covered ``nodes``, or ``None`` where ``mode`` does not want it."""
    component_of = graph.components[nodes]
    sides = _sides(np.bincount(component_of, graph.degree[nodes]), mode, min_balance)
    if sides is None:
        return None
    order = nodes[np.lexsort((component_of, ~sides[component_of]))]
    return Sweep(order, int(sides[component_of].sum()), sweep_profile(graph, order)[0])


def _sides(volumes: np.ndarray, mode: str, min_balance: float) -> np.ndarray | None:
    needed = max(min_balance, _FAIR_SHARE if mode == "auto" else 0) - TINY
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
