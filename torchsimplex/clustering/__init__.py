"""Conductance, the sweep cut, k-way clustering and the scikit-learn estimator."""

from typing import TYPE_CHECKING, Any

from torchsimplex.clustering._bisect import bisect
from torchsimplex.clustering._cluster import cluster
from torchsimplex.clustering._conductance import conductance
from torchsimplex.clustering._results import Bisection, Clustering

__all__ = ["Bisection", "Clustering", "SimplicialClustering", "bisect", "cluster", "conductance"]

if TYPE_CHECKING:
    from torchsimplex.clustering._estimator import SimplicialClustering
else:

    def __getattr__(name: str) -> Any:
        if name != "SimplicialClustering":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from torchsimplex.clustering._estimator import SimplicialClustering  # Loads scikit-learn.

        return SimplicialClustering
