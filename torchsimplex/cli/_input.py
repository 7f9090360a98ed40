"""Read the sources that a command names."""

import shlex
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from torchsimplex import datasets
from torchsimplex._graph import lengths_of
from torchsimplex.cli._terminal import Terminal
from torchsimplex.cli._values import read_values
from torchsimplex.complex import SimplicialComplex
from torchsimplex.io import Nodes, Options, Records, Values, join, parse_columns, read_records

_MAY_HOLD_GROUPS = ("table", "edges", "json", "xlsx", "parquet", "pajek")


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
