"""Cluster and train on triangles that are spread over the ranks of ``torch.distributed``."""

from torchsimplex.distributed._algorithms import bisect, cluster, shard_adjacency, spectral_embedding
from torchsimplex.distributed._loss import ConductanceLoss

__all__ = ["ConductanceLoss", "bisect", "cluster", "shard_adjacency", "spectral_embedding"]
