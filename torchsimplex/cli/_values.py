"""Labels, known classes and features: read them for a command's nodes, and say how they matched."""

from argparse import Namespace
from typing import Any

import numpy as np

from torchsimplex._runtime import warn
from torchsimplex.io import Nodes, Request, Values, parse_columns, read_classes, read_features, some

# Classes come first, so that their columns can be kept out of the features.
_READERS = {"labels": read_classes, "known": read_classes, "features": read_features}


def read_values(nodes: Nodes, options: Namespace, adds_nodes: bool = False) -> list[Any]:
    """Fill ``nodes.values``. With ``adds_nodes``, returns the nodes that have values but no edge."""
    lone: list[Any] = []
    own = set(nodes.ids)
    for flag, read in _READERS.items():
        if not (text := getattr(options, flag)) or flag in nodes.values:
            continue
        by = parse_columns(getattr(options, f"{flag}_by") or "")
        values = nodes.values[flag] = read(Request(flag, text, nodes, tuple(by)))
        if own.isdisjoint(values.ids):
            raise ValueError(f"{text}: it has {flag} for none of the nodes, such as {some(nodes.ids, 3)}")
        if None in values.ids:
            warn(f"{text}: rows that name no node are skipped")
        if others := [node for node in values.ids if node not in own and node is not None]:
            fate = "have no edge, and are kept" if adds_nodes else "are not in the source, and are skipped"
            warn(f"{text}: {len(others):,} node(s) {fate}: {some(others, 3)}")
            lone += others if adds_nodes else []
        named = set(values.ids)
        if flag != "known" and (missing := [node for node in nodes.ids if node not in named]):
            fate = "no label there and are not scored" if flag == "labels" else "no features there"
            warn(f"{text}: {len(missing):,} node(s) have {fate}: {some(missing, 3)}")
    return list(dict.fromkeys(lone))


def features_of(nodes: Nodes) -> Any:
    """``[N, F]`` in the nodes' order. A node without a row has missing cells, or zeros if they are sparse."""
    if (values := nodes.values.get("features")) is None:
        return None
    features = values.data if values.ids == nodes.ids else _in_order(values, nodes.ids)
    if isinstance(features, np.ndarray) and features.shape[1] == len(values.columns):
        named = features.view(_NamedColumns)
        named.columns = values.columns
        return named
    return features


class _NamedColumns(np.ndarray):
    """Lets warnings name a column as the file does, without pandas."""

    columns: list[Any]


def _in_order(values: Values, node_ids: list[Any]) -> Any:
    row_of = {node: row for row, node in enumerate(values.ids)}
    rows = np.array([row_of.get(node, -1) for node in node_ids])
    features, has_row = values.data[rows], rows[:, None] >= 0
    if isinstance(features, np.ndarray):
        return features if has_row.all() else np.where(has_row, features, np.nan)
    features = features.multiply(has_row).tocsr()
    features.eliminate_zeros()
    return features


def matches_of(nodes: Nodes) -> dict[str, dict[str, Any]]:
    """For each flag: what named the nodes, how many of them it matched, and the columns that it read."""
    return {
        flag: {"by": one.match, "nodes": len(set(one.ids).intersection(nodes.ids)), "columns": one.columns}
        for flag, one in nodes.values.items()
    }


def describe_matches(nodes: Nodes) -> list[str]:
    return [
        f"{flag}: {match['nodes']:,} of {len(nodes.ids):,} nodes matched by {match['by']}"
        + (f"; values from column(s) {some(match['columns'], 4)}" if match["columns"] else "")
        for flag, match in matches_of(nodes).items()
    ]
