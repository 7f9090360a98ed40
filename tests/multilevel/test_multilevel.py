from itertools import combinations

import numpy as np
import pytest
import torch
from scipy.special import xlogy

import torchsimplex as ts
from tests.reference import planted_face, same_partition
from torchsimplex._graph import Graph
from torchsimplex._multilevel import Level, Partition, Totals, best_cut, contract, gather, refine, search_cut
from torchsimplex._multilevel._cut import improve_cut
from torchsimplex._multilevel._merge import merge
from torchsimplex._multilevel._moves import coarsen
from torchsimplex.clustering._kway import search
from torchsimplex.complex import graph_of


def weighted(num_nodes, k, noise, seed):
    """A level, and its dense adjacency."""
    face = planted_face(num_nodes, 5 * num_nodes, k, noise, seed)
    X = ts.SimplicialComplex(
        face, weight=torch.from_numpy(np.random.default_rng(seed).uniform(1, 3, face.shape[1]))
    )
    return Level.of(graph_of(X)), X.adjacency().to_dense().numpy()


def dense_likelihood(A, labels):
    """The Poisson log-likelihood ratio, summed over all pairs of nodes with each block's best density."""
    expected = np.outer(A.sum(axis=1), A.sum(axis=1)) / A.sum()
    block = np.where(labels[:, None] == labels, labels + 1, 0).ravel()
    observed, by_degrees = np.bincount(block, A.ravel()), np.bincount(block, expected.ravel())
    return xlogy(observed, observed / np.maximum(by_degrees, 1e-300)).sum() / A.sum()


def dense_conductance(A, sides):
    return A[sides == 0][:, sides == 1].sum() / np.bincount(sides, A.sum(axis=1), 2).min()


@pytest.mark.usefixtures("either_tier")
@pytest.mark.parametrize("seed", range(3))
def test_refining_raises_the_likelihood_and_keeps_count_of_it(seed):
    (level, A), rng = weighted(90, 3, 0.4, seed), np.random.default_rng(seed)
    steps, top = coarsen(level._replace(penalty=0.0), rng, 20)
    merged = merge(top, 3, 0.0).partition
    refined = refine(steps, top, merged)
    assert steps and refined.likelihood == pytest.approx(dense_likelihood(A, refined.labels))
    assert refined.likelihood >= merged.likelihood


@pytest.mark.parametrize("seed", range(3))
def test_the_last_merger_is_the_best(seed):
    (level, A), labels = weighted(60, 5, 0.3, seed), np.arange(60) % 5
    options = [np.where(labels == b, a, labels) for a, b in combinations(range(5), 2)]
    best = max(options, key=lambda option: dense_likelihood(A, option))
    assert same_partition(merge(contract(level, labels), 4, 0.0).partition.labels[labels], best)


def test_refining_empties_no_cluster():
    level, labels = weighted(60, 2, 0.05, 0)[0], np.append(np.arange(58) % 2, [2, 3])
    start = Partition.of(labels, contract(level, labels).totals)
    assert np.bincount(refine([], level, start).labels).astype(bool).sum() == 4


@pytest.mark.parametrize("k", [4, None])
def test_searches_a_coarsened_level(k):
    level, rng = weighted(400, 4, 0.1, 0)[0], np.random.default_rng(0)
    groups = np.arange(400) % 80
    assert same_partition(search(contract(level, groups), k, rng).labels[groups], np.arange(400) % 4)


def test_a_group_without_edges_is_a_component():
    pair = Graph(np.array([0, 1, 2, 2]), np.array([1, 0], np.int32), np.ones(2))
    found = search(
        Level(pair, Totals(np.array([5.0, 5, 4]), np.array([4.0, 4, 4]), np.full(3, 2.0))),
        2,
        np.random.default_rng(0),
    )
    assert same_partition(found.labels, [0, 0, 1])


def test_groups_stay_below_their_limit():
    level = weighted(200, 2, 0.1, 0)[0]
    limit = level.volume.sum() / 20
    volumes = np.bincount(gather(level, np.random.default_rng(0), limit), level.volume)
    assert len(volumes) < 60 and volumes.max() <= limit


@pytest.mark.usefixtures("either_tier")
@pytest.mark.parametrize("seed", range(3))
def test_a_side_grows_from_one_node_and_its_score_is_true(seed):
    level, A = weighted(60, 2, 0.5, seed)
    cut = improve_cut(level, np.arange(60) == seed, 0.45)
    assert cut.score == pytest.approx((0, dense_conductance(A, cut.sides)))
    assert np.bincount(cut.sides, level.volume).min() >= 0.45 * A.sum()


@pytest.mark.parametrize("seed", range(4))
def test_balanced_cuts_of_small_graphs_are_optimal(seed):
    level, A = weighted(12, 1, 0, seed)
    every = np.arange(1, 2**11)[:, None] >> np.arange(12) & 1
    balanced = every[np.abs(every @ level.volume / A.sum() - 0.5) <= 0.15]
    conductances = [dense_conductance(A, sides) for sides in balanced]
    found = search_cut(level.graph, 0.35, np.random.default_rng(0))
    found = best_cut(level.graph, balanced[np.argmax(conductances)], found, 0.35)
    assert dense_conductance(A, found) == pytest.approx(min(conductances))
