"""The two k-way methods on a weighted graph: the default's search, and the paper's k-means."""

from torchsimplex.clustering._kway._evidence import Evidence, evidence_of
from torchsimplex.clustering._kway._kmeans import kmeans, spectral_labels
from torchsimplex.clustering._kway._search import (
    NO_CLUSTERS,
    Found,
    Search,
    estimated_weights,
    found_everywhere,
    search,
    search_complex,
)
from torchsimplex.clustering._kway._weighing import further_memberships, weigh
