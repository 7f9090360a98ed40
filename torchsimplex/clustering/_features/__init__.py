"""Clustering with node features and known labels, by a contextual stochastic block model."""

from torchsimplex.clustering._features._embedding import lift, num_axes, num_directions
from torchsimplex.clustering._features._known import check_known, one_hot
from torchsimplex.clustering._features._mixture import NEGLIGIBLE, Mixture
from torchsimplex.clustering._features._search import Outcome, guided_search
from torchsimplex.clustering._features._smoothing import RESTART, Walk
