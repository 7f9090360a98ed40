"""Match a table's rows to nodes: by a column of ids, or by position where only one reading fits."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from torchsimplex.io._files import FormatError, Source, some
from torchsimplex.io._nodes._request import CLASS_NAME, Nodes, Request
from torchsimplex.io._tables import Table, is_counter, is_indexed, kind_of
from torchsimplex.io._tokens import as_integer, unwrap

Parser = Callable[[Sequence[str], list[int]], np.ndarray]

_ID_NAME = re.compile(r"(?i:nodes?|vertex|(node|vertex|user|paper)?ids?|.*[ _.-]id)|.*[a-z]I[dD]")
_INDEX_NAME = re.compile(r"(?i)|index|unnamed: ?\d+(\.\d+)?")
_READINGS = {
    "from-0": "if the first row is node 0",
    "from-1": "if the first row is node 1",
    "order": "if the rows follow the nodes in the order of the output",
}
_MOST_SEARCHED = 30  # Columns; ids stand first or last in a wide table.
_NEARLY_ALL = 0.9  # A few repeated or unknown ids must not change which column is chosen.


class Values(NamedTuple):
    source: str
    ids: list[Any]  # Of each row's node, which the source may lack; None where the row names none.
    data: Any  # Classes, or a matrix of features.
    match: str  # How the rows were matched.
    columns: list[Any]  # The names of those that gave the data.
    lines: Sequence[int] = ()

    def class_numbers(self, node_ids: list[Any]) -> tuple[np.ndarray, list[Any]]:
        """Each node's class as a position in the sorted classes, or -1; and those classes."""
        numbers = list(map(as_integer, self.data))
        class_of: dict[Any, Any] = dict(zip(self.ids, self.data if None in numbers else numbers, strict=True))
        classes = sorted({class_of[node] for node in node_ids if node in class_of})
        position = {name: index for index, name in enumerate(classes)}
        return np.array([position.get(class_of.get(node), -1) for node in node_ids]), classes


def is_index(table: Table, column: int) -> bool:
    """Whether the column is headed as pandas' index and R's row names are."""
    return column < len(table.header) and bool(_INDEX_NAME.fullmatch(table.header[column]))


def is_headed_as_ids(table: Table, column: int) -> bool:
    return bool(_ID_NAME.fullmatch(name := str(table.name_of(column)))) and not CLASS_NAME.fullmatch(name)


def is_distinct(cells: Sequence[Any]) -> bool:
    return len(set(cells)) >= _NEARLY_ALL * len(cells) > 0


def id_column(table: Table, request: Request, asked: list[int]) -> int | None:
    """The column that names the nodes, or ``None`` if the rows go by position."""
    if chosen := [word for word in request.by if word not in (*_READINGS, "header", "no-header")]:
        return table.positions(chosen)[0]
    if table.width < 2 or _READINGS.keys() & request.by:
        return None
    searched = [c for c in range(table.width) if not _MOST_SEARCHED <= c < table.width - 1 and c not in asked]
    counts = {c: count for c in searched if (count := _count_nodes(table, c, request))}
    for column in () if counts else searched:
        if _looks_like_ids(table, column, bool(asked)):  # Ids of other nodes are no reason to go by position.
            cause = f"column {table.name_of(column)!r} holds {some(table.cells(column), 3)}"
            ways: dict[Any, str] = {table.name_of(column): "if it names nodes all the same", **_READINGS}
            raise _ambiguity(table.source, cause, request, ways)
    headed = {c: count for c, count in counts.items() if is_headed_as_ids(table, c)}
    least = max(headed.values(), default=0)  # Other columns must name more nodes than those.
    fitting = [c for c in counts if c in headed or table.name_of(c) == "name" or counts[c] > least]
    fitting = [c for c in fitting if not (headed and is_index(table, c))]
    if not fitting or table.header[:1] == ["Node ID"] or (table.width == 2 and not is_index(table, 0)):
        return min(fitting, default=None)
    best = max(fitting, key=lambda c: (counts[c], not is_index(table, c)))
    for rival in (c for c in fitting if counts[c] >= _NEARLY_ALL * counts[best] and not is_index(table, c)):
        if table.cells(rival) != table.cells(best):
            ways = {table.name_of(c): f"for column {table.name_of(c)!r}" for c in (best, rival)}
            raise _ambiguity(table.source, "two of its columns could name the nodes", request, ways)
    return best


def _count_nodes(table: Table, column: int, request: Request) -> int:
    """How many nodes a column names; 0 if that is chance, as when small classes or counts look like ids."""
    cells, nodes, size = table.cells(column), request.nodes, len(request.nodes.ids)
    count, is_text = nodes.count(cells), kind_of(cells) == "text"
    is_key = is_text or is_distinct(cells) or is_headed_as_ids(table, column)
    are_most = 2 * count >= min(len(set(cells)), size) or (is_text and column == 0 and not nodes.are_numbers)
    return count if (is_key and are_most) or (request.flag != "features" and 2 * count > size) else 0


