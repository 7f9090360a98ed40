"""Independent answers by brute force and dense algebra, and seeded inputs."""

from itertools import combinations

import numpy as np
import torch

import torchsimplex as ts


def random_triangles(seed, num_nodes=10, count=12):
    rng = np.random.default_rng(seed)
    return sorted({tuple(sorted(rng.choice(num_nodes, 3, replace=False).tolist())) for _ in range(count)})


def as_face(triangles):
    return torch.tensor(list(triangles), dtype=torch.long).reshape(-1, 3).T


def triangles_of(simplices):
    return sorted({triple for simplex in simplices for triple in combinations(sorted(set(simplex)), 3)})


def dense_adjacency(triangles, num_nodes, weights=None):
    A = np.zeros((num_nodes, num_nodes))
    for triangle, weight in zip(
        triangles, np.ones(len(triangles)) if weights is None else weights, strict=True
    ):
        for i, j in combinations(triangle, 2):
            A[i, j] += weight
            A[j, i] += weight
    return A


def dense_laplacian(A):
    degree = A.sum(axis=1)
    scale = np.divide(1, np.sqrt(degree), out=np.zeros_like(degree), where=degree > 0)
    return scale[:, None] * (np.diag(degree) - A) * scale


def nontrivial_spectrum(A):
    values, vectors = np.linalg.eigh(dense_laplacian(A))
    return values[values > 1e-11], vectors[:, values > 1e-11]


def counted_conductance(triangles, inside):
    corners = [sum(node in inside for node in triangle) for triangle in triangles]
    smaller = min(sum(corners), 3 * len(triangles) - sum(corners))
    return sum(0 < count < 3 for count in corners) / smaller if smaller else 1.0


def strip(length, closed=False):
    """Triangles (i, i + 1, i + 2). Closed into a ring, every eigenvalue is double."""
    return (torch.arange(length if closed else length - 2) + torch.arange(3)[:, None]) % length


def planted_face(num_nodes, num_triangles, k, noise=0.1, seed=0):
    """Node i is in class i % k."""
    rng = np.random.default_rng(seed)
    face = rng.integers(num_nodes // k, size=(3, num_triangles)) * k + rng.integers(k, size=num_triangles)
    is_noise = rng.random(num_triangles) < noise
    face[:, is_noise] = rng.integers(num_nodes, size=(3, is_noise.sum()))
    return torch.from_numpy(face[:, (np.diff(np.sort(face, axis=0), axis=0) > 0).all(axis=0)])


def eight_nodes():
    return ts.SimplicialComplex.from_simplices(
        [[1, 3, 4], [2, 4, 7], [5, 6, 7], [5, 6, 8], [6, 7, 8], [2, 6]]
    )


def same_partition(first, second):
    pairs = set(zip(np.asarray(first).tolist(), np.asarray(second).tolist(), strict=True))
    return len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs})
