"""Charts that suit any size: the sweep, the spectrum, the sorted adjacency and the top of a hierarchy."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator
from torch import Tensor

from torchsimplex._runtime import to_numpy
from torchsimplex.clustering import Bisection, Hierarchy, covered_eigenpairs
from torchsimplex.complex import as_complex, graph_of
from torchsimplex.plot._style import CUT_COLOUR, LEGEND, axes_or_new, checked_labels, colours_of, printable

_MAX_PIXELS = 400  # A side of the image; a figure of the default size shows no more.
_MOST_LEAVES = 400  # Nor does it show more lines.
_MOST_NAMES = 60


def sweep(cut: Bisection, *, ax: Axes | None = None) -> Axes:
    r"""Draw the conductance of every prefix of the sweep, with the Cheeger bounds on the best one.

    The least conductance of any cut lies between :math:`\lambda_2 / 2` and :math:`\sqrt{2 \lambda_2}`.

    Args:
        cut: the result of :func:`torchsimplex.bisect` on one graph.
        ax: where to draw; by default on a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: for the result of a ``Batch``.

    Example:
        >>> import networkx as nx, torchsimplex as ts
        >>> from matplotlib.figure import Figure
        >>> graph = nx.barbell_graph(5, 0)
        >>> ax = ts.plot.sweep(ts.bisect(graph), ax=Figure().subplots())

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """
    if isinstance(cut.conductance, Tensor):
        raise ValueError("this is the result of a whole batch; draw that of one graph, bisect(batch[i])")
    ax, profile = axes_or_new(ax), to_numpy(cut.profile)
    ax.plot(np.arange(1, len(profile) + 1), profile, label="sweep")
    ax.axhline(cut.upper_bound, color="0.3", linestyle="--", label=r"$\sqrt{2\lambda_2}$")
    ax.axhline(cut.conductance, color=CUT_COLOUR, linewidth=1, label=f"cut, {cut.conductance:.3g}")
    ax.axhline(cut.lower_bound, color="0.3", linestyle=":", label=r"$\lambda_2 / 2$")
    ax.axhspan(cut.lower_bound, cut.upper_bound, color="0.5", alpha=0.1, linewidth=0)
    ax.set(xlabel="nodes in the prefix", ylabel="conductance")
    ax.set_yscale("log" if cut.lower_bound > 0 else "linear")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, **LEGEND)
    return ax


def spectrum(X: Any, k: int = 20, *, ax: Axes | None = None) -> Axes:
    """Draw the lowest eigenvalues of the Laplacian. A jump after index ``c`` suggests ``c`` clusters.

    Args:
        X: a complex or a graph, as in :func:`torchsimplex.cluster`.
        k: the most non-zero eigenvalues to draw.
        ax: where to draw; by default on a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: if there is no filled triangle.

    Example:
        >>> import networkx as nx, torchsimplex as ts
        >>> from matplotlib.figure import Figure
        >>> graph = nx.barbell_graph(5, 0)
        >>> ax = ts.plot.spectrum(graph, 5, ax=Figure().subplots())
    """
    graph = graph_of(as_complex(X))
    num_zero = int(graph.components.max(initial=-1)) + 1
    available = max(int((graph.components >= 0).sum()) - num_zero, 1)
    values = covered_eigenpairs(graph, min(k, available))[1].values
    ax = axes_or_new(ax)
    ax.plot(num_zero + 1 + np.arange(len(values)), values, "o-", markersize=4, linewidth=0.8)
    label = f"zero, {num_zero:,} times" if num_zero > 1 else "zero"
    ax.plot([num_zero], [0], "o", markersize=4, color="0.5", clip_on=False, label=label)
    ax.set(xlabel="index", ylabel="eigenvalue", ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="lower right", **LEGEND)
    return ax


def adjacency(X: Any, labels: Any = None, *, ax: Axes | None = None) -> Axes:
    """Draw the adjacency, sorted by cluster and summed into pixels. This works at any size.

    Args:
        X: a complex or a graph, as in :func:`torchsimplex.cluster`.
        labels: ``[N]`` clusters or names, a series or dict of them by node name, or the result of
            ``cluster`` or ``bisect``.
        ax: where to draw; by default on a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: if ``labels`` has the wrong length.

    Example:
        >>> import networkx as nx, torchsimplex as ts
        >>> from matplotlib.figure import Figure
        >>> graph = nx.barbell_graph(5, 0)
        >>> ax = ts.plot.adjacency(graph, ts.cluster(graph, 2), ax=Figure().subplots())
    """
    X = as_complex(X)
    labels, graph, ax = checked_labels(X, labels)[0], graph_of(X), axes_or_new(ax)
    nodes = np.flatnonzero(labels >= 0)
    nodes = nodes[np.lexsort((-graph.degree[nodes], labels[nodes]))]
    size = max(min(len(nodes), _MAX_PIXELS), 1)
    pixel = np.full(X.num_nodes, size)
    pixel[nodes] = np.arange(len(nodes)) * size // max(len(nodes), 1)
    image = np.bincount(pixel[graph.rows] * (size + 1) + pixel[graph.indices], graph.weights, (size + 1) ** 2)
    image = np.ma.masked_equal(image.reshape(size + 1, -1)[:-1, :-1], 0)
    norm = LogNorm() if image.count() else None
    shown = ax.imshow(image, cmap="viridis_r", norm=norm, extent=(0, len(nodes), len(nodes), 0))
    ax.figure.colorbar(shown, ax=ax, label="filled triangles in the pixel's pairs", shrink=0.8)
    stops = np.bincount(labels[nodes]).cumsum()
    starts = np.append(0, stops[:-1])
    corners = np.array([[starts, starts, stops, stops], [starts, stops, stops, starts]]).T
    ax.add_collection(PolyCollection(list(corners), facecolors="none", edgecolors=CUT_COLOUR, linewidths=0.9))
    ax.set(xlabel="nodes by cluster, then by degree")
    ax.locator_params(nbins=5)
    return ax


def dendrogram(tree: Hierarchy, *, ax: Axes | None = None) -> Axes:
    """Draw a hierarchy, with a dashed line at each of its levels and the coarsest level in colours.

    Each branch is as wide as its nodes are many. Of a large tree it draws the highest branches that are wide
    enough to see, so it is quick and readable at any size. A small tree shows the names of its nodes.

    Args:
        tree: the result of :func:`torchsimplex.hierarchy`.
        ax: where to draw; by default on a new figure.

    Returns:
        The axes.

    Raises:
        TypeError: if ``tree`` is no hierarchy.

    Example:
        >>> import networkx as nx, torchsimplex as ts
        >>> from matplotlib.figure import Figure
        >>> ax = ts.plot.dendrogram(ts.hierarchy(nx.barbell_graph(5, 0)), ax=Figure().subplots())
    """
    if not isinstance(tree, Hierarchy):
        raise TypeError(f"expected the result of torchsimplex.hierarchy, but got {type(tree).__name__}")
    ax, size = axes_or_new(ax), len(tree.linkage) + 1
    heights = np.append(np.zeros(size), tree.linkage[:, 2])
    sizes = np.append(np.ones(size), tree.linkage[:, 3])
    children = tree.linkage[:, :2].astype(np.int64)
    marks = [heights[2 * size - k - 1 : 2 * size - k + 1].mean() for k in tree.levels]
    branches = _branches(children, sizes, heights, marks[0] if marks else np.inf)
    lines = [[(x, heights[node]), (x, top), (parent_x, top)] for node, x, parent_x, top, _ in branches]
    colours = np.array([colour for *_, colour in branches])
    shades = np.where(colours[:, None] < 0, (0.3, 0.3, 0.3, 1), colours_of(colours))
    ax.add_collection(LineCollection(lines, colors=shades, linewidths=1 if size <= _MOST_NAMES else 0.7))
    for k, height in zip(tree.levels, marks, strict=True):
        ax.axhline(height, color=CUT_COLOUR, linestyle="--", linewidth=0.8)
        ax.text(1, height, f" k = {k:,}", transform=ax.get_yaxis_transform(), va="center", color=CUT_COLOUR)
    bottom = min([*(heights[node] for node, *_ in branches), *(0.9 * mark for mark in marks)])
    ax.set(xlim=(0, size), ylim=(bottom, 1.02 * heights[-1] or 1), ylabel="mean log size of a node's cluster")
    ax.spines[["top", "right"]].set_visible(False)
    if size <= _MOST_NAMES:
        leaves = {x: node for node, x, *_ in branches if node < size}
        names = [printable(tree.node_ids[node] if tree.node_ids else node) for node in leaves.values()]
        ax.set_xticks(list(leaves), names, rotation=90, fontsize=7, parse_math=False)
    else:
        ax.set(xlabel="nodes")
    return ax


def _branches(
    children: np.ndarray, sizes: np.ndarray, heights: np.ndarray, coloured_below: float
) -> list[tuple[int, float, float, float, int]]:
    """For each branch that is drawn: its node, its place, its parent's place and height, and its colour."""
    size = len(children) + 1
    least = 0 if size <= _MOST_LEAVES else size / _MOST_LEAVES
    branches, num_colours = [], 0
    waiting = [(2 * size - 2, 0.0, size / 2, heights[-1], -1)]
    while waiting:
        node, start, parent_x, top, colour = waiting.pop()
        if colour < 0 and heights[node] < coloured_below:
            colour, num_colours = num_colours, num_colours + 1
        x, fork = start + sizes[node] / 2, node
        # A branch runs on past the twigs that are too thin to draw.
        while fork >= size:
            small, large = sorted(children[fork - size], key=sizes.__getitem__)
            if not sizes[small] < least <= sizes[large]:
                break
            fork = large
        branches.append((fork, x, parent_x, top, colour))
        if fork >= size and sizes[small] >= least:
            start += (sizes[node] - sizes[fork]) / 2
            waiting.append((small, start + sizes[large], x, heights[fork], colour))
            waiting.append((large, start, x, heights[fork], colour))
    return branches
