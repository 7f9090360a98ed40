"""Cuts in two on a weighted graph: the paper's Algorithm 1, the cut between components, and around seeds."""

from torchsimplex.clustering._sweep._around import prefix_cuts, sweep_around
from torchsimplex.clustering._sweep._sweep import Sweep, cut_between_components, sweep_cut
