"""Classes of nodes: true ones to score against, and known ones to keep."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from torchsimplex.io._files import some
from torchsimplex.io._nodes._matching import Values, id_column, is_index, read_rows
from torchsimplex.io._nodes._request import CLASS_NAME, Request, requested_table
from torchsimplex.io._tables import Table
from torchsimplex.io._tokens import as_integer, canonical, warn_of_twins

_NO_CLASS = ("", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null")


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
