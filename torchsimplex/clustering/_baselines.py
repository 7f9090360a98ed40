"""The simplicial adjacency, and the two that the paper compares it with."""

import numpy as np

from torchsimplex._checks import check_choice
from torchsimplex.complex._cliques import count_common_neighbours
from torchsimplex.complex._complex import SimplicialComplex, check_complex
from torchsimplex.complex._graph import Graph


def graph_of(X: SimplicialComplex, adjacency: str) -> Graph:
    check_choice(adjacency, "adjacency", ("simplicial", "edge", "motif"))
    graph = check_complex(X)._graph()
    if adjacency == "edge":
        return graph.with_weights(np.ones(graph.num_entries))
    return count_common_neighbours(graph) if adjacency == "motif" else graph
