import numpy as np
import pytest

from torchsimplex._graph import Rows, _rows, find_in_rows, group_by_row, offsets


@pytest.mark.parametrize("size", [0, 1, 200])
def test_grouping_is_a_stable_sort(size, either_tier):
    rng = np.random.default_rng(size)
    row_of, values = rng.integers(9, size=size), rng.random(size)
    indptr, items = group_by_row(row_of, values, 11)
    assert items.tolist() == values[row_of.argsort(kind="stable")].tolist()
    assert np.diff(indptr).tolist() == np.bincount(row_of, minlength=11).tolist()


def test_grouping_many_rows_goes_by_blocks(monkeypatch, either_tier):
    monkeypatch.setattr(_rows, "_MOST_CACHED_ROWS", 100)
    row_of = np.append(np.random.default_rng(0).integers(4000, 9000, size=3000), [0, 4095, 4096, 12_288])
    indptr, items = group_by_row(row_of, np.arange(len(row_of)), 12_289)
    assert items.tolist() == row_of.argsort(kind="stable").tolist()
    assert np.diff(indptr).tolist() == np.bincount(row_of).tolist()


def test_search_finds_what_a_scan_finds(either_tier):
    is_held = np.random.default_rng(0).random((12, 30)) < np.linspace(0, 1, 12)[:, None]
    rows = Rows(offsets(is_held.sum(axis=1)), np.nonzero(is_held)[1])
    found = find_in_rows(rows, *np.indices(is_held.shape).reshape(2, -1))
    assert found.tolist() == np.where(is_held.ravel(), is_held.cumsum() - 1, -1).tolist()
