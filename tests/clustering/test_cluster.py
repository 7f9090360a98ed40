import pickle
import random

import networkx as nx
import numpy as np
import pytest
import torch
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_mutual_info_score as ami

import torchsimplex as ts
from tests.reference import (
    as_face,
    counted_conductance,
    dense_laplacian,
    planted_face,
    random_triangles,
    same_partition,
    strip,
)
from torchsimplex._multilevel import Level, _merge
from torchsimplex.clustering._kway import kmeans
from torchsimplex.complex import graph_of

pytestmark = pytest.mark.filterwarnings("ignore:.*(get the label -1|shows no clusters|two restarts)")
either_method = pytest.mark.parametrize("method", ["auto", "spectral"])


def test_spectral_is_kmeans_on_the_lowest_eigenvectors():
    X = ts.SimplicialComplex(planted_face(400, 2000, 5, 0.2))
    vectors = np.linalg.eigh(dense_laplacian(X.adjacency().to_dense().numpy()))[1][:, :5]
    result = ts.cluster(X, 5, "spectral")
    assert same_partition(result.labels, KMeans(5, n_init=10, random_state=0).fit_predict(vectors))
    sets = [set(np.flatnonzero(result.labels == label).tolist()) for label in range(5)]
    np.testing.assert_allclose(result.conductance, [counted_conductance(X.face.T.tolist(), s) for s in sets])
    assert torch.equal(ts.nn.SimplicialSpectralClustering(5)(X), result.labels)
    assert torch.equal(ts.nn.SimplicialSpectralClustering()(X), ts.bisect(X).labels)


def test_kmeans_on_a_sample_finds_many_clusters():
    rng, truth = np.random.default_rng(0), np.arange(8000) % 16
    points = rng.normal(size=(8000, 2)) + 12 * np.column_stack(np.divmod(truth, 4))
    assert same_partition(kmeans(points, 16, rng), truth)


def test_kmeans_on_a_sample_finds_a_few_outliers():
    rng = np.random.default_rng(0)
    truth = np.repeat([0, 1, 2], [30_000, 30_000, 3])
    points = rng.normal(size=(len(truth), 2)) + np.array([[0, 0], [20, 0], [0, 900]])[truth]
    assert same_partition(kmeans(points, 3, rng), truth)


@either_method
@pytest.mark.parametrize("seed", range(6))
def test_exactly_k_clusters_for_every_k(method, seed):
    rng = np.random.default_rng(seed)
    triangles = random_triangles(seed, 18, 3 + seed) if seed else [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]
    X = ts.SimplicialComplex(as_face(triangles), rng.integers(20, size=(2, 2 * seed)), num_nodes=20)
    graph = nx.Graph(X.edge_index.T.tolist())
    covered = int(X.degree().count_nonzero())
    for k in range(1, covered + 1):
        labels = ts.cluster(X, k, method).labels.tolist()
        assert list(dict.fromkeys(label for label in labels if label >= 0)) == list(range(k))
        assert all((labels[u] < 0) == (labels[v] < 0) for u, v in graph.edges)
    with pytest.raises(ValueError, match=f"only {covered} nodes"):
        ts.cluster(X, covered + 1, method)


@either_method
@pytest.mark.parametrize("k", [2, 3, 4, 6])
def test_large_components_are_not_merged_while_one_is_split(method, k):
    face = torch.cat(
        [planted_face(600, 3000, 3, 0.02), *(planted_face(150, 500, 1) + s for s in (600, 750))], dim=1
    )
    labels = ts.cluster(ts.SimplicialComplex(face), k, method).labels
    parts = [set(part.tolist()) - {-1} for part in labels.split([600, 150, 150])]
    assert len(set.union(*parts)) == k and sum(map(len, parts)) == max(k, 3)


def test_filled_triangles_win_where_edges_disagree():
    rng = np.random.default_rng(0)
    edges = rng.permutation(2000)[rng.integers(500, size=(2, 60_000)) * 4 + rng.integers(4, size=60_000)]
    X, classes = ts.SimplicialComplex(planted_face(2000, 6000, 4), edges), np.arange(2000) % 4
    assert ami(classes, ts.cluster(X, 4).labels) >= 0.95
    for adjacency in ("edge", "motif"):
        assert ami(classes, ts.cluster(X, 4, "spectral", adjacency=adjacency).labels) < 0.05


def test_auto_is_not_misled_by_whiskers():
    whiskers = [torch.where(strip(15) > 0, strip(15) + 999 + 14 * index, index) for index in range(6)]
    X = ts.SimplicialComplex(torch.cat([planted_face(1000, 4000, 4, 0.3), *whiskers], dim=1))
    scores = [
        ami(np.arange(1000) % 4, ts.cluster(X, 4, method).labels[:1000]) for method in ("auto", "spectral")
    ]
    assert scores[0] > 0.95 and scores[1] < 0.1


@pytest.mark.parametrize("k", [*range(2, 21, 3), 40])
def test_chooses_the_planted_k(k):
    X = ts.SimplicialComplex(planted_face(50 * k, 150 * k, k, seed=k))
    result = ts.cluster(X, None)
    assert result.k == k and result.clarity > 0.5
    assert torch.equal(result.labels, ts.cluster(X, k).labels)


def test_auto_ignores_the_scale_of_the_weights():
    X = ts.SimplicialComplex(
        planted_face(200, 500, 4, 0.4), np.random.default_rng(0).integers(200, size=(2, 300))
    )
    scaled = X.with_weight(torch.full((X.num_triangles,), 2.0**-30))
    assert torch.equal(ts.cluster(scaled, 4).labels, ts.cluster(X, 4).labels)


@either_method
def test_seeded_and_leaves_global_state_alone(method):
    def state():
        legacy = np.random.get_state()  # noqa: NPY002
        return pickle.dumps(
            (random.getstate(), legacy, torch.get_rng_state().numpy(), torch.get_num_threads())
        )

    X, before = ts.SimplicialComplex(planted_face(600, 1500, 1)), state()
    assert torch.equal(ts.cluster(X, 5, method, seed=3).labels, ts.cluster(X, 5, method, seed=3).labels)
    assert state() == before


def test_estimator():
    graph = nx.karate_club_graph()
    expected = ts.cluster(ts.SimplicialComplex.from_graph(graph), 3, seed=1).labels.numpy()
    model = clone(ts.SimplicialClustering(3, random_state=1))
    for form in (graph, nx.to_scipy_sparse_array(graph), ts.SimplicialComplex.from_graph(graph)):
        assert np.array_equal(model.fit_predict(form), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).labels_, expected)
    assert model.set_params(n_clusters=None).fit(graph).clarity_ is not None


def test_merging_a_hubs_leaves_takes_few_rounds(monkeypatch):
    pages = torch.arange(2, 3002)
    book = ts.SimplicialComplex(torch.stack([0 * pages, 0 * pages + 1, pages]))
    kernel, returned = _merge._merge, []
    monkeypatch.setattr(_merge, "_merge", lambda *args, work: returned.append(kernel(*args)) or returned[-1])
    assert _merge.merge(Level.of(graph_of(book)), 4, 0.0).partition.k == 4
    assert returned[0][1] < 100
