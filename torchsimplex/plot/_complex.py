"""The complex, node by node or as a surface."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Patch

from torchsimplex._runtime import to_numpy
from torchsimplex.complex import SimplicialComplex, align_features, as_complex
from torchsimplex.plot._style import (
    CUT_COLOUR,
    axes_or_new,
    checked_labels,
    colours_of,
    printable,
    with_legend,
)

_MAX_LAYOUT_NODES = 2000  # The spring layout takes quadratic time.
_MAX_DRAWN_TRIANGLES = 500_000  # matplotlib keeps a path object for each.
_MAX_NAMED_NODES = 80  # More names overlap in a figure of the default size.
_MOST_LARGE_MARKERS = 40  # As do more markers that are large enough to hold a name.
_MOST_OUTLINED = 3000  # The outlines of more triangles would hide their colours.
_CUT_STYLE: dict[str, Any] = {"facecolor": "none", "edgecolor": CUT_COLOUR, "hatch": "////", "linewidth": 0.7}
_NAME_STYLE: dict[str, Any] = dict(textcoords="offset points", ha="center", va="center", parse_math=False)


def clusters(
    X: Any, labels: Any = None, *, pos: Any = None, names: Sequence[Any] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the complex by cluster: filled triangles shaded, hollow ones blank, cut ones hatched red.

    Args:
        X: a complex or a graph, as in :func:`torchsimplex.cluster`.
        labels: ``[N]`` clusters or names, a series or dict of them by node name, or the result of
            ``cluster`` or ``bisect``.
        pos: ``[N, 2]`` positions, or a dict or data frame by node name. By default a seeded spring layout.
        names: of the clusters, for the legend; by default those of ``labels``.
        ax: where to draw; by default on a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: above 2,000 nodes without ``pos``, or 500,000 triangles; use :func:`adjacency` there.

    Example:
        >>> import networkx as nx, torchsimplex as ts
        >>> from matplotlib.figure import Figure
        >>> graph = nx.barbell_graph(5, 0)
        >>> ax = ts.plot.clusters(graph, ts.cluster(graph, 2), ax=Figure().subplots())
    """
    X = as_complex(X)
    labels, own_names = checked_labels(X, labels)
    if X.num_triangles > _MAX_DRAWN_TRIANGLES or (pos is None and X.num_nodes > _MAX_LAYOUT_NODES):
        raise ValueError(f"{X} is too large to lay out and draw node by node; use plot.adjacency")
    points = _layout(X, labels) if pos is None else _given_positions(X, pos, 2)
    colours, ax = colours_of(labels), axes_or_new(ax)
    face = to_numpy(X.face if X.weight is None else X.face[:, X.weight > 0]).T
    is_cut = np.ptp(labels[face], axis=1) > 0
    whole, cut = face[~is_cut], face[is_cut]
    alpha = float(np.clip(0.3 * X.num_nodes / max(len(face), 1), 0.04, 0.35))
    ax.add_collection(PolyCollection(list(points[whole]), facecolors=colours[whole[:, 0]], alpha=alpha))
    cut_alpha = float(np.clip(12 / max(len(cut), 1), 0.15, 0.8))
    ax.add_collection(PolyCollection(list(points[cut]), alpha=cut_alpha, **_CUT_STYLE))
    edges = list(points[to_numpy(X.edge_index).T])
    ax.add_collection(LineCollection(edges, colors="0.3", linewidths=0.4, alpha=0.5))
    size = 170 if X.num_nodes <= _MOST_LARGE_MARKERS else min(60, 5000 / X.num_nodes)
    ax.scatter(points[:, 0], points[:, 1], size, colours, edgecolors="white", linewidths=size / 170, zorder=3)
    _name_nodes(ax, X, points, has_markers=True)
    handles = [
        Patch(facecolor="0.8", label=f"filled triangles ({len(whole):,})"),
        Patch(label=f"cut ({len(cut):,})", **_CUT_STYLE),
    ]
    return with_legend(ax, labels, own_names if names is None else names, handles)


