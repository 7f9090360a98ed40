"""The top of a hierarchy."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from torchsimplex.clustering import Hierarchy
from torchsimplex.plot._style import CUT_COLOUR, axes_or_new, colours_of, printable

_MOST_LEAVES = 400  # A figure of the default size shows no more lines.
_MOST_NAMES = 60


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
