"""Everyday points and kernels. None of them may raise a warning."""

import numpy as np
import pytest
import scipy.sparse
from sklearn.datasets import load_wine, make_blobs, make_circles, make_moons
from sklearn.metrics import adjusted_rand_score as agreement
from sklearn.metrics.pairwise import cosine_similarity, rbf_kernel
from sklearn.preprocessing import scale

import torchsimplex as ts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CENTRES = np.array([[0, 0], [10, 0], [0, 10]])


def test_rounded_points_keep_their_blobs():
    x, truth = make_blobs(600, centers=CENTRES, cluster_std=0.6, random_state=0)
    assert agreement(truth, ts.SimplicialClustering(3).fit_predict(x.round())) > 0.95


def test_more_copies_than_neighbours_keep_their_blobs():
    x, truth = make_blobs(60, centers=CENTRES, random_state=0)
    X = ts.SimplicialComplex.from_points(x.repeat(12, axis=0), num_neighbors=10)
    assert agreement(truth.repeat(12), ts.cluster(X, 3).labels) > 0.95


@pytest.mark.parametrize(("large", "small"), [(200, 11), (500, 15)])
def test_a_small_cloud_far_away_is_a_cluster_of_its_own(large, small):
    x, truth = make_blobs([large, large, small], centers=100 * CENTRES, random_state=0)
    assert agreement(truth, ts.SimplicialClustering(3).fit_predict(x)) == 1


@pytest.mark.parametrize("gamma", [0.001, 0.003])
def test_a_wide_rbf_kernel_gives_the_blobs_without_a_warning(gamma):
    x, truth = make_blobs(300, centers=CENTRES, random_state=0)
    estimator = ts.SimplicialClustering(3, affinity="precomputed")
    labels = estimator.fit_predict(rbf_kernel(x, gamma=gamma))
    assert agreement(truth, labels) > 0.95


def test_cosine_similarities_give_the_blobs_without_a_warning():
    x, truth = make_blobs(300, centers=10 + 10 * np.eye(3), random_state=0)
    estimator = ts.SimplicialClustering(3, affinity="precomputed")
    labels = estimator.fit_predict(cosine_similarity(x))
    assert agreement(truth, labels) > 0.95


def test_three_separate_blobs_are_counted_as_three():
    x, truth = make_blobs(600, centers=CENTRES, random_state=0)
    estimator = ts.SimplicialClustering(n_clusters=None).fit(x)
    assert estimator.n_clusters_ == 3
    assert agreement(truth, estimator.labels_) > 0.95


def clouds(seed):
    rng = np.random.default_rng(seed)
    sizes = [*rng.integers(150, 400, rng.integers(1, 4)), *rng.integers(11, 25, rng.integers(1, 3))]
    centres = rng.uniform(30, 300) * np.arange(len(sizes))[:, None] * np.ones(rng.integers(2, 6))
    x, truth = make_blobs(sizes, centers=centres, random_state=seed)
    return scipy.sparse.csr_array(x) if seed % 2 else x, truth


@pytest.mark.parametrize("seed", range(6))
def test_clouds_of_any_size_are_found(seed):
    x, truth = clouds(seed)
    model = ts.SimplicialClustering(truth.max() + 1).fit(x)
    assert agreement(truth, model.labels_) == 1 and not model.conductance_.any()
    assert model.n_clusters_ == len(model.conductance_) == truth.max() + 1
    assert np.array_equal(model.membership_.argmax(axis=1), model.labels_)


def test_clouds_are_never_joined_and_seldom_split():
    surplus = []
    for x, truth in map(clouds, range(16)):
        model = ts.SimplicialClustering(None).fit(x)
        assert len(set(zip(model.labels_, truth, strict=True))) == model.n_clusters_
        assert np.array_equal(model.membership_.argmax(axis=1), model.labels_)
        surplus.append(model.n_clusters_ - truth.max() - 1)
    assert sum(surplus) <= 2  # In four and five dimensions, a chance peak of the density can last.


@pytest.mark.parametrize("seed", range(4))
def test_flat_kernels_of_unequal_blobs(seed):
    rng = np.random.default_rng(seed)
    x, truth = make_blobs(rng.integers(20, 90, 3), centers=10 * np.eye(3), random_state=seed)
    for affinity in (
        rbf_kernel(x, gamma=10 ** rng.uniform(-5, -1)),
        cosine_similarity(x + rng.uniform(5, 99)),
    ):
        assert (
            agreement(truth, ts.SimplicialClustering(3, affinity="precomputed").fit_predict(affinity)) > 0.95
        )


def test_a_far_cloud_leaves_nested_shapes_alone():
    circles, sides = make_circles(600, noise=0.04, factor=0.4, random_state=0)
    x = np.vstack([circles, 9 + circles[:12] / 9])
    assert agreement(np.r_[sides, [2] * 12], ts.SimplicialClustering(3).fit_predict(x)) == 1


def test_a_near_cloud_takes_no_cluster_from_two_that_touch():
    x, truth = make_blobs([400, 400], centers=[[0, 0], [6, 0]], random_state=0)
    speck = [-4, 0] + 1e-3 * x[:12]
    assert agreement(truth, ts.SimplicialClustering(2).fit_predict(np.vstack([x, speck]))[:800]) > 0.95


def test_more_clouds_than_clusters_are_grouped_by_distance():
    x, truth = make_blobs(300, centers=np.vstack([20 * CENTRES, 20 * CENTRES + 15]), random_state=0)
    assert agreement(truth % 3, ts.SimplicialClustering(3).fit_predict(x)) == 1


def test_counting_follows_the_valleys_of_the_density():
    blobs = make_blobs(600, centers=0.7 * CENTRES, random_state=0)[0]
    moons, wine = make_moons(500, noise=0.05, random_state=0)[0], scale(load_wine().data)
    for x, count in (
        (blobs, 3),
        (blobs.round(), 3),
        (moons, 2),
        (wine, 3),
        (CENTRES.repeat(30, axis=0) / 3, 3),
    ):
        model = ts.SimplicialClustering(None).fit(x)
        assert model.n_clusters_ == count and 0 <= model.clarity_ <= 1


def test_a_wide_blob_is_not_split_to_match_the_size_of_narrow_ones():
    x, truth = make_blobs([700, 200, 50], centers=0.7 * CENTRES, cluster_std=[2, 1, 0.5], random_state=0)
    assert agreement(truth, ts.SimplicialClustering(3).fit_predict(x)) > 0.85
