"""The tables that people have: numbers, counts, yes/no and categories, with gaps and identifiers."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import torch
from sklearn.metrics import adjusted_rand_score as agreement

import torchsimplex as ts
from tests.clustering.test_features import quietly


def planted(k, size, inside, across, seed=0):
    truth = np.arange(k * size) // size
    chance = np.where(truth[:, None] == truth, inside, across)
    edges = np.stack(np.triu(np.random.default_rng(seed).random(chance.shape) < chance, 1).nonzero())
    return ts.SimplicialComplex.from_graph(torch.tensor(edges), num_nodes=len(truth)), truth


def weak():
    return *planted(3, 100, 0.05, 0.02), np.random.default_rng(100)


@pytest.mark.parametrize(("inside", "across"), [(0.1, 0.01), (0.2, 0.02)])
def test_a_noisy_category_does_not_overrule_a_clear_graph(inside, across):
    (X, truth), rng = planted(4, 100, inside, across), np.random.default_rng(100)
    category = np.where(rng.random(400) < 0.55, truth, rng.integers(4, size=400))
    alone = agreement(truth, ts.cluster(X, 4).labels)
    assert agreement(truth, ts.cluster(X, 4, features=np.eye(4)[category]).labels) > alone - 0.1


@pytest.mark.parametrize("flipped", [0.0, 0.1])
def test_one_yes_or_no_column_leaves_four_clear_classes(flipped):
    X, truth = planted(4, 100, 0.1, 0.01)
    answer = (truth < 2) ^ (np.random.default_rng(100).random(400) < flipped)
    labels = ts.cluster(X, 4, features=answer[:, None].astype(float)).labels
    assert min(labels.bincount().tolist()) > 50 and agreement(truth, labels) > 0.85


@pytest.mark.parametrize("levels", [5, 10, 90])
def test_dummy_columns_do_not_erase_a_numeric_column(levels):
    X, truth, rng = weak()
    x = np.c_[6 * truth + rng.normal(size=300), np.eye(levels)[rng.integers(levels, size=300)]]
    for layout in (np.asarray, sp.csr_array):
        assert agreement(truth, ts.cluster(X, 3, features=layout(x)).labels) > 0.85


def test_a_numeric_column_amid_dummies_may_hold_a_few_zeros():
    X, truth, rng = weak()
    x = np.c_[6 * truth + rng.normal(size=300), np.eye(90)[rng.integers(90, size=300)]]
    x[:3, 0] = 0
    assert agreement(truth, ts.cluster(X, 3, features=x).labels) > 0.85


def test_the_unit_of_an_unrelated_column_does_not_matter():
    X, truth, rng = weak()
    x = np.c_[6 * truth + rng.normal(size=300), rng.normal(size=300)]
    labels = ts.cluster(X, 3, features=x).labels
    assert agreement(truth, labels) > 0.85
    assert torch.equal(labels, ts.cluster(X, 3, features=x * [1, 10_000]).labels)


def column(kind, classes, noise, rng):
    """A column that shows ``classes``, but for a share ``noise`` of its cells."""
    size, k = len(classes), classes.max() + 1
    shown = np.where(rng.random(size) < noise, rng.integers(k, size=size), classes)
    unit = 10.0 ** rng.integers(-4, 5)
    return {
        "number": lambda: unit * (6 * classes + rng.normal(size=size) / max(1 - noise, 0.02) ** 2),
        "count": lambda: rng.poisson(rng.lognormal(2 * shown, 0.3)),
        "yes/no": lambda: shown % 2 == 0,
        "category": lambda: np.array(list("abcdef"))[shown],
        "code": lambda: rng.permutation(k)[shown],
    }[kind]()


KINDS = ["number", "count", "yes/no", "category", "code"]


@pytest.mark.filterwarnings("ignore:the ")
@pytest.mark.parametrize("seed", range(15))
def test_no_table_is_much_worse_than_the_best_source_alone(seed):
    """One column shows the classes more or less, and up to three others show nothing."""
    rng = np.random.default_rng(seed)
    k, noise = int(rng.integers(2, 5)), rng.choice([0, 0.2, 0.5, 1])
    X, truth = planted(k, 80, rng.choice([0.08, 0.15]), 0.06 / k, seed)
    frame = pd.DataFrame({"shown": column(KINDS[seed % 5], truth, noise, rng)})
    for name in range(rng.integers(4)):
        frame[name] = column(rng.choice(KINDS), rng.integers(k, size=len(truth)), 1, rng)
    frame = frame.mask(rng.random(frame.shape) < rng.choice([0, 0.2]))
    both, *alone = (
        agreement(truth, ts.cluster(X, k, features=frame, feature_weight=weight).labels)
        for weight in (None, 0, 1)
    )
    assert both > max(alone) - 0.1


@quietly
def test_frames_and_object_arrays_may_hold_text_and_gaps():
    X, truth, rng = weak()
    text = np.where(rng.random(300) < 0.2, None, np.array(["red", "green", "blue"], object)[truth])
    age = np.where(rng.random(300) < 0.2, np.nan, rng.normal(40 + 20 * truth, 5))
    frame = pd.DataFrame({"colour": text, "age": age, "member": rng.random(300) < 0.5})
    result = ts.cluster(X, 3, features=frame)
    assert agreement(truth, result.labels) > 0.9 and result.feature_weight > 0.5
    typed = frame.astype({"colour": "category", "age": "Float64", "member": "boolean"})
    for same in (
        typed,
        typed.to_numpy(object),
        frame.to_numpy(object),
        frame.fillna({"colour": ""}).to_numpy(object).tolist(),
    ):
        assert torch.equal(ts.cluster(X, 3, features=same).labels, result.labels)


@pytest.mark.parametrize("kind", ["number", "category"])
def test_a_missing_cell_tells_nothing(kind):
    """The middle class lies at the mean, so a gap that was filled in would draw nodes to it."""
    X, truth = planted(3, 100, 0.12, 0.01)
    rng = np.random.default_rng(0)
    cells = pd.DataFrame({"x": column(kind, truth, 0, rng)}).mask(rng.random((300, 1)) < 0.5)
    assert agreement(truth, ts.cluster(X, 3, features=cells).labels) > 0.97


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("row", np.arange(300)),
        ("customer", 7000 + np.random.default_rng(0).permutation(900)[:300]),
        ("user_id", np.random.default_rng(0).integers(2**40, size=300)),
        ("mail", [f"{each}@example.org" for each in range(300)]),
    ],
)
def test_an_identifier_is_left_out_with_a_note(name, cells):
    X, truth, rng = weak()
    frame = pd.DataFrame({"x": 3 * truth + rng.normal(size=300)})
    with pytest.warns(UserWarning, match=f"identifiers.*'{name}'"):
        labels = ts.cluster(X, 3, features=frame.assign(**{name: cells})).labels
    assert torch.equal(labels, ts.cluster(X, 3, features=frame).labels)


@quietly
def test_whole_numbers_that_happen_to_differ_are_no_identifier():
    X, truth, rng = weak()
    income = (1e7 * (10 + 6 * truth + rng.normal(size=300))).astype(int)
    assert agreement(truth, ts.cluster(X, 3, features=income).labels) > 0.95


@pytest.mark.filterwarnings("ignore:.* get the label -1")
@pytest.mark.parametrize("share_with_features", [1, 0.02])
def test_more_rows_than_are_sampled_are_all_assigned_as_by_bayes_rule(share_with_features):
    rng, size = np.random.default_rng(0), 45_000
    classes, centres = rng.integers(3, size=size), 3 * np.eye(3, 4)
    x = centres[classes] + rng.standard_normal((size, 4))
    by_bayes = (x @ centres.T).argmax(axis=1)
    has_features = rng.random(size) < share_with_features
    X = ts.SimplicialComplex([[0], [1], [2]], num_nodes=size)
    labels = ts.cluster(X, 3, features=np.where(has_features[:, None], x, np.nan), feature_weight=1).labels
    assert agreement(by_bayes[has_features], labels[has_features]) > 0.93
