"""What the default method finds on planted families, and what it warns of."""

import warnings

import networkx as nx
import numpy as np
import pytest
import torch
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_mutual_info_score as ami
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.pairwise import rbf_kernel

import torchsimplex as ts
from experiments import inputs, peers
from experiments.studies import families
from tests.reference import counted_conductance, eight_nodes, planted_face, same_partition
from torchsimplex._multilevel import agreement

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("sizes", [[9000, 400, 300, 200, 100], [6000] + [120] * 8, [200, 20, 15], [50] * 200])
def test_classes_of_any_size_and_number(sizes):
    X, classes = families.of_sizes(sizes)
    chosen = ts.cluster(X, None)
    assert ami(classes, ts.cluster(X, len(sizes)).labels) >= 0.95
    assert ami(classes, chosen.labels) >= 0.95 and chosen.clarity > 0.5


def test_no_resolution_limit():
    X, classes = families.ring_of_cliques(100, 6)
    assert same_partition(ts.cluster(X, None).labels, classes)


def test_classes_within_groups():
    X, classes = families.nested(3, 3, 80)
    assert ami(classes, ts.cluster(X, 9).labels) >= 0.95
    assert same_partition(ts.cluster(X, 3).labels, classes // 3)


def test_a_small_cloud_of_points_beside_a_large_one():
    X, classes = families.blobs([1000, 100], [[0] * 5, [2.3] * 5], 1)
    assert ami(classes, ts.cluster(X, 2).labels) >= 0.85


def test_a_weighted_graph_keeps_its_contrast():
    classes = np.arange(90) % 3
    affinity = torch.from_numpy(np.where(classes[:, None] == classes, 1, 0.3) - np.eye(90))
    X = ts.SimplicialComplex.from_graph(affinity.to_sparse(), weight=True)
    for adjacency in ("simplicial", "edge", "motif"):
        assert same_partition(ts.cluster(X, 3, adjacency=adjacency).labels, classes)


@pytest.mark.parametrize("k", [5, None])
@pytest.mark.parametrize(
    ("triangles", "edges", "least_score", "weights"),
    [
        ((7000, 1), (20_000, 0), 0.95, (0, 0.05)),
        ((6000, 0.15), (60_000, 1), 0.95, (0.95, 1)),
        ((4000, 0.3), (12_000, 0.4), 0.9, (0.3, 0.7)),
    ],
    ids=["edges", "triangles", "both"],
)
def test_each_source_weighs_what_it_tells(triangles, edges, least_score, weights, k):
    X, classes = families.two_sources(*triangles, *edges)
    result = ts.cluster(X, k)
    assert ami(classes, result.labels) >= least_score
    assert weights[0] <= result.triangle_weight <= weights[1]


def test_plain_edges_and_the_spectral_method_weigh_no_triangles():
    X = ts.datasets.load("karate").complex
    assert ts.cluster(X, 2, adjacency="edge").triangle_weight == 0
    assert ts.cluster(X, 2, "spectral").triangle_weight is None


@pytest.mark.parametrize("spread", [0, 0.3])
def test_classes_that_only_the_weights_tell(spread):
    X, classes = families.weight_contrast(spread=spread)
    assert ami(classes, ts.cluster(X, None).labels) >= 0.95


@pytest.mark.parametrize(
    "setting", [(3000, 0.3, 10, 60, 20, 300), (1000, 0.6, 20, 50, 20, 100), (5000, 0.6, 12, 200, 50, 1000)]
)
def test_level_with_plain_edges_and_leiden_on_lfr_graphs(setting):
    warnings.simplefilter("ignore", UserWarning)  # The last lies at the limit of detection.
    pytest.importorskip("networkit", reason="install the peers extra")
    X, classes = families.lfr(*setting)
    k, leiden = classes.max() + 1, ami(classes, peers.leiden_labels(X.edge_index.numpy(), X.num_nodes, 0))
    plain = ami(classes, ts.cluster(X, k, adjacency="edge").labels)
    assert ami(classes, ts.cluster(X, k).labels) >= max(plain, leiden) - 0.02
    assert ami(classes, ts.cluster(X, None).labels) >= leiden - 0.02


def test_a_few_triangles_do_not_mislead_on_small_sparse_graphs():
    warnings.simplefilter("ignore", UserWarning)  # Some are faint.
    graphs = [nx.planted_partition_graph(2, 15, 0.35, 0.07, seed=seed) for seed in range(100)]
    assert np.mean([ami(np.arange(30) // 15, ts.cluster(graph, 2).labels) for graph in graphs]) > 0.805


def test_a_large_simplex_counts_for_less_than_its_edges():
    """Ten nodes of each class also share one simplex with ten of the next, which would tear them out."""
    X, classes = families.of_sizes([150] * 4, per_node=1.5, noise=0.05)
    members = [np.flatnonzero(classes == label) for label in range(4)]
    cliques = [[*members[label][:3], *members[label - 1][-9:]] for label in range(4)]
    X = ts.SimplicialComplex.from_simplices([*X.face.T.tolist(), *cliques], num_nodes=600)
    strays = np.concatenate([each[:3] for each in members])

    def kept(labels):
        return sum(labels[node] == labels[members[classes[node]]].mode().values for node in strays)

    assert kept(ts.cluster(X, 4).labels) > kept(ts.cluster(X, 4, adjacency="edge").labels)


def test_classes_close_to_the_limit_of_detection():
    X, classes = families.of_sizes([1000] * 4, noise=0.65)
    result = ts.cluster(X, None)
    assert result.k == 4 and ami(classes, result.labels) > 0.7


def test_a_narrow_kernel_leaves_each_point_with_its_neighbours():
    points, classes = make_blobs([20] * 3, centers=[[0, 0], [10, 0], [0, 10]], random_state=0)
    X = ts.SimplicialComplex.from_graph(rbf_kernel(points, gamma=10), weight=True)
    assert same_partition(ts.cluster(X, 3).labels, classes)


def test_a_large_component_without_triangles_gets_a_cluster():
    graph = nx.disjoint_union(nx.complete_graph(30), nx.complete_bipartite_graph(25, 25))
    assert ts.cluster(graph, 2).labels.tolist() == [0] * 30 + [1] * 50


def test_threads_change_nothing():
    X, threads, found = ts.SimplicialComplex(inputs.mesh(70_000)), torch.get_num_threads(), []
    try:
        for count in (1, 2):
            torch.set_num_threads(count)
            found.append(ts.cluster(X, None).labels)
    finally:
        torch.set_num_threads(threads)
    assert torch.equal(*found)


@pytest.mark.parametrize("k", [None, 4])
def test_warns_of_noise(k):
    with pytest.warns(UserWarning, match="shows no clusters"):
        result = ts.cluster(ts.SimplicialComplex(planted_face(500, 2000, 1)), k)
    assert (result.k, result.clarity) == ((2, 0) if k is None else (4, None))
    assert result.labels.bincount().min() > 20


def test_warns_where_restarts_disagree():
    X = families.of_sizes([100] * 40, noise=0.5)[0]
    with pytest.warns(UserWarning, match="two restarts") as caught:
        for seed in range(4):
            ts.cluster(X, 4, seed=seed)
    assert len(caught) >= 3  # By chance, one restart may be clearly the better.


@pytest.mark.parametrize("k", [None, 2, 3])
def test_no_warning_on_a_mesh_or_a_handful_of_nodes(k):
    for X in (ts.SimplicialComplex(inputs.mesh(500)), eight_nodes(), ts.datasets.load("karate").complex):
        assert ts.cluster(X, k).labels.min() == 0


def test_agreement_is_the_adjusted_rand_index():
    first, noise = np.random.default_rng(0).integers(5, size=(2, 200))
    second = np.where(noise < 2, noise, first)
    assert agreement(first, second) == pytest.approx(adjusted_rand_score(first, second))


@pytest.mark.parametrize("method", ["auto", "spectral"])
def test_components_left_out(method):
    dust = torch.arange(200, 290).view(-1, 3).T
    edges = [[290, 291, 200], [291, 292, 203]]  # A path, and a link between two of the lone triangles.
    X = ts.SimplicialComplex(torch.cat([planted_face(200, 800, 2), dust], dim=1), edges, num_nodes=295)
    with pytest.warns(UserWarning, match="95 of 295 nodes get the label -1.*at most 6 nodes.*label_all=True"):
        plain = ts.cluster(X, 2, method)
    whole = ts.cluster(X, 2, method, label_all=True)
    graph = nx.Graph(X.edge_index.T.tolist())
    graph.add_nodes_from(range(295))
    left_out = sorted((piece for piece in nx.connected_components(graph) if 0 not in piece), key=min)
    clusters = [set(np.flatnonzero(whole.labels == label).tolist()) for label in range(whole.k)]
    assert torch.equal(whole.labels[:200], plain.labels[:200]) and clusters[2:] == left_out
    np.testing.assert_allclose(
        whole.conductance, [counted_conductance(X.face.T.tolist(), s) for s in clusters]
    )
