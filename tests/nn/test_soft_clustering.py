import copy
import gc
import weakref

import numpy as np
import pytest
import torch
from sklearn.metrics import normalized_mutual_info_score as nmi
from torch.optim.swa_utils import AveragedModel
from torch.utils._python_dispatch import TorchDispatchMode
from torch_geometric.data import Data

import torchsimplex as ts
from tests.clustering.test_features import TRUTH, K, N, gaussian, planted, words
from tests.reference import planted_face

either_table = pytest.mark.parametrize(
    "table", [lambda seed=0: gaussian(0.6), lambda seed=0: words(0.08, seed)], ids=["normal", "words"]
)


def train(module, loss, steps=20):
    optimizer = torch.optim.Adam(module.parameters(), 1e-3)
    for _ in range(steps):
        optimizer.zero_grad()
        loss().backward()
        optimizer.step()


@either_table
def test_starts_from_the_exact_result_and_trains_on(table):
    X, x = planted(0.4, 3 * N), torch.tensor(table()).float()
    model = ts.nn.SoftClustering(x.shape[1], K).initialize(x, X)
    s, first = model(x, X)
    assert (s.argmax(dim=1) == ts.cluster(X, K, features=x).labels).float().mean() > 0.97
    torch.testing.assert_close(model(x.to_sparse(), X), (s, first))
    train(model, lambda: model(x, X)[1])
    trained, last = model(x, X)
    assert last < first and nmi(TRUTH, trained.argmax(dim=1)) > nmi(TRUTH, s.argmax(dim=1)) - 0.05


@either_table
def test_a_stored_model_assigns_the_nodes_of_another_complex(table):
    x = torch.tensor(table()).float()
    model, other = (
        ts.nn.SoftClustering(x.shape[1], K).initialize(x, planted()),
        ts.nn.SoftClustering(x.shape[1], K),
    )
    other.load_state_dict(model.state_dict())
    grown = ts.SimplicialComplex(planted_face(2 * N, 10 * N, K, seed=1), num_nodes=2 * N)
    s, _ = other(torch.cat([x, torch.tensor(table(1)).float()]), grown)
    assert (s.argmax(dim=1) == model(x, planted())[0].argmax(dim=1).repeat(2)).float().mean() > 0.97


def test_known_nodes_name_the_outputs():
    X, x, classes = planted(), gaussian(1), (TRUTH + 2) % K
    model = ts.nn.SoftClustering(16, K).initialize(x, X, known=np.where(np.arange(N) < 12, classes, -1))
    assert (model(x, X)[0].argmax(dim=1).numpy() == classes).mean() > 0.98


@pytest.mark.parametrize("density", [1.0, 0.3])
def test_gradients_match_finite_differences(density):
    X, generator = (
        ts.SimplicialComplex(planted_face(12, 20, 2), num_nodes=13),
        torch.Generator().manual_seed(0),
    )
    x = torch.rand(13, 4, generator=generator).double() + 0.1
    x = (x * (torch.rand(13, 4, generator=generator) < density)).fill_diagonal_(1, wrap=True)
    x[4::5, 0] = 1
    weight = (torch.rand(X.num_triangles, generator=generator).double() + 0.5).requires_grad_()
    model = ts.nn.SoftClustering(4, 2).double().initialize(x, X)
    model.assign.weight.data /= model.assign.weight.norm()
    assert torch.autograd.gradcheck(
        lambda x, w: model(x, X.with_weight(w)), (x.requires_grad_(), weight), eps=1e-5, atol=1e-4
    )
    model(x, X.with_weight(weight))[1].backward()
    assert all(each.grad.abs().sum() > 0 for each in (x, weight, *model.parameters()))


def test_trains_on_top_of_an_encoder_and_from_a_random_start():
    X, x = planted(), torch.tensor(gaussian(1)).float()
    with torch.random.fork_rng():
        torch.manual_seed(0)
        encoder, head = (
            torch.nn.Sequential(torch.nn.Linear(16, 24), torch.nn.ReLU()),
            ts.nn.SoftClustering(24, K),
        )
    for model in (copy.deepcopy(head), head.initialize(encoder(x), X)):
        first, before = model(encoder(x), X)[1], encoder[0].weight.clone()
        train(torch.nn.ModuleList([encoder, model]), lambda model=model: model(encoder(x), X)[1], 5)
        assert model(encoder(x), X)[1] < first and not torch.equal(before, encoder[0].weight)


def test_bad_input_and_useless_features_are_named():
    model = ts.nn.SoftClustering(16, K)
    with pytest.raises(ValueError, match="in_channels=16"):
        model(gaussian(1, 3), planted())
    with pytest.raises(ValueError, match="same for all nodes"):
        model.initialize(np.ones((N, 16)), planted())
    with pytest.warns(UserWarning, match="says too little"):
        ts.nn.SoftClustering(1, K).initialize(gaussian(0, 1), planted())


