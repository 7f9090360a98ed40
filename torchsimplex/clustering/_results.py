"""What ``bisect``, ``cluster`` and ``local_cluster`` return, and soft assignments that agree with it."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph, GraphOperator
from torchsimplex._runtime import coo, require_memory, to_device, untraced

Votes = Tensor | Callable[[np.ndarray, int], Tensor] | None


@dataclass(frozen=True, eq=False, repr=False)
class _Result:
    def to(self, device: torch.device | str) -> Self:
        """A copy whose tensors are on ``device``."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        moved = {name: to_device(v, device) for name, v in values.items() if isinstance(v, Tensor)}
        return with_fields(self, **moved)


class _Labelling(_Result):
    """A result with ``labels``. What their membership is made from is no field, so the fields stay plain."""

    labels: Tensor
    _votes: ClassVar[Any] = None  # A function of the labels and k, until it is needed.
    _overlap: ClassVar[Any] = None  # A function of the labels that gives the further memberships, or those.

    @cached_property
    @untraced
    def membership(self) -> Tensor:
        """``[N, k]`` soft assignments. A row sums to 1 and is largest at the label, or is 0 if that is -1."""
        labels, k = self.labels.cpu()[:, None], getattr(self, "k", 2)
        request = f"the membership of {len(labels):,} nodes in {k:,} clusters"
        require_memory(8 * len(labels) * k, request, "Use the labels, or a smaller k.")
        shares, column = torch.zeros(len(labels), k, dtype=torch.float32), labels.clamp_min(0)
        if (votes := self._count_votes()) is not None:
            shares[:, : votes.shape[1]] = votes.to_dense()
        own = shares.gather(1, column)
        rival = shares.scatter_(1, column, 0).amax(dim=1, keepdim=True)
        rival *= 1 + torch.finfo(torch.float16).eps  # So that no rounding makes it a tie.
        shares.scatter_(1, column, torch.maximum(own, rival).clamp_min(1e-30))
        return shares.div_(shares.sum(dim=1, keepdim=True)).mul_(labels >= 0).to(self.labels.device)

    def __getstate__(self) -> dict[str, Any]:
        state = {each.name: getattr(self, each.name) for each in fields(self)}
        return state | {"_votes": self._count_votes(), "_overlap": self._further_memberships()}

    @untraced
    def _further_memberships(self) -> Tensor | None:
        if callable(self._overlap):
            return torch.from_numpy(self._overlap(self.labels.cpu().numpy()))
        return None if self._overlap is None else self._overlap.cpu()

    @untraced
    def _count_votes(self) -> Tensor | None:
        if callable(self._votes):
            return self._votes(self.labels.cpu().numpy(), getattr(self, "k", 2))
        return None if self._votes is None else self._votes.cpu()


Result = TypeVar("Result", bound=_Result)


def neighbours_votes(graph: GraphOperator, labels: np.ndarray, k: int) -> Tensor:
    """Sparse ``[N, k]``: the share of a node's triangles in each cluster; lacking any, its edges there."""
    return graph.in_turns(_add_votes, None, labels, k, graph.degree)


def _add_votes(graph: Graph, total: Tensor | None, labels: np.ndarray, k: int, degree: np.ndarray) -> Tensor:
    from scipy.sparse import csr_array

    degree, chosen = degree[graph.rows], labels[graph.indices]
    votes = np.divide(graph.weights, degree, out=np.ones(len(degree)), where=degree > 0) * (chosen >= 0)
    matrix = csr_array((votes.astype(np.float32), chosen.clip(0), graph.indptr.copy()), (len(labels), k))
    matrix.sum_duplicates()
    entries = matrix.tocoo()
    own = coo(torch.from_numpy(np.stack(entries.coords)), torch.from_numpy(entries.data), matrix.shape, True)
    return own if total is None else (total + own).coalesce()


def with_votes(result: Result, votes: Votes, overlap: Callable[..., np.ndarray] | None = None) -> Result:
    """Attach what ``membership`` and ``overlapping`` are made from."""
    vars(result).update(_votes=votes, _overlap=overlap)
    return result


def with_fields(result: Result, **changes: Any) -> Result:
    """Like ``dataclasses.replace``, but it keeps what is attached."""
    copy = replace(result, **changes)
    vars(copy).update({name: value for name, value in vars(result).items() if name in ("_votes", "_overlap")})
    return copy


