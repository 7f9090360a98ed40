"""Adjacency and incidence matrices: tell one in a table, find its labels, and make simplices of it."""

import re
from collections import Counter
from typing import Any

import numpy as np

from torchsimplex.io._files import Source, some
from torchsimplex.io._options import advice, listed
from torchsimplex.io._records import Records, weigh
from torchsimplex.io._tables._names import ends_in, is_counter
from torchsimplex.io._tables._table import Row, Table
from torchsimplex.io._tokens import MISSING, NUMBER, TOTAL, as_float, as_it_looks, ids_of, without_thousands

_ROUNDING = 0.05  # By this share a total may differ from the sum of the cells as they were saved.
_WORDS = dict.fromkeys(("", "?", "false", "no"), 0.0) | dict.fromkeys(("true", "t", "yes", "x"), 1.0)
_AS_GROUPS = (
    f"if each row is a group, say {advice(format='incidence')}; "
    f"if each column is, {advice(format='incidence', group_by=1)}"
)


def grouping_side(source: Source) -> int | None:
    """Of two kinds of things, such as rows and columns, the one that the user calls groups."""
    side = listed(source.options.group_by)
    if side not in ([], [0], [1]):
        raise source.error(f"here group_by (--group-by) must be 0 or 1, not {some(side)}")
    return side[0] if side else 0 if source.options.format == "incidence" else None


def matrix_records(source: Source, matrix: Any, row_ids: list[Any], column_ids: list[Any]) -> Records:
    from scipy.sparse import coo_array

    matrix, side = coo_array(matrix), grouping_side(source)
    if np.isnan(matrix.data).any():
        raise source.error("the matrix holds NaN; write 0 where there is no link")
    if np.iscomplexobj(matrix.data):
        matrix = abs(matrix)
    matrix.eliminate_zeros()
    if side is not None:
        return _incidence(source, matrix.T if side else matrix, row_ids if side else column_ids)
    if len(row_ids) != len(column_ids):
        raise source.error(f"a {len(row_ids):,} x {len(column_ids):,} matrix is not square; {_AS_GROUPS}")
    if strays := set(column_ids) - set(row_ids):
        names = some(sorted(strays, key=str), 3)
        raise source.error(f"no row is named {names}, as a column is; {_AS_GROUPS}")
    row_of = {node: row for row, node in enumerate(row_ids)}
    edges = np.stack([matrix.row, np.array([row_of[node] for node in column_ids], np.int64)[matrix.col]], 1)
    is_edge = edges[:, 0] != edges[:, 1]
    return weigh(source, Records.of_edges(edges[is_edge], row_ids), matrix.data[is_edge])


def _incidence(source: Source, matrix: Any, node_ids: list[Any]) -> Records:
    if source.options.wants_weights:
        raise source.error("an incidence matrix holds no weights of groups; leave weight (--weight) out")
    if source.options.weight is None and (matrix.data != matrix.data[:1]).any():
        source.warn("its entries differ, but each that is not 0 counts as one membership")
    rows = matrix.astype(bool).tocsr()
    return Records(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), node_ids, format="incidence")


def _value(cell: str) -> float | None:
    return as_float(cell) if NUMBER.fullmatch(cell) else 0.0 if cell in MISSING else _WORDS.get(cell.lower())


def _without_title(table: Table) -> Table:
    """Nor a first line with the size."""
    full = (i for i, row in enumerate(table.sample[:8]) if len(row) > 1 and 2 * len(row) > table.width)
    start = next(full, 0)
    is_above = (_value(row[-1]) is None or row == [str(table.width)] for row in table.sample[:start] if row)
    return table.below(start, table.header) if all(is_above) else table


def _as_in_r(name: str) -> str:
    """R makes ``Ann.Lee`` and ``X1`` of the names of columns, but leaves those of rows."""
    return re.sub(r"^X(?=\W|\d)", "", re.sub(r"\W", ".", as_it_looks(name)))


