import numpy as np
import pytest
import torch

import torchsimplex as ts
from tests.reference import (
    as_face,
    dense_adjacency,
    nontrivial_spectrum,
    planted_face,
    random_triangles,
    strip,
)
from torchsimplex.spectral import _iterative, _lanczos


def windmill(blades, length):
    """Equal strips that share node 0, so the lowest eigenvalue repeats ``blades - 1`` times."""
    blade = strip(length)
    return torch.cat(
        [torch.where(blade > 0, blade + index * (length - 1), 0) for index in range(blades)], dim=1
    )


FACES = {
    "small": as_face(random_triangles(0, 30, 40)),
    "expander": planted_face(900, 3000, 3),
    "strip": strip(900),
    "ring": strip(700, closed=True),
    "windmill": windmill(8, 80),
    "short windmill": windmill(200, 4),
    "components": torch.cat([strip(300), strip(300) + 310, planted_face(200, 600, 2) + 700], dim=1),
    "separate triangles": torch.arange(900).view(3, -1),
}


@pytest.mark.parametrize("k", [1, 2, 7])
@pytest.mark.parametrize("name", FACES)
def test_matches_dense_algebra(name, k):
    X = ts.SimplicialComplex(FACES[name])
    values, vectors = ts.spectral_embedding(X, k)
    np.testing.assert_allclose(
        values, nontrivial_spectrum(X.adjacency().to_dense().numpy())[0][:k], rtol=1e-7
    )
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(k), atol=1e-8)
    assert (X.laplacian() @ vectors - vectors * values).norm(dim=0).max() < 2e-9
    assert not vectors[X.degree() == 0].any()
    assert (vectors.max(dim=0).values >= -0.999 * vectors.min(dim=0).values).all()
    assert torch.equal(vectors, ts.spectral_embedding(X, k)[1])


def test_tiny_eigenvalue_of_a_long_ring():
    size = 50_000
    angle = 2 * np.pi / size
    expected = (4 * np.sin(angle / 2) ** 2 + 2 * np.sin(angle) ** 2) / 3
    values, _ = ts.spectral_embedding(ts.SimplicialComplex(strip(size, closed=True)), 2)
    np.testing.assert_allclose(values, expected, rtol=1e-5)


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_uneven_weights_at_any_scale(scale):
    face = planted_face(600, 900, 3)
    weight = torch.from_numpy(10 ** np.random.default_rng(0).uniform(-5, 0, face.shape[1]))
    expected = nontrivial_spectrum(ts.SimplicialComplex(face, weight=weight).adjacency().to_dense().numpy())[
        0
    ]
    values, _ = ts.spectral_embedding(ts.SimplicialComplex(face, weight=weight * scale), 4)
    np.testing.assert_allclose(values, expected[:4], rtol=1e-6)


def test_lanczos_recomputes_the_basis_that_it_cannot_store(monkeypatch):
    X = ts.SimplicialComplex(planted_face(2000, 9000, 1))
    expected = ts.spectral_embedding(X, 1)[1]
    monkeypatch.setattr(_lanczos, "_BASIS_BYTES", 0)
    monkeypatch.setattr(_iterative, "MAX_STEPS", 400)
    np.testing.assert_allclose(ts.spectral_embedding(X, 1)[1], expected, atol=1e-12)


def test_too_many_pairs():
    with pytest.raises(ValueError, match="only 4 non-trivial"):
        ts.spectral_embedding(ts.SimplicialComplex(torch.arange(6).view(3, 2), num_nodes=9), 5)


def random_weight(face, seed=0):
    return torch.from_numpy(np.random.default_rng(seed).uniform(0.5, 1.5, face.shape[1])).requires_grad_()


def test_gradcheck_with_components_repeats_and_uncovered_nodes():
    face = torch.cat([as_face(random_triangles(1, 9, 12)), strip(6) + 11, strip(3) + 11], dim=1)
    weight = random_weight(face)
    assert torch.autograd.gradcheck(
        lambda w: ts.spectral_embedding(ts.SimplicialComplex(face, weight=w), 3), weight
    )
    assert torch.autograd.gradcheck(lambda w: ts.nn.SimplicialLaplacian()(face, 20, w).to_dense(), weight)


@pytest.mark.parametrize("name", ["expander", "strip", "components"])
def test_sparse_gradient_matches_finite_differences_of_dense_algebra(name):
    face, weight, rng = FACES[name], random_weight(FACES[name]), np.random.default_rng(1)
    X = ts.SimplicialComplex(face, weight=weight)
    probe, step = (torch.from_numpy(rng.normal(size=size)) for size in (X.num_nodes, len(weight)))

    def objective(values, vectors):
        return values.log().sum() + ((probe @ vectors) ** 2 * torch.arange(1, 4)).sum()

    def dense(shift):
        A = dense_adjacency(face.T.tolist(), X.num_nodes, (weight.detach() + shift * step).numpy())
        return objective(*(torch.from_numpy(part[..., :3]) for part in nontrivial_spectrum(A)))

    objective(*ts.spectral_embedding(X, 3)).backward()
    assert weight.grad @ step == pytest.approx((dense(1e-4) - dense(-1e-4)).item() / 2e-4, rel=1e-4)


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("face", [strip(12, True), strip(400, True), windmill(5, 4), strip(3)[:, [0, 0]]])
def test_repeated_eigenvalues_and_zero_weights_give_modest_gradients(face, k):
    size = int(face.max()) + 1
    weight = torch.cat([torch.ones(face.shape[1]), torch.zeros(1)]).double().requires_grad_()
    X = ts.SimplicialComplex(torch.cat([face, torch.tensor([[0], [size], [size + 1]])], dim=1), weight=weight)
    values, vectors = ts.spectral_embedding(X, min(k, size - 1))
    (values.sum() + vectors[1].sum()).backward()
    assert weight.grad.abs().max() < 1e3
