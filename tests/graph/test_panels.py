import numpy as np
import pytest
from scipy.sparse import csr_array

from torchsimplex._graph import Graph, Panels


@pytest.mark.parametrize("size", [2, 33, 64, 150])
@pytest.mark.parametrize("unit", [1, 0.1, 1e-300])
def test_products_match_scipy(either_tier, size, unit):
    rng = np.random.default_rng(size)
    graph = Graph.from_edges(rng.integers(size, size=(2, 3 * size)), size)
    graph = graph.with_weights(unit * (graph.rows + graph.indices).astype(float))
    matrix = csr_array((graph.weights, graph.indices, graph.indptr), (size, size))
    vector, total = rng.random(size), np.zeros(size)
    Panels(graph.csr).add_product(vector, total)
    np.testing.assert_allclose(total, matrix @ vector, rtol=1e-14)
