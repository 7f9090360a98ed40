"""Turn a table into simplices: one in each row, in each cell, or for each group of rows."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, count, islice

import numpy as np

from torchsimplex._graph import lengths_of, offsets
from torchsimplex.complex import distinct_ids, indices_of
from torchsimplex.io import _tokens
from torchsimplex.io._files import Source
from torchsimplex.io._records import Records
from torchsimplex.io._tables._columns import assign_roles
from torchsimplex.io._tables._header import find_header, is_numeric
from torchsimplex.io._tables._lines import trimmed
from torchsimplex.io._tables._matrix import is_matrix, read_matrix
from torchsimplex.io._tables._table import Chunk, Roles, Row, Table
from torchsimplex.io._tokens import LIST_MARK, MISSING, NUMBER, PADDING, as_float, canonical, is_rounded

_MEMORY_PER_CELL, _MEMORY_PER_NAME = 56, 360  # Measured peaks, in bytes.
_MEMORY_PER_INTEGER, _MEMORY_PER_NODE = 32, 56  # The same, in a table of nothing but whole numbers.
_BLOCK = 2**20  # Characters; enough to make NumPy's overhead small.


def read_table(table: Table) -> Records:
    source, options = table.source, table.source.options
    if not table.sample and options.num_shares > 1:  # One empty part among many files is no fault.
        return Records.empty()
    if not table.sample:
        raise source.error("it holds no data; write a simplex on each line, as in 1,2,3")
    is_unsaid = options.format is None and not options.names_columns
    if options.format in ("matrix", "incidence") or (is_unsaid and is_matrix(table)):
        records = read_matrix(table)
        records.format = records.format or "matrix"
        return records
    table = find_header(table)
    roles = assign_roles(table)
    is_plain = roles == Roles() and table.delimiter and table.sample and not options.split
    quick = _read_integers(table) if is_plain and options.num_shares == 1 else None
    records = quick or _read_roles(table, roles)
    records.fill = options.format != "simplices" and not roles.groups and not _split_of(table)
    if options.names_columns and options.num_shares == 1 and not records.node_ids:
        raise source.error("the columns that should hold nodes are empty; choose others (--columns)")
    _point_out_hidden_names(table)
    used = range(table.width)[roles.nodes] if isinstance(roles.nodes, slice) else roles.nodes
    if table.header or roles != Roles():
        weight = [] if roles.weight is None else [roles.weight]
        named = {"nodes": used, "groups": roles.groups, "weight": weight}
        records.columns = {role: list(map(table.name_of, own)) for role, own in named.items() if own}
    return records


def records_of_rows(source: Source, chunks: Iterable[Chunk]) -> Records:
    """Rows become arrays chunk by chunk, so memory holds one string for each node, not for each mention."""
    numbering: dict[str, int] = defaultdict(count().__next__)
    lines, lengths, tokens = [np.empty(0, np.int64)], [np.empty(0, np.int64)], [np.empty(0, np.int32)]
    for numbers, rows in chunks:
        lines.append(np.array(numbers, np.int64))
        lengths.append(np.fromiter(map(len, rows), np.int64))
        tokens.append(np.fromiter(map(numbering.__getitem__, chain.from_iterable(rows)), np.int32))
        source.require_memory(sum(map(len, tokens)) * _MEMORY_PER_CELL + len(numbering) * _MEMORY_PER_NAME)
    indptr, token_of = offsets(np.concatenate(lengths)), np.concatenate(tokens)

    def line_of(token: int) -> int:
        return int(np.concatenate(lines)[np.searchsorted(indptr, np.argmax(token_of == token), "right") - 1])

    ids = _tokens.ids_of(source, list(numbering), line_of)
    node_ids = distinct_ids(node for node in ids if node is not None)
    members = indices_of(ids, [*node_ids, None])[token_of]
    is_node = members < len(node_ids)
    return Records(offsets(is_node)[indptr], members[is_node], node_ids)


def _split_of(table: Table) -> str | None:
    holds_lists = not table.delimiter and any(LIST_MARK in cell for row in table.sample for cell in row)
    return table.source.options.split or (LIST_MARK if holds_lists else None)


def _filler(table: Table, roles: Roles) -> str | None:
    """What pads short simplices to one length. No node stands twice in so many of them."""
    rows = _chosen(table, (table.numbers, table.sample), roles.nodes) if table.sample else []
    for filler in ("NA", "-1"):
        if 4 * sum(len(row) > 2 and row.count(filler) > 1 for row in rows) > len(rows):
            table.source.warn(f"{filler!r} fills up its rows, and is read as an empty cell")
            return filler
    return None


def _read_roles(table: Table, roles: Roles) -> Records:
    options, split, filler = table.source.options, _split_of(table), _filler(table, roles)
    weights, groups = [np.empty(0)], [np.empty(0, np.int64)]
    numbering: dict[tuple[str, ...], int] = defaultdict(count().__next__)

    def node_cells(chunk: Chunk) -> Chunk:
        numbers, rows = chunk
        if roles.weight is not None:
            weights.append(_weights(table, chunk, roles.weight))
        if roles.groups:
            keys = (tuple(row[c] if c < len(row) else "" for c in roles.groups) for row in rows)
            groups.append(np.fromiter(map(numbering.__getitem__, keys), np.int64))
            table.source.require_memory(len(numbering) * 2 * _MEMORY_PER_NAME)  # A group, and its member.
        rows = _chosen(table, chunk, roles.nodes)
        rows = [[cell for cell in row if cell.strip(PADDING) != filler] for row in rows] if filler else rows
        return numbers, [_items(row, split) for row in rows] if split else rows

    # A group's rows may lie anywhere, so shares are dealt by group, once all rows are read.
    share = slice(options.share, None, options.num_shares)
    chunks = table.chunks(slice(None) if roles.groups else share)
    records = records_of_rows(table.source, map(node_cells, chunks))
    if roles.weight is not None:
        records.weights, records.wants_weights = np.concatenate(weights), options.wants_weights
    if roles.groups:
        return _grouped(table, records, _number_groups(table, list(numbering))[np.concatenate(groups)], share)
    are_edges = isinstance(roles.nodes, list) and len(roles.nodes) == 2 and not split
    if are_edges and (num_lone := int((lengths_of(records.indptr) < 2).sum())):
        table.source.warn(f"{num_lone:,} row(s) lack one end of their edge, or both")
    return records


def _chosen(table: Table, chunk: Chunk, columns: list[int] | slice) -> list[Row]:
    if isinstance(columns, slice):
        return chunk[1] if columns == slice(None) else [trimmed(row)[columns] for row in chunk[1]]
    width = len(table.header) if len(table.header) >= min(map(len, table.sample)) else 0
    for number, row in zip(*chunk, strict=True):
        if width and len(row) > width and len(trimmed(row)) > width:
            hint = "name every column, and quote names that hold the separator"
            raise table.source.error(f"it has more fields than the header's {width}; {hint}", number)
    return [[row[column] for column in columns if column < len(row)] for row in chunk[1]]


def _items(cells: Row, split: str) -> Row:
    items = []
    for cell in cells:
        cell = cell.strip(PADDING).replace(LIST_MARK, split)
        cell = cell[1:] if cell.startswith('c("') else cell  # As R prints a vector.
        if cell[:1] + cell[-1:] in ("[]", "{}", "()"):  # As Python prints a collection.
            items += [item.strip(PADDING).strip("'\"") for item in cell[1:-1].split(split)]
        else:
            items += [item.strip(PADDING) for item in cell.split(split)]
    return list(dict.fromkeys(items))


def _weights(table: Table, chunk: Chunk, column: int) -> np.ndarray:
    fields = [row[column].strip(PADDING) if column < len(row) else "" for row in chunk[1]]
    fields = _tokens.without_thousands(table.source, fields, chunk[0], table.delimiter)
    for number, value in zip(chunk[0], fields, strict=True):
        if not NUMBER.fullmatch(value) or not 0 <= as_float(value) < np.inf:
            raise table.source.error(f"the weight {value!r} is not a number of 0 or more; correct it", number)
    return np.array(list(map(as_float, fields)))


def _point_out_hidden_names(table: Table) -> None:
    is_prose_above = table.header or table.delimiter == " "
    below = [line for line in table.comments if not is_prose_above or line[0] > min(table.numbers, default=0)]
    hidden = next((number for number, text in below if text[1:2].isalnum() and table.delimiter in text), None)
    if hidden and not all(map(is_numeric, table.sample)):
        table.source.warn("skipped as a comment; if it starts with a node's name, quote that name", hidden)


def _number_groups(table: Table, spellings: list[tuple[str, ...]]) -> np.ndarray:
    """The group of each distinct spelling, or -1 where a cell is empty."""
    keys = [tuple(_group_key(table, cell) for cell in cells) for cells in spellings]
    number_of = {key: number for number, key in enumerate(dict.fromkeys(key for key in keys if all(key)))}
    _tokens.warn_of_twins(table.source, map(", ".join, number_of), "groups")
    return np.array([number_of.get(key, -1) for key in keys], np.int64)


def _group_key(table: Table, cell: str) -> str:
    if is_rounded(name := unicodedata.normalize("NFKC", cell).strip(PADDING)):
        raise table.source.error(f"a spreadsheet has rounded the group {name!r}; export the column as text")
    return "" if name in MISSING else canonical(name)


def _grouped(table: Table, records: Records, group_of_row: np.ndarray, share: slice) -> Records:
    """One simplex of the rows of each group. Group -1 is none."""
    from scipy.sparse import coo_array

    if num_loose := int((group_of_row < 0).sum()):
        table.source.warn(f"{num_loose:,} row(s) name no group, so they join their nodes to no others")
    group = group_of_row.repeat(lengths_of(records.indptr))
    entries = (np.ones((group >= 0).sum(), bool), (group[group >= 0], records.members[group >= 0]))
    rows = coo_array(entries, (group_of_row.max(initial=-1) + 1, len(records.node_ids))).tocsr()
    if records.weights is not None:
        given, owner = records.weights[group_of_row >= 0], group_of_row[group_of_row >= 0]
        weights = np.empty(rows.shape[0])
        weights[owner] = given
        if (weights[owner] != given).any():
            raise table.source.error("the rows of a group differ in weight; give each one, or use no weights")
        records.weights = weights[share]
    rows = rows[share]
    records.indptr, records.members = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)
    return records


def _read_integers(table: Table) -> Records | None:
    """The quick way through the commonest large file, of whole numbers; ``None`` for any other."""
    separators = " \t" if table.delimiter == " " else table.delimiter
    to_blanks = {ord(" "): "?"} | dict.fromkeys(map(ord, separators), " ")  # Other blanks are within a name.
    lengths, values, size, largest = [], [], 0, 0
    with table.source.open_text() as file:
        for _ in islice(file, table.numbers[0] - 1):
            pass
        while block := file.read(_BLOCK) + file.readline():
            if not (parsed := _tokens.integers_in(f"\n{block.translate(to_blanks)}\n".encode())):
                return None
            lengths.append(parsed[0])
            values.append(parsed[1])
            size, largest = size + len(parsed[1]), max(largest, int(parsed[1].max()))
            table.source.require_memory(size * _MEMORY_PER_INTEGER + min(size, largest) * _MEMORY_PER_NODE)
    return Records.of_integers(np.concatenate(lengths), np.concatenate(values))
