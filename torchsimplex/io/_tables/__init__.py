"""Tables, as text or not: where their data starts, what their columns mean, and their simplices."""

from torchsimplex.io._tables._header import MOST_LEADING_ROWS, is_indexed
from torchsimplex.io._tables._lines import content_lines
from torchsimplex.io._tables._matrix import grouping_side, matrix_records
from torchsimplex.io._tables._names import ends_in, is_column_name, is_counter, kind_of
from torchsimplex.io._tables._simplices import read_table, records_of_rows
from torchsimplex.io._tables._table import Table, rows_of_lines, table_of_text, table_of_values
