"""A graph whose edges are spread over ranks.

The first rank runs the single-process algorithm on a ``ShardedGraph``. Each method of that is a collective
which the other ranks join. As one rank takes every decision, rounding cannot put the ranks out of step.
"""

from __future__ import annotations

import copy
import inspect
import itertools
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
import torch
import torch.distributed as dist
from torch import Tensor

from torchsimplex._graph import Graph
from torchsimplex.distributed._collectives import Group, barrier, from_first, global_rank

Result = TypeVar("Result")


class _Ranks:
    """What the graphs on one rank have in common. All ranks number their graphs alike."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.rank = dist.get_rank(group)
        self.first = global_rank(0, group)
        self.handles = itertools.count()
        self.graphs: dict[int, ShardedGraph] = {}  # The other ranks keep each until the first lets go of it.
        self.unused: list[int] = []  # Those that it has let go of since its last request.


class ShardedGraph:
    """A ``GraphOperator`` for the first rank. The functions that it sends to the others must be picklable."""

    local = None

    def __init__(self, ranks: _Ranks, share: Graph) -> None:
        self._ranks = ranks
        self._handle = next(ranks.handles)
        self.first_share = share  # On the other ranks it is their own.
        self.num_nodes = share.num_nodes
        self.num_ranks = dist.get_world_size(ranks.group)
        if ranks.rank:
            ranks.graphs[self._handle] = self
        else:
            weakref.finalize(self, ranks.unused.append, self._handle)

    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._joined("total", function, *arguments) as ranks:
            sums = copy.deepcopy(function(self.first_share, *arguments))
            for each in sums if isinstance(sums, tuple) else [sums]:
                dist.reduce(torch.from_numpy(each), ranks.first, group=ranks.group)
        return sums

    def collect(self, function: Callable[..., Result], *arguments: Any) -> list[Result]:
        """Each rank's ``function(share, *arguments)``."""
        values: list[Any] = [None] * self.num_ranks
        with self._joined("collect", function, *arguments) as ranks:
            value = function(self.first_share, *arguments)
            dist.gather_object(value, None if ranks.rank else values, ranks.first, ranks.group)
        return values

    def derive(self, function: Callable[..., Graph], *arguments: Any) -> ShardedGraph:
        """A ``function`` that exchanges entries with the other ranks may take ``group``."""
        with self._joined("derive", function, *arguments) as ranks:
            together = {"group": ranks.group} if "group" in inspect.signature(function).parameters else {}
            return ShardedGraph(ranks, function(self.first_share, *arguments, **together))

    def in_turns(self, function: Callable[..., Result], state: Any, *arguments: Any) -> Result:
        with self._joined("in_turns", function, None, *arguments) as ranks:
            rank, group, box = ranks.rank, ranks.group, [state]
            before, after = (global_rank((rank + step) % self.num_ranks, group) for step in (-1, 1))
            if rank:
                dist.recv_object_list(box, before, group)
            box = [function(self.first_share, box[0], *arguments)]
            if self.num_ranks > 1:
                dist.send_object_list(box, after, group)
                if not rank:
                    dist.recv_object_list(box, before, group)
        return box[0]

    def multiply(self, vectors: Tensor) -> Tensor:
        with self._joined("multiply", vectors.to("meta")) as ranks:  # The request holds only the shape.
            sent = torch.from_numpy(np.empty(vectors.shape)) if ranks.rank else vectors.double().contiguous()
            dist.broadcast(sent, ranks.first, ranks.group)
            share = self.first_share
            product = share.multiply(sent) if share.num_entries else torch.zeros_like(sent)
            dist.reduce(product, ranks.first, group=ranks.group)
        return product.to(vectors.dtype)

    @cached_property
    def num_entries(self) -> int:
        return sum(self.collect(attrgetter("num_entries")))

    @cached_property
    def degree(self) -> np.ndarray:
        return self.total(attrgetter("degree"))

    @cached_property
    def components(self) -> np.ndarray:
        return self.in_turns(_join_components, None)

    def restricted(self, nodes: np.ndarray) -> ShardedGraph:
        return self.derive(Graph.restricted, nodes)

    def weight_by_side(self, key: np.ndarray) -> np.ndarray:
        return self.total(Graph.weight_by_side, key)

    def ordinary_edges_from(self, mask: np.ndarray) -> np.ndarray:
        return np.concatenate(self.collect(Graph.ordinary_edges_from, mask), axis=1)

    @contextmanager
    def _joined(self, method: str, *arguments: Any) -> Iterator[_Ranks]:
        """On the first rank, ask the others to call this method too."""
        ranks = self._ranks
        if not ranks.rank:
            unused = [ranks.unused.pop() for _ in range(len(ranks.unused))]
            from_first((self._handle, method, arguments, unused), ranks.group)
        try:
            yield ranks
        except Exception as error:
            if ranks.rank:
                raise
            raise _OutOfStep from error


class _OutOfStep(Exception):
    """A collective failed, so the ranks can no longer be told why."""


def _join_components(graph: Graph, others: np.ndarray | None) -> np.ndarray:
    """The components of the union of ``graph`` and a graph with the components ``others``."""
    if others is None:
        return graph.components
    stars = []
    for labels in (others, graph.components):
        nodes = np.flatnonzero(labels >= 0)
        member = np.empty(int(labels.max(initial=-1)) + 1, np.int64)
        member[labels[nodes]] = nodes
        stars.append(np.stack([member[labels[nodes]], nodes]))
    return Graph.from_edges(np.concatenate(stars, axis=1), len(others)).unweighted().components


def run_on_shards(graph: Graph, group: Group, algorithm: Callable[[ShardedGraph], Result]) -> Result:
    """Run ``algorithm`` once on the sum of the ranks' graphs. Every rank gets its result or its error."""
    ranks = _Ranks(group)
    whole = ShardedGraph(ranks, graph)
    outcome: Any = None
    if ranks.rank == 0:
        try:
            outcome = copy.copy(algorithm(whole))  # A copy gathers its votes now, while the ranks serve.
        except _OutOfStep as error:
            raise error.__cause__ or error from None
        except Exception as error:
            outcome = error
        from_first(None, group)
    else:
        while request := from_first(None, group):
            handle, method, arguments, unused = request
            for each in unused:
                del ranks.graphs[each]
            getattr(ranks.graphs[handle], method)(*arguments)
        ranks.graphs.clear()  # They refer back to it, so they would wait for the garbage collector.
    outcome = from_first(outcome, group)
    barrier(group)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
