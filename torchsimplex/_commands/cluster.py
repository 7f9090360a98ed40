"""The cluster command, in one process or under torchrun."""

import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import torch
import torch.distributed as dist

from torchsimplex._commands.describe import sizes_of
from torchsimplex._commands.files import check_destinations, emit, reading_options
from torchsimplex._commands.terminal import Terminal
from torchsimplex.clustering import Bisection, Clustering, bisect, cluster
from torchsimplex.clustering._bisect import bisect_graph
from torchsimplex.clustering._cluster import check_k, seeded, spectral_clustering
from torchsimplex.complex._complex import SimplicialComplex
from torchsimplex.complex._graph import GraphOperator
from torchsimplex.io._files import write_whole
from torchsimplex.io._labels import read_labels
from torchsimplex.io._table import format_table

_MOST_LISTED = 12
_MOST_DRAWN_NODES = 500
_MOST_DRAWN_TRIANGLES = 20_000


def cluster_here(X: SimplicialComplex, options: Namespace, terminal: Terminal) -> None:
    method = options.method or "auto"
    classes = options.labels and read_labels(options.labels, X.node_ids, options.encoding)
    terminal.stage("clustering")
    result = (
        None
        if method == "sweep"
        else cluster(X, options.k, method, options.seed, adjacency=options.adjacency)
    )
    terminal.stage("finding the Cheeger bounds")
    cut = bisect(X, adjacency=options.adjacency)
    report = _report(sizes_of(X._graph(), X.num_triangles), method, result, cut, classes)
    if options.plot:
        terminal.stage("drawing")
        _draw(X, result or cut, cut, options.plot)
    _deliver(report, result or cut, X.node_ids, options, terminal)


def cluster_across_ranks(paths: list[Path], options: Namespace, terminal: Terminal) -> None:
    from torchsimplex.distributed._collectives import failing_together, gather_all
    from torchsimplex.distributed._files import read_in_shares
    from torchsimplex.distributed._sharded_graph import run_on_shards

    if options.command != "cluster":
        raise ValueError(f"{options.command} runs in one process; start it without torchrun")
    for flag, is_used in (
        ("--method auto", options.method == "auto"),
        ("-k auto", options.k is None),
        ("--adjacency", options.adjacency != "simplicial"),
        ("--count-repeats", options.count_repeats),
        ("--plot", options.plot),
    ):
        if is_used:
            raise ValueError(
                f"{flag} needs the whole complex in one process; leave it out, or run without torchrun"
            )
    method = options.method or "spectral"

    def algorithm(graph: GraphOperator) -> tuple[dict[str, int], Clustering | None, Bisection]:
        result = (
            None
            if method == "sweep"
            else spectral_clustering(graph, check_k(graph, options.k), seeded(options.seed))
        )
        return sizes_of(graph, shard.num_triangles), result, bisect_graph(graph, "auto", 0.0)

    dist.init_process_group("gloo")
    try:
        is_first, classes = dist.get_rank() == 0, None
        with failing_together(None):
            if is_first:
                check_destinations(options)
        terminal.stage("reading")
        with warnings.catch_warnings(record=True) as caught:
            shard, node_ids = read_in_shares(paths, reading_options(options), options.max_simplex_size)
        notes = gather_all([str(warning.message) for warning in caught], None)
        with failing_together(None):
            if is_first:
                for note in dict.fromkeys(note for theirs in notes for note in theirs):
                    terminal.note(note)
                classes = options.labels and read_labels(options.labels, node_ids, options.encoding)
        terminal.stage("clustering")
        sizes, result, cut = run_on_shards(shard.graph, None, algorithm)
        with failing_together(None):
            if is_first:
                _deliver(
                    _report(sizes, method, result, cut, classes), result or cut, node_ids, options, terminal
                )
    finally:
        dist.destroy_process_group()


def _report(
    sizes: dict[str, int], method: str, result: Clustering | None, cut: Bisection, classes: np.ndarray | None
) -> dict[str, Any]:
    labels = (result or cut).labels
    report = {
        **sizes,
        "method": method,
        "k": result.k if result else 2,
        "clarity": result and result.clarity,
        "sizes": torch.bincount(labels[labels >= 0]).tolist(),
        "conductance": result.conductance.tolist() if result else [cut.conductance] * 2,
        "placed_nodes": int((result or cut).placed.sum()),
        "unreached_nodes": int((labels < 0).sum()),
        "sweep": {
            "num_nodes": int(cut.scope.sum()),
            **{name: getattr(cut, name) for name in ("conductance", "lambda2", "lower_bound", "upper_bound")},
        },
    }
    if classes is not None:
        from sklearn.metrics import adjusted_mutual_info_score, normalized_mutual_info_score

        scored = (classes >= 0) & (labels.numpy() >= 0)
        if not scored.any():
            raise ValueError("no node in a cluster has a label; check that the labels name the same nodes")
        report["scored_nodes"] = int(scored.sum())
        report["nmi"] = normalized_mutual_info_score(classes[scored], labels.numpy()[scored])
        report["ami"] = adjusted_mutual_info_score(classes[scored], labels.numpy()[scored])
    return report


def _deliver(
    report: dict[str, Any],
    result: Clustering | Bisection,
    node_ids: list[Any],
    options: Namespace,
    terminal: Terminal,
) -> None:
    labels = result.labels.tolist()
    if options.json:
        emit(
            {**report, "nodes": node_ids, "labels": labels, "placed": result.placed.tolist()},
            options,
            terminal,
        )
    else:
        emit(format_table(["node", "cluster"], node_ids, [labels], options.spreadsheet), options, terminal)

    def listed(name: str, style: str) -> str:
        values = report[name]
        if len(values) > _MOST_LISTED:
            return f"{min(values):{style}} to {max(values):{style}}"
        return " / ".join(format(value, style) for value in values)

    clarity = "" if report["clarity"] is None else f", chosen with clarity {report['clarity']:.2f} of 1"
    lines = [
        "{num_nodes:,} nodes, {num_edges:,} edges, {filled_triangles:,} filled triangles in {components:,} "
        "component(s)",
        f"{{k}} clusters (method {{method}}{clarity}), sizes {listed('sizes', ',')}",
        f"conductance {listed('conductance', '.4g')}",
        "sweep cut {sweep[conductance]:.4g} on {sweep[num_nodes]:,} nodes, "
        "Cheeger bounds {sweep[lower_bound]:.4g} to {sweep[upper_bound]:.4g}",
        "{uncovered_nodes:,} uncovered nodes; {placed_nodes:,} nodes follow their neighbours, "
        "{unreached_nodes:,} reach no cluster (-1)",
        *(["NMI {nmi:.4f}, AMI {ami:.4f} on {scored_nodes:,} nodes"] if "nmi" in report else []),
    ]
    terminal.say("\n".join(lines).format(**report))


def _draw(X: SimplicialComplex, result: Clustering | Bisection, cut: Bisection, path: Path) -> None:
    from matplotlib.figure import Figure

    from torchsimplex import plot

    figure = Figure(figsize=(11, 5), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    is_small = X.num_nodes <= _MOST_DRAWN_NODES and X.num_triangles <= _MOST_DRAWN_TRIANGLES
    (plot.clusters if is_small else plot.adjacency)(X, result, ax=left)
    plot.sweep(cut, ax=right)
    with write_whole(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)
