"""Smooth node features along a complex by personalized PageRank (Gasteiger et al. 2019).

The walk is in torch: on any device, and differentiable.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from torchsimplex._graph import Graph, lengths_of
from torchsimplex._multilevel import PASSES
from torchsimplex._runtime import bag_product, product_with, to_device
from torchsimplex.clustering._kway import Evidence, Found, Search
from torchsimplex.complex import SimplicialComplex, inverse_root, weights_of

# Where PageRank is to find a node's cluster: walks of about twenty steps cross it, and seldom get far beyond.
RESTART = 0.05


class Walk(NamedTuple):
    """A random walk that follows edges and filled triangles alike, and stays as often as it takes an edge."""

    multiply: Callable[[Tensor], Tensor]  # By the symmetric weights, without the self-loops.
    degree: Tensor
    loops: Tensor

    @classmethod
    def with_loops(cls, multiply: Callable[[Tensor], Tensor], ones: Tensor, num_neighbours: Tensor) -> Self:
        degree, counts = multiply(ones), num_neighbours.clamp_min(1)[:, None]
        return cls(multiply, degree, torch.where(degree > 0, degree / counts, 1))

    @classmethod
    def on(cls, X: SimplicialComplex, like: Tensor, product: Callable[..., Tensor] = bag_product) -> Self:
        """The walk for layers and transforms: it estimates nothing, and is differentiable in the weights.

        An edge weighs the sum of two degree-normalized adjacencies, the plain graph's and the simplicial one,
        so it depends neither on the scale of the weights nor on far parts of the complex. Stored modules
        rely on this formula.
        """
        weights = weights_of(X)
        graph, own = weights.source.graph, weights.relative_edge_weights()
        indptr, rows, columns = (
            torch.from_numpy(each).to(like.device) for each in (graph.indptr, graph.rows, graph.indices)
        )

        def normalized(values: Tensor) -> Tensor:
            values = to_device(values, like.device, torch.float64)  # Weights may leave the range of float32.
            scale = inverse_root(values.new_zeros(graph.num_nodes).index_add(0, rows, values))
            return (values * scale.index_select(0, rows) * scale.index_select(0, columns)).to(like.dtype)

        plain = normalized(like.new_ones(graph.num_entries) if own is None else torch.from_numpy(own))
        multiply = partial(product, indptr, columns, plain + normalized(weights.of_entries()))
        return cls.with_loops(multiply, like.new_ones(graph.num_nodes, 1), indptr.diff())

    def neighbours_mean(self, x: Tensor) -> Tensor:
        return self.multiply(x) / torch.where(self.degree > 0, self.degree, 1)

    def smooth(self, x: Tensor, alpha: float, steps: int = PASSES) -> Tensor:
        """Personalized PageRank: from ``h = x``, repeat ``h = (1 - alpha) x + alpha P h``."""
        smoothed, rest, share = x, (1 - alpha) * x, alpha / (self.degree + self.loops)
        for _ in range(steps if alpha else 0):
            moved = torch.addcmul(self.multiply(smoothed), self.loops, smoothed)
            smoothed = torch.addcmul(rest, moved, share)
        return smoothed


class Structure(NamedTuple):
    """What the features ask of a complex: only products and labels, so its edges may lie on many ranks."""

    alone: Found  # The clusters without features, with -1 for the nodes that they leave out.
    walk: Walk
    alpha: float
    multiply: Callable[[Tensor], Tensor]  # By the weights, scaled to count independent observations.

    @classmethod
    def of(cls, evidence: Evidence, k: int | None, rng: np.random.Generator, search: Search) -> Self:
        graph = evidence.graph
        num_neighbours, count = graph.total(_count_edges, evidence.unit)
        if np.count_nonzero(num_neighbours) >= (k or 2):
            found = search(evidence, k, rng)
        else:
            found = Found(np.full(graph.num_nodes, -1), graph=graph.derive(Graph.unweighted))
        multiply = product_with(*found.graph.csr) if graph.local else found.graph.multiply
        found = found._replace(graph=None)  # The product has its own copy of the weights.
        degree = multiply(torch.ones(len(num_neighbours), 1, dtype=torch.float32))
        scale, total = torch.where(degree > 0, degree.rsqrt(), 0), float(degree.sum())

        def normalized(x: Tensor) -> Tensor:
            return multiply(x * scale).mul_(scale)

        walk = Walk.with_loops(normalized, torch.ones_like(degree), torch.from_numpy(num_neighbours))
        # The fewer neighbours, the further a node must look to average out its noise: from 0.65 to 0.88.
        mean = num_neighbours.sum() / max(np.count_nonzero(num_neighbours), 1)
        factor = float(count) / total if total else 0.0
        return cls(found, walk, float(1 - 0.35 * mean / (mean + 2)), lambda x: multiply(x).mul_(factor))


def _count_edges(share: Graph, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """Each node's edges, and how many independent ones all amount to: a large simplex makes many at once."""
    return lengths_of(share.indptr), np.array(((1 + share.weights / (2 * unit)) ** -0.5).sum())
