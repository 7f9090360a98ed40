"""Read the nodes' classes, and their features: columns, lists in a cell, triples, or a matrix."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from torchsimplex.complex import distinct_ids, indices_of
from torchsimplex.io._files import Source, some
from torchsimplex.io._formats import matrices
from torchsimplex.io._nodes import _matching
from torchsimplex.io._nodes._matching import Values, id_column, is_distinct, is_index, read_rows
from torchsimplex.io._nodes._request import CLASS_NAME, Request, requested_table, split_request
from torchsimplex.io._options import Options
from torchsimplex.io._tables import Table, kind_of
from torchsimplex.io._tokens import (
    LIST_MARK,
    MISSING,
    NUMBER,
    as_float,
    as_integer,
    canonical,
    unwrap,
    warn_of_twins,
    without_thousands,
)

_NO_CLASS = ("", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null")
_WORDS = {"true": 1.0, "false": 0.0} | dict.fromkeys(map(str.lower, (*MISSING, "", "?")), np.nan)
_ITEM = re.compile(r"[^\s,;|[\]()]+")


def read_classes(request: Request) -> Values:
    """The nodes that have a class, each once, and the names of their classes."""
    table, asked = requested_table(request)
    source, column = table.source, id_column(table, request, table.positions(asked))
    columns = table.positions(asked) or _class_columns(table, column)
    values = read_rows(table, request, column, dict.fromkeys(columns, as_categories))
    classes: dict[Any, str] = {}
    for line, node, *words in zip(values.lines, values.ids, *values.data, strict=True):
        name = " ".join(filter(None, words))
        is_class = name and (name != "-1" or request.flag == "labels")
        if is_class and classes.setdefault(node, name) != name and node is not None:
            raise source.error(f"node {node!r} has a second label; give each node one", line)
    if request.flag == "labels" and len(set(classes.values())) == len(classes) > 3:
        raise source.error(f"each node has a class of its own; name the column, as in {source}:COLUMN")
    warn_of_twins(source, classes.values(), "classes")
    return values._replace(ids=list(classes), data=list(classes.values()))


def as_categories(cells: Sequence[str], lines: list[int]) -> np.ndarray:
    """One name for all spellings of a category, and ``None`` for an empty cell."""
    names = {cell: name for cell in set(cells) if (name := canonical(cell)) not in _NO_CLASS}
    return np.array(list(map(names.get, cells)), object)


def _class_columns(table: Table, ids: int | None) -> list[int]:
    """That of the classes; or several, for a one-hot code or for words with blanks between them."""
    others = [c for c in range(table.width) if c != ids and not is_index(table, c)]
    others = [c for c in others if table.cells(c)] or others
    rows = [[row[c] for c in others if c < len(row)] for row in table.sample]
    is_ragged = len(set(map(len, rows)) - {0}) > 1 and len(table.header) < table.width
    are_words = table.delimiter == " " and others and table.kind(others[0]) == "text"
    is_one_hot = all(sorted(map(as_integer, row), key=str) == [0] * (len(row) - 1) + [1] for row in rows)
    is_one_name = are_words and (is_ragged or (ids is None and len(table.header) < 2))
    if len(others) < 2 or is_one_hot or is_one_name:
        return others
    # A column of names, such as Gephi's Label, has next to no repeats.
    repeating = [c for c in others if 1 < len(set(cells := table.cells(c))) <= 0.8 * len(cells)]
    repeating.sort(key=lambda c: table.kind(c) != "text")
    named = [c for c in repeating or others if CLASS_NAME.fullmatch(str(table.name_of(c)))]
    if not table.header and len(others) > 3 and others[-1] in repeating:  # As in LINQS, after the features.
        named = others[-1:]
    if is_ragged or not (named or (repeating and ids is not None)):
        cause = "its rows list several classes or nodes, but a node has one class; " if is_ragged else ""
        raise table.source.error(
            f"{cause}say which of the columns {some(map(table.name_of, others), 20)} holds the classes, "
            f"as in {table.source}:{table.name_of(others[-1])}"
        )
    column, *more = named or repeating
    if more:
        other = f"to choose another, write {table.source}:{table.name_of(more[0])}"
        table.source.warn(f"the classes are taken from column {table.name_of(column)!r}; {other}")
    return [column]


def read_features(request: Request) -> Values:
    """A row for each id: a sparse matrix, an array of numbers, or with text an array of objects."""
    path, asked = split_request(request.text)
    if path and not asked and (matrix := _matrix_in(source := Source(path, Options()))) is not None:
        ids, match = _matching.by_position(source, request, matrix.shape[0], may_be_header=False)
        return Values(str(source), ids, matrix, match, [])
    table = requested_table(request)[0]
    others = [c for c in range(table.width) if not is_index(table, c)]
    roles = sorted(others, key=lambda c: _place_in_triple(str(table.name_of(c))))
    if not asked and _holds_triples(table, roles, request):
        return _read_triples(table, roles, request)
    source, column = table.source, id_column(table, request, table.positions(asked))
    if _is_ragged(table):
        raise source.error("its rows differ in length; write a column a feature, or node,feature,value")
    kinds = {c: _kind(table, c) for c in table.positions(asked) or others if c != column}
    parsers = {c: partial(_as_numbers, table, c) if kinds[c] == "numbers" else as_categories for c in kinds}
    values = read_rows(table, request, column, parsers)
    first_line: dict[Any, int] = {}
    for line, node in zip(values.lines, values.ids, strict=True):
        if first_line.setdefault(node, line) != line and node is not None:
            raise source.error(f"node {node!r} has a second row; give each node one", line)
    data = dict(zip(kinds, values.data, strict=True))
    by_name = table.positions([one for one in asked if not isinstance(one, slice)])
    for c in sorted(_giving_classes(table, data, values.ids, request) - set(by_name)):
        hint = f"to use it all the same, name it, as in {source}:{table.name_of(c)}"
        source.warn(f"column {table.name_of(c)!r} gives classes, so it is no feature; {hint}")
        del data[c]
    if not data:
        raise source.error("it has no column of features; write rows of node,feature,...")
    blocks = [_unpacked(table, c, data[c]) if kinds[c] == "lists" else data[c][:, None] for c in data]
    return values._replace(data=_joined(source, blocks), columns=list(map(table.name_of, data)))


def _matrix_in(source: Source) -> Any:
    with source.refusing_malformed("a matrix"):
        if matrices.is_npy(source):
            return matrices.load_npy(source)
        if matrices.is_npz(source):
            return matrices.load_npz(source, "attr").tocsr()
        return matrices.load_matrix_market(source).tocsr() if matrices.is_matrix_market(source) else None


def _is_ragged(table: Table) -> bool:
    """Short rows may end in empty cells, but not between blanks, nor in a list of cells such as word=0.5."""
    num_short = sum(len(row) < table.width for row in table.sample)
    is_list = not table.header or all("=" in cell for cell in table.sample[0][1:] or [""])
    return num_short > 0 and (table.delimiter == " " or (is_list and 2 * num_short > len(table.sample)))


def _place_in_triple(name: str) -> int:
    if re.match(r"(?i)node|vertex|id$", name):
        return 0
    return 2 if re.match(r"(?i)value|weight|count", name) else 1


def _holds_triples(table: Table, columns: list[int], request: Request) -> bool:
    """Rows of a node, a feature and perhaps its value. Nodes and features repeat there, but pairs do not."""
    if len(columns) not in (2, 3):
        return False
    cells, keys = map(table.cells, columns[:2])
    are_keys = kind_of(keys) != "decimals" and is_distinct(list(zip(cells, keys, strict=False)))
    count = table.source.num_lines if table.delimiter and not table.is_whole else len(table.sample)
    are_many = count >= 1.5 * len(request.nodes.ids) or not (table.is_whole or table.delimiter)
    are_nodes = are_many or _matching.is_headed_as_ids(table, columns[0])
    return are_nodes and are_keys and not is_distinct(cells) and not is_distinct(keys)


def _read_triples(table: Table, columns: list[int], request: Request) -> Values:
    parsers = {columns[1]: as_categories} | {c: partial(_as_numbers, table, c) for c in columns[2:]}
    values = read_rows(table, request, columns[0], parsers)
    ids = list(dict.fromkeys(values.ids))
    return values._replace(ids=ids, data=_sparse(len(ids), indices_of(values.ids, ids), *values.data))


def _sparse(num_rows: int, rows: np.ndarray, keys: Any, values: np.ndarray | None = None) -> Any:
    """A column for each distinct key."""
    from scipy.sparse import csr_array

    distinct = sorted(distinct_ids(keys := list(map(str, keys))), key=lambda key: as_integer(key) or 0)
    entries = np.ones(len(keys)) if values is None else np.nan_to_num(values)
    return csr_array((entries, (rows, indices_of(keys, distinct))), (num_rows, len(distinct)))


def _kind(table: Table, column: int) -> str:
    """``"numbers"``, ``"lists"`` or ``"text"``, by the first cells."""
    cells = [cell for cell in table.cells(column)[:200] if cell.lower() not in _WORDS]
    if any(LIST_MARK in cell for cell in cells):
        return "lists"
    plain = without_thousands(table.source, cells, table.numbers, table.delimiter)
    # Negatives such as (5) and 5- must be refused as numbers, and not pass for text.
    if not cells or kind_of([cell.strip("()-") for cell in plain]) in ("whole numbers", "decimals"):
        return "numbers"
    return "lists" if all(map(NUMBER.fullmatch, _ITEM.findall(" ".join(cells)))) else "text"


def _as_numbers(table: Table, column: int, cells: Sequence[str], lines: list[int]) -> np.ndarray:
    """NaN stands for an empty cell."""
    with suppress(ValueError):
        if not np.isinf(values := np.array(cells, np.float64)).any():
            return values
    plain = without_thousands(table.source, list(map(unwrap, cells)), lines, table.delimiter)
    values = np.array([as_float(c) if NUMBER.fullmatch(c) else _WORDS.get(c.lower(), np.inf) for c in plain])
    if np.isinf(values[row := np.isinf(values).argmax()]):
        cause = f"column {table.name_of(column)!r} holds {plain[row]!r} among numbers"
        raise table.source.error(f"{cause}; correct it, or leave the cell empty", lines[row])
    return values


def _unpacked(table: Table, column: int, cells: np.ndarray) -> Any:
    """Lists of one length are vectors. Others name the features that a node has."""
    texts = (cell or "" for cell in cells)
    lists = [text.split(LIST_MARK)[:-1] if LIST_MARK in text[1:] else _ITEM.findall(text) for text in texts]
    lengths, items = np.array(list(map(len, lists))), list(chain.from_iterable(lists))
    if len(set(lengths) - {0}) == 1 and (kind_of(items) != "text" or items[0].lower() in _WORDS):
        vectors = np.full((len(lists), lengths.max()), np.nan)
        numbers = _as_numbers(table, column, items, table.numbers[:1] * len(items))
        vectors[lengths > 0] = numbers.reshape(-1, lengths.max())
        return vectors
    if kind_of(items) == "decimals" or 2 * sum(len(set(own)) for own in lists) < len(items):
        raise table.source.error(f"the vectors in column {table.name_of(column)!r} differ in length")
    return _sparse(len(lists), np.arange(len(lists)).repeat(lengths), items)


def _giving_classes(table: Table, data: dict[int, np.ndarray], ids: list[Any], request: Request) -> set[int]:
    """By their names, as the text after a LINQS file's numbers, or as what --labels or --known has read."""
    found = {c for c in data if CLASS_NAME.fullmatch(str(table.name_of(c)))}
    if not table.header and [cells.dtype.kind for cells in data.values()][-3:] == ["f", "f", "O"]:
        found.add(max(data))
    for classes in request.nodes.values.values():
        is_same_file = classes.source == str(table.source)  # Only then do positions mean the same.
        names = [name for name in classes.columns if isinstance(name, str) or is_same_file]
        found |= {c for c in data if table.name_of(c) in names}
        class_of = dict(zip(classes.ids, classes.data, strict=True))
        given = [(row, class_of[node]) for row, node in enumerate(ids) if node in class_of]
        # A copy under another name. One of many words may well agree with two classes.
        if 2 * len(given) > len(ids) and set(classes.data) - {"0", "1"}:
            found |= {c for c in data if all(str(data[c][i]).removesuffix(".0") == name for i, name in given)}
    return found


def _joined(source: Source, blocks: list[Any]) -> Any:
    from scipy.sparse import csr_array, hstack, issparse

    if not any(map(issparse, blocks)):
        return np.hstack(blocks)
    if len(numeric := [block for block in blocks if block.dtype != object]) < len(blocks):
        source.warn("its columns of text are left out, since another column lists sparse features")
    return hstack([block if issparse(block) else csr_array(np.nan_to_num(block)) for block in numeric], "csr")
