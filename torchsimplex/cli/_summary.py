"""What the cluster command writes and says."""

from typing import Any

import numpy as np

from torchsimplex._graph import GraphOperator
from torchsimplex.cli._input import matches_of
from torchsimplex.clustering import Bisection, Clustering
from torchsimplex.io import Nodes

_MOST_LISTED = 12  # More would not fit on a line.
_OF_CUT = ("conductance", "lambda2", "lower_bound", "upper_bound")


def sizes_of(graph: GraphOperator, num_triangles: int, **more: int) -> dict[str, int]:
    return {
        "num_nodes": graph.num_nodes,
        "num_edges": graph.num_entries // 2,
        "filled_triangles": num_triangles,
        **more,
        "uncovered_nodes": int((graph.degree == 0).sum()),
        "components": int(graph.components.max(initial=-1)) + 1,
    }


def summarize(sizes: dict, method: str, found: Any, cut: Bisection | None, nodes: Nodes) -> dict[str, Any]:
    """``found`` is a ``Clustering``, or else the cut."""
    result = found if isinstance(found, Clustering) else None
    labels = found.labels.numpy()
    report: dict[str, Any] = {
        **sizes,
        "method": method,
        "k": result.k if result else 2,
        "clarity": result and result.clarity,
        "triangle_weight": result and result.triangle_weight,
        "feature_weight": result and result.feature_weight,
        "sizes": np.bincount(labels[labels >= 0]).tolist(),
        "conductance": result.conductance.tolist() if result else [found.conductance] * 2,
        "placed_nodes": int(found.placed.sum()),
        "unreached_nodes": int((labels < 0).sum()),
        "sweep": cut and {"num_nodes": int(cut.scope.sum())} | {name: getattr(cut, name) for name in _OF_CUT},
    }
    if nodes.values:
        report["matched"] = matches_of(nodes)
    if "labels" in nodes.values:
        from sklearn.metrics import adjusted_mutual_info_score, normalized_mutual_info_score

        classes = nodes.values["labels"].class_numbers(nodes.ids)[0]
        scored = (classes >= 0) & (labels >= 0)
        if not scored.any():
            raise ValueError("no node in a cluster has a label; check that the labels name the same nodes")
        report["scored_nodes"] = int(scored.sum())
        report["nmi"] = normalized_mutual_info_score(classes[scored], labels[scored])
        report["ami"] = adjusted_mutual_info_score(classes[scored], labels[scored])
    return report


def describe(report: dict[str, Any]) -> str:
    def listed(name: str, style: str) -> str:
        values = report[name]
        if len(values) > _MOST_LISTED:
            return f"{min(values):{style}} to {max(values):{style}}"
        return " / ".join(format(value, style) for value in values)

    clarity = "" if report["clarity"] is None else f", chosen with clarity {report['clarity']:.2f} of 1"
    features = "; feature weight {feature_weight:.2f}" if report["feature_weight"] else ""
    lines = {  # Each is said if the report has its figure.
        "num_nodes": "{num_nodes:,} nodes, {num_edges:,} edges, {filled_triangles:,} filled triangles in "
        "{components:,} component(s)",
        "k": f"{{k}} clusters (method {{method}}{clarity}), sizes {listed('sizes', ',')}",
        "conductance": f"conductance {listed('conductance', '.4g')}",
        "triangle_weight": "triangle weight {triangle_weight:.2f} (the share of the structure's evidence in "
        f"filled triangles){features}",
        "finer_k": "a finer level of {finer_k:,} clusters lies within these; 'torchsimplex hierarchy' writes "
        "all levels",
        "overlapping_nodes": "{overlapping_nodes:,} nodes lie in several clusters",
        "sweep": "sweep cut {sweep[conductance]:.4g} on {sweep[num_nodes]:,} nodes, "
        "Cheeger bounds {sweep[lower_bound]:.4g} to {sweep[upper_bound]:.4g}",
        "uncovered_nodes": "{uncovered_nodes:,} uncovered nodes; {placed_nodes:,} nodes follow their "
        "neighbours, {unreached_nodes:,} reach no cluster (-1)",
        "nmi": "NMI {nmi:.4f}, AMI {ami:.4f} on {scored_nodes:,} nodes",
    }
    return "\n".join(line for name, line in lines.items() if report.get(name) is not None).format(**report)
