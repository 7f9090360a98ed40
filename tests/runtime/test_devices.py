import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

import torchsimplex as ts
from tests.reference import planted_face, strip
from torchsimplex._runtime import _torch, dtype_on, to_device


def gradient(face, weight):
    values, vectors = ts.spectral_embedding(ts.SimplicialComplex(face, weight=weight), 2)
    return torch.autograd.grad(values.sum() + vectors[1].sum(), weight)[0]


CALLS = {
    "bisect": lambda face, _: ts.bisect(ts.SimplicialComplex(face), refine=True).profile,
    "cluster": lambda face, _: ts.cluster(ts.SimplicialComplex(face), 3).labels,
    "spectral": lambda face, _: ts.cluster(ts.SimplicialComplex(face), 3, "spectral").labels,
    "laplacian": lambda face, _: ts.SimplicialComplex(face).laplacian().values(),
    "gradient": gradient,
}


@pytest.mark.parametrize("face", [strip(20), strip(400), planted_face(300, 900, 3)])
@pytest.mark.parametrize("name", CALLS)
def test_the_default_device_changes_nothing(name, face):
    weight = torch.linspace(1, 2, face.shape[1]).requires_grad_()
    with torch.device("meta"):  # Stands in for torch.set_default_device("cuda").
        found = CALLS[name](face, weight)
        assert torch.empty(0).is_meta
    assert torch.equal(found, CALLS[name](face, weight))


class RefuseFloat64OnMeta(TorchDispatchMode):
    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        assert not (result.is_meta and result.dtype == torch.float64)
        return result


def test_float64_never_reaches_a_device_without_it(monkeypatch):
    assert dtype_on("mps:0", torch.float64) == torch.float32
    monkeypatch.setattr(_torch, "_WITHOUT_FLOAT64", {"meta"})
    values = torch.ones(3, dtype=torch.float64)
    with RefuseFloat64OnMeta():
        assert to_device(values, "meta").dtype == torch.float32
        assert to_device(values.float(), "meta", torch.float64).dtype == torch.float32
        assert to_device(values.long(), "meta").dtype == torch.int64
        assert to_device(values, "meta", torch.float16).is_meta
    assert to_device(values, "cpu") is values
