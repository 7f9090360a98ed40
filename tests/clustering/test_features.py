import io
import pickle
import tracemalloc

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
import torch
from sklearn.datasets import make_blobs
from sklearn.metrics import normalized_mutual_info_score as nmi

import torchsimplex as ts
from tests.reference import planted_face, same_partition

N, K = 600, 4
TRUTH = np.arange(N) % K
quietly = pytest.mark.filterwarnings("error::UserWarning")


def planted(noise=0.1, triangles=5 * N, num_nodes=N, seed=0):
    return ts.SimplicialComplex(planted_face(N, triangles, K, noise, seed), num_nodes=num_nodes)


def gaussian(strength, width=16, classes=TRUTH, seed=0):
    rng = np.random.default_rng(seed)
    return strength * rng.normal(size=(K, width))[classes] + rng.normal(size=(len(classes), width))


def words(on_topic, seed=0):
    rates = np.full((N, 400), 0.03) + on_topic * (np.arange(400) % K == TRUTH[:, None])
    return np.random.default_rng(seed).poisson(rates).astype(float)


def assert_agrees(result):
    membership, labels = result.membership, result.labels
    assert membership.shape == (len(labels), getattr(result, "k", 2)) and membership.min() >= 0
    assert torch.equal(membership.argmax(dim=1)[labels >= 0], labels[labels >= 0])
    torch.testing.assert_close(membership.sum(dim=1), (labels >= 0).float())


@pytest.mark.parametrize("k", [K, None])
@pytest.mark.parametrize(
    "noise",
    [gaussian(0), gaussian(0, 1), gaussian(0, 500), words(0), gaussian(0) > 0, np.exp(3 * gaussian(0, 3))],
    ids=["normal", "one column", "wide", "words", "bits", "skewed"],
)
@quietly
def test_useless_features_do_not_spoil_a_clear_complex(noise, k):
    assert nmi(TRUTH, ts.cluster(planted(), k, features=noise).labels) > 0.98


@pytest.mark.parametrize("k", [K, None])
@pytest.mark.parametrize("clear", [gaussian(1.5), words(0.2)], ids=["normal", "words"])
@pytest.mark.parametrize(
    "useless",
    [
        planted(1.0),
        planted(1.0, N),
        planted(1.0, 1),
        planted(1.0, 0),
        ts.SimplicialComplex.from_graph(nx.gnm_random_graph(N, 2 * N, seed=0)),
        ts.SimplicialComplex.from_simplices(np.random.default_rng(0).random((200, N)).argsort()[:, :8], N),
    ],
    ids=["dense", "sparse", "one triangle", "empty", "edges", "large simplices"],
)
@quietly
def test_a_useless_complex_does_not_spoil_clear_features(useless, clear, k):
    assert nmi(TRUTH, ts.cluster(useless, k, features=clear).labels) > 0.97


@pytest.mark.filterwarnings("ignore:the")
@pytest.mark.parametrize("x", [gaussian(0.4), words(0.04)], ids=["normal", "words"])
def test_two_faint_sources_beat_each_alone(x):
    X = planted(0.6, 3 * N)
    apart = [ts.cluster(X, K), ts.cluster(planted(1.0, 0), K, features=x)]
    assert nmi(TRUTH, ts.cluster(X, K, features=x).labels) > 0.1 + max(nmi(TRUTH, r.labels) for r in apart)


def test_faint_features_leave_a_clear_complex_clear():
    assert nmi(TRUTH, ts.cluster(planted(), K, features=gaussian(0.15)).labels) > 0.98


@quietly
def test_a_tiny_input_whose_sources_agree_gets_no_warning():
    X = ts.SimplicialComplex.from_simplices([[0, 1, 2], [2, 3], [3, 4, 5]])
    assert ts.cluster(X, 2, features=[0, 0.1, 0.2, 2, 2.1, 2.2]).labels.tolist() == [0, 0, 0, 1, 1, 1]


def test_features_in_the_wrong_order_are_warned_of():
    with pytest.warns(UserWarning, match="unrelated"):
        labels = ts.cluster(planted(), K, features=gaussian(1, classes=np.sort(TRUTH))).labels
    assert nmi(TRUTH, labels) > 0.98


