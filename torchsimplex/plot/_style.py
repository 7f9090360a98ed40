"""What the pictures share: their axes, colours and legends, and the labels that they take."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from torchsimplex._runtime import to_numpy
from torchsimplex.clustering import Bisection, Clustering
from torchsimplex.complex import SimplicialComplex, align_classes

CUT_COLOUR = "#d62728"
LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 9, "columnspacing": 1, "handlelength": 1.4}
_NO_CLUSTER = (0.75, 0.75, 0.75, 1.0)
# The dark shades come first. Red is left to the cut, and grey to nodes in no cluster.
_PALETTE = colormaps["tab20"]([shade + light for light in (0, 1) for shade in (0, 2, 4, 8, 10, 12, 16, 18)])


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def printable(name: Any) -> str:
    """A name with its control characters spelled out, since fonts lack them and SVG forbids them."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(name))


def checked_labels(X: SimplicialComplex, labels: Any) -> tuple[np.ndarray, list[Any] | None]:
    """A cluster for each node, and the clusters' names where ``labels`` has them."""
    if labels is None:
        return np.zeros(X.num_nodes, np.int64), None
    if isinstance(labels, Bisection | Clustering):
        labels, names = labels.labels, getattr(labels, "names", None)
    else:
        labels, names = align_classes(X, labels, "labels")
    array = to_numpy(labels)
    if array.shape != (X.num_nodes,) or array.dtype.kind not in "biu":
        raise ValueError(
            f"labels must be {X.num_nodes} integers or names, one a node, "
            f"but are {array.dtype} of shape {list(array.shape)}"
        )
    if names is not None:
        names = [number if name is None else name for number, name in enumerate(names)]
    return array.astype(np.int64), names


def colours_of(labels: np.ndarray) -> np.ndarray:
    return np.where(labels[:, None] < 0, _NO_CLUSTER, _PALETTE[labels % len(_PALETTE)])


def with_legend(ax: Axes, labels: np.ndarray, names: Sequence[Any] | None, extra: list[Patch]) -> Axes:
    """Swap the axes for a legend: each cluster with its size, unless there is one, or more than colours."""
    found, sizes = np.unique(labels, return_counts=True)
    titles = ["none" if label < 0 else label if names is None else names[label] for label in found]
    handles = [
        Patch(facecolor=colour, label=f"{printable(title)} ({size:,})".replace("$", r"\$"))
        for title, size, colour in zip(titles, sizes, colours_of(found), strict=True)
        if len(found) > 1 and found[-1] < len(_PALETTE)
    ]
    if handles := handles + extra:
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.02), **LEGEND}
        for columns in range(5, 0, -1):  # Under a wider legend, a layout engine shrinks the axes to a dot.
            if ax.legend(handles=handles, ncols=columns, **below).get_window_extent().width <= ax.bbox.width:
                break
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return ax
