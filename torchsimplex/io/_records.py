"""What every reader returns, with the weights that were asked for, and the complex that it stands for."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, combinations
from typing import Any

import numpy as np
import torch

from torchsimplex._graph import Rows, lengths_of, offsets
from torchsimplex._runtime import check_integer, require_memory, untraced, warn
from torchsimplex.complex import (
    SimplicialComplex,
    distinct_ids,
    flatten,
    from_rows,
    indices_of,
    warn_of_ignored_weights,
    with_edge_weights,
    with_node_ids,
)
from torchsimplex.io._files import Source, some
from torchsimplex.io._options import advice

_BYTES_PER_LISTED_TRIANGLE = 200  # Its corners and weight, and the copies that sorting makes.
_ASK_FOR_WEIGHTS = "to use them, say weight=True (--weight)"
WEIGHT_NAME = re.compile(
    r"(edge|combined)?(weights?|wt|count|value|score|strength|freq|frequency|similarity|distance|cost)"
)


@dataclass
class Records:
    indptr: np.ndarray
    members: np.ndarray
    node_ids: list[Any]
    weights: np.ndarray | None = None  # One for each simplex.
    fill: bool = False  # Whether these are a plain graph's edges, unless a simplex turns out larger.
    wants_weights: bool = False  # Whether the user asked for the weights.
    attributes: dict[Any, Mapping[str, Any]] = field(default_factory=dict)  # By node id.
    positions: Any = None  # [N, 3], of a mesh.
    format: str = ""
    columns: dict[str, list[Any]] = field(default_factory=dict)  # Of a table, by what they were read as.

    @classmethod
    def of(cls, simplices: Iterable[Iterable[Hashable]], nodes: Iterable[Hashable] = ()) -> "Records":
        """Nodes keep the order of ``nodes`` where that lists them all."""
        indptr, ids = flatten(simplices)
        listed = list(dict.fromkeys(nodes))
        node_ids = distinct_ids(chain(listed, ids))
        node_ids = listed if len(listed) == len(node_ids) else node_ids
        return cls(indptr, indices_of(ids, node_ids), node_ids)

    @classmethod
    def of_edges(cls, edges: np.ndarray, node_ids: Iterable[Hashable]) -> "Records":
        """A plain graph, from ``[E, 2]`` node indices."""
        return cls(2 * np.arange(len(edges) + 1), edges.astype(np.int64).ravel(), list(node_ids), fill=True)

    @classmethod
    def of_integers(cls, lengths: np.ndarray, ids: np.ndarray) -> "Records":
        """Simplices of these ``lengths``, whose members' ``ids`` are whole numbers."""
        if len(ids) and 0 <= ids.min() <= ids.max() <= 4 * len(ids):  # Counting is faster than sorting.
            is_used = np.bincount(ids) > 0
            node_ids, members = np.flatnonzero(is_used), (is_used.cumsum() - 1)[ids]
        else:
            node_ids, members = np.unique(ids, return_inverse=True)
        return cls(offsets(lengths), members, node_ids.tolist())

    @classmethod
    def empty(cls) -> "Records":
        """Joined to other records it changes nothing, not even whether they are a plain graph."""
        return cls(np.zeros(1, np.int64), np.empty(0, np.int64), [], fill=True)

    @property
    def is_graph(self) -> bool:
        return self.fill and lengths_of(self.indptr).max(initial=0) <= 2

    def renumbered(self, node_ids: list[Any]) -> "Records":
        own = list(map(str, self.node_ids)) if set(map(type, node_ids)) == {str} else self.node_ids
        members = indices_of(own, node_ids)[self.members]
        return replace(self, members=members, node_ids=node_ids, positions=None)

    def of_size(self, size: int) -> np.ndarray:
        """The ``[size, M]`` simplices with this many members."""
        return self.members[self.indptr[:-1][lengths_of(self.indptr) == size] + np.arange(size)[:, None]]

    @untraced
    def to_complex(
        self, max_simplex_size: int | None = None, count_repeats: bool = False
    ) -> SimplicialComplex:
        size = len(self.node_ids)
        limit = np.inf if max_simplex_size is None else check_integer(max_simplex_size, "max_simplex_size", 1)
        if self.is_graph and limit >= 3:
            edges, weight = self.of_size(2), self._weights_of_size(2) if self.wants_weights else None
            if weight is not None:  # A pair of weight 0 is no edge.
                edges, weight = edges[:, weight.numpy() > 0], weight[weight > 0]
            X = SimplicialComplex.from_graph(edges, num_nodes=size, weight=weight)
        elif self._weighs_triangles(limit, count_repeats):
            face, weight = self._weighted_triangles(limit, count_repeats)
            X = SimplicialComplex(face, self.of_size(2), size, weight)
            if self.wants_weights and len(self._weights_of_size(2)):
                X = with_edge_weights(X, self.of_size(2), self._weights_of_size(2))
        else:
            X = from_rows(Rows(self.indptr, self.members), size, max_simplex_size, count_repeats)
        return with_node_ids(X, self.node_ids)

    def _weights_of_size(self, size: int) -> torch.Tensor:
        assert self.weights is not None
        return torch.from_numpy(self.weights[lengths_of(self.indptr) == size])

    def _weighs_triangles(self, limit: float, count_repeats: bool) -> bool:
        if self.weights is None:
            return False
        sizes = lengths_of(self.indptr)
        if self.wants_weights:
            return limit >= 3 and bool((self.weights[sizes > 1] != 1).any())
        warn_of_ignored_weights(self.weights[sizes == 2], "beside its triangles, the file", _ASK_FOR_WEIGHTS)
        if limit < 3 or (self.weights[sizes > 2] == 1).all():
            return False
        if min(sizes.max(), limit) == 3 and not count_repeats:
            return True
        cause = "a simplex is larger than a triangle or repeats are counted"
        warn(f"the weights are ignored, since {cause}; {_ASK_FOR_WEIGHTS}")
        return False

    def _weighted_triangles(self, limit: float, count_repeats: bool) -> tuple[np.ndarray, torch.Tensor]:
        """Each simplex's triangles, with its weight. Those of a repeated one are averaged, or add up."""
        sizes = lengths_of(self.indptr)
        kept = sizes[(sizes > 2) & (sizes <= limit)]
        count = (kept * (kept - 1.0) * (kept - 2) / 6).sum()
        hint = "Drop the largest simplices with max_simplex_size (--max-simplex-size)."
        require_memory(count * _BYTES_PER_LISTED_TRIANGLE, f"weighting {count:,.0f} triangles", hint)
        faces, weights = [], []
        for size in np.union1d(kept, [3]):
            corners = np.fromiter(combinations(range(size), 3), (np.int64, 3)).T
            faces.append(self.of_size(size)[corners].reshape(3, -1))
            weights.append(self._weights_of_size(size).repeat(corners.shape[1]))
        face, weight = np.concatenate(faces, 1), torch.cat(weights)
        if count_repeats:
            triangle = np.unique(np.sort(face, 0), axis=1, return_inverse=True)[1].ravel()
            weight *= torch.from_numpy(np.bincount(triangle)[triangle])
        return face, weight


