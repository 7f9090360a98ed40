"""Which decides, where the features and the complex say different things."""

import networkx as nx
import numpy as np
import pytest
import torch
from sklearn.metrics import normalized_mutual_info_score as nmi
from torch_geometric.data import Data
from torch_geometric.transforms import LocalDegreeProfile

import torchsimplex as ts
from experiments import inputs
from tests.clustering.test_features import TRUTH, K, N, gaussian, planted, quietly, words

OTHER = np.random.default_rng(0).permutation(TRUTH)
NOISE = {
    "low rank": lambda rng: rng.normal(size=(N, 2)) @ rng.normal(size=(2, 50)),
    "small integers": lambda rng: rng.integers(5, size=(N, 3)),
    "bits": lambda rng: rng.integers(2, size=(N, 2)),
    "one category": lambda rng: np.eye(4)[rng.integers(4, size=N)],
}


@pytest.mark.filterwarnings("ignore:the features and the complex")
@pytest.mark.parametrize("draw", NOISE.values(), ids=NOISE)
def test_noise_with_few_directions_or_values_never_decides(draw):
    X, rng = planted(0.25, 2 * N), np.random.default_rng(0)
    assert min(nmi(TRUTH, ts.cluster(X, K, features=draw(rng)).labels) for _ in range(3)) > 0.85


def test_degrees_are_alike_among_neighbours_but_do_not_spoil_a_clear_complex():
    X = planted()
    data = Data(edge_index=torch.cat([X.edge_index, X.edge_index.flip(0)], dim=1), num_nodes=N)
    assert nmi(TRUTH, ts.cluster(X, K, features=LocalDegreeProfile()(data).x).labels) > 0.98


@quietly
def test_stripes_of_a_mesh_are_not_given_up_for_its_patches():
    nodes = np.arange(900).reshape(30, 30)
    a, b, c, d = (nodes[i : i + 29, j : j + 29].ravel() for i in (0, 1) for j in (0, 1))
    classes = nodes.ravel() // 90 % 3
    x = 6 * np.eye(3)[classes] + gaussian(0, 3, classes)
    X = ts.SimplicialComplex(np.hstack([[a, b, c], [b, c, d]]))
    assert nmi(classes, ts.cluster(X, None, features=x).labels) > 0.97


@pytest.mark.parametrize("x", [gaussian(0.6), words(0.08)], ids=["normal", "words"])
def test_overlapping_features_beat_a_random_complex(x):
    with pytest.warns(UserWarning, match="overlap"):
        labels = ts.cluster(planted(1.0, 3 * N), K, features=x).labels
    assert nmi(TRUTH, labels) > 0.5


def test_noise_on_a_random_complex_is_warned_of():
    with pytest.warns(UserWarning, match="no clusters"):
        ts.cluster(planted(1.0, 3 * N), K, features=gaussian(0))


def test_separate_features_beat_the_arbitrary_cuts_of_a_ring():
    X = ts.SimplicialComplex.from_graph(nx.watts_strogatz_graph(N, 6, 0.05, seed=0))
    with pytest.warns(UserWarning, match="the features decided"):
        labels = ts.cluster(X, K, features=gaussian(1.5, classes=OTHER)).labels
    assert nmi(OTHER, labels) > 0.97


@pytest.mark.parametrize(("x", "k"), [(words(0.2), K), (gaussian(1.5), None)], ids=["words", "normal"])
@quietly
def test_triangles_that_always_join_three_classes(x, k):
    rng = np.random.default_rng(0)
    face = K * rng.integers(N // K, size=(3, 2000)) + rng.random((K, 2000)).argsort(axis=0)[:3]
    assert nmi(TRUTH, ts.cluster(ts.SimplicialComplex(face, num_nodes=N), k, features=x).labels) > 0.97


@pytest.mark.parametrize("classes", [TRUTH, OTHER], ids=["complex", "features"])
@quietly
def test_known_nodes_say_which_of_two_clear_sources_is_meant(classes):
    known = np.where(np.arange(N) < 20, classes, -1)
    labels = ts.cluster(planted(), K, features=gaussian(1.5, classes=OTHER), known=known).labels
    assert (labels.numpy() == classes).mean() > 0.97


def test_the_user_is_told_to_choose_between_two_clear_sources_and_can():
    X, x = planted(), gaussian(1, classes=OTHER)
    with pytest.warns(UserWarning, match="feature_weight=1"):
        assert ts.cluster(X, K, features=x).feature_weight == 0
    for weight, classes in ((0, TRUTH), (0.2, TRUTH), (0.8, OTHER), (1, OTHER)):
        result = ts.cluster(X, K, features=x, feature_weight=weight)
        assert result.feature_weight == weight and nmi(classes, result.labels) > 0.9


def test_the_weights_0_and_1_give_each_source_alone():
    X, x = planted(0.6, 3 * N), gaussian(0.5)
    assert torch.equal(ts.cluster(X, K, features=x, feature_weight=0).membership, ts.cluster(X, K).membership)
    without_edges = ts.cluster(planted(1.0, 0), K, features=x).labels
    assert nmi(without_edges, ts.cluster(X, K, features=x, feature_weight=1).labels) > 0.9


def test_the_estimated_weight_rises_with_what_the_features_tell():
    X = planted(0.5, 3 * N)
    weights = [ts.cluster(X, K, features=gaussian(strength)).feature_weight for strength in (0, 0.3, 1)]
    assert weights == sorted(weights) and weights[0] < 0.1 and 0.5 < weights[2] < 1


def test_a_graph_without_triangles_counts_too():
    classes, rng = np.arange(N) // (N // 2), np.random.default_rng(0)
    ends = 2 * rng.integers(N // 4, size=(2, 3 * N)) + [[0], [1]] + N // 2 * rng.integers(2, size=3 * N)
    X = ts.SimplicialComplex.from_graph(torch.tensor(np.c_[ends, [0, N - 1]]), num_nodes=N)
    assert not X.num_triangles
    assert nmi(classes, ts.cluster(X, 2, features=gaussian(0.2, classes=classes)).labels) > 0.9


def test_real_sets_where_one_source_misleads(data_root):

    query, pubmed = inputs.load("query"), inputs.load("cocitation-pubmed")
    with pytest.warns(UserWarning, match="feature_weight"):
        ts.cluster(query.complex, 6, features=query.features)
    assert (
        nmi(query.labels, ts.cluster(query.complex, 6, features=query.features, feature_weight=1).labels)
        > 0.38
    )
    assert nmi(pubmed.labels, ts.cluster(pubmed.complex, 3, features=pubmed.features).labels) > 0.29


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_slices_of_a_heavy_tail_do_not_pass_for_clusters():
    X, rng = planted(0.5, 2 * N), np.random.default_rng(0)
    alone = nmi(TRUTH, ts.cluster(X, K).labels)
    for width in (1, 2, 3, 4):
        assert nmi(TRUTH, ts.cluster(X, K, features=rng.standard_t(1, (N, width))).labels) > alone - 0.1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_faint_features_in_few_columns_beat_a_random_complex():
    X, x = planted(1.0, 3 * N), np.c_[2.5 * TRUTH, 0 * TRUTH] + gaussian(0, 2)
    assert nmi(TRUTH, ts.cluster(X, K, features=x).labels) > 0.4


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_slices_of_a_uniform_column_do_not_beat_a_faint_complex():
    X, x = planted(0.55, 2 * N), np.random.default_rng(0).random(N)
    assert nmi(TRUTH, ts.cluster(X, K, features=x).labels) > nmi(TRUTH, ts.cluster(X, K).labels) - 0.1
