"""The cluster command under torchrun."""

import warnings
from argparse import Namespace
from itertools import chain
from pathlib import Path
from typing import Any

import torch.distributed as dist

from torchsimplex import distributed
from torchsimplex.cli._cluster import clustering_arguments, format_clusters, with_new_clusters
from torchsimplex.cli._input import reading_options
from torchsimplex.cli._output import check_destinations, emit
from torchsimplex.cli._summary import sizes_of, summarize
from torchsimplex.cli._terminal import Terminal
from torchsimplex.cli._values import read_values
from torchsimplex.io import Nodes


def cluster_across_ranks(options: Namespace, terminal: Terminal) -> None:
    _check_request(options)
    dist.init_process_group("gloo")
    try:
        with distributed.failing_together(None):
            if dist.get_rank() == 0:
                check_destinations(options)
        terminal.stage("reading")
        paths = list(map(Path, options.sources))
        with warnings.catch_warnings(record=True) as caught:
            shard, ids = distributed.read_in_shares(paths, reading_options(options), options.max_simplex_size)
        notes = distributed.gather_all([str(warning.message) for warning in caught], None)
        if dist.get_rank() == 0:
            for note in dict.fromkeys(chain(*notes)):
                terminal.note(note)
        nodes = Nodes(ids, options.encoding)
        distributed.run_on_shards(shard.graph, None, lambda own: _lead(own, shard, nodes, options, terminal))
    finally:
        dist.destroy_process_group()


def _check_request(options: Namespace) -> None:
    if options.command != "cluster":
        raise ValueError(f"{options.command} runs in one process; start it without torchrun")
    if options.writes not in ("csv", "json") or "-" in options.sources:
        raise ValueError("under torchrun, sources must be files and the output CSV or JSON")
    for flag in ("adjacency", "count-repeats", "overlap", "label-all", "min-size", "max-size", "plot"):
        if getattr(options, flag.replace("-", "_")) not in (None, False, "simplicial"):
            hint = "leave it out, or run without torchrun"
            raise ValueError(f"--{flag} needs the whole complex in one process; {hint}")


def _lead(graph: Any, shard: distributed.Shard, nodes: Nodes, options: Namespace, terminal: Terminal) -> None:
    """What the first rank does, while the others serve their shards of the graph."""
    read_values(nodes, options)
    arguments, classes = clustering_arguments(nodes, options)
    needs_auto = options.features or options.known or options.k is None
    method = options.method or ("auto" if needs_auto else "spectral")
    if method == "spectral" and not options.method:
        terminal.note("under torchrun the default method is spectral; --method auto gives better clusters")
    terminal.stage("clustering")
    result = None
    if method != "sweep":
        result = distributed.cluster_shards(graph, shard.unit, method=method, **arguments)
    # The bounds take an eigensolve, which the multilevel method is chosen to do without.
    has_bounds = method != "auto" or (options.writes == "json" and graph.degree.any())
    cut = distributed.bisect_shards(graph) if has_bounds else None
    report = summarize(sizes_of(graph, shard.num_triangles), method, result or cut, cut, nodes)
    names = with_new_clusters(classes, report["k"])
    emit(format_clusters(None, nodes.ids, result or cut, names, report, options), nodes, options, terminal)
