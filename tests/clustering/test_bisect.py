from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
import torch
from sklearn.metrics import normalized_mutual_info_score

import torchsimplex as ts
from tests.reference import (
    as_face,
    counted_conductance,
    dense_adjacency,
    eight_nodes,
    nontrivial_spectrum,
    planted_face,
    random_triangles,
    same_partition,
    strip,
)
from torchsimplex.clustering._nodes import most_balanced_split


def members(mask):
    return set(mask.nonzero().flatten().tolist())


def separate_strips(*lengths):
    starts = np.cumsum([0, *lengths])
    return torch.cat([strip(length) + start for length, start in zip(lengths, starts, strict=False)], dim=1)


@pytest.mark.parametrize("seed", range(30))
def test_sweep_against_brute_force(seed):
    triangles = random_triangles(seed, 9, 4 + seed % 9)
    X = ts.SimplicialComplex(as_face(triangles), num_nodes=9)
    cut = ts.bisect(X, components="largest")
    scope = members(cut.scope)
    triangles = [triangle for triangle in triangles if triangle[0] in scope]
    subsets = (set(subset) for size in range(1, len(scope)) for subset in combinations(scope, size))
    best = min(counted_conductance(triangles, subset) for subset in subsets)
    assert cut.lower_bound <= best + 1e-12 <= cut.conductance + 2e-12 <= cut.upper_bound
    assert cut.lambda2 == pytest.approx(nontrivial_spectrum(dense_adjacency(triangles, 9))[0][0])
    order = cut.order.tolist()
    profile = [counted_conductance(triangles, set(order[:size])) for size in range(1, len(order))]
    np.testing.assert_allclose(cut.profile, profile)
    assert cut.conductance == pytest.approx(min(profile))
    assert cut.conductance == pytest.approx(counted_conductance(triangles, members(cut.mask)))
    assert cut.conductance == ts.conductance(X, cut.mask, scope=cut.scope)
    assert best - 1e-12 <= ts.bisect(X, "largest", refine=True).conductance <= cut.conductance


@pytest.mark.parametrize("size", [20, 40, 500])
@pytest.mark.parametrize("seed", range(4))
def test_relabelling_changes_nothing(seed, size):
    face, rng = planted_face(size, 2 * size, 2, 0.3, seed), np.random.default_rng(seed)
    weight, new_id = (
        torch.from_numpy(rng.uniform(1, 2, face.shape[1])),
        torch.from_numpy(rng.permutation(size)),
    )
    before = ts.bisect(ts.SimplicialComplex(face, num_nodes=size, weight=weight))
    after = ts.bisect(ts.SimplicialComplex(new_id[face], num_nodes=size, weight=weight))
    assert torch.equal(after.labels[new_id], before.labels)
    assert (after.conductance, after.lambda2) == pytest.approx((before.conductance, before.lambda2))


def test_the_papers_eight_nodes():
    X = eight_nodes()
    assert (X.num_edges, ts.bisect(X).conductance) == (13, pytest.approx(1 / 5))
    for adjacency, side in (("simplicial", {1, 2, 3, 4}), ("motif", {1, 3, 4}), ("edge", {1, 3, 4})):
        assert {X.node_ids[node] for node in members(ts.bisect(X, adjacency=adjacency).mask)} == side


def test_the_papers_karate_experiment():
    graph = nx.karate_club_graph()
    clubs = np.array([graph.nodes[node]["club"] for node in graph])
    hollow = {
        tuple(sorted((8, end, third))) for end in (30, 33) for third in nx.common_neighbors(graph, 8, end)
    }
    filled, opened = (ts.bisect(ts.SimplicialComplex.from_graph(graph, listed)) for listed in (None, hollow))
    assert (len(hollow), filled.conductance, opened.conductance) == pytest.approx((3, 2 / 57, 1 / 46))
    scores = [
        normalized_mutual_info_score(clubs[cut.scope], cut.labels[cut.scope]) for cut in (filled, opened)
    ]
    assert scores == pytest.approx([0.830, 1], abs=5e-4)
    assert members(filled.placed) == {9, 11}


