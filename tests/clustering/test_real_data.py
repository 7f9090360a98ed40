import json

import numpy as np
import pytest
from sklearn.metrics import adjusted_mutual_info_score

import torchsimplex as ts
from experiments.inputs import edge_matrix, labelled, largest_component, load
from torchsimplex.complex import graph_of

BEST_SPECTRAL_PEER = {
    "karate": 0.726,
    "polbooks": 0.572,
    "football": 0.903,
    "contact-high-school": 1.0,
    "coauthorship-cora": 0.190,
    "coauthorship-dblp": 0.371,
    "walmart-trips": 0.003,
}


def test_every_expected_answer(data_root):
    for name, expected in json.loads((data_root / "expected.json").read_text()).items():
        X = load(name).complex
        cut, adjacency = ts.bisect(X), graph_of(X)
        counts = {
            "edges": X.num_edges,
            "triangles": X.num_triangles,
            "covered_nodes": X.degree().count_nonzero(),
            "components": adjacency.components.max() + 1,
            "largest_component_nodes": cut.scope.sum(),
        }
        assert {key: int(value) for key, value in counts.items()} == {key: expected[key] for key in counts}, (
            name
        )
        assert cut.lambda2 == pytest.approx(expected["lambda2"], rel=1e-4), name
        assert cut.conductance == pytest.approx(expected["sweep_conductance"], rel=1e-4), name


def test_billions_of_triangles_are_counted_not_listed(data_root):
    X = ts.datasets.load("mathoverflow-answers", data_root).complex
    assert (X.num_edges, X.num_triangles) == (17_465_233, 4_259_302_514)
    cut = ts.bisect(X)
    assert cut.lower_bound <= cut.conductance <= cut.upper_bound


@pytest.mark.usefixtures("data_root")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_default_method_beats_the_peers():
    scores = {}
    for name in BEST_SPECTRAL_PEER:
        X, classes, k = labelled(name)
        nodes = largest_component(edge_matrix(X))
        scores[name] = adjusted_mutual_info_score(classes[nodes], ts.cluster(X, k).labels[nodes])
    assert np.mean(list(scores.values())) >= 0.575
    assert all(scores[name] >= peer - 0.03 for name, peer in BEST_SPECTRAL_PEER.items()), scores


@pytest.mark.usefixtures("data_root")
@pytest.mark.parametrize("seed", range(4))
def test_the_classes_of_a_dense_graph_are_found_exactly_without_k(seed):
    X, classes, _ = labelled("contact-high-school")
    assert adjusted_mutual_info_score(classes, ts.cluster(X, seed=seed).labels) == pytest.approx(1)


@pytest.mark.usefixtures("data_root")
@pytest.mark.parametrize(
    ("name", "leiden"), [("football", 0.860), ("contact-high-school", 0.927), ("email-Eu-core", 0.562)]
)
def test_choosing_k_beats_leiden(name, leiden):
    X, classes, _ = labelled(name)
    nodes = largest_component(edge_matrix(X))
    assert adjusted_mutual_info_score(classes[nodes], ts.cluster(X, None).labels[nodes]) > leiden


@pytest.mark.usefixtures("data_root")
@pytest.mark.parametrize(("name", "leiden"), [("Cora", 0.466), ("acm", 0.298), ("amazon-photo", 0.681)])
def test_real_data_gets_few_clusters_though_many_would_pay(name, leiden):
    X, classes, _ = labelled(name)
    nodes = largest_component(edge_matrix(X))
    labels = ts.cluster(X, None).labels[nodes]
    assert len(labels.unique()) <= 16 and adjusted_mutual_info_score(classes[nodes], labels) > leiden


@pytest.mark.usefixtures("data_root")
@pytest.mark.parametrize(("name", "least"), [("polblogs", 0.6), ("acm", 0.2)])
def test_the_first_cuts_of_a_hierarchy_part_classes_and_not_whiskers(name, least):
    X, classes, k = labelled(name)
    nodes = largest_component(edge_matrix(X))
    graph = ts.SimplicialComplex.from_graph(edge_matrix(X)[nodes][:, nodes])
    for seed in range(3):
        assert adjusted_mutual_info_score(classes[nodes], ts.hierarchy(graph, seed=seed).cut(k)) > least


@pytest.mark.usefixtures("data_root")
@pytest.mark.parametrize(
    ("name", "best_peer"),
    [("coauthorship-cora", 0.0058), ("coauthorship-dblp", 0.0135), ("threads-ask-ubuntu", 0.098)],
)
def test_balanced_cuts_are_level_with_graph_partitioners(name, best_peer):
    assert ts.bisect(load(name).complex, "largest", 0.4, refine=True).conductance <= 1.1 * best_peer