def attribute_names(attributes: Iterable[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(attributes)))


def joint_ids(id_lists: Sequence[list[Any]]) -> list[Any]:
    """The ids of several files. Where one has text ids, the others' numbers count as text too."""
    ids = list(chain.from_iterable(id_lists))
    return distinct_ids(map(str, ids) if str in set(map(type, ids)) else ids)


def join(parts: Sequence[Records]) -> Records:
    if len(parts) == 1:
        return parts[0]
    node_ids = joint_ids([part.node_ids for part in parts])
    indptr = offsets(np.concatenate([lengths_of(part.indptr) for part in parts]))
    weights = [np.ones(len(part.indptr) - 1) if part.weights is None else part.weights for part in parts]
    members = np.concatenate([part.renumbered(node_ids).members for part in parts])
    fill, wants_weights = all(part.fill for part in parts), any(part.wants_weights for part in parts)
    attributes = {node: held for part in parts for node, held in part.attributes.items()}
    return Records(indptr, members, node_ids, np.concatenate(weights), fill, wants_weights, attributes)


def weigh(source: Source, records: Records, values: Any, name: str | None = None) -> Records:
    """``values`` has a weight for each simplex, or is ``None``. Without a name they are the format's own."""
    asked = source.options.weight
    if source.options.wants_weights:
        if values is None:
            raise source.error("it holds no weights; leave weight (--weight) out")
        if name is None and asked is not True and asked != "weight":
            raise source.error(f"its weights have no name; ask for them with {advice(weight=True)}")
        records.weights, records.wants_weights = _checked(source, values), True
    elif asked is None and values is not None:
        hint = f"use them with {advice(weight=name or True)}, or say {advice(weight=False)}"
        warn_of_ignored_weights(_of_edges(records, values), str(source), hint)
    return records


def weigh_by_attribute(source: Source, records: Records, attributes: Sequence[Mapping[str, Any]]) -> Records:
    """``attributes`` has a mapping for each simplex. One that lacks the weight weighs 1."""

    def values_of(name: str) -> list[Any]:
        return [held.get(name, 1) for held in attributes]

    names, asked = attribute_names(attributes), source.options.weight
    if source.options.wants_weights and asked is not True:
        if asked not in names:
            raise source.error(f"no edge has the attribute {asked!r}; they have {some(names) or 'none'}")
        name: str | None = str(asked)
    else:
        usual = [name for name in names if WEIGHT_NAME.fullmatch(str(name).lower().replace("_", ""))]
        varied = [name for name in usual if len(np.unique(_of_edges(records, values_of(name)))) > 1]
        name = min(varied or usual, key=lambda name: name.lower() != "weight", default=None)
    if name is None and names and asked is True:
        raise source.error(f"say which of the edges' attributes is the weight (--weight): {some(names)}")
    return weigh(source, records, values_of(name) if name else None, name)


def _of_edges(records: Records, values: Any) -> np.ndarray:
    """The weights that would play a part: none of single nodes or self-loops, and none that is no number."""
    sizes = lengths_of(records.indptr)
    counts = sizes > 1
    starts, ends = records.of_size(2)
    counts[sizes == 2] = starts != ends
    try:
        return np.asarray(values, np.float64)[counts]
    except (ValueError, TypeError):
        return np.empty(0)


def _checked(source: Source, values: Any) -> np.ndarray:
    try:
        weights = np.asarray(values, np.float64)
    except (ValueError, TypeError) as error:
        raise source.error(f"a weight is not a number ({error}); correct it") from None
    if len(bad := weights[~((weights >= 0) & (weights < np.inf))]):
        raise source.error(f"the weight {bad[0]} is not a number of 0 or more; correct it, or use no weights")
    return weights