def _looks_like_ids(table: Table, column: int, is_another_asked: bool) -> bool:
    if column == 0 and not is_index(table, 0) and is_distinct(table.cells(0)):
        kind = table.kind(0)
        if (kind == "whole numbers" and not table.header) or (kind == "text" and not is_another_asked):
            return True
    return is_headed_as_ids(table, column)


def read_rows(table: Table, request: Request, ids: int | None, parsers: Mapping[int, Parser]) -> Values:
    """The data is an array for each column, as its parser makes it of cells and their lines."""
    lines: list[int] = []
    parts: dict[int, list[np.ndarray]] = {column: [] for column in parsers}
    names: list[str] = []
    for numbers, rows in table.chunks():
        cells, blank = dict(enumerate(zip_longest(*rows, fillvalue=""))), [""] * len(rows)
        for line, cell in zip(numbers, cells.get(len(table.header) or table.width, ()), strict=False):
            if cell.strip() and (table.delimiter != " " or len(parsers) > 2):
                raise table.source.error("this row has more cells than the table has columns", line)
        lines += numbers
        names += blank if ids is None else cells.get(ids, blank)
        for column, parse in parsers.items():
            parts[column].append(parse(cells.get(column, blank), numbers))
    found = None if ids is None else _by_column(table, request, ids, names)
    may_be_header = not table.header and is_indexed(["", *table.sample[0]])
    nodes, match = found or by_position(table.source, request, len(lines), may_be_header)
    data, used = list(map(np.concatenate, parts.values())), list(map(table.name_of, parsers))
    return Values(str(table.source), nodes, data, match, used, lines)


def _by_column(table: Table, request: Request, column: int, cells: list[str]) -> tuple[list[Any], str] | None:
    """``None`` for an index that only counts the rows."""
    name, nodes = table.name_of(column), request.nodes
    ids = list(map({cell: nodes.id_of(cell) for cell in set(cells)}.get, cells))
    is_unsure = set(nodes.ids) != set(ids) and not {name, column} & set(request.by)
    if is_unsure and is_index(table, column) and cells[0] in ("0", "1") and is_counter(cells):
        return None
    is_lacking = is_unsure and not set(nodes.ids) <= set(ids)
    for first in (0, 1):
        is_asked = f"from-{first}" in request.by
        numbers: list[Any] = list(map(as_integer, map(unwrap, cells))) if is_asked or is_lacking else [None]
        if None in numbers:
            continue
        shift = first - min(numbers)
        moved = _numbered(nodes, (number + shift for number in numbers))
        if is_asked:
            return moved, f"column {name!r}, renumbered from {first}"
        if abs(shift) == 1 and set(nodes.ids) <= set(moved) and set(ids) - set(nodes.ids):
            ways = {name: "if that is right", f"{name},from-{first}": f"if the lowest is node {first}"}
            raise _ambiguity(table.source, f"column {name!r} counts from {first - shift}", request, ways)
    return ids, f"column {name!r}"


def by_position(source: Source, request: Request, count: int, may_be_header: bool) -> tuple[list[Any], str]:
    """The node of each row, where the user has chosen a reading, or only one gives each node a row."""
    nodes, own = request.nodes, set(request.nodes.ids)
    readings = {f"from-{first}": _numbered(nodes, range(first, first + count)) for first in (0, 1)}
    fitting = [way for way, ids in readings.items() if own <= set(ids)]
    if count == len(own):
        if not (fitting and nodes.are_numbers) and nodes.ids not in readings.values():
            fitting.append("order")
        readings["order"] = nodes.ids
    asked = [way for way in readings if way in request.by]
    ways = {way: _READINGS[way] for way in asked or fitting}
    if may_be_header and fitting and count > len(own) and not request.by:
        ways["header"] = "if the first row is a header"
    if len(ways) == 1 and (asked or nodes.is_listed or fitting != ["order"]):
        return readings[min(ways)], f"position ({min(ways)})"
    raise _ambiguity(source, f"it has {count:,} rows and no ids", request, ways)


def _numbered(nodes: Nodes, numbers: Iterable[int]) -> list[Any]:
    return list(numbers) if nodes.are_numbers else [nodes.id_of(str(number)) for number in numbers]


def _ambiguity(source: Source, cause: str, request: Request, ways: dict[Any, str]) -> FormatError:
    cause += f", and the {len(request.nodes.ids):,} nodes are {some(request.nodes.ids, 3)}"
    hints = [f"{when}, say --{request.flag}-by {shlex.quote(str(way))}" for way, when in ways.items()]
    return source.error("; ".join([cause, *hints, "a column 'node' of their ids is surest"]))
