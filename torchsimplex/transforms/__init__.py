"""PyG transforms that add filled triangles, embeddings, the Laplacian and its eigenvectors to ``Data``."""

import multiprocessing

import torch_geometric.transforms as _pyg

from torchsimplex._loading import ImportAfter
from torchsimplex.transforms._add_eigenvector_pe import AddSimplicialEigenvectorPE
from torchsimplex.transforms._add_embedding import AddSimplicialEmbedding
from torchsimplex.transforms._add_laplacian import AddSimplicialLaplacian
from torchsimplex.transforms._fill_triangles import FillTriangles
from torchsimplex.transforms._get_laplacian import get_simplicial_adjacency, get_simplicial_laplacian
from torchsimplex.transforms._smooth_features import SmoothFeatures
from torchsimplex.transforms._to_dense import ToDense
from torchsimplex.transforms._to_undirected import ToUndirected

# Release 0.2.0 promised that PyG's own classes handle our attributes from here on. Add no further patch.
_pyg.ToDense.forward = ToDense.forward
_pyg.ToUndirected.forward = ToUndirected.forward
# A spawned worker starts without the patches, and may never import us. It does unpickle these settings.
_settings = multiprocessing.current_process()._config  # type: ignore[attr-defined]  # noqa: SLF001
_settings["torchsimplex"] = ImportAfter("torch_geometric", __name__)

__all__ = [
    "AddSimplicialEigenvectorPE",
    "AddSimplicialEmbedding",
    "AddSimplicialLaplacian",
    "FillTriangles",
    "SmoothFeatures",
    "ToDense",
    "ToUndirected",
    "get_simplicial_adjacency",
    "get_simplicial_laplacian",
]
