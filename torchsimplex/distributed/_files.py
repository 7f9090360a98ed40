"""Read files in shares, one for each rank."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch.distributed as dist

from torchsimplex._graph import lengths_of
from torchsimplex.complex import weights_of
from torchsimplex.distributed._collectives import failing_together, gather_all, largest
from torchsimplex.distributed._shuffle import Shard, shuffle
from torchsimplex.io import Options, Records, is_text_table, join, joint_ids, read_records


def read_in_shares(
    paths: Sequence[Path], options: Options, max_simplex_size: int | None
) -> tuple[Shard, list[Any]]:
    """This rank's shard and all node ids. Lines of text are dealt out; other files go to one rank each."""
    rank, size = dist.get_rank(), dist.get_world_size()
    parts = [Records.empty()]
    with failing_together(None):
        for number, path in enumerate(paths):
            if is_text_table(path, options.format):
                parts.append(read_records(path, options._replace(share=rank, num_shares=size)))
            elif number % size == rank:
                parts.append(read_records(path, options))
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
    has_large = largest(int(lengths_of(records.indptr).max(initial=0)), None) > 3 and max_simplex_size != 3
    with failing_together(None):
        if is_weighted and has_large:
            raise ValueError(
                "weights apply only where no simplex is larger than a triangle; remove that column"
            )
        records = records.renumbered(node_ids)
        records.fill = False
        if is_weighted and records.weights is not None:  # Repeats must reach their owner to be averaged.
            face, edges = records.of_size(3), records.of_size(2)
            weight = records.weights[lengths_of(records.indptr) == 3]
        else:
            X = records.to_complex(max_simplex_size)
            face, weight = X.face.numpy(), None
            edges = X.edge_index[:, weights_of(X).of_edges() == 0].numpy()
            del X
    return shuffle(face, len(node_ids), edges, weight, None), node_ids
