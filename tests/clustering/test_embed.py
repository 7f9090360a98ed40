import networkx as nx
import numpy as np
import pytest
import torch
from sklearn.neighbors import NearestCentroid
from torch.testing import assert_close
from torch_geometric.data import Batch, Data

import torchsimplex as ts
from experiments import inputs
from torchsimplex.cli import main

CLASSES = np.arange(400) % 4


def planted(count, noise, seed=0, classes=CLASSES):
    return inputs.planted(classes, count, noise, np.random.default_rng(seed))


def accuracy(points, classes=CLASSES):
    return NearestCentroid().fit(points[:40], classes[:40]).score(points[40:], classes[40:])


def test_a_small_graph_gives_the_formula_in_dense_algebra():
    graph = nx.random_labeled_tree(30, seed=1)
    walk = nx.to_numpy_array(graph) / np.array(graph.degree)[:, 1:]
    powers = [np.linalg.matrix_power(walk, t + 1) * 0.95**t for t in range(11)]
    roots = (0.05 * sum(powers[:-1]) + powers[-1]) ** 0.25
    left, singular, _ = np.linalg.svd(roots - roots.mean(axis=0))
    scores = left[:, :5] * singular[:5]
    expected = walk @ (scores / np.linalg.norm(scores, axis=1, keepdims=True))
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    found = ts.embed(graph, 5).double().numpy()
    np.testing.assert_allclose(found @ found.T, expected @ expected.T, atol=1e-4)


def test_the_seed_decides_and_global_state_stays():
    X, state = ts.SimplicialComplex(planted(1200, 0.3)), torch.get_rng_state()
    points = ts.embed(X, 8)
    assert points.dtype == torch.float32 and accuracy(points) > 0.95
    assert points.equal(ts.embed(X, 8)) and not points.equal(ts.embed(X, 8, seed=1))
    assert torch.get_rng_state().equal(state)
    with torch.autocast("cpu", torch.bfloat16):
        assert points.equal(ts.embed(X, 8))


def test_no_triangle_is_needed():
    edges = planted(3000, 0.1)[:2]
    bipartite = edges[:, (edges[0] < 200) != (edges[1] < 200)]
    assert accuracy(ts.embed(Data(edge_index=bipartite, num_nodes=400), 8)) > 0.95


def test_filled_triangles_win_over_misleading_edges():
    others = np.random.default_rng(1).permutation(400) % 20
    X = ts.SimplicialComplex(planted(800, 0.1), planted(8000, 0.05, classes=others)[:2])
    assert accuracy(ts.embed(X, 8)) > 0.9


@pytest.mark.parametrize("sizes", [[300, 2, 3, 9, 1], [3] * 50, [40] * 9, [2], [1, 1], []])
def test_every_node_with_an_edge_gets_a_row_near_its_component(sizes):
    graph = nx.disjoint_union_all([nx.empty_graph(0), *(nx.path_graph(size) for size in sizes)])
    points, owner = (
        ts.embed(graph, 16),
        torch.arange(len(sizes)).repeat_interleave(torch.tensor(sizes).long()),
    )
    has_edge = torch.tensor([degree > 0 for _, degree in graph.degree], dtype=torch.bool)
    assert_close(points.norm(dim=1), has_edge.float())
    if len(sizes) > 2:
        nearest = (points @ points.T).fill_diagonal_(-2).argmax(dim=1)
        assert (owner[nearest] == owner)[has_edge].all()


def test_weights_of_edges_and_of_triangles_count():
    face = torch.cat([planted(1000, 0), planted(3000, 1)], dim=1)
    X = ts.SimplicialComplex(face)
    weight = 1 + 99 * (X.face % 4 == X.face[0] % 4).all(dim=0).float()
    assert accuracy(ts.embed(X.with_weight(weight), 8)) > 0.95
    assert_close(ts.embed(X.with_weight(weight * 2**20), 8), ts.embed(X.with_weight(weight), 8))
    edges = planted(8000, 1)[:2]
    data = Data(edge_index=edges, edge_weight=1 + 99 * (edges[0] % 4 == edges[1] % 4).float(), num_nodes=400)
    with pytest.warns(UserWarning, match="weight"):
        assert accuracy(ts.embed(data, 8)) < 0.5
    assert accuracy(ts.embed(data, 8, weight=True)) > 0.95


def test_features_add_what_they_know_and_noise_is_left_out():
    X, noise = (
        ts.SimplicialComplex(planted(500, 0.6), num_nodes=400),
        np.random.default_rng(0).normal(size=(400, 4)),
    )
    data = Data(face=X.face, x=torch.from_numpy(np.eye(4)[CLASSES] + 0.35 * noise))
    points = ts.transforms.AddSimplicialEmbedding(8, features="x")(data).simplicial_embedding
    assert accuracy(points) > max(accuracy(ts.embed(X, 8)) + 0.1, accuracy(data.x))
    X = ts.SimplicialComplex(planted(1200, 0.1))
    assert ts.embed(X, 8, features=noise).equal(ts.embed(X, 8))
    others = np.arange(400) // 4 % 4
    assert (
        accuracy(ts.embed(X, 8, features=np.eye(4)[others] + 0.1 * noise, feature_weight=0.5), others) > 0.95
    )


def test_each_graph_of_a_batch_is_embedded_alone():
    graphs = [
        Data(face=planted(300, 0.1, seed, CLASSES[:size]), num_nodes=size)
        for seed, size in enumerate([200, 8])
    ]
    assert_close(ts.embed(Batch.from_data_list(graphs), 4), torch.cat([ts.embed(each, 4) for each in graphs]))


def test_the_transform_and_the_command_give_the_same_rows(tmp_path):
    X = ts.datasets.load("karate").complex
    data = Data(x=torch.ones(34, 1, dtype=torch.float64), edge_index=X.edge_index)
    expected = ts.embed(X, 4).double()
    assert_close(ts.transforms.AddSimplicialEmbedding(4)(data).simplicial_embedding, expected)
    assert_close(ts.transforms.AddSimplicialEmbedding(4, None)(data).x, torch.cat([data.x, expected], dim=1))
    assert main(["embed", "karate", "-k", "4", "--method", "clusters", "-o", str(tmp_path / "z.csv")]) == 0
    np.testing.assert_allclose(np.loadtxt(tmp_path / "z.csv", delimiter=",", skiprows=1)[:, 1:], expected)


@pytest.mark.parametrize("weight", [None, torch.tensor([1.0, 3.0], dtype=torch.float64)])
def test_edge_mix_adds_to_every_edge_of_the_exact_eigenvectors(weight):
    X = ts.SimplicialComplex(
        [[0, 1], [1, 2], [2, 3]], torch.arange(3, 9) + torch.tensor([[0], [1]]), 10, weight
    )
    with pytest.warns(UserWarning, match="edge_mix"):
        ts.spectral_embedding(X, 1)
    A = X.adjacency().to_dense() + 0.5 * torch.from_numpy(inputs.edge_matrix(X).toarray())
    values, vectors = torch.linalg.eigh(torch.eye(10) - A / A.sum(0).sqrt() / A.sum(0).sqrt()[:, None])
    found = ts.spectral_embedding(X, 2, edge_mix=0.5)
    assert_close((found[0], found[1].abs()), (values[1:3], vectors[:, 1:3].abs()))
    data = Data(face=X.face, face_weight=weight, edge_index=X.edge_index, num_nodes=10)
    assert_close(ts.transforms.AddSimplicialEigenvectorPE(2, "pe", edge_mix=0.5)(data).pe, found[1].float())
