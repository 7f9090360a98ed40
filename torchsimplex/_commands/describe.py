"""The info and embed commands."""

from argparse import Namespace

import numpy as np

from torchsimplex._commands.files import emit
from torchsimplex._commands.terminal import Terminal
from torchsimplex.complex._cliques import count_common_neighbours
from torchsimplex.complex._complex import SimplicialComplex
from torchsimplex.complex._graph import GraphOperator
from torchsimplex.io._table import format_table
from torchsimplex.spectral import spectral_embedding


def sizes_of(graph: GraphOperator, num_triangles: int) -> dict[str, int]:
    return {
        "num_nodes": graph.num_nodes,
        "num_edges": graph.num_entries // 2,
        "filled_triangles": num_triangles,
        "uncovered_nodes": int((graph.degree == 0).sum()),
        "components": int(graph.components.max(initial=-1)) + 1,
    }


def info(X: SimplicialComplex, options: Namespace, terminal: Terminal) -> None:
    terminal.stage("counting hollow triangles")
    graph = X._graph()
    closed = count_common_neighbours(graph).count_triangles()
    facts = sizes_of(graph, X.num_triangles)
    facts["largest_component_nodes"] = int(np.bincount(graph.components + 1)[1:].max(initial=0))
    facts["hollow_triangles"] = closed - X.num_triangles
    order = ["num_nodes", "num_edges", "filled_triangles", "hollow_triangles"]
    facts = {name: facts[name] for name in (*order, *facts)}
    lines = (
        f"{name.removeprefix('num_').replace('_', ' '):<24}{value:>15,}\n" for name, value in facts.items()
    )
    emit(facts if options.json else "".join(lines), options, terminal)


def embed(X: SimplicialComplex, options: Namespace, terminal: Terminal) -> None:
    terminal.stage("finding eigenvectors")
    values, vectors = spectral_embedding(X, options.k)
    if options.json:
        emit(
            {"eigenvalues": values.tolist(), "nodes": X.node_ids, "vectors": vectors.tolist()},
            options,
            terminal,
        )
    else:
        header = ["node", *(f"v{column + 1}" for column in range(options.k))]
        emit(format_table(header, X.node_ids, vectors.T.tolist(), options.spreadsheet), options, terminal)
    terminal.say("eigenvalues: " + ", ".join(f"{value:.6g}" for value in values.tolist()))
