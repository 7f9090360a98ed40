import numpy as np
import pytest
from scipy.sparse import csr_array

from torchsimplex._graph import Graph, Panels


@pytest.mark.parametrize("size", [2, 150, 2**16, 2**16 + 1, 140_000])
def test_products_match_scipy(either_tier, size):
    rng = np.random.default_rng(size)
    edges = np.append(rng.integers(size, size=(2, 300)), [[0], [size - 1]], axis=1)
    graph = Graph.from_edges(edges, size)
    graph = graph.with_weights(2.0**31 - 1 - graph.rows - graph.indices)
    matrix = csr_array((graph.weights, graph.indices, graph.indptr), (size, size))
    vector, total = rng.random(size), np.zeros(size)
    Panels(graph.csr).add_product(vector, total)
    np.testing.assert_allclose(total, matrix @ vector, rtol=1e-14)
