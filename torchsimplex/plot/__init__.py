"""Pictures, with matplotlib. Each function draws on ``ax``, or on a new figure, and returns the axes."""

try:
    import matplotlib
except ImportError:
    raise ImportError("pictures need matplotlib: pip install matplotlib") from None

from torchsimplex.plot._charts import adjacency, dendrogram, spectrum, sweep
from torchsimplex.plot._complex import clusters, mesh

__all__ = ["adjacency", "clusters", "dendrogram", "mesh", "spectrum", "sweep"]
