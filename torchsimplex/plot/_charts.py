"""The sweep, the spectrum and the sorted adjacency."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator
from torch import Tensor

from torchsimplex._runtime import to_numpy
from torchsimplex.clustering import Bisection, covered_eigenpairs
from torchsimplex.complex import as_complex, graph_of
from torchsimplex.plot._style import CUT_COLOUR, axes_or_new, checked_labels, legend

_MAX_PIXELS = 400  # A side of the image; a figure of the default size shows no more.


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
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, columnspacing=1)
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
    legend(ax, loc="lower right")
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