def is_matrix(table: Table) -> bool:
    """Whether it is plainly an adjacency matrix. A matrix that may be something else is refused."""
    table = _without_title(table)
    rows = [table.header, *table.sample] if table.header else table.sample
    if len(rows) < 3 or table.width < 3 or ends_in(rows[0]):
        return False
    labels = [row[0] for row in rows[1:] if row]
    # Among numbers, labels that agree may as well be a strip of simplices.
    is_named = not NUMBER.fullmatch(rows[0][0]) and None not in map(_value, rows[-1][1:] + rows[1][1:])
    if is_named and len(labels) > 3 and _labels_agree(table, labels, rows[0]):
        return True
    if not _holds_values(rows[1:201], table.width):
        return False
    bodies = (rows, rows[1:], [row[1:] for row in rows[1:]])
    if _labels_agree(table, labels, rows[0]) or any(map(_is_symmetric, bodies)):
        return True
    may_be_square = abs(len(rows) - table.width) < 2 or not table.is_whole
    hint = f"for a graph's adjacency, say {advice(format='matrix')}; " if may_be_square else ""
    raise table.source.error(f"this looks like a matrix, not a simplex on each line; {hint}{_AS_GROUPS}")


def _labels_agree(table: Table, labels: Row, header: Row) -> bool:
    if table.is_whole and len(labels) != table.width - 1:
        return False
    labels, names = list(map(_as_in_r, labels)), list(map(_as_in_r, header[-table.width + 1 :]))
    return labels == names[: len(labels)] or sorted(labels) == sorted(names)


def _is_symmetric(rows: list[Row]) -> bool:
    if any(len(row) != len(rows) for row in rows):
        return False
    values = np.array([list(map(_value, row)) for row in rows], np.float64)
    return bool((values == values.T).all() and not values.diagonal().any())


def _holds_values(rows: list[Row], width: int) -> bool:
    """Simplices do not repeat a node, but a matrix's rows repeat a value, or its diagonal does."""
    notes = {c for row in rows for c, cell in enumerate(row[1:500], 1) if _value(cell) is None}
    if 8 * len(notes) >= width:  # Only a wide matrix can spare columns of text.
        notes = set()
    body = [[cell for column, cell in enumerate(row) if column and column not in notes] for row in rows]
    counts = Counter(cell for row in body for cell in row if cell)
    num_words = sum(count for cell, count in counts.items() if _value(cell) is None)
    if not counts or num_words > counts.total() / 100:
        return False
    if {_value(cell) for cell in counts} <= {0.0, 1.0} and len(rows) >= max(width - 1, 3) and len(counts) > 1:
        return True
    common = counts.most_common(1)[0][0]
    repeats = sum(len(set(cells := list(filter(None, row)))) < len(cells) for row in body)
    columns = {column for row in body for column, cell in enumerate(row) if cell == common}
    is_everywhere = 2 * repeats > len(body) and len(columns) > 0.8 * (width - 1 - len(notes))
    if width > 3 and is_everywhere and _value(common) in (0, 1):
        return 4 * counts[common] > counts.total()
    diagonals = ({"".join(row[i + shift : i + shift + 1]) for i, row in enumerate(rows)} for shift in (0, 1))
    is_constant = any(len(cells) == 1 and "" not in cells and _value(*cells) in (0, 1) for cells in diagonals)
    return width > 3 and len(rows) >= min(width - 1, 200) and is_constant


def read_matrix(table: Table) -> Records:
    from scipy.sparse import csr_array

    table = _without_title(table)
    if not table.knows_header and _has_header(table):
        table = table.below(1, table.sample[0])
    has_labels = int(_has_row_labels(table))
    width = table.width - has_labels
    header = table.header[1:] if len(table.header) > width else table.header
    labels, columns, values = [], [], []
    for number, row in table.rows():
        labels.append("".join(row[:1]))
        entries = _entries(table, number, row[has_labels:], width)
        columns.append(np.flatnonzero(entries))
        values.append(entries[columns[-1]])
    if not labels:
        raise table.source.error("the matrix has no rows")
    indptr = np.cumsum([0, *map(len, columns)])
    matrix = csr_array((np.concatenate(values), np.concatenate(columns), indptr), (len(labels), width))
    if has_labels and _is_total(table, labels, matrix):
        labels, matrix = labels[:-1], matrix[:-1]
    if _is_total(table, header, matrix.T):
        header, matrix = header[:-1], matrix[:, :-1]
    row_ids, column_ids = _ids(table, labels if has_labels else None, header, matrix.shape)
    return matrix_records(table.source, matrix, row_ids, column_ids)


