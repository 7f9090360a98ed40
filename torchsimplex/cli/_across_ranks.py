"""The cluster command under torchrun."""

import warnings
from argparse import Namespace
from itertools import chain
from typing import Any

import torch.distributed as dist

from torchsimplex import distributed
from torchsimplex._graph import lengths_of
from torchsimplex.cli._cluster import clustering_arguments, format_clusters, with_new_clusters
from torchsimplex.cli._input import read_values, reading_options
from torchsimplex.cli._output import check_destinations, emit
from torchsimplex.cli._summary import sizes_of, summarize
from torchsimplex.cli._terminal import Terminal
from torchsimplex.clustering import bisect_graph
from torchsimplex.complex import weights_of
from torchsimplex.distributed import Shard, failing_together, gather_all, largest, shuffle
from torchsimplex.io import Nodes, Records, is_text_table, join, joint_ids, read_records


def cluster_across_ranks(options: Namespace, terminal: Terminal) -> None:
    _check_request(options)
    dist.init_process_group("gloo")
    try:
        with failing_together(None):
            if dist.get_rank() == 0:
                check_destinations(options)
        terminal.stage("reading")
        with warnings.catch_warnings(record=True) as caught:
            shard, ids = _read_in_shares(options)
        notes = gather_all([str(warning.message) for warning in caught], None)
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


def _read_in_shares(options: Namespace) -> tuple[Shard, list[Any]]:
    """This rank's shard and all node ids. Lines of text are dealt out; other files go to one rank each."""
    rank, size = dist.get_rank(), dist.get_world_size()
    parts, asked = [Records.empty()], reading_options(options)
    with failing_together(None):
        for number, path in enumerate(options.sources):
            if is_text_table(path, options.format):
                parts.append(read_records(path, asked._replace(share=rank, num_shares=size)))
            elif number % size == rank:
                parts.append(read_records(path, asked))
    records = join(parts)
    del parts
    if all(gather_all(records.is_graph, None)) and largest(len(records.members), None):
        raise ValueError(
            "filling a plain graph's triangles needs the whole graph; run it in one process, without torchrun"
        )
    node_ids: list[Any] = []
    for source in range(size):  # One list at a time, to hold no more than two.
        box = [records.node_ids]
        dist.broadcast_object_list(box, source)
        node_ids = joint_ids([node_ids, box[0]])
    is_weighted = largest(records.weights is not None and bool((records.weights != 1).any()), None)
    has_large = largest(int(lengths_of(records.indptr).max(initial=0)), None) > 3
    if is_weighted and has_large and options.max_simplex_size != 3:
        raise ValueError("weights apply only where no simplex is larger than a triangle; remove that column")
    with failing_together(None):
        records = records.renumbered(node_ids)
        records.fill = False
        if is_weighted and records.weights is not None:  # Repeats must reach their owner to be averaged.
            face, edges = records.of_size(3), records.of_size(2)
            weight = records.weights[lengths_of(records.indptr) == 3]
        else:
            X = records.to_complex(options.max_simplex_size)
            face, weight = X.face.numpy(), None
            edges = X.edge_index[:, weights_of(X).of_edges() == 0].numpy()
            del X
    return shuffle(face, len(node_ids), edges, weight, None), node_ids


def _lead(graph: Any, shard: Shard, nodes: Nodes, options: Namespace, terminal: Terminal) -> None:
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
    cut = bisect_graph(graph) if has_bounds else None
    report = summarize(sizes_of(graph, shard.num_triangles), method, result or cut, cut, nodes)
    names = with_new_clusters(classes, report["k"])
    emit(format_clusters(None, nodes.ids, result or cut, names, report, options), nodes, options, terminal)
