"""Run a command. Each returns what to write, as text or for JSON, and its summary."""

from argparse import Namespace
from difflib import get_close_matches
from typing import Any

import numpy as np

from torchsimplex import clustering
from torchsimplex.cli._cluster import check_clustering, cluster_here
from torchsimplex.cli._input import Input, explain_lack_of_triangles, features_of, load
from torchsimplex.cli._output import Outcome, check_destinations, emit, node_table, output_format, save_figure
from torchsimplex.cli._summary import sizes_of
from torchsimplex.cli._terminal import Terminal, launched_ranks
from torchsimplex.complex import count_common_neighbours, graph_of
from torchsimplex.io import Nodes, attribute_names

_MOST_NAMED = 5  # Enough to see whether a header was read as nodes.


def run(options: Namespace, terminal: Terminal) -> None:
    options.writes = output_format(options)
    if options.command == "cluster":
        check_clustering(options)
    if launched_ranks() > 1:
        from torchsimplex.cli._across_ranks import cluster_across_ranks

        cluster_across_ranks(options, terminal)
        return
    check_destinations(options)
    given = load(options, terminal)
    emit(_COMMANDS[options.command](given, options, terminal), given.nodes, options, terminal)


def around(given: Input, options: Namespace, terminal: Terminal) -> Outcome:
    ids = given.nodes.ids
    seeds = [_index_of(name, given.nodes) for name in options.seeds]
    terminal.stage("searching")
    cut = clustering.local_cluster(given.X, seeds, size=options.size)
    names = [ids[node] for node in cut.nodes.tolist()]
    summary = f"{len(names):,} of {len(ids):,} nodes, conductance {cut.conductance:.4g}"
    if options.writes == "json":
        return {"seeds": [ids[i] for i in seeds], "conductance": cut.conductance, "nodes": names}, summary
    if options.writes == "graphml":
        is_inside = np.bincount(cut.nodes, minlength=len(ids))
        return node_table(given.X, ids, {"cluster": is_inside.tolist()}, options), summary
    return node_table(given.X, names, {}, options), summary


def _index_of(name: str, nodes: Nodes) -> int:
    if (index := nodes.find(name)) is None:
        close = " or ".join(map(repr, get_close_matches(name, map(str, nodes.ids))))
        hint = f"did you mean {close}?" if close else f"its first is {nodes.ids[0]!r}"
        raise ValueError(f"the source has no node {name!r}; {hint}")
    return index


def embed(given: Input, options: Namespace, terminal: Terminal) -> Outcome:
    X, spectrum = given.X, {}
    terminal.stage("embedding")
    if options.method == "clusters":
        vectors = clustering.embed(X, options.k, features=features_of(given.nodes), seed=options.seed)
        summary = f"{X.num_nodes:,} nodes in {options.k} columns"
    elif options.features:
        raise ValueError("the eigenvectors take no features; add --method clusters")
    else:
        explain_lack_of_triangles(given)
        values, vectors = clustering.spectral_embedding(X, options.k)
        spectrum = {"eigenvalues": values.tolist()}
        summary = "eigenvalues: " + ", ".join(f"{value:.6g}" for value in values.tolist())
    if options.writes == "json":
        return {**spectrum, "nodes": X.node_ids, "vectors": vectors.tolist()}, summary
    columns = {f"v{number}": column for number, column in enumerate(vectors.T.tolist(), 1)}
    return node_table(X, X.node_ids, columns, options), summary


def hierarchy(given: Input, options: Namespace, terminal: Terminal) -> Outcome:
    X = given.X
    terminal.stage("clustering")
    tree = clustering.hierarchy(X, features=features_of(given.nodes), seed=options.seed)
    labels = {k: tree.cut(k).tolist() for k in tree.levels or [1]}
    if options.plot:
        from torchsimplex import plot

        with save_figure(options.plot, (9, 5), terminal) as figure:
            plot.dendrogram(tree, ax=figure.subplots())
    counts = " / ".join(f"{k:,}" for k in tree.levels)
    summary = f"{X.num_nodes:,} nodes; {f'levels of {counts} clusters' if counts else 'no level stands out'}"
    if options.writes == "json":
        content = {"levels": tree.levels, "nodes": X.node_ids, "labels": [labels[k] for k in tree.levels]}
        return content | {"linkage": tree.linkage.tolist()}, summary
    return node_table(X, X.node_ids, {f"k{k}": column for k, column in labels.items()}, options), summary


def info(given: Input, options: Namespace, terminal: Terminal) -> Outcome:
    terminal.stage("counting hollow triangles")
    X, graph = given.X, graph_of(given.X)
    num_hollow = count_common_neighbours(graph).count_triangles() - X.num_triangles
    facts = sizes_of(graph, X.num_triangles, hollow_triangles=num_hollow)
    facts["largest_component_nodes"] = int(np.bincount(graph.components + 1)[1:].max(initial=0))
    first_nodes, attributes = given.nodes.ids[:_MOST_NAMED], attribute_names(given.nodes.attributes.values())
    if options.writes == "json":
        reading = {"sources": given.readings, "first_nodes": first_nodes, "node_attributes": attributes}
        return facts | reading, ""
    rows = [(name.removeprefix("num_").replace("_", " "), f"{value:>15,}") for name, value in facts.items()]
    for source in given.readings:
        whose = f" ({source['source']})" if len(given.readings) > 1 else ""
        rows.append(("format", source["format"] + whose))
        rows += [(f"columns of {role}", _listed(columns)) for role, columns in source["columns"].items()]
    rows += [("first nodes", _listed(first_nodes)), ("node attributes", _listed(attributes))]
    return "".join(f"{name:<24}{value}\n" for name, value in rows if value), ""


def _listed(values: list[Any]) -> str:
    return ", ".join(map(repr, values))


_COMMANDS = {"cluster": cluster_here, "around": around, "embed": embed, "hierarchy": hierarchy, "info": info}