def test_initializes_under_autocast_and_scores_an_empty_complex():
    X, x = planted(), torch.tensor(gaussian(1)).float()
    with torch.autocast("cpu"):
        model = ts.nn.SoftClustering(16, K).initialize(x, X)
    torch.testing.assert_close(model(x, X), ts.nn.SoftClustering(16, K).initialize(x, X)(x, X))
    assert model(x[:0], ts.SimplicialComplex(X.face[:, :0]))[1].isfinite()


@pytest.mark.parametrize("x", [gaussian(1) + 1e9, gaussian(1) * 1e-60], ids=["offset", "scale"])
def test_features_beyond_the_modules_precision_are_refused(x):
    X = planted()
    with pytest.raises(ValueError, match="double"):
        ts.nn.SoftClustering(16, K).initialize(x, X)
    s, _ = ts.nn.SoftClustering(16, K).double().initialize(x, X)(x, X)
    assert nmi(TRUTH, s.argmax(dim=1)) > 0.98


def strip(size, width=4):
    nodes, generator = torch.arange(size), torch.Generator().manual_seed(1)
    X = ts.SimplicialComplex(torch.stack([nodes[:-2], nodes[1:-1], nodes[2:]]))
    return torch.randn(size, width, generator=generator) + 3 * (nodes >= size // 2)[:, None], X


def test_float16_sums_over_many_nodes():
    (x, X), model = strip(150_000), ts.nn.SoftClustering(4, 2)
    expected = model(x, X)[1].item()
    s, loss = model.half()(x.half(), X)
    loss.backward()
    assert loss.item() == pytest.approx(expected, abs=0.05) and s.dtype == torch.float16
    assert all(each.grad.isfinite().all() for each in model.parameters())


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
@pytest.mark.parametrize("is_exact", [False, True])
def test_half_precision_takes_tight_clusters(dtype, is_exact):
    x, X = strip(5000)
    x = (torch.arange(5000) >= 2500).float()[:, None].repeat(1, 4) if is_exact else x
    model = ts.nn.SoftClustering(4, 2).initialize(x, X)
    expected = model(x, X)[1].item()
    tolerance = 1 if is_exact else 0.1  # Of clusters that are single points, the spread is rounding noise.
    assert model.to(dtype)(x.to(dtype), X)[1].item() == pytest.approx(expected, abs=tolerance)


class Operations(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.seen = []

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        self.seen.append((function, getattr(result, "shape", None)))
        return result


def test_a_later_step_keeps_the_walk_and_seldom_waits_for_the_device():
    (x, X), model = strip(40), ts.nn.SoftClustering(4, 2)
    model(x, X)[1].backward()
    with Operations() as step:
        model(x, X)[1].backward()
    assert not [
        function for function, shape in step.seen if shape == (2 * X.num_edges,) and not function.is_view
    ]
    waits = (torch.ops.aten._local_scalar_dense.default, torch.ops.aten.nonzero.default)
    assert 1 + sum(function in waits for function, _ in step.seen) <= 3  # The module's own is a tolist().


def test_the_kept_walk_follows_the_weights_and_does_not_keep_the_complex():
    (x, X), model = strip(40), ts.nn.SoftClustering(4, 2)
    weight = torch.ones(X.num_triangles)
    weighted = X.with_weight(weight)
    with torch.inference_mode():
        model(x, weighted)
    model(x, weighted)[1].backward()
    weight[::2] = 9
    torch.testing.assert_close(model(x, weighted), model(x, X.with_weight(weight.clone())))
    alive = weakref.ref(weighted)
    del model, weighted
    gc.collect()
    assert alive() is None


def test_can_be_averaged_with_its_buffers():
    x, X = strip(40)
    model = ts.nn.SoftClustering(4, 2).initialize(x, X)
    averaged = AveragedModel(model, use_buffers=True)
    averaged.update_parameters(model)
    averaged.update_parameters(model)
    torch.testing.assert_close(averaged(x, X), model(x, X))


@pytest.mark.filterwarnings("ignore:Sparse")
def test_a_number_amid_dummies_starts_exact_in_either_layout():
    X, rng = planted(0.7, 2 * N), np.random.default_rng(0)
    x = torch.tensor(np.c_[6 * TRUTH + rng.normal(size=N), np.eye(80)[rng.integers(80, size=N)]]).float()
    model = ts.nn.SoftClustering(81, K).initialize(x, X)
    torch.testing.assert_close(model(x.to_sparse(), X), model(x, X), atol=1e-3, rtol=1e-3)
    assert (model(x, X)[0].argmax(dim=1) == ts.cluster(X, K, features=x).labels).float().mean() > 0.9


def test_takes_a_pyg_graph():
    x, X = strip(40)
    data = Data(face=X.face, num_nodes=40)
    model = ts.nn.SoftClustering(4, 2).initialize(x, data)
    torch.testing.assert_close(model(x, data), model(x, X))
