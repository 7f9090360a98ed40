"""The cluster command."""

from argparse import Namespace
from typing import Any

import numpy as np
import torch

from torchsimplex.cli._arguments import UNSAID
from torchsimplex.cli._input import Input, explain_lack_of_triangles, features_of
from torchsimplex.cli._output import Outcome, node_table, save_figure
from torchsimplex.cli._summary import describe, sizes_of, summarize
from torchsimplex.cli._terminal import Terminal
from torchsimplex.clustering import Bisection, bisect, cluster, count_finer
from torchsimplex.complex import graph_of
from torchsimplex.io import Nodes, format_ply

_MOST_DRAWN_NODES = 500
_MOST_DRAWN_TRIANGLES = 20_000
_MOST_DRAWN_FACES = 1_000_000
_MOST_EDGES_FOR_UNASKED_BOUNDS = 20_000


def check_clustering(options: Namespace) -> None:
    if options.k == UNSAID and not options.known:
        options.k = None if options.min_size or options.max_size else 2
    if options.overlap and options.writes not in ("csv", "json"):
        raise ValueError("--overlap writes several rows for a node, so it needs CSV or JSON as the output")
    if options.method == "sweep":
        for flag in ("features", "known", "label-all", "overlap", "min-size", "max-size"):
            if getattr(options, flag.replace("-", "_")):
                raise ValueError(f"--{flag} does not work with --method sweep; leave it out")
        if options.k != 2:
            raise ValueError("--method sweep cuts in two; leave -k out, or choose another method")


def cluster_here(given: Input, options: Namespace, terminal: Terminal) -> Outcome:
    X, method = given.X, options.method or "auto"
    if options.writes == "ply" and given.mesh is None:
        cause = "only a single mesh has coordinates to write"
        raise ValueError(f"{options.output}: {cause}; choose .graphml instead")
    arguments, classes = clustering_arguments(given.nodes, options)
    arguments |= {name: getattr(options, name) for name in ("adjacency", "label_all", "min_size", "max_size")}
    if options.adjacency != "edge" and not (options.features or options.min_size or options.max_size):
        explain_lack_of_triangles(given)
    terminal.stage("clustering")
    result = None if method == "sweep" else cluster(X, method=method, **arguments)
    terminal.stage("finding the Cheeger bounds")
    cut = bisect(X, adjacency=options.adjacency) if result is None or _shows_bounds(given, options) else None
    found: Any = result or cut
    report = summarize(sizes_of(graph_of(X), X.num_triangles), method, found, cut, given.nodes)
    if report["clarity"] is not None:
        report["finer_k"] = count_finer(X, found.labels, options.adjacency, options.seed)
    names = with_new_clusters(classes, report["k"])
    if options.plot:
        with save_figure(options.plot, (11, 5.5), terminal) as figure:
            _draw(given, found, cut, names, figure)
    if options.writes == "ply" and given.mesh:
        return format_ply(given.mesh, found.labels.numpy()), describe(report)
    return format_clusters(X, given.nodes.ids, found, names, report, options)


def clustering_arguments(nodes: Nodes, options: Namespace) -> tuple[dict[str, Any], list[Any]]:
    """Those that ranks take too; and the known classes' names, unless they are cluster numbers."""
    arguments = {name: getattr(options, name) for name in ("k", "seed", "feature_weight")}
    arguments["features"] = features_of(nodes)
    if not options.known:
        return arguments, []
    known, names = nodes.values["known"].class_numbers(nodes.ids)
    k = max(len(names), 2) if options.k == UNSAID else options.k
    if k is not None and len(names) > k:
        raise ValueError(f"{options.known}: it names {len(names)} classes, but -k is {k}; raise -k")
    if isinstance(names[0], int) and k is not None and 0 <= names[0] <= names[-1] < k:
        known, names = np.append(names, -1)[known], []
    elif isinstance(names[0], int) and options.k and names[-1] > k:
        hint = "raise -k, or use words as classes"
        raise ValueError(f"{options.known}: class {names[-1]} is not below -k {k}; {hint}")
    return arguments | {"k": k, "known": known}, names


def with_new_clusters(classes: list[Any], k: int) -> list[Any]:
    """Clusters without a known node take names that no class has."""
    if not classes:
        return []
    spare = (number if isinstance(classes[0], int) else f"new {number}" for number in range(1, k + 1))
    return list(dict.fromkeys([*classes, *spare]))[:k]


def format_clusters(
    X: Any, ids: list[Any], found: Any, names: list[Any], report: dict[str, Any], options: Namespace
) -> Outcome:
    """``found`` is a ``Clustering`` or a ``Bisection``. Only GraphML needs ``X``."""
    row_ids, clusters = ids, found.labels
    if options.overlap:
        nodes, clusters = _overlapping_pairs(found)
        row_ids = [ids[node] for node in nodes.tolist()]
        report["overlapping_nodes"] = int((nodes.bincount() > 1).sum())
    columns = {"cluster": clusters.tolist()}
    if names:
        columns["cluster"] = [names[c] if c >= 0 else type(names[0])(-1) for c in columns["cluster"]]
    if options.writes != "json":
        if options.confidence:
            shares = found.membership[nodes, clusters] if options.overlap else found.membership.amax(1)
            columns["confidence"] = _rounded(shares)
        return node_table(X, row_ids, columns, options), describe(report)
    content = report | {"nodes": ids, "labels": found.labels.tolist(), "placed": found.placed.tolist()}
    if names:
        content["names"] = names
    if options.confidence:
        content["confidence"] = _rounded(found.membership.amax(1))
    if options.overlap:
        content["overlap"] = list(zip(row_ids, columns["cluster"], strict=True))
    return content, describe(report)


def _rounded(shares: torch.Tensor) -> list[float]:
    return shares.double().round(decimals=4).tolist()


def _overlapping_pairs(result: Any) -> tuple[torch.Tensor, torch.Tensor]:
    """Each node with each of its clusters, its own or -1 first."""
    nodes, clusters = result.overlapping().indices()
    is_further = clusters != result.labels[nodes]
    nodes, order = torch.cat([torch.arange(len(result.labels)), nodes[is_further]]).sort(stable=True)
    return nodes, torch.cat([result.labels, clusters[is_further]])[order]


def _shows_bounds(given: Input, options: Namespace) -> bool:
    """They take an eigensolve of their own, which the summary alone is worth only on small inputs."""
    is_small = given.X.num_edges <= _MOST_EDGES_FOR_UNASKED_BOUNDS
    has_cut = options.adjacency == "edge" or graph_of(given.X).degree.any()
    return bool(has_cut and (is_small or options.writes == "json" or options.plot))


def _draw(given: Input, found: Any, cut: Bisection | None, names: list[Any], figure: Any) -> None:
    from torchsimplex import plot

    X = given.X
    left, right = figure.subplots(1, 2, width_ratios=[3, 2]) if cut else (figure.subplots(), None)
    if given.mesh and X.num_triangles <= _MOST_DRAWN_FACES:
        plot.mesh(X, found, given.mesh.positions, names=names or None, ax=left)
    elif X.num_nodes <= _MOST_DRAWN_NODES and X.num_triangles <= _MOST_DRAWN_TRIANGLES:
        plot.clusters(X, found, names=names or None, ax=left)
    else:
        plot.adjacency(X, found, ax=left)
    if cut:
        plot.sweep(cut, ax=right)
