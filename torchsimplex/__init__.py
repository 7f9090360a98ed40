"""Cluster the nodes of a simplicial complex by its filled triangles."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from torchsimplex._loading import allow_loading as _allow_loading

__version__ = "0.3.0"

_allow_loading()

# Names load on first use, so that the command line answers --help without importing torch.
_OUTSIDE_CLUSTERING = {"ConvergenceError": "spectral", "SimplicialComplex": "complex", "read": "io"}
_SUBMODULES = ("datasets", "distributed", "io", "nn", "plot", "transforms")

__all__ = [
    "Bisection",
    "Clustering",
    "ConvergenceError",
    "Hierarchy",
    "LocalCluster",
    "SimplicialClustering",
    "SimplicialComplex",
    "bisect",
    "cluster",
    "conductance",
    "embed",
    "hierarchy",
    "local_cluster",
    "read",
    "spectral_embedding",
]

if TYPE_CHECKING:
    from torchsimplex import datasets, distributed, io, nn, plot, transforms
    from torchsimplex.clustering import (
        Bisection,
        Clustering,
        Hierarchy,
        LocalCluster,
        SimplicialClustering,
        bisect,
        cluster,
        conductance,
        embed,
        hierarchy,
        local_cluster,
        spectral_embedding,
    )
    from torchsimplex.complex import SimplicialComplex
    from torchsimplex.io import read
    from torchsimplex.spectral import ConvergenceError
else:

    def __getattr__(name: str) -> Any:
        if name in _SUBMODULES:
            return import_module(f"{__name__}.{name}")
        if name in __all__:
            return getattr(import_module(f"{__name__}.{_OUTSIDE_CLUSTERING.get(name, 'clustering')}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*__all__, *_SUBMODULES, "__version__"])
