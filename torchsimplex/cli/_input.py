"""Read what a command names: its sources, and the nodes' labels, known classes and features."""

import shlex
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from torchsimplex import datasets
from torchsimplex._graph import lengths_of
from torchsimplex._runtime import warn
from torchsimplex.cli._terminal import Terminal
from torchsimplex.complex import SimplicialComplex
from torchsimplex.io import (
    Nodes,
    Options,
    Records,
    Request,
    Values,
    join,
    parse_columns,
    read_classes,
    read_features,
    read_records,
    some,
)

_MAY_HOLD_GROUPS = ("table", "edges", "json", "xlsx", "parquet", "pajek")
# Classes come first, so that their columns can be kept out of the features.
_READERS = {"labels": read_classes, "known": read_classes, "features": read_features}


class Input(NamedTuple):
    X: SimplicialComplex
    nodes: Nodes
    readings: list[dict[str, Any]]  # How each source was read.
    mesh: Records | None
    is_graph: bool


def reading_options(options: Namespace) -> Options:
    given = {name: value for name, value in vars(options).items() if name in Options._fields}
    given |= {name: parse_columns(given[name]) for name in ("columns", "group_by") if given[name]}
    if str(options.weight).isdecimal():
        given["weight"] = int(options.weight)
    return Options(**given)


def load(options: Namespace, terminal: Terminal) -> Input:
    sources, largest = options.sources, options.max_simplex_size
    parts, features = zip(*(_read(source, options, terminal) for source in sources), strict=True)
    records = join(parts)
    if not records.node_ids and options.command != "info":
        raise ValueError(f"{', '.join(sources)}: found no simplices; write one on each line, as in 1,2,3")
    if records.is_graph and len(records.members):
        terminal.note("this is a plain graph, so all its triangles are taken as filled")
    if largest and (dropped := (lengths_of(records.indptr) > largest).sum()):
        terminal.note(f"dropped {dropped:,} simplices of more than {largest} nodes")
    table = sources[0] if records.columns and sources[0] != "-" else None
    nodes = Nodes(records.node_ids, options.encoding, records.attributes, table, _lists_nodes(records))
    if options.features == "features" and len(parts) == 1 and features[0] is not None:
        nodes.values["features"] = Values(sources[0], nodes.ids, features[0], "position (order)", [])
    mesh = None if records.positions is None else records
    # Meshes and data sets list all their nodes.
    if lone := read_values(nodes, options, adds_nodes=mesh is None and records.format != "data set"):
        records.node_ids = [*nodes.ids, *lone]
        nodes = replace(nodes, ids=records.node_ids)
    terminal.stage("counting triangles")
    X = records.to_complex(largest, options.count_repeats)
    _ = X.num_edges  # Counts now, under this stage's name.
    named = zip(sources, parts, strict=True)
    readings = [{"source": source, "format": part.format, "columns": part.columns} for source, part in named]
    return Input(X, nodes, readings, mesh, records.is_graph)


def _lists_nodes(records: Records) -> bool:
    """Whether the source declares its nodes, or else first names them, in the order of the output."""
    if records.attributes or records.format in ("matrix", "incidence"):
        return True
    return bool((np.diff(np.maximum.accumulate(records.members), prepend=-1) <= 1).all())


def _read(source: str, options: Namespace, terminal: Terminal) -> tuple[Records, Any]:
    asked = reading_options(options)
    if source == "-" or Path(source).expanduser().exists():
        terminal.stage("reading")
        return read_records(source, asked), None
    if not (name := datasets.canonical(source)):
        raise ValueError(f"{source}: no such file; give a path, or a data set: {', '.join(datasets.names())}")
    if len(options.sources) == 1 and (asked.columns or asked.group_by or asked.split or asked.wants_weights):
        raise ValueError(f"{source}: a data set has no columns or weights to choose; leave those flags out")
    terminal.stage(None)  # A download shows its own progress.
    records, labels, label_names, features = datasets.load_content(name)
    records.format = "data set"
    if labels is not None and "labels" in (options.labels, options.known):
        for node, label in zip(records.node_ids, np.asarray(labels).tolist(), strict=True):
            records.attributes[node] = {"labels": label_names[label] if label_names else label}
    return records, features


def explain_lack_of_triangles(given: Input) -> None:
    """An edge list whose columns hold two kinds of things was likely meant as groups."""
    X = given.X
    if X.num_triangles or not X.num_edges or not given.is_graph:
        return
    from scipy import sparse

    # A graph is bipartite if giving each node a twin, and joining edges across, doubles its components.
    edges = sparse.coo_array((np.ones(X.num_edges), tuple(X.edge_index.numpy())), (X.num_nodes,) * 2)
    twins = sparse.block_array([[None, edges], [edges, None]])
    count, doubled = (sparse.csgraph.connected_components(one, directed=False)[0] for one in (edges, twins))
    if doubled != 2 * count:
        return
    hint, reading = "to cluster by edges, use --adjacency edge", given.readings[0]
    if reading["columns"] or reading["format"] in _MAY_HOLD_GROUPS:
        ends = reading["columns"].get("nodes", (0, 1))
        flags = " or ".join(f"--group-by {shlex.quote(str(name))}" for name in ends)
        hint = f"if one column names groups, such as papers, and the other their members, add {flags}; {hint}"
    raise ValueError(f"this graph is bipartite, so it has no triangle; {hint}")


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