@pytest.mark.parametrize(("sizes", "k"), [([2000, 100, 60, 40], 4), ([30] * 12, 12), ([30] * 12, None)])
def test_uneven_and_many_classes(sizes, k):
    x, classes = make_blobs(sizes, 12, random_state=0)
    X = ts.SimplicialComplex(np.empty((3, 0), int), num_nodes=len(x))
    assert nmi(classes, ts.cluster(X, k, features=x).labels) > 0.99


@pytest.mark.parametrize("classes", [TRUTH, (np.arange(N) % 20 == 0) * 1], ids=["even", "one small"])
def test_standardizing_does_not_hide_a_column_with_gaps(classes):
    x = np.column_stack([10 * classes, 0 * classes]) + gaussian(0, 2)
    assert nmi(classes, ts.cluster(planted(1.0), int(classes.max()) + 1, features=x).labels) > 0.97


@pytest.mark.parametrize("kind", ["lognormal", "uniform"])
def test_a_large_column_of_noise_does_not_drown_the_others(kind):
    x = np.hstack([gaussian(0.7), 40 * getattr(np.random.default_rng(1), kind)(size=(N, 1))])
    assert nmi(TRUTH, ts.cluster(planted(0.8, 2 * N), K, features=x).labels) > 0.6


def test_classes_along_one_column_stay_apart():
    assert same_partition(
        TRUTH, ts.cluster(planted(1.0), K, features=20 * TRUTH + gaussian(0, 1)[:, 0]).labels
    )


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize("x", [gaussian(0.5), words(0.05)], ids=["normal", "words"])
def test_layout_units_and_constant_columns_change_nothing(x):
    X, tensor = planted(0.5, 3 * N), torch.tensor(x)
    expected = ts.cluster(X, K, features=x).labels
    layouts = [sp.csr_array(x), sp.coo_matrix(x), tensor.to_sparse(), tensor.to_sparse_csc(), x.tolist()]
    layouts += [tensor.to_sparse(1), sp.csr_array(x.astype(np.longdouble))]
    for same in (*layouts, tensor.clone().requires_grad_(), np.asfortranarray(x)):
        assert torch.equal(ts.cluster(X, K, features=same).labels, expected)
    constants = np.full((N, 2), [0, 7])
    for alike in (x * np.logspace(-60, 60, x.shape[1]), np.hstack([constants, x]), tensor.half()):
        assert nmi(expected, ts.cluster(X, K, features=alike).labels) > 0.97


def test_an_outlier_and_a_large_offset_do_not_hide_a_column():
    x = gaussian(1.5) + 1e12
    x[0] = 1e20
    assert nmi(TRUTH[1:], ts.cluster(planted(1.0), K, features=x).labels[1:]) > 0.97


def test_every_node_with_features_gets_a_cluster():
    classes = np.arange(N + 41) % K
    x = gaussian(1.5, classes=classes) + 5
    x[:60] = x[-1] = 0
    result = ts.cluster(planted(num_nodes=N + 41), K, features=x)
    assert same_partition(classes[:-1], result.labels[:-1]) and result.labels[-1] == -1
    assert_agrees(result)


def test_nodes_of_which_nothing_is_known_do_not_disturb_the_fit():
    x = gaussian(0.8, classes=np.arange(2 * N) % K) + 5
    x[:200] = x[N:] = 0
    padded = ts.cluster(planted(0.6, 2 * N, 2 * N), K, features=x).labels
    plain = ts.cluster(planted(0.6, 2 * N), K, features=x[:N]).labels
    assert nmi(TRUTH, padded[:N]) > nmi(TRUTH, plain) - 0.03 and (padded[N:] == -1).all()


def test_a_few_wild_rows_do_not_take_the_axes():
    x = gaussian(0.6)
    x[:5] *= 1e30
    assert nmi(TRUTH[5:], ts.cluster(planted(0.7), K, features=x).labels[5:]) > 0.7


def test_in_few_columns_a_row_of_zeros_is_a_value():
    assert same_partition(TRUTH, ts.cluster(planted(1.0, 0), K, features=np.eye(K)[TRUTH, 1:]).labels)


def test_features_that_do_not_vary_leave_it_to_the_structure():
    for x in (np.ones((N, 3)), sp.csr_array((N, 20))):
        with pytest.warns(UserWarning, match="do not vary"):
            assert torch.equal(ts.cluster(planted(), K, features=x).labels, ts.cluster(planted(), K).labels)


