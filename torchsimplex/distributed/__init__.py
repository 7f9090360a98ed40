"""Cluster and train on triangles that are spread over the ranks of ``torch.distributed``.

``__all__`` is public. The other names here serve the command line.
"""

from torchsimplex.distributed._algorithms import bisect, cluster, shard_adjacency, spectral_embedding
from torchsimplex.distributed._collectives import failing_together, gather_all, largest
from torchsimplex.distributed._loss import ConductanceLoss
from torchsimplex.distributed._multilevel import cluster_shards
from torchsimplex.distributed._sharded_graph import run_on_shards
from torchsimplex.distributed._shuffle import Shard, shuffle

__all__ = ["ConductanceLoss", "bisect", "cluster", "shard_adjacency", "spectral_embedding"]
