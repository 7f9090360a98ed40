"""A derivative of eigenpairs is right, or it is refused."""

import pytest
import torch
from torch.autograd import forward_ad, functional, grad

import torchsimplex as ts
from tests.spectral.shapes import weighted
from torchsimplex.spectral import _gradient

COMPLETE = ts.SimplicialComplex(torch.combinations(torch.arange(6), 3).T)
AT = torch.linspace(-1, 1, 20).double().square() + torch.arange(20) / 50


def dense_pairs(X, weight):
    size, face = X.num_nodes, X.face
    A = weight.new_zeros(size, size).index_put(
        (face.flatten(), face.roll(1, 0).flatten()), weight.repeat(3), True
    )
    root = (A + A.T).sum(dim=1).rsqrt()
    values, vectors = torch.linalg.eigh(torch.eye(size) - root[:, None] * (A + A.T) * root)
    return values[1:3], vectors[:, 1:3]


def our_pairs(X, weight):
    return ts.spectral_embedding(X.with_weight(weight), 2)


OBJECTIVES = {
    "value": lambda values, vectors: values[0],
    "vector": lambda values, vectors: vectors[1, 0] ** 2 + values.square().sum(),
}


def penalty(function, at):
    at = at.clone().requires_grad_()
    return grad(function(at), at, create_graph=True)[0].square().sum() + at.sum(), at


def forward_mode(function, at):
    with forward_ad.dual_level():
        return forward_ad.unpack_dual(function(forward_ad.make_dual(at, at))).tangent


REFUSED = {
    "grad twice": lambda f, at: grad(*penalty(f, at)),
    "backward": lambda f, at: penalty(f, at)[0].backward(),
    "hessian": functional.hessian,
    "hvp": lambda f, at: functional.hvp(f, at, at),
    "vhp": lambda f, at: functional.vhp(f, at, at),
    "func.grad twice": lambda f, at: torch.func.grad(lambda w: torch.func.grad(f)(w).square().sum())(at),
    "func.hessian": lambda f, at: torch.func.hessian(f)(at),
    "func.jvp": lambda f, at: torch.func.jvp(f, (at,), (at,)),
    "forward mode": forward_mode,
}


@pytest.mark.filterwarnings("ignore:.*torch.jit.script")
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("route", REFUSED)
def test_second_and_forward_derivatives_are_refused(route, objective):
    with pytest.raises(RuntimeError, match=r"eigenpairs have no|vmap"):
        REFUSED[route](lambda w: OBJECTIVES[objective](*our_pairs(COMPLETE, w.exp())), AT)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    "route",
    [lambda f, at: torch.func.grad(f)(at), lambda f, at: functional.jacobian(f, at, create_graph=True)],
)
def test_first_derivatives_by_other_routes(route, objective):
    found, expected = (
        route(lambda w, pairs=pairs: OBJECTIVES[objective](*pairs(COMPLETE, w.exp())), AT)
        for pairs in (our_pairs, dense_pairs)
    )
    torch.testing.assert_close(found, expected)


@pytest.mark.parametrize(
    "kind", [("strip", "joints", 5), ("grid", "gaussian", 20), ("mesh", "spread", 6), ("fan", "spread", 0.5)]
)
def test_gradients_on_uneven_weights(kind):
    X = weighted(*kind, 300)
    probe = torch.linspace(0, 1, X.num_nodes).double().sqrt()

    def gradient(pairs):
        logarithm = X.weight.log().requires_grad_()
        values, vectors = pairs(X, logarithm.exp())
        return grad(values.log().sum() + (probe @ vectors[:, 0]) ** 2, logarithm)[0]

    expected = gradient(dense_pairs)
    assert (gradient(our_pairs) - expected).norm() < 1e-3 * expected.norm()


def test_the_gradient_of_crowded_eigenvectors_converges(monkeypatch):
    monkeypatch.setattr(_gradient, "MAX_STEPS", 1000)
    X = weighted("fan", "spread", 6, 600)
    weight = X.weight.clone().requires_grad_()
    (found,) = grad(our_pairs(X, weight)[1][::3].sum(dim=0).square().sum(), weight)
    # Scaling all weights changes nothing.
    assert abs(found @ weight) < 1e-4 * (found * weight).norm()