def test_sparse_features_stay_sparse():
    x = sp.hstack([sp.csr_array(words(0.2)), sp.csr_array((N, 40_000))])
    tracemalloc.start()
    with torch.profiler.profile(profile_memory=True) as profile:
        assert nmi(TRUTH, ts.cluster(planted(1.0), K, features=x).labels) > 0.97
    largest = max(
        tracemalloc.get_traced_memory()[1], *(event.self_cpu_memory_usage for event in profile.events())
    )
    tracemalloc.stop()
    assert largest < 4 * N * x.shape[1]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(30))
def test_tiny_inputs_give_exactly_k_clusters(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 14))
    X = ts.SimplicialComplex(
        rng.random((size + 1, rng.integers(6))).argsort(axis=0)[:3] % size, num_nodes=size
    )
    x = rng.integers(3, size=(size, rng.choice([1, 3, 20]))) * (rng.random((size, 1)) < 0.8)
    x[0], x[1], k = 1, 2, int(rng.integers(1, size + 1))
    known = np.where(np.arange(size) == 0, k - 1, -1) if seed % 2 else None
    for asked in (k, None):
        result = ts.cluster(X, asked, features=x, known=known)
        assert set(result.labels.tolist()) - {-1} == set(range(asked or result.k))
        assert (result.labels[x.any(axis=1)] >= 0).all() and (known is None or result.labels[0] == k - 1)
        assert_agrees(result)


def test_autocast_changes_nothing():
    X, x = planted(0.5), gaussian(0.5)
    with torch.autocast("cpu"):
        result = ts.cluster(X, K, features=x)
    assert torch.equal(result.membership, ts.cluster(X, K, features=x).membership)


def test_the_seed_decides_and_global_state_is_left_alone():
    X, x, state = planted(0.5), words(0.03), torch.get_rng_state()
    first, second = (ts.cluster(X, K, seed=5, features=x) for _ in range(2))
    assert torch.equal(first.membership, second.membership) and torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize("x", [None, gaussian(1), gaussian(0)], ids=["no features", "features", "noise"])
@pytest.mark.parametrize("given", [[0, 1, 2, 3], [3, 1]])
@pytest.mark.parametrize("k", [K, None])
def test_known_nodes_keep_their_class_and_name_the_clusters(x, given, k):
    classes = (TRUTH + 1) % K
    known = np.where(np.isin(classes, given) & (np.arange(N) < 60), classes, -1)
    known[100] = wrong = next(each for each in given if each != classes[100])
    result = ts.cluster(planted(), k, features=x, known=torch.tensor(known))
    labels = result.labels.numpy()
    assert labels[100] == wrong and (labels == known)[known >= 0].all() and result.k == K
    assert (labels == classes)[np.isin(classes, given)].mean() > 0.98 and nmi(classes, labels) > 0.95
    assert_agrees(result)


