"""Real and synthetic complexes for the studies."""

import numpy as np
import torch
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay
from torch import Tensor

import torchsimplex as ts

MAX_SIMPLEX_SIZE = 25


def load(name: str) -> ts.datasets.Dataset:
    return ts.datasets.load(name, max_simplex_size=MAX_SIMPLEX_SIZE)


def labelled(name: str) -> tuple[ts.SimplicialComplex, np.ndarray, int]:
    """A data set's complex, its classes and their number."""
    dataset = load(name)
    assert dataset.labels is not None
    return dataset.complex, dataset.labels.numpy(), len(dataset.labels.unique())


def mesh(num_nodes: int) -> Tensor:
    points = np.random.default_rng(0).random((num_nodes, 2))
    return torch.from_numpy(Delaunay(points).simplices.T.astype(np.int64, order="C"))


def planted(classes: np.ndarray, num_triangles: int, noise: float, rng: np.random.Generator) -> Tensor:
    """Random triangles inside equally large ``classes``, but for a share ``noise`` that ignores them."""
    members = np.argsort(classes, kind="stable").reshape(classes.max() + 1, -1)
    face = members[
        rng.integers(len(members), size=num_triangles),
        rng.integers(members.shape[1], size=(3, num_triangles)),
    ]
    is_noise = rng.random(num_triangles) < noise
    face[:, is_noise] = rng.integers(len(classes), size=(3, is_noise.sum()))
    return torch.from_numpy(face[:, (face != face[[1, 2, 0]]).all(axis=0)]).contiguous()


def benchmark_face(name: str) -> tuple[Tensor, int]:
    """Triangles and a number of clusters. ``mesh-N`` and ``planted-N`` have N nodes."""
    kind, _, size = name.partition("-")
    if kind == "mesh":
        return mesh(int(size)), 8
    if kind == "planted":
        return planted(np.arange(int(size)) % 4, 5 * int(size), 0.1, np.random.default_rng(0)), 4
    X, _, k = labelled(name)
    return X.face, k


def edge_matrix(X: ts.SimplicialComplex) -> csr_array:
    matrix = csr_array((np.ones(X.num_edges), X.edge_index.int().numpy()), (X.num_nodes, X.num_nodes))
    return matrix + matrix.T


def largest_component(matrix: csr_array) -> np.ndarray:
    components = connected_components(matrix, directed=False)[1]
    return np.flatnonzero(components == np.bincount(components).argmax())