@dataclass(frozen=True, eq=False, repr=False)
class Bisection(_Labelling):
    """A cut in two.

    Attributes:
        mask: ``[N]``, true on the side of smaller volume.
        labels: ``[N]``, 1 on that side, 0 on the other, and -1 for nodes with no path to either.
        scope: ``[N]``, the nodes that the conductance and the bounds speak of.
        placed: ``[N]``, the nodes outside the scope that followed their neighbours.
        conductance: of the cut, within the scope.
        lambda2: the second-lowest eigenvalue of the normalized Laplacian on the scope.
        lower_bound: no cut of the scope has a lower conductance.
        upper_bound: ``sqrt(2 lambda2)``, which the sweep meets unless ``min_balance`` restricts it.
        order: the nodes of the scope in sweep order.
        membership: ``[N, 2]`` soft assignments, made on demand.
        profile: ``profile[i]`` is the conductance of the first ``i + 1`` nodes of ``order``.
        node_ids: the name of each node, or ``None`` where the nodes have only their indices.

    For a PyG ``Batch`` of ``B`` graphs, ``conductance``, ``lambda2`` and the bounds are ``[B]`` tensors, and
    ``order`` and ``profile`` hold those of the graphs one after the other.
    """

    mask: Tensor
    labels: Tensor
    scope: Tensor
    placed: Tensor
    conductance: float
    lambda2: float
    lower_bound: float
    upper_bound: float
    order: Tensor
    profile: Tensor
    node_ids: list[Any] | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        if isinstance(self.conductance, Tensor):
            count, mean = len(self.conductance), self.conductance.mean()
            return f"Bisection(graphs={count}, mean_conductance={mean:.4g})"
        return (
            f"Bisection(sizes={[int((self.labels == side).sum()) for side in (0, 1)]}, "
            f"conductance={self.conductance:.4g}, bounds=[{self.lower_bound:.4g}, {self.upper_bound:.4g}], "
            f"placed={int(self.placed.sum())})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Clustering(_Labelling):
    """A partition into ``k`` non-empty clusters.

    Attributes:
        labels: ``[N]``, numbered as ``known`` is, or else in order of first node; -1 for nodes with no path
            to any cluster.
        conductance: ``[k]``, of each cluster against the rest of the complex.
        placed: ``[N]``, the nodes that were not clustered by their triangles but followed their neighbours.
        k: the number of clusters.
        membership: ``[N, k]`` soft assignments, made on demand.
        clarity: where ``k`` was chosen, how clear the choice was, from 0 to 1.
        triangle_weight: how much of the structure's evidence came from filled triangles rather than from
            edges, from 0 to 1. ``None`` for the spectral method, which weighs nothing.
        feature_weight: how much of all evidence came from the features, from 0 to 1.
        names: where ``known`` held names, that of each cluster, or ``None`` for one without a known node.
        node_ids: the name of each node, or ``None`` where the nodes have only their indices.

    For a PyG ``Batch`` of ``B`` graphs, the labels start from 0 in each, and ``k`` is the most clusters that
    any has. ``conductance`` is ``[B, k]``, with 1 for a cluster that a graph lacks, whose ``membership`` is
    0 there. ``clarity`` and the weights are means over the graphs.
    """

    labels: Tensor
    conductance: Tensor
    placed: Tensor
    k: int
    clarity: float | None = None
    triangle_weight: float | None = None
    feature_weight: float = 0.0
    names: list[Any] | None = field(default=None, kw_only=True)
    node_ids: list[Any] | None = field(default=None, kw_only=True)

    @untraced
    def overlapping(self) -> Tensor:
        """Each node in its own cluster, and in every other that its edges support.

        A node joins another cluster if a mixed-membership block model, fitted around the labels, makes that
        more likely than not. On a clean partition it adds next to none. Features play no part in it.

        Returns:
            A sparse COO ``[N, k]`` of bool, on the labels' device. The row of a node labelled -1 is empty.

        Raises:
            ValueError: for a result that was stored before release 0.3.0, or found across processes.

        Example:
            >>> import torchsimplex as ts
            >>> X = ts.SimplicialComplex.from_simplices([range(0, 6), range(5, 11)])
            >>> ts.cluster(X, 2).overlapping().to_dense().sum(dim=1).tolist()
            [1, 1, 1, 1, 1, 2, 1, 1, 1, 1, 1]
        """
        if (further := self._further_memberships()) is None:
            raise ValueError("this result does not know its graph; call torchsimplex.cluster on it again")
        labels = self.labels.cpu()
        nodes = (labels >= 0).nonzero()[:, 0]
        index = torch.cat([torch.stack([nodes, labels[nodes]]), further], dim=1)
        index = index[:, (index[0] * self.k + index[1]).argsort()]
        is_member = torch.ones(index.shape[1], dtype=torch.bool, device=self.labels.device)
        return coo(index, is_member, (len(labels), self.k), is_sorted=True)

    def __repr__(self) -> str:
        clarity = "" if self.clarity is None else f", clarity={self.clarity:.2f}"
        return (
            f"Clustering(k={self.k}{clarity}, mean_conductance={float(self.conductance.mean()):.4g}, "
            f"placed={int(self.placed.sum())}, unreached={int((self.labels < 0).sum())})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class LocalCluster(_Result):
    """The cluster around some seeds.

    Attributes:
        nodes: its node indices in ascending order, the seeds among them.
        conductance: against the rest of the complex, as ``conductance`` gives it.
        node_ids: the names of its nodes, or ``None`` where the nodes have only their indices.
    """

    nodes: Tensor
    conductance: float
    node_ids: list[Any] | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"LocalCluster(size={len(self.nodes)}, conductance={self.conductance:.4g})"
