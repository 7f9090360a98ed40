import numpy as np
import pytest
import torch

import torchsimplex as ts
from experiments.studies import families, local
from tests.reference import as_face, counted_conductance, planted_face, random_triangles, strip
from torchsimplex.clustering import _local
from torchsimplex.complex import graph_of


@pytest.mark.usefixtures("either_tier")
def test_pushing_approximates_personalized_pagerank():
    X = ts.SimplicialComplex(planted_face(60, 200, 2))
    graph, A = graph_of(X), X.adjacency().to_dense().numpy()
    walk = _local._Walk(np.zeros(60), np.eye(60)[0], *np.zeros((2, 60), np.int32))
    count = _local._push(graph.csr, graph.degree, walk, 1, 1e-6, work=1)
    exact = np.linalg.solve(np.eye(60) - 0.95 * A / graph.degree, 0.05 * np.eye(60)[0])
    assert sorted(walk.reached[:count]) == list(range(60))
    assert ((walk.rank <= exact) & (exact <= walk.rank + 1e-6 * graph.degree)).all()


@pytest.mark.parametrize("seed", range(8))
def test_holds_the_seeds_and_states_its_conductance(seed):
    triangles = random_triangles(seed, 20, 8 + 3 * seed)
    X, seeds = ts.SimplicialComplex(as_face(triangles)), {triangles[0][0], triangles[seed][2]}
    for size in (None, 1, 6, 100):
        cut = ts.local_cluster(X, seeds, size=size)
        nodes = cut.nodes.tolist()
        assert seeds <= set(nodes) and nodes == sorted(set(nodes))
        assert cut.conductance == pytest.approx(counted_conductance(triangles, set(nodes)))


@pytest.mark.parametrize("sizes", [[300, 280], [3000, 200, 40]])
def test_finds_a_planted_class(sizes):
    X, classes = families.of_sizes(sizes)
    for label in np.flatnonzero(np.array(sizes) < 1000):
        wanted = np.flatnonzero(classes == label)
        assert len(np.setxor1d(ts.local_cluster(X, wanted[0]).nodes, wanted)) <= 0.05 * len(wanted)


def test_finds_a_class_that_leaks_much():
    X, classes = families.of_sizes([500] * 4, noise=0.4)
    nodes = ts.local_cluster(X, 0).nodes.numpy()
    assert np.count_nonzero(classes[nodes] == classes[0]) > max(250, len(nodes) / 2)


def test_reads_only_the_surroundings(monkeypatch):
    reached, push = [], _local._push
    monkeypatch.setattr(_local, "_push", lambda *a, work: reached.append(push(*a, work=work)) or reached[-1])
    X, classes = families.of_sizes([30] * 2000, noise=0.05)
    assert ts.local_cluster(X, 0).nodes.tolist() == np.flatnonzero(classes == classes[0]).tolist()
    assert max(reached) < X.num_nodes / 10


@pytest.mark.parametrize("size", [5, 40, 300])
def test_follows_the_size_hint(size):
    assert (
        size / 1.25
        <= len(ts.local_cluster(ts.SimplicialComplex(strip(400)), 200, size=size).nodes)
        <= size * 1.25
    )


def test_seeds_in_no_triangle():
    X = ts.SimplicialComplex.from_simplices([range(5), [4, 5], range(5, 11), [0, 11], [11, 12], [13]])
    assert ts.local_cluster(X, 12).nodes.tolist() == [0, 1, 2, 3, 4, 11, 12]
    with pytest.warns(UserWarning, match="seed 13 has no edge"):
        assert ts.local_cluster(X, 13).nodes.tolist() == [13]


def test_follows_weights_that_change():
    face = strip(40)
    X = ts.SimplicialComplex(face, weight=(weight := torch.ones(38)))
    for gap in (8, 15):
        weight.data.fill_(1)[gap : gap + 2] = 1e-3
        assert len(ts.local_cluster(X, 0).nodes) == gap + 2


@pytest.mark.parametrize(
    ("seeds", "size", "message"),
    [
        ([], None, "empty"),
        ([5], None, "0 to 4"),
        (-1, None, "holds -1"),
        (["a"], None, "node_ids"),
        ([True], None, "mask"),
        (0, 0, "size"),
    ],
)
def test_bad_input(seeds, size, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ts.local_cluster(ts.SimplicialComplex(strip(5)), seeds, size=size)


@pytest.mark.usefixtures("data_root")
@pytest.mark.filterwarnings("ignore:seed .* has no edge")
@pytest.mark.parametrize(("name", "least"), [("email-Eu-core", 0.4), ("football", 0.9), ("Cora", 0.27)])
def test_recovers_classes(name, least):
    """Football needs the stop at the first minimum, and Cora needs whiskers not to count as one."""
    assert local._scores(name, 10)["no hint"] >= least
