"""Shapes and weights that defeat plain iteration, against dense algebra and closed forms."""

from itertools import product

import numpy as np
import pytest
import torch
from scipy.linalg import eigvalsh_tridiagonal
from scipy.sparse import csc_array
from scipy.sparse.linalg import eigsh

import torchsimplex as ts
from tests.reference import planted_face, same_partition, strip
from tests.spectral.shapes import SHAPES, WEIGHTS, dense_spectrum, fan, weighted
from torchsimplex.complex import graph_of
from torchsimplex.spectral import _iterative, _operator, _polynomial
from torchsimplex.spectral._cholesky import RandomizedCholesky
from torchsimplex.spectral._lanczos import top_of_spectrum


def assert_matches_dense(X, k):
    values, vectors = ts.spectral_embedding(X, k)
    expected = dense_spectrum(X)[:k]
    assert (np.abs(values.numpy() - expected) <= np.clip(1e-3 * expected, 2e-12, 2e-9)).all()
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(k), atol=1e-8)
    assert (X.laplacian() @ vectors - vectors * values).norm(dim=0).max() < 2e-9


@pytest.fixture
def products(monkeypatch):
    """Grows by one item with each product."""
    calls, apply = [], _operator.Laplacian.apply
    monkeypatch.setattr(_operator.Laplacian, "apply", lambda *a, **k: calls.append(1) or apply(*a, **k))
    return calls


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(product(SHAPES, WEIGHTS))), ids=str)
def test_any_shape_with_any_weights(seed, kind):
    rng = np.random.default_rng(seed)
    for orders in (rng.choice([0, 3, 8]), rng.choice([14, 30, 300])):
        assert_matches_dense(weighted(*kind, orders, 300, seed), int(rng.choice([1, 3, 8])))


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize(("shape", "orders", "k"), [("grid", 8, 3), ("expander", 30, 1), ("mesh", 300, 8)])
def test_without_the_exact_factors_that_large_graphs_cannot_afford(monkeypatch, shape, weights, orders, k):
    monkeypatch.setattr(_iterative, "_SMALL_ENTRIES", 0)
    monkeypatch.setattr(_iterative, "CACHED_NODES", 0)
    monkeypatch.setattr(_iterative, "cost_in_steps", lambda *_: np.inf)
    assert_matches_dense(weighted(shape, weights, orders, 300), k)


def test_strip_with_a_weak_joint():
    weight = torch.ones(798, dtype=torch.float64)
    weight[400:402] = 1e-8
    assert_matches_dense(ts.SimplicialComplex(strip(800), weight=weight), 8)


def test_fan_with_weights_over_six_orders():
    weight = torch.from_numpy(10.0 ** (-6 * np.random.default_rng(0).random(1498)))
    X = ts.SimplicialComplex(fan(1500), weight=weight)
    assert ts.bisect(X).lambda2 == pytest.approx(dense_spectrum(X)[0], abs=1e-9)


def test_a_fan_with_denormal_weights(monkeypatch):
    monkeypatch.setattr(_polynomial, "SMALL_GRAPH_ENTRIES", 0)
    assert_matches_dense(weighted("fan", "gaussian", 300, 450, seed=7), 8)


@pytest.mark.parametrize("shape", ["fans", "cone"])
def test_more_values_than_wanted_that_only_rounding_tells_apart(shape):
    X = weighted(shape, "spread", 100, 450, seed=7)
    values, _ = ts.spectral_embedding(X.with_weight(X.weight.clone().requires_grad_()), 12)
    np.testing.assert_allclose(values.detach(), dense_spectrum(X)[:12], atol=1e-10)


def test_a_large_fan_takes_few_products(products):
    # Its lowest vectors are 0 on the hub, and each rim node sends half of its weight there.
    degree = np.r_[1, np.full(19_997, 2), 1]
    path = eigvalsh_tridiagonal(np.ones(19_999), -((degree[1:] * degree[:-1]) ** -0.5), "i", (1, 1))[0]
    assert ts.bisect(ts.SimplicialComplex(fan(20_000))).lambda2 == pytest.approx((1 + path) / 2, abs=1e-11)
    assert len(products) < 600


def test_kmeans_needs_fewer_products_than_the_embedding_for_the_same_classes(products):
    X = ts.SimplicialComplex(planted_face(4000, 24_000, 4))
    labels = ts.cluster(X, 4, "spectral").labels
    for_labels = len(products)
    ts.spectral_embedding(X, 3)
    assert for_labels < len(products) - for_labels
    assert same_partition(labels, torch.arange(4000) % 4)


def test_an_image_with_gaussian_weights():
    X = weighted("grid", "gaussian", 30, 10_000)
    L = X.laplacian()
    expected = eigsh(
        csc_array((L.values().numpy(), L.indices().numpy())), 9, sigma=-1e-9, v0=np.ones(10_000)
    )[0]
    np.testing.assert_allclose(ts.spectral_embedding(X, 8)[0], np.sort(expected)[1:], rtol=1e-3, atol=2e-12)


@pytest.mark.parametrize("shape", ["mesh", "expander"])
@pytest.mark.parametrize("orders", [0, 200])
def test_the_randomized_factor_is_close_to_the_matrix(either_tier, shape, orders):
    X = weighted(shape, "spread", orders, 60)
    covered = X.degree().nonzero()[:, 0]
    matrix = X.laplacian().to_dense()[covered][:, covered] + 1e-9 * torch.eye(len(covered))
    RandomizedCholesky(graph_of(X).restricted(covered.numpy()), 1e-9)(matrix)
    ratios = torch.linalg.eigvals(matrix).real
    assert ratios.min() > 0.25 and ratios.max() < 4


@pytest.mark.parametrize("k", [2, 11])
@pytest.mark.parametrize("copies", [1, 2])
def test_the_polynomial_saves_steps_and_keeps_repeated_values(monkeypatch, products, k, copies):
    face = torch.cat([planted_face(400, 2000, 2) + 400 * copy for copy in range(copies)], dim=1)
    X = ts.SimplicialComplex(face)
    ts.spectral_embedding(X, k + copies)
    plain = len(products)
    monkeypatch.setattr(_polynomial, "SMALL_GRAPH_ENTRIES", 0)
    assert_matches_dense(X, k + copies)
    assert len(products) - plain < plain


@pytest.mark.parametrize(("k", "orders"), [(1, 0), (3, 0), (3, 2)])
def test_products_in_panels(monkeypatch, k, orders):
    for limit in ("_SHARED_CACHE", "CACHED_NODES", "_CACHED_SPAN"):
        monkeypatch.setattr(_operator, limit, 0)
    assert_matches_dense(weighted("expander", "spread", orders, 400), k)


@pytest.mark.parametrize("triangles", [600, 2000, 8000])
def test_the_estimated_top_of_the_spectrum_is_just_above_it(triangles):
    X = ts.SimplicialComplex(planted_face(400, triangles, 2))
    graph = graph_of(X).restricted(X.degree().nonzero()[:, 0].numpy())
    largest = np.linalg.eigvalsh(X.laplacian().to_dense())[-1]
    assert largest <= top_of_spectrum(_operator.Laplacian(graph, graph.components)) <= 1.03 * largest
