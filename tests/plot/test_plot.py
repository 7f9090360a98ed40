import numpy as np
import pytest
from matplotlib.figure import Figure

import torchsimplex as ts
from tests.reference import eight_nodes, strip


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


def test_clusters_shades_filled_and_marks_cut_triangles(ax):
    X, pos = eight_nodes(), {node: (node, node**2) for node in range(1, 9)}
    assert ts.plot.clusters(X, ts.bisect(X), pos=pos, ax=ax) is ax
    filled, cut = (
        [path.vertices[:3, 0].tolist() for path in layer.get_paths()] for layer in ax.collections[:2]
    )
    assert (filled, cut) == ([[1, 3, 4], [5, 6, 7], [5, 6, 8], [6, 7, 8]], [[2, 4, 7]])
    with pytest.raises(ValueError, match=r"plot\.adjacency"):
        ts.plot.clusters(ts.SimplicialComplex(strip(5000)))


def test_sweep_lies_between_its_bounds(ax):
    cut = ts.bisect(eight_nodes())
    profile, upper, _, lower = (line.get_ydata() for line in ts.plot.sweep(cut, ax=ax).lines)
    assert lower[0] == cut.lower_bound <= min(profile) <= upper[0] == cut.upper_bound


def test_spectrum(ax):
    expected = np.linalg.eigvalsh(eight_nodes().laplacian().to_dense())[1:]
    np.testing.assert_allclose(ts.plot.spectrum(eight_nodes(), ax=ax).lines[0].get_ydata(), expected)


def test_adjacency_loses_no_weight(ax):
    X = ts.SimplicialComplex(strip(5000))
    assert ts.plot.adjacency(X, np.arange(5000) % 3, ax=ax).images[0].get_array().sum() == X.degree().sum()


def test_a_mesh_keeps_its_coordinates_and_names_its_clusters(ax):
    X = ts.SimplicialComplex([[0, 1], [1, 2], [2, 3]])
    pos = np.array([[0, 7, 0], [1, 7, 0], [0, 7, 2], [1, 7, 2]])
    ts.plot.mesh(X, [0, 0, 1, 1], pos, names=["$ea", "land"], ax=ax)
    drawn = [path.vertices[:3].tolist() for path in ax.collections[0].get_paths()]
    assert drawn == pos[X.face.T][..., [0, 2]].tolist()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"\$ea (2)", "land (2)"]
    assert [text.get_text() for text in ax.texts] == list("0123")


@pytest.mark.parametrize(("panels", "name"), [(3, "a"), (1, "a cluster with a rather long name")])
def test_a_legend_leaves_room_for_its_drawing(panels, name):
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots(1, panels, squeeze=False)[0]
    for ax in axes:
        ts.plot.clusters(eight_nodes(), np.arange(8) // 2, names=[name] * 4, ax=ax)
    figure.draw_without_rendering()
    for ax in axes:
        assert ax.get_legend().get_window_extent().width <= ax.bbox.width
        assert ax.get_position().width > 0.8 / panels
