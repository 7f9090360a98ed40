import copy
import io
import pickle
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch_geometric.data import Data

import torchsimplex as ts
from torchsimplex._runtime import _torch

Complex = ts.SimplicialComplex
FACE = torch.tensor([[4, 2, 3], [0, 1, 2], [2, 1, 0]]).T
EDGES = Complex(FACE).edge_index
BUILDERS = {
    "face": lambda: Complex(FACE, [[4], [5]]),
    "weighted": lambda: Complex(FACE, weight=[1.0, 2, 3]),
    "simplices": lambda: Complex.from_simplices([["a", "b", "c", (1, 2)], list("abc")], count_repeats=True),
    "graph": lambda: Complex.from_graph(nx.complete_graph(np.arange(4)), [(0, 1, 2)]),
    "weighted graph": lambda: Complex.from_graph(EDGES, weight=np.arange(1.0, 7)),
    "points": lambda: Complex.from_points(np.arange(6.0)[:, None] ** 2, 3),
    "data": lambda: Complex.from_data(Data(face=FACE, num_nodes=5)),
    "empty": lambda: Complex.from_simplices([]),
}
every_complex = pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
WEIGHERS = [
    (3, lambda weight: Complex(FACE, weight=weight)),
    (2, lambda weight: Complex(FACE).with_weight(weight)),
    (3, lambda weight: Complex(FACE).with_weight(weight, face=FACE)),
    (6, lambda weight: Complex.from_graph(EDGES, weight=weight)),
]


def saved(value, **options):
    torch.save(value, file := io.BytesIO())
    file.seek(0)
    return torch.load(file, **options)


def content(X):
    tensors = (X.face, X.edge_index, X.degree(), X.adjacency(), X.laplacian(), X.boundary(1), X.boundary(2))
    return repr(X), list(X.node_ids), [tensor.to_dense().tolist() for tensor in tensors]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda model: saved(model, weights_only=False)])
@pytest.mark.parametrize(("size", "build"), WEIGHERS)
def test_a_copied_model_keeps_learning_its_own_weights(size, build, duplicate):
    model = torch.nn.Module()
    model.weight = torch.nn.Parameter(torch.ones(size))
    model.X = build(model.weight)
    other = duplicate(model)
    other.weight.data.mul_(2)
    assert torch.allclose(other.X.degree(), 2 * model.X.degree())
    other.X.degree().sum().backward()
    assert other.weight.grad.sum() == pytest.approx(12) and model.weight.grad is None
    assert content(copy.deepcopy(computed := build(model.weight.exp()))) == content(computed)


@every_complex
def test_default_load_and_map_location(build):
    X = build()
    assert content(saved(X)) == content(X)
    moved = saved(X, map_location="meta")
    assert moved.device.type == "meta" and moved.face.is_meta and moved.num_edges == X.num_edges
    assert content(saved(X.to("meta"), map_location="cpu")) == content(X)
    assert copy.deepcopy(X.to("meta")).device.type == "meta"


def test_default_load_of_results_and_transforms():
    X, transforms = Complex(FACE), ts.transforms
    for result in (ts.bisect(X), ts.cluster(X, 2)):
        assert torch.equal(saved(result).labels, result.labels) and repr(saved(result)) == repr(result)
        if torch.__version__ >= "2.13":  # Older ones read the indices of a sparse tensor, even on meta.
            assert saved(result, map_location="meta").labels.is_meta
    for transform in (transforms.FillTriangles(hollow=[(0, 1, 2)]), transforms.AddSimplicialEigenvectorPE(2)):
        assert repr(saved(transform)) == repr(transform)
    assert saved(ts.datasets.load("karate")).complex.num_triangles == 45


def test_default_load_where_torch_is_imported_afterwards(tmp_path):
    torch.save([X := Complex(FACE), ts.cluster(X, 2)], tmp_path / "saved.pt")
    code = "import sys, torchsimplex; import torch; print(*torch.load(sys.argv[1]))"
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "saved.pt"], text=True)
    assert printed.startswith(f"{X} Clustering(k=2")


def test_a_released_complex_follows_map_location_and_opens_without_its_device():
    folder = Path(__file__).parents[1] / "release/format_1"
    for name in ("weighted.pt", "graph.pt"):
        assert torch.load(folder / name, "meta", weights_only=False).device.type == "meta"
    state = {"format": 1, "kind": "graph", "num_nodes": 5, "edges": EDGES.numpy(), "device": "cuda:99"}
    X = Complex.__new__(Complex)
    with pytest.warns(UserWarning, match="saved on cuda:99"):
        X.__setstate__(state | dict.fromkeys(["hollow", "weight", "node_ids"]))
    assert content(X) == content(Complex(FACE))


def test_a_damaged_state_is_refused():
    state = BUILDERS["simplices"]().__getstate__()
    for damage in ({"num_nodes": 2}, {"indptr": np.array([0, 99])}):
        with pytest.raises(ValueError, match=r"out of range|damaged"):
            Complex.__new__(Complex).__setstate__(state | damage)


@every_complex
def test_editing_what_was_returned_leaves_the_complex_alone(build):
    before = content(X := build())
    for tensor in (X.face, X.edge_index, X.degree(), X.adjacency().values(), X.adjacency().indices()):
        tensor.numpy()[...] = 0
    for edit in (lambda ids: ids.clear(), lambda ids: ids.append("new"), lambda ids: ids.reverse()):
        edit(X.node_ids)
        assert content(X) == content(X.to("cpu")) == content(copy.deepcopy(X)) == before
    assert X.node_ids is X.node_ids and type(pickle.loads(pickle.dumps(X.node_ids))) is list


@every_complex
def test_another_default_device(build):
    with torch.device("meta"):  # Stands in for torch.set_default_device("cuda").
        X = copy.deepcopy(build()).to("cpu")
        tensors = X.face, X.edge_index, X.degree(), X.laplacian(), X.boundary(2)
    assert all(tensor.is_cpu for tensor in tensors) and content(X) == content(build())


@every_complex
def test_a_device_without_float64(build, monkeypatch):
    monkeypatch.setattr(_torch, "_WITHOUT_FLOAT64", {"meta"})  # Stands in for Apple's MPS.
    X = build().to("meta")
    with RefuseFloat64OnMeta():
        assert all(tensor.dtype == torch.float32 for tensor in (X.degree(), X.weight) if tensor is not None)


class RefuseFloat64OnMeta(TorchDispatchMode):
    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        assert not (isinstance(result, torch.Tensor) and result.is_meta and result.dtype == torch.float64)
        return result
