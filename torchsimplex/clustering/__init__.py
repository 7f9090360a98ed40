"""The public methods, one a file. The folders beside them hold their steps on a weighted graph.

``__all__`` is public. The other names here let the layers and the runs across ranks reuse those steps.
"""

from typing import TYPE_CHECKING, Any

from torchsimplex.clustering._bisect import bisect, bisect_graph
from torchsimplex.clustering._cluster import check_feature_weight, cluster, cluster_graph
from torchsimplex.clustering._conductance import conductance
from torchsimplex.clustering._embed import embed
from torchsimplex.clustering._embedding import (
    MOSTLY_ZERO,
    covered_eigenpairs,
    is_mostly_zero,
    on_all_nodes,
    spectral_embedding,
)
from torchsimplex.clustering._features import Mixture, Walk, guided_search, lift, num_directions
from torchsimplex.clustering._finishing import guided_clustering
from torchsimplex.clustering._hierarchy import Hierarchy, count_finer, hierarchy
from torchsimplex.clustering._kway import Evidence, Found, evidence_of, found_everywhere, search, weigh
from torchsimplex.clustering._local import local_cluster
from torchsimplex.clustering._results import Bisection, Clustering, LocalCluster
from torchsimplex.clustering._table import WIDE, Scaling, as_matrix, check_features, is_finite, to_csr

__all__ = [
    "Bisection",
    "Clustering",
    "Hierarchy",
    "LocalCluster",
    "SimplicialClustering",
    "bisect",
    "cluster",
    "conductance",
    "embed",
    "hierarchy",
    "local_cluster",
    "spectral_embedding",
]

if TYPE_CHECKING:
    from torchsimplex.clustering._estimator import SimplicialClustering
else:

    def __getattr__(name: str) -> Any:
        if name != "SimplicialClustering":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from torchsimplex.clustering._estimator import SimplicialClustering  # Loads scikit-learn.

        return SimplicialClustering
