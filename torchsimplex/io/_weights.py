"""The weights that a file holds: used where asked for, and pointed out where not."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from torchsimplex._graph import lengths_of
from torchsimplex.complex import warn_of_ignored_weights
from torchsimplex.io._files import Source, some
from torchsimplex.io._options import advice
from torchsimplex.io._records import Records, attribute_names

WEIGHT_NAME = re.compile(
    r"(edge|combined)?(weights?|wt|count|value|score|strength|freq|frequency|similarity|distance|cost)"
)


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
