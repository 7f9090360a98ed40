"""Searches on a weighted graph that coarsen it, split the coarse graph, and refine on the way back."""

from torchsimplex._multilevel._annealing import Limits, enforce_limits
from torchsimplex._multilevel._balanced import MAX_STEPS, OVERSAMPLING, PASSES, balanced_partition, cut_weight
from torchsimplex._multilevel._choose_k import choose_k
from torchsimplex._multilevel._cut import best_cut, search_cut
from torchsimplex._multilevel._level import Level, agreement, contract, intersect, of_groups
from torchsimplex._multilevel._model import HIGHEST_PENALTY, TINY, Partition, Totals
from torchsimplex._multilevel._moves import LEAST_SHRINKING, TOLERANCE, gather, polish, refine
from torchsimplex._multilevel._nesting import coarser_levels, finer_levels, linkage_through
from torchsimplex._multilevel._regroup import regroup
from torchsimplex._multilevel._search import (
    LEAST_SHARE,
    MOST_RESTARTS,
    SAME,
    Start,
    best_partition,
    by_way_of,
    descend,
    is_weak,
    louvain,
)
from torchsimplex._multilevel._subdivide import count_useful, subdivide
