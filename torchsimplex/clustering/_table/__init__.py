"""A table of node features as the user gave it: its checks, its columns' types, and their common scale."""

from torchsimplex.clustering._table._columns import NEARLY_ALL, SAMPLE, WIDE, Table, read_table
from torchsimplex.clustering._table._matrix import Scaling, as_matrix, check_features, is_finite, to_csr
