"""The paper's experiments: edge, motif and simplicial clustering where some triangles are made hollow."""

from types import SimpleNamespace
from typing import Any

import networkx as nx
import numpy as np
from sklearn.metrics import normalized_mutual_info_score

import torchsimplex as ts
from experiments import inputs
from experiments.report import Report, new_figure

ADJACENCIES = ("edge", "motif", "simplicial")


def papers_labels(X: ts.SimplicialComplex, k: int, adjacency: str = "simplicial") -> np.ndarray:
    """The sweep cut for two clusters, else k-means."""
    result = (
        ts.bisect(X, adjacency=adjacency) if k == 2 else ts.cluster(X, k, "spectral", adjacency=adjacency)
    )
    return result.labels.numpy()


def run(config: SimpleNamespace, report: Report) -> None:
    sets = {name: inputs.labelled(name) for name in config.datasets}
    cases = {"8 nodes\n(reconstruction)": _eight_nodes(), "karate\n(paper's hollow)": _papers_karate()}
    cases |= {f"{name}\n(all filled)": case for name, case in sets.items()}
    figure, axes = new_figure(len(cases), 4, (15, 2.9 * len(cases)))
    rows: list[dict[str, Any]] = []
    for (name, (X, classes, k)), row_of_axes in zip(cases.items(), axes, strict=True):
        found = {adjacency: papers_labels(X, k, adjacency) for adjacency in ADJACENCIES}
        scores = {adjacency: _score(X, classes, labels) for adjacency, labels in found.items()}
        rows.append({"data": name, **scores})
        layout = nx.kamada_kawai_layout(ts.io.to_networkx(X))
        for ax, (title, labels) in zip(row_of_axes, {"true classes": classes, **found}.items(), strict=True):
            ts.plot.clusters(X, _coloured_like(classes, labels), pos=layout, ax=ax)
            triangles = ax.get_legend().legend_handles[-2:]  # The clusters' numbers say nothing here.
            ax.legend(handles=triangles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
            ax.set_title(f"{title}, NMI {scores[title]:.2f}" if title in scores else name.replace("\n", " "))
    report.figure("communities", figure)
    report.bars("nmi", rows, "NMI")
    report.table(
        "NMI on the nodes in a filled triangle",
        [{**row, "data": row["data"].replace("\n", " ")} for row in rows],
    )
    _hollow_curves(sets, config, report)


def _eight_nodes() -> tuple[ts.SimplicialComplex, np.ndarray, int]:
    X = ts.SimplicialComplex.from_simplices([[1, 3, 4], [2, 4, 7], [5, 6, 7], [5, 6, 8], [6, 7, 8], [2, 6]])
    return X, np.arange(8) // 4, 2


def _papers_karate() -> tuple[ts.SimplicialComplex, np.ndarray, int]:
    """The triangles on the edges {9, 31} and {9, 34}, counting from 1, are hollow."""
    X, classes, k = inputs.labelled("karate")
    is_hollow = (X.face == 8).any(dim=0) & ((X.face == 30) | (X.face == 33)).any(dim=0)
    return ts.SimplicialComplex.from_graph(X.edge_index, X.face[:, is_hollow]), classes, k


def _score(X: ts.SimplicialComplex, classes: np.ndarray, labels: np.ndarray) -> float:
    covered = X.degree().numpy() > 0
    return float(normalized_mutual_info_score(classes[covered], labels[covered]))


def _coloured_like(classes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    from scipy.optimize import linear_sum_assignment

    overlap = np.zeros((classes.max() + 1, classes.max() + 1))
    np.add.at(overlap, (labels[labels >= 0], classes[labels >= 0]), 1)
    return np.append(linear_sum_assignment(overlap, maximize=True)[1], -1)[labels]


def _hollow_curves(sets: dict[str, Any], config: SimpleNamespace, report: Report) -> None:
    figure, axes = new_figure(2, len(sets), (3.6 * len(sets) + 0.5, 6), squeeze=False, sharey="col")
    rows = []
    for column, (name, (X, classes, k)) in enumerate(sets.items()):
        crossing = np.flatnonzero(np.ptp(classes[X.face.numpy()], axis=0) > 0)
        pools = {"at random": np.arange(X.num_triangles), "class-crossing (USES THE LABELS)": crossing}
        for ax, (choice, pool) in zip(axes[:, column], pools.items(), strict=True):
            scores = np.empty((len(config.shares), config.seeds))
            for index, seed in np.ndindex(scores.shape):
                hollow = np.random.default_rng(seed).permutation(pool)[
                    : round(config.shares[index] * len(pool))
                ]
                opened = ts.SimplicialComplex.from_graph(
                    X.edge_index, X.face[:, hollow], num_nodes=X.num_nodes
                )
                scores[index, seed] = _score(X, classes, papers_labels(opened, k))
            ax.errorbar(
                config.shares, scores.mean(axis=1), scores.std(axis=1), marker="o", label="simplicial"
            )
            for adjacency, style in (("edge", "--"), ("motif", ":")):
                ax.axhline(
                    _score(X, classes, papers_labels(X, k, adjacency)),
                    color="0.3",
                    linestyle=style,
                    label=adjacency,
                )
            ax.set(xlabel="share made hollow", ylabel="NMI")
            ax.set_title(f"{name}: {choice}", fontsize=9)
            means = {
                f"{share:.0%}": float(mean)
                for share, mean in zip(config.shares, scores.mean(axis=1), strict=True)
            }
            rows.append({"data": name, "hollow triangles": choice, **means})
    axes[0, 0].legend()
    report.figure("hollow", figure)
    report.table("Mean NMI of simplicial clustering by the share made hollow", rows)