def mesh(
    X: Any, labels: Any, pos: Any, *, names: Sequence[Any] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a mesh by cluster in its own coordinates, seen along the axis in which it is thinnest.

    Args:
        X: a complex or a graph, as in :func:`torchsimplex.cluster`.
        labels: ``[N]`` clusters or names, a series or dict of them by node name, or the result of
            ``cluster`` or ``bisect``.
        pos: ``[N, 3]`` coordinates.
        names: of the clusters, for the legend; by default those of ``labels``.
        ax: where to draw; by default on a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: if ``labels`` or ``pos`` has the wrong shape.

    Example:
        >>> from matplotlib.figure import Figure
        >>> square = SimplicialComplex([[0, 1], [1, 2], [2, 3]])
        >>> corners = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]]
        >>> ax = mesh(square, [0, 0, 1, 1], corners, ax=Figure().subplots())
    """
    X = as_complex(X)
    (labels, own_names), points = checked_labels(X, labels), _given_positions(X, pos, 3)
    depth = 2 - int(np.ptp(points, axis=0)[::-1].argmin())
    across, up = ((2, 1), (0, 2), (0, 1))[depth]
    face, ax = to_numpy(X.face).T, axes_or_new(ax)
    towards = points[:, depth] * (1 if depth == 2 else -1)  # So that the view is no mirror image.
    face = face[towards[face].sum(1).argsort()]  # Near triangles cover far ones.
    normals = np.cross(*(points[face[:, corner]] - points[face[:, 0]] for corner in (1, 2)))
    light = 0.55 + 0.45 * np.abs(normals[:, depth]) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    colours = colours_of(np.sort(labels[face])[:, 1])[:, :3] * light[:, None]
    is_small = len(face) <= _MOST_OUTLINED
    corners: Any = points[face][..., [across, up]]
    outline = 0.7 * colours if is_small else colours
    shaded = PolyCollection(corners, facecolors=colours, edgecolors=outline, linewidths=0.3)
    ax.add_collection(shaded).set_rasterized(not is_small)
    _name_nodes(ax, X, points[:, [across, up]], has_markers=False)
    ax.autoscale_view()
    return with_legend(ax, labels, own_names if names is None else names, [])


def _name_nodes(ax: Axes, X: SimplicialComplex, points: np.ndarray, has_markers: bool) -> None:
    if X.num_nodes > _MAX_NAMED_NODES:
        return
    is_few = X.num_nodes <= _MOST_LARGE_MARKERS
    size = 7.5 if is_few else 6
    for node, point in zip(X.node_ids, points, strict=True):
        fits = has_markers and is_few and len(str(node)) <= 2
        offset, colour = ((0, -0.5), "white") if fits else ((0, 10), "black")
        ax.annotate(printable(node), point, offset, color=colour, size=size, **_NAME_STYLE)


def _given_positions(X: SimplicialComplex, pos: Any, width: int) -> np.ndarray:
    """``[N, width]``. A flat picture leaves out any further columns."""
    if isinstance(pos, Mapping):  # The layout of a whole graph also serves its subgraphs.
        pos = {node: pos[node] for node in X.node_ids if node in pos}
    given = to_numpy(align_features(X, pos, "pos")).astype(np.float64)
    points = given[:, :2] if width == given.ndim == 2 else given
    if points.shape != (X.num_nodes, width):
        raise ValueError(f"pos must have shape [{X.num_nodes}, {width}], but has {list(given.shape)}")
    if (is_absent := np.isnan(given).all(axis=1)).any():
        raise ValueError(f"pos lacks the node {X.node_ids[is_absent.argmax()]!r}; give each node a position")
    return points


def _layout(X: SimplicialComplex, labels: np.ndarray) -> np.ndarray:
    """A spring layout in which the edges within a cluster pull harder."""
    import networkx as nx

    graph, (starts, ends) = nx.empty_graph(X.num_nodes), to_numpy(X.edge_index)
    pull = np.where(labels[starts] == labels[ends], 1.0, 0.25)
    graph.add_weighted_edges_from(zip(starts.tolist(), ends.tolist(), pull, strict=True))
    # Loose pieces would drift far off and squeeze the rest, so unseen threads tie them to its rim.
    main, *loose = sorted(nx.connected_components(graph), key=len, reverse=True) or [()]
    rim = cycle(sorted(main, key=graph.degree))
    graph.add_edges_from(((min(piece), next(rim)) for piece in loose), weight=0.25)
    layout = nx.spring_layout(graph, k=2 / np.sqrt(max(len(graph), 1)), iterations=200, seed=0)
    points = np.array(list(layout.values())).reshape(-1, 2)
    return points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]  # The long axis lies flat.
