"""What a complex holds: the source of its structure, its weights, and their sums along its edges."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.autograd import forward_ad

from torchsimplex._graph import Graph, find_in_rows
from torchsimplex._runtime import check_weight, dtype_on, to_device, to_numpy, untraced
from torchsimplex.complex._cliques import Cliques
from torchsimplex.complex._simplices import Simplices
from torchsimplex.complex._triangles import Triangles

# The structure of a complex. It never changes, so copies of a complex share it and its caches. Each kind has
# ``graph``, whose edges weigh their triangles; ``triangles``, which lists them; and ``num_triangles``.
Source = Triangles | Simplices | Cliques

_CPU = torch.device("cpu")


class Given(NamedTuple):
    """Weights as the user gave them. They are read anew on each use, to follow an optimizer's updates."""

    values: Tensor
    places: np.ndarray | None = None  # The triangle or edge of each value, or -1. By default, in order.
    divisors: np.ndarray | None = None  # Of the sum at each triangle or edge.

    @classmethod
    def along_face(cls, triangles: Triangles, face: np.ndarray, weight: Any) -> Given:
        """A repeated triangle gets the mean of its weights."""
        values, places = check_weight(weight, "weight", face.shape[1]), triangles.find(face)
        counts = np.bincount(places + 1, minlength=triangles.num_triangles + 1)[1:]
        if (is_stray := (places < 0) & (face != face[[1, 2, 0]]).all(axis=0)).any():
            stray = tuple(face[:, is_stray.argmax()].tolist())
            raise ValueError(f"face holds {stray}, which is no filled triangle of this complex")
        if not counts.all():
            missing = tuple(triangles.face()[:, counts.argmin()].tolist())
            raise ValueError(f"face lacks the triangle {missing}; list all, with weight 0 for those to drop")
        return cls(values, places, counts)

    @property
    def needs_gradient(self) -> bool:
        has_tangent = forward_ad.unpack_dual(self.values).tangent is not None
        return has_tangent or (self.values.requires_grad and torch.is_grad_enabled())

    def read(self, device: torch.device) -> Tensor:
        """One weight for each triangle or edge of the complex, in its order."""
        values = to_device(check_weight(self.values, "weight", len(self.values)), device)
        if self.places is None or self.divisors is None:
            return values
        places, divisors = (torch.from_numpy(array).to(device) for array in (self.places + 1, self.divisors))
        return values.new_zeros(len(divisors) + 1).index_add(0, places, values)[1:] / divisors