def _is_total(table: Table, names: Row, matrix: Any) -> bool:
    """Whether the last row sums up the others. Its own last cell may be left empty."""
    if len(names) < 3 or not TOTAL.fullmatch(names[-1]):
        return False
    if is_total := np.allclose(matrix[:-1, :-1].sum(0), matrix[-1:, :-1].sum(0), rtol=_ROUNDING):
        table.source.warn(f"{names[-1]!r} sums up the others, so it is skipped; if it is a node, rename it")
    return is_total


def _has_header(table: Table) -> bool:
    if table.source.options.header is not None:
        return table.source.options.header
    first = table.sample[0]
    is_named = any(_value(cell) is None for cell in first[1:])
    are_distinct = len(set(first)) == len(first) > 2
    has_corner = are_distinct and (not first[0] or (_value(first[0]) is None and is_counter(first[1:], 3)))
    is_numbered = is_counter(first, 3) and not any(set(row[1:]) & set(first[2:]) for row in table.sample[1:])
    return is_named or has_corner or is_numbered or (are_distinct and len(table.sample) == len(first) + 1)


def _has_row_labels(table: Table) -> bool:
    cells, header = table.cells(0), table.header
    if 2 * sum(_value(cell) is None for cell in cells) > len(cells):
        return True
    if len(set(cells)) < len(cells):
        return False
    others = {cell for row in table.sample[:200] for cell in row[1:]}
    is_unlike = len(cells) > 2 and len(others) <= 2
    return is_unlike or (bool(header) and (not header[0] or len(header) < table.width or header[1:] == cells))


def _entries(table: Table, line: int, cells: Row, width: int) -> np.ndarray:
    if len(cells) > width:
        raise table.source.error(f"it has {len(cells)} entries, but the rows above have {width}", line)
    if table.source.options.wants_weights:
        cells = without_thousands(table.source, cells, [line] * len(cells), table.delimiter)
    value_of = {cell: _value(cell) for cell in set(cells)}
    if strays := [cell for cell, value in value_of.items() if value is None]:
        hint = "a matrix has labels only in its first row and column"
        raise table.source.error(f"{strays[0]!r} is no number; {hint}", line)
    return np.fromiter(map(value_of.__getitem__, cells), np.float64, len(cells))


def _alike(labels: Row, header: Row) -> tuple[Row, Row]:
    """The names of an adjacency's rows and columns. Mere numbering, as ``V1`` is, gives way to the other."""
    spelling = {_as_in_r(label): label for label in labels} | {label: label for label in labels}
    header = [spelling.get(name) or spelling.get(_as_in_r(name), name) for name in header]
    if set(header) == set(labels) or len(header) != len(labels):
        return labels, header
    if is_counter(header):
        return labels, labels
    return (header, header) if is_counter(labels) else (labels, header)


def _ids(table: Table, labels: Row | None, header: Row, shape: tuple[int, int]) -> list[list[Any]]:
    side = grouping_side(table.source)
    if side is None and shape[0] == shape[1]:
        labels, header = _alike(labels or header, header or labels or [])
    ids: list[list[Any]] = []
    for axis, names in enumerate((labels, header)):
        if not names or side == axis:  # The groups' names play no part.
            ids.append(list(range(shape[axis])))
            continue
        ids.append(ids_of(table.source, names, lambda _: None))
        if None in ids[-1] or len(set(ids[-1])) != shape[axis]:
            raise table.source.error(f"its {('rows', 'columns')[axis]} need distinct names, one each")
    return ids
