"""Imports, compilation and stored formats."""

import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest

import torchsimplex as ts
from torchsimplex._jit import Kernel


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_help_does_not_import_torch():
    code = "from torchsimplex.cli import main\ntry: main(['cluster', '--help'])\nexcept SystemExit: pass"
    assert not {"torch", "numpy"} & modules_after(code)


def test_a_small_input_loads_nothing_heavy():
    code = "import torchsimplex as ts\nX = ts.SimplicialComplex([[0, 2], [1, 3], [2, 4]])\n"
    code += "ts.bisect(X), ts.cluster(X, 2)"
    assert not {"numba", "torch_geometric", "sklearn", "matplotlib"} & modules_after(code)


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    def total(values):
        return values.sum()

    def refuse(_):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(cache=True)(total)
    kernel = Kernel(total)
    assert kernel(np.arange(5), work=1e9) == 10 and kernel._dispatcher.signatures


@pytest.mark.parametrize(
    "fields",
    [
        {"kind": "triangles", "face": np.array([[0], [1], [2]], np.int32), "edges": np.array([[2], [3]])},
        {
            "kind": "simplices",
            "indptr": np.array([0, 3, 5]),
            "members": np.array([0, 1, 2, 2, 3]),
            "count_repeats": False,
        },
        {"kind": "graph", "edges": np.array([[0, 0, 1, 2], [1, 2, 2, 3]]), "hollow": None},
    ],
)
def test_pickle_format_1_opens(fields):
    X = object.__new__(pickle.loads(b"ctorchsimplex.complex._complex\nSimplicialComplex\n."))
    X.__setstate__(
        {"format": 1, "num_nodes": 4, "node_ids": list("abcd"), "device": "cpu", "weight": None, **fields}
    )
    assert (X.node_ids, X.num_edges, X.face.T.tolist()) == (list("abcd"), 4, [[0, 1, 2]])


def test_pickled_classes_keep_their_paths():
    for name, module in (
        ("Bisection", "_results"),
        ("Clustering", "_results"),
        ("SimplicialClustering", "_estimator"),
    ):
        assert pickle.loads(f"ctorchsimplex.clustering.{module}\n{name}\n.".encode()) is getattr(ts, name)