class Weights(NamedTuple):
    """A triangle weighs what the user gave, or else the geometric mean of its edges, or else its count."""

    source: Source
    device: torch.device = _CPU
    on_triangles: Given | None = None
    on_edges: Given | None = None

    def with_edges(self, edges: np.ndarray, weight: Any, may_change: bool = True) -> Weights:
        """With weights on the ``[2, M]`` ``edges``, and 0 on the others.

        As in the loss, repeats add up, and an edge that is given in both directions gets their mean.
        """
        values, (starts, ends) = check_weight(weight, "weight", edges.shape[1]), edges
        upper = self.source.graph.upper
        places = find_in_rows(upper, np.minimum(starts, ends), np.maximum(starts, ends))
        has_direction = np.zeros((2, len(upper.items) + 1), np.bool_)
        has_direction[(starts > ends).view(np.uint8), places] = True
        given = Given(values, places, has_direction[:, :-1].sum(axis=0, dtype=np.int8).clip(1))
        return self._replace(on_edges=given if may_change else Given(given.read(values.device)))

    @property
    def given(self) -> Tensor | None:
        """The user's tensor that the adjacency depends on."""
        given = self.on_triangles or self.on_edges
        return None if given is None else given.values

    @property
    def dtype(self) -> torch.dtype:
        return dtype_on(self.device, torch.float64 if self.given is None else self.given.dtype)

    @untraced
    def of_triangles(self) -> Tensor | None:
        if self.given is None and not self.source.count_repeats:
            return None
        return self._per_triangle().to(self.dtype)

    def typical(self) -> float:
        """The mean positive weight. Counted in this unit, a result is independent of the weights' scale."""
        if self.given is None:
            return 1.0
        if self.on_triangles is not None:
            weight = self.on_triangles.read(_CPU).detach()
            return float(weight.double().sum() / weight.count_nonzero()) if weight.any() else 1.0
        total, count = self.graph().weights.sum() / 6, self.source.num_triangles
        if (own := self.own_edge_weights()) is not None and not own.all():
            is_positive = Given(torch.from_numpy(np.sign(own)))
            count = self._replace(on_edges=is_positive).graph().count_triangles()
        return float(total / count) if total else 1.0

    def own_edge_weights(self) -> np.ndarray | None:
        """What a weighted graph gave each column of ``edge_index``, whether it is in a triangle or not."""
        return None if self.on_edges is None else to_numpy(self.on_edges.read(_CPU).double())

    def relative_edge_weights(self) -> np.ndarray | None:
        """The same at each entry of the graph, in a unit in which a typical triangle's edges weigh 1."""
        if (own := self.own_edge_weights()) is None:
            return None
        if self.on_triangles is None and self.graph().weights.any():
            unit = self.typical()
        else:
            unit = own.sum() / np.count_nonzero(own) if own.any() else 1.0
        return (own / unit)[self.source.graph.edge_of_entry]

    @untraced
    def of_edges(self) -> Tensor:
        """The float64 adjacency at each column of ``edge_index``, differentiable in the given weights."""
        graph = self.source.graph
        if self.given is None:
            return self._tensor(graph.weights[graph.rows < graph.indices])
        source, on_edges = self.source, None if self.on_triangles else self.on_edges
        if isinstance(source, Cliques) and on_edges and not on_edges.needs_gradient:  # This takes no list.
            sums = source.weigh(to_numpy(on_edges.read(_CPU).double()))
            if sums is not None:
                return self._tensor(sums.copy())
        per_side = to_device(self._per_triangle(), self.device, torch.float64).repeat_interleave(3)
        sides = self._tensor(sides_of(self.source)).view(-1)
        return per_side.new_zeros(graph.num_entries // 2).index_add(0, sides, per_side)

    def of_entries(self) -> Tensor:
        """The same at each entry of the graph, which holds both directions."""
        graph = self.source.graph
        if self.given is None:
            return self._tensor(graph.weights)
        return self.of_edges().index_select(0, self._tensor(graph.edge_of_entry))

    def of_nodes(self, entries: Tensor | None = None) -> Tensor:
        """The degrees. Pass ``of_entries()`` if it is at hand."""
        graph = self.source.graph
        if self.given is None:
            return self._tensor(graph.degree.copy())
        entries = self.of_entries() if entries is None else entries
        return entries.new_zeros(graph.num_nodes).index_add(0, self._tensor(graph.rows), entries)

    def graph(self) -> Graph:
        """All edges, each weighted by its filled triangles."""
        if self.given is None:
            return self.source.graph
        with torch.no_grad():
            entries = self._replace(device=_CPU).of_entries()
            return self.source.graph.with_weights(to_numpy(entries).astype(np.float64, copy=False))

    def _per_triangle(self) -> Tensor:
        if self.on_triangles is not None:
            return self.on_triangles.read(self.device)
        if self.on_edges is None:
            return self._tensor(np.array(self.source.triangles.counts))
        own = to_device(self.on_edges.read(self.device), self.device, torch.float64)
        roots = torch.where(own > 0, own, 1).pow(1 / 3) * (own > 0)  # At 0 the slope would be infinite.
        first, second, third = roots[self._tensor(sides_of(self.source))].unbind(dim=1)
        return first * second * third

    def _tensor(self, array: np.ndarray) -> Tensor:
        return to_device(torch.from_numpy(array), self.device)


def sides_of(source: Source) -> np.ndarray:
    """The numbers of each triangle's three edges: ``[T, 3]``."""
    return source.triangles.sides(source.graph)
