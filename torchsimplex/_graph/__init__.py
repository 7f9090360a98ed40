"""The CSR graph that every algorithm runs on, the protocol that it fulfils, and primitives on ragged rows."""

from torchsimplex._graph._building import upper_edges
from torchsimplex._graph._graph import Graph, GraphOperator
from torchsimplex._graph._panels import Panels
from torchsimplex._graph._rows import (
    LOW_BITS,
    Bins,
    Csr,
    Rows,
    counting_sort,
    find_in_rows,
    group_by_row,
    lengths_of,
    locate,
    offsets,
    put,
    renumber,
    row_of_each,
    unique_rows,
)
from torchsimplex._graph._traversal import find_root
