"""Multilevel search for a balanced cut of low conductance.

As in METIS (Karypis and Kumar 1998), it coarsens the graph, grows a side on the coarsest level, and refines
that on the way back. The cuts of several starts are recombined on levels that can express them all.
"""

from operator import attrgetter

import numpy as np

from torchsimplex._graph import Graph
from torchsimplex._multilevel._cut_moves import Cut, improve_cut
from torchsimplex._multilevel._level import Coarsening, Level, Step, contract, intersect, of_groups
from torchsimplex._multilevel._moves import coarsen, refine
from torchsimplex._multilevel._search import MOST_RESTARTS, SMALL

# Coarse nodes stay below the total volume divided by these. Starts of several sizes find different cuts.
_PARTS = (20, 60, 10, 150)
_score = attrgetter("score")


def search_cut(graph: Graph, min_balance: float, rng: np.random.Generator) -> Cut:
    """A cut of a connected graph, whose sides hold ``min_balance`` of the volume each if that is found."""
    level = Level.of(graph)._replace(penalty=0.0)
    steps, base = coarsen(level, rng, max(_PARTS), max_entries=SMALL)
    tried = _PARTS if base.graph.num_entries <= len(_PARTS) * SMALL else _PARTS[:1]
    cuts = [_from_scratch(base, min_balance, parts, rng) for parts in tried]
    by_groups = _carry_down(steps, _recombine([], base, cuts, min_balance, rng), min_balance)
    if not steps:
        return by_groups
    # In a noisy graph only refined groups are pure, so another start moves communities as wholes.
    further, top = coarsen(base, rng, min(_PARTS))
    communities = refine(steps + further, top, None).labels
    cut = _from_scratch(contract(level, communities), min_balance, _PARTS[0], rng)
    by_communities = improve_cut(level, cut.sides[communities], min_balance)
    return _recombine(steps, level, [by_groups, by_communities], min_balance, rng)


def best_cut(graph: Graph, given: np.ndarray, found: Cut, min_balance: float) -> np.ndarray:
    """The best of the ``given`` sides, those sides refined, and the ``found`` cut."""

    def exact_score(sides: np.ndarray) -> tuple[bool, float]:
        smaller = np.bincount(sides, graph.degree, 2).min()
        return smaller < min_balance * graph.degree.sum(), graph.weight_by_side(sides).sum() / smaller

    refined = improve_cut(Level.of(graph), given, min_balance)
    return min(given, min(refined, found, key=_score).sides, key=exact_score)


def _from_scratch(level: Level, min_balance: float, parts: float, rng: np.random.Generator) -> Cut:
    """Grow a side around each of a few nodes of a coarse graph, and refine the best."""
    steps, top = coarsen(level, rng, parts)
    seeds = rng.choice(top.size, MOST_RESTARTS, p=top.volume / top.volume.sum())
    cuts = []
    # Sides that all stop growing at ``min_balance`` would miss a better cut near the middle.
    for seed, share in zip(seeds, np.linspace(min_balance, 0.5, MOST_RESTARTS, endpoint=False), strict=True):
        grown = improve_cut(top, np.arange(top.size) == seed, share)
        cuts.append(improve_cut(top, grown.sides, min_balance))
    return _carry_down(steps, min(cuts, key=_score), min_balance)


def _recombine(
    known: list[Step], level: Level, cuts: list[Cut], min_balance: float, rng: np.random.Generator
) -> Cut:
    """Refine the best cut on levels that keep all ``cuts``. ``known`` steps spare gathering the first."""
    cores, steps = intersect(*(cut.sides for cut in cuts)), []
    if known:
        groups = intersect(known[0].groups, cores)
        steps = [Step(level, groups)]
        level, cores = contract(level, groups), of_groups(cores, groups)
    further, top = coarsen(level, rng, _PARTS[1], within=cores)
    sides = of_groups(min(cuts, key=_score).sides, Coarsening(steps + further, top).groups())
    return _carry_down(steps + further, improve_cut(top, sides, min_balance), min_balance)


def _carry_down(steps: list[Step], cut: Cut, min_balance: float) -> Cut:
    for level, groups in reversed(steps):
        cut = improve_cut(level, cut.sides[groups], min_balance)
    return cut