@pytest.mark.parametrize("x", [None, gaussian(1)], ids=["no features", "features"])
def test_known_classes_need_not_be_the_natural_clusters(x):
    for classes in (TRUTH // 2, TRUTH % 2, np.isin(TRUTH, [0, 3]).astype(int)):
        labels = ts.cluster(planted(), 2, features=x, known=np.where(np.arange(N) < 80, classes, -1)).labels
        assert (labels.numpy() == classes).mean() > 0.95


def test_a_few_known_nodes_are_not_outvoted():
    classes, scores = TRUTH % 2, []
    known = np.where(np.arange(N) < 12, classes, -1)
    for seed in range(12):
        result = ts.cluster(planted(0.6, 3 * N, seed=seed), 2, features=gaussian(0.4, seed=seed), known=known)
        scores.append((result.labels.numpy() == classes).mean())
    assert np.mean(scores) > 0.755


def test_known_as_a_column_or_a_masked_array():
    X, known = planted(0.5), np.where(np.arange(N) < 20, TRUTH, -1)
    expected = ts.cluster(X, K, known=known).labels
    for same in (torch.tensor(known).bfloat16()[:, None], np.ma.masked_where(known < 0, known.clip(0))):
        assert torch.equal(ts.cluster(X, K, known=same).labels, expected)


def test_one_misplaced_known_node_does_not_discard_good_clusters():
    X = planted(0.6, 3 * N)
    labels = ts.cluster(X, K).labels.numpy()
    known, usual = (
        np.full(N, -1),
        np.array([np.bincount(labels[each == TRUTH]).argmax() for each in range(K)]),
    )
    is_typical = labels == usual[TRUTH]
    nodes = [np.flatnonzero((each == TRUTH) & (is_typical == (each > 0)))[0] for each in range(K)]
    known[nodes] = TRUTH[nodes]
    assert (ts.cluster(X, K, known=known).labels.numpy() == TRUTH).mean() > 0.8


def test_known_nodes_reach_parts_that_structure_alone_leaves_out():
    X = ts.SimplicialComplex(planted().face, torch.tensor([[N, N + 1], [N + 1, N + 2]]).T, N + 4)
    labels = ts.cluster(X, K, known=np.where(np.arange(N + 4) == N, 2, -1)).labels
    assert labels[N:].tolist() == [2, 2, 2, -1] and nmi(TRUTH, labels[:N]) > 0.98


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"features": gaussian(1)[1:]}, ValueError, r"shape \[600, F\]"),
        ({"features": gaussian(1).T}, ValueError, "transpose"),
        ({"features": np.where(np.arange(N) == 7, -np.inf, 1.0)}, ValueError, r"features\[7, 0\] is -inf"),
        ({"features": [[1, 2], [3]] * (N // 2)}, TypeError, "table of numbers"),
        ({"features": np.array([{}] * N)}, TypeError, "several values in a cell"),
        ({"features": sp.coo_array(([np.inf], ([5], [2])), (N, 9))}, ValueError, r"features\[5, 2\] is inf"),
        ({"features": np.zeros(N, "datetime64[D]")}, TypeError, "table of numbers"),
        ({"features": gaussian(1), "method": "spectral"}, ValueError, "method='auto'"),
        ({"known": np.where(np.arange(N) == 7, np.nan, TRUTH)}, ValueError, r"known\[7\] is NaN"),
        ({"known": TRUTH[1:]}, ValueError, r"shape \[600\]"),
        ({"known": TRUTH + 1}, ValueError, "below k"),
        ({"known": TRUTH - 2}, ValueError, "-1 where"),
        ({"known": TRUTH / 2}, TypeError, "whole numbers"),
        ({"known": TRUTH % 2}, ValueError, "can fill only 2"),
    ],
)
def test_bad_input_names_its_cause(arguments, error, message):
    with pytest.raises(error, match=message):
        ts.cluster(planted(), K, **arguments)


@pytest.mark.parametrize(
    "method",
    [
        ts.bisect,
        lambda X: ts.cluster(X, K),
        lambda X: ts.cluster(X, K, "spectral"),
        lambda X: ts.cluster(X, K, label_all=True),
        lambda X: ts.cluster(X, K, known=np.where(np.arange(N + 2) == 0, 1, -1)),
        lambda X: ts.cluster(X, K, features=gaussian(0.3, classes=np.arange(N + 2) % K)),
    ],
)
def test_membership_is_soft_agrees_with_the_labels_and_is_stored(method):
    X = ts.SimplicialComplex(planted(0.3).face, torch.tensor([[0], [N]]), N + 2)
    result, file = method(X), io.BytesIO()
    torch.save(result, file)
    for copy in (
        pickle.loads(pickle.dumps(result)),
        torch.load(io.BytesIO(file.getvalue())),
        result.to("cpu"),
    ):
        assert torch.equal(copy.membership, result.membership)
    assert_agrees(result)
    assert 0.3 < result.membership[:N].amax(dim=1).min() < 0.999


def test_membership_without_features_is_the_share_of_a_nodes_triangles():
    X = planted()
    result, A = ts.cluster(X, K), X.adjacency().to_dense()
    expected = A @ torch.nn.functional.one_hot(result.labels).double() / A.sum(dim=1, keepdim=True)
    torch.testing.assert_close(result.membership, expected.float(), atol=1e-3, rtol=0)


def test_citation_graphs_reach_the_published_level(data_root):
    for name, published in {"Cora": 0.59, "CiteSeer": 0.44, "coauthorship-cora": 0.47}.items():
        data = ts.datasets.load(name, max_simplex_size=25)
        k = int(data.labels.max()) + 1
        scores = [
            nmi(data.labels, ts.cluster(data.complex, k, seed=s, features=data.features).labels)
            for s in range(3)
        ]
        assert np.mean(scores) > published - 0.01
