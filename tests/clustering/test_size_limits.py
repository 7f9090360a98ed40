import math

import networkx as nx
import numpy as np
import pytest
import torch
from sklearn.metrics import adjusted_rand_score

import torchsimplex as ts
from experiments import inputs
from experiments.studies import families
from torchsimplex.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def sizes_of(result):
    return np.bincount(result.labels.numpy() + 1, minlength=result.k + 1)[1:]


def cliques(*sizes, joined=True):
    graph = nx.disjoint_union_all(map(nx.complete_graph, sizes))
    if joined:
        nx.add_path(graph, np.cumsum(sizes) - 1)
    return graph, np.repeat(np.arange(len(sizes)), sizes)


def cut_of(X, labels):
    return int((labels[X.edge_index[0]] != labels[X.edge_index[1]]).sum())


def random_case(seed):
    """A graph of a few odd components, and limits that some number of clusters can meet."""
    rng = np.random.default_rng(seed)
    kinds = [nx.star_graph, nx.complete_graph, nx.path_graph, nx.empty_graph, nx.wheel_graph]
    kinds.append(lambda size: nx.gnp_random_graph(size, 0.2, seed))
    parts = [kinds[kind](int(rng.integers(1, 20))) for kind in rng.integers(6, size=rng.integers(1, 4))]
    graph = nx.disjoint_union_all(parts)
    size, edges = len(graph), torch.tensor(list(graph.edges), dtype=torch.long).reshape(-1, 2).T
    weight = torch.from_numpy(rng.pareto(1, edges.shape[1]).round(1)) if seed % 4 == 0 else None
    X = ts.SimplicialComplex.from_graph(edges, num_nodes=size, weight=weight)
    k = int(rng.integers(1, min(size, rng.choice([5, 60])) + 1))
    least, most = max(size // k - rng.choice([0, 0, 3]), 1), math.ceil(size / k) + rng.choice([0, 0, 5])
    limits = [{"min_size": least}, {"max_size": most}, {"min_size": least, "max_size": most}][rng.integers(3)]
    options = {"k": k if rng.random() < 0.5 else None, "label_all": rng.random() < 0.3, **limits}
    if rng.random() < 0.3 and size > 3:
        options["features"] = rng.normal(size=(size, 3))
    if rng.random() < 0.3 and (edges.numel() or "features" in options):
        options["known"] = np.where(rng.random(size) < 0.3, rng.permutation(size) % k, -1)
    return X, options


@pytest.mark.parametrize("seed", range(40))
def test_limits_always_hold(seed):
    X, options = random_case(seed)
    result = ts.cluster(X, seed=seed, **options)
    labels, sizes = result.labels.numpy(), sizes_of(result)
    assert options.get("min_size", 1) <= sizes.min() <= sizes.max() <= options.get("max_size", math.inf)
    if "max_size" in options or options["label_all"]:
        assert labels.min() == 0
    if options["k"] and ("max_size" in options or not options["label_all"]):
        assert result.k == options["k"]
    if (known := options.get("known")) is not None:
        assert (labels == known)[known >= 0].all()
    assert (result.membership.argmax(dim=1).numpy() == labels)[labels >= 0].all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 3, "max_size": 6}, r"3 \* 6 = 18 places are too few for 20 nodes"),
        ({"k": 3, "min_size": 7}, r"3 \* 7 = 21 nodes are needed, and there are only 20"),
        ({"k": None, "min_size": 8, "max_size": 9}, r"ceil\(20 / 9\) = 3 clusters, but .* 3 \* 8 = 24"),
        ({"k": None, "min_size": 21}, r"1 \* 21 = 21"),
        ({"k": None, "min_size": 5, "max_size": 4}, "5 > 4"),
        ({"k": 2, "max_size": 0}, "max_size must be at least 1"),
        ({"k": 2, "max_size": 10, "known": [0] * 11 + [1] + [-1] * 8}, "11 > max_size = 10"),
        ({"k": 2, "min_size": 8, "known": [0] * 13 + [1] + [-1] * 6}, "16 nodes, and 5 more"),
    ],
)
def test_impossible_limits_show_the_arithmetic(options, message):
    with pytest.raises(ValueError, match=message):
        ts.cluster(cliques(10, 10)[0], **options)


@pytest.mark.parametrize("k", [3, None])
def test_limits_that_the_free_answer_meets_change_nothing(k):
    graph = nx.karate_club_graph()
    free = ts.cluster(graph, k)
    limited = ts.cluster(graph, k, min_size=sizes_of(free).min(), max_size=sizes_of(free).max())
    assert torch.equal(limited.labels, free.labels)
    assert limited.clarity == free.clarity


def test_only_the_clusters_beyond_the_limits_change():
    graph, classes = cliques(30, 12, 12, 6, 6)
    labels = ts.cluster(graph, None, min_size=10, max_size=16).labels.numpy()
    assert len(set(labels[:30])) == 2
    assert adjusted_rand_score(classes[30:].clip(max=3), labels[30:]) == 1
    assert not set(labels[:30]) & set(labels[30:])


def test_large_clusters_are_split_along_their_classes():
    X, classes = families.nested(3, 3, 60)
    assert adjusted_rand_score(classes, ts.cluster(X, None, max_size=100).labels) > 0.95


def test_triangles_outvote_misleading_edges():
    X, classes = families.disagreeing_edges()
    for most in (500, 515, 800):
        assert adjusted_rand_score(classes, ts.cluster(X, 4, max_size=most).labels) > 0.95


def test_features_choose_the_nodes_that_move():
    points = np.concatenate([np.linspace(-2, 2, 70), np.linspace(6, 10, 30)])
    X = ts.SimplicialComplex.from_graph(nx.empty_graph(100))
    assert ts.cluster(X, 2, features=points[:, None], max_size=50).labels.tolist() == [0] * 50 + [1] * 50


def test_a_chain_is_cut_into_stretches():
    X = ts.SimplicialComplex.from_graph(nx.path_graph(600))
    assert cut_of(X, ts.cluster(X, 12, max_size=52).labels) == 11


def test_a_grid_is_cut_nearly_straight():
    X = ts.SimplicialComplex.from_graph(nx.grid_2d_graph(20, 60))
    assert cut_of(X, ts.cluster(X, 3, max_size=412).labels) <= 1.1 * 40


@pytest.mark.parametrize("k", [2, 16])
def test_the_cut_is_near_that_of_metis(k):
    pytest.importorskip("pymetis")
    from experiments.studies.size_limits import cut_ratio

    assert cut_ratio(ts.SimplicialComplex(inputs.mesh(3000)), k, 0.03, 0) <= 1.1


def test_annealing_beats_metis_where_there_are_hubs():
    pytest.importorskip("pymetis")
    from experiments.studies.size_limits import cut_ratio

    X = ts.SimplicialComplex.from_graph(nx.barabasi_albert_graph(1500, 2, seed=0))
    assert np.mean([cut_ratio(X, k, 0.03, 0) for k in (4, 16)]) < 0.955


def test_the_command_line_chooses_k_from_the_limits(tmp_path):
    source, output = tmp_path / "edges.txt", tmp_path / "clusters.csv"
    nx.write_edgelist(nx.path_graph(30), source, data=False)
    main(["cluster", str(source), "--format=edges", "--min-size=10", "--max-size=10", "-o", str(output)])
    labels = [line.split(",")[1] for line in output.read_text().split()[1:]]
    assert sorted(labels.count(label) for label in set(labels)) == [10, 10, 10]