def test_component_modes():
    fair, lopsided = (
        ts.SimplicialComplex(separate_strips(12, 7, 7)),
        ts.SimplicialComplex(separate_strips(40, 4)),
    )
    for cut in (ts.bisect(fair), ts.bisect(fair, "all")):
        assert (cut.conductance, cut.lambda2, cut.upper_bound) == (0, 0, 0) and cut.scope.all()
        assert same_partition(cut.labels, [0] * 12 + [1] * 14)
    assert members(ts.bisect(fair, "largest").scope) == set(range(12))
    assert members(ts.bisect(lopsided, "all").mask) == {40, 41, 42, 43}
    assert ts.bisect(lopsided).labels[40:].tolist() == [-1] * 4
    with pytest.raises(ValueError, match="lower it"):
        ts.bisect(lopsided, "all", min_balance=0.2)


@pytest.mark.usefixtures("either_tier")
def test_most_balanced_split():
    rng = np.random.default_rng(0)
    for count in range(2, 11):
        volumes = rng.integers(1, 100, count)
        best = min(abs(volumes @ signs) for signs in product((-1, 1), repeat=count))
        assert abs(volumes @ (2 * most_balanced_split(volumes) - 1)) == best
    volumes = rng.integers(1, 1000, 500)
    assert abs(volumes @ (2 * most_balanced_split(volumes) - 1)) == volumes.sum() % 2


@pytest.mark.usefixtures("either_tier")
def test_loose_nodes_follow_and_minor_components_stay_whole():
    face = torch.cat([strip(30), strip(3) + 30], dim=1)
    edges = torch.tensor([[30, 0], [31, 1], [32, 29], [33, 29], [34, 33], [35, 36]]).T
    cut = ts.bisect(ts.SimplicialComplex(face, edges, num_nodes=38))
    left, right = cut.labels[0].item(), cut.labels[29].item()
    assert left != right and cut.labels[30:].tolist() == [left] * 3 + [right] * 2 + [-1] * 3
    assert members(cut.placed) == {30, 31, 32, 33, 34}


@pytest.mark.usefixtures("either_tier")
@pytest.mark.parametrize("min_balance", [0.1, 0.3, 0.48])
def test_balance_and_refinement(min_balance):
    X = ts.SimplicialComplex(torch.cat([planted_face(200, 500, 2, 0.6), strip(12) + 199], dim=1))
    assert ts.bisect(X).mask.sum() < 15
    swept, refined = (ts.bisect(X, min_balance=min_balance, refine=refine) for refine in (False, True))
    assert refined.lower_bound <= refined.conductance < swept.conductance
    for cut in (swept, refined):
        assert min_balance <= X.degree()[cut.mask].sum() / X.degree().sum() <= 0.5
        assert cut.conductance == pytest.approx(counted_conductance(X.face.T.tolist(), members(cut.mask)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X: ts.bisect(X, "biggest"), "components must be"),
        (lambda X: ts.bisect(X, min_balance=0.6), "0 to 0.5"),
        (lambda X: ts.bisect(X, min_balance=0.5), "most balanced sweep"),
        (lambda X: ts.bisect(X.with_weight(torch.zeros(5))), "no filled triangle"),
        (lambda X: ts.bisect(X.face), "expected a SimplicialComplex"),
        (lambda X: ts.conductance(X, torch.tensor([0, 1])), "booleans"),
        (lambda X: ts.conductance(X, torch.ones(3, dtype=torch.bool)), "shape"),
        (lambda X: ts.conductance(X, X.degree() > 2, scope=X.degree() > 2), "whole components"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(eight_nodes())


def test_refining_gives_one_cut_on_any_number_of_threads():
    X, threads, found = ts.SimplicialComplex(planted_face(4000, 20_000, 4)), torch.get_num_threads(), []
    try:
        for count in (1, 2):
            torch.set_num_threads(count)
            found.append(ts.bisect(X, min_balance=0.4, refine=True).labels)
    finally:
        torch.set_num_threads(threads)
    assert torch.equal(*found)
