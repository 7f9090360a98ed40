"""The complex: its three sources with one interface, its weights and its matrices.

``__all__`` is public. The other names here are its interface to the folders above.
"""

from torchsimplex.complex._by_name import align_classes, align_features, align_values, find_nodes
from torchsimplex.complex._cliques import count_common_neighbours, weigh_common_neighbours
from torchsimplex.complex._complex import SimplicialComplex
from torchsimplex.complex._data import (
    check_data,
    count_nodes,
    edges_of,
    is_collection_of_data,
    is_hypergraph,
    sparse_edges_of,
    weights_between_nodes,
)
from torchsimplex.complex._graphs import is_networkx, is_sparse, warn_of_ignored_weights
from torchsimplex.complex._ids import (
    distinct_ids,
    flatten,
    has_default_index,
    indices_of,
    is_pandas,
    row_names,
)
from torchsimplex.complex._interface import (
    as_complex,
    chosen_triangles,
    from_rows,
    graph_of,
    is_batch,
    is_graph,
    node_names,
    points_with_density,
    split_batch,
    weights_of,
    with_edge_weights,
    with_node_ids,
)
from torchsimplex.complex._matrices import (
    inverse_root,
    laplacian_entries,
    symmetric_pattern,
    symmetric_values,
    with_diagonal,
)
from torchsimplex.complex._points import Density, as_points, nearest_points, to_table

__all__ = ["SimplicialComplex"]
