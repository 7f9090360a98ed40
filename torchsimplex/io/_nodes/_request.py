"""Find the table that ``FILE``, ``FILE:COLUMNS`` or an attribute's name stands for, and its header."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from torchsimplex.io._files import FormatError, Source, some
from torchsimplex.io._formats import WITH_NODE_ATTRIBUTES, format_of, matrices, tables
from torchsimplex.io._options import Options, parse_columns
from torchsimplex.io._read import read_records
from torchsimplex.io._records import attribute_names
from torchsimplex.io._tables import MOST_LEADING_ROWS, Table, is_column_name, is_indexed, table_of_values
from torchsimplex.io._tokens import MISSING, NUMBER, TOTAL, as_integer, as_it_looks, unwrap

CLASS_NAME = re.compile(
    r"(?i)((node|true|ml)[ _]?)?(labels?|class(es)?|cluster|community|target|ground[ _]?truth)[ _]?(id|name)?"
)


@dataclass
class Nodes:
    """The nodes that need values, and what their own source offers."""

    ids: list[Any]
    encoding: str | None = None
    attributes: Mapping[Any, Mapping[str, Any]] = field(default_factory=dict)
    table: str | None = None  # The file that they came from, if it has columns.
    is_listed: bool = False  # Whether that file has them in this very order.
    values: dict[str, Any] = field(default_factory=dict)  # What has been read for them, by flag.

    @cached_property
    def _index_of(self) -> dict[str, int]:
        return {as_it_looks(str(node)): index for index, node in enumerate(self.ids)}

    def find(self, cell: str) -> int | None:
        """A node's index, however a file spells its id."""
        found = self._index_of.get(as_it_looks(name := unwrap(cell)))
        return self._index_of.get(str(as_integer(name))) if found is None and name[-1:].isdigit() else found

    def count(self, cells: list[str]) -> int:
        """How many nodes the cells name."""
        return len(set(map(self.find, set(cells))) - {None})

    @cached_property
    def are_numbers(self) -> bool:
        return all(isinstance(node, int) for node in self.ids)

    def id_of(self, cell: str) -> Any:
        """A node that the source lacks is named as its own are. A total or a word among numbers is none."""
        if (index := self.find(cell)) is not None:
            return self.ids[index]
        if TOTAL.fullmatch(name := unwrap(cell)):
            return None
        return as_integer(name) if self.are_numbers else as_it_looks(name) or None


class Request(NamedTuple):
    flag: str  # labels, known or features.
    text: str
    nodes: Nodes
    by: tuple[Any, ...] = ()  # The words and the column that the user gave to --FLAG-by.


def split_request(request: str) -> tuple[Path | None, list[Any]]:
    """The file, if one is named, and the columns or attributes."""
    for end in (len(request), *(index for index, mark in enumerate(request) if mark == ":")):
        if end and os.path.exists(path := Path(request[:end]).expanduser()):
            return path, parse_columns(request[end + 1 :])
    return None, parse_columns(request)


def requested_table(request: Request) -> tuple[Table, list[Any]]:
    """The table below its header, and the columns that were asked for."""
    nodes, (path, columns) = request.nodes, split_request(request.text)
    options = Options(encoding=nodes.encoding, weight=False)
    names, wanted = attribute_names(nodes.attributes.values()), list(map(str, columns))
    if path is None and set(wanted) <= set(names):
        return _table_of_attributes(Source(b"", options, "the source"), nodes.attributes), wanted
    if path or nodes.table:
        with (source := Source(path or nodes.table, options)).refusing_malformed("a table"):
            table = _below_header(_table_in(source, columns), nodes, [*columns, *request.by])
        if len(table.sample) == 1 and table.width >= len(nodes.ids) and not table.header:  # All on one line.
            table = table_of_values(source, zip(table.sample[0]), [])
        if not table.sample:
            raise source.error(f"it holds no {request.flag}")
        if path or all(column in table.header for column in columns):
            return table, columns
    offered = f"; the source's nodes have {some(names, 20)}" if names else ""
    raise FormatError(f"{request.text}: no such file, and no column or node attribute of the source{offered}")


def _table_in(source: Source, columns: list[Any]) -> Table:
    if matrices.is_npy(source):
        return table_of_values(source, matrices.load_npy(source).tolist(), [])
    name = "table" if source.name.suffix in (".clu", ".vec") else format_of(source)  # Pajek's, or word2vec's.
    if name == "json":
        return _table_of_json(source, source.json)
    if name in WITH_NODE_ATTRIBUTES:
        attributes = read_records(source, source.options).attributes
        if not columns:
            names = some(attribute_names(attributes.values()), 20) or "none"
            raise source.error(f"name one of its nodes' attributes, as in {source}:NAME; they have {names}")
        return _table_of_attributes(source, attributes)
    return tables.load(source)


def _table_of_json(source: Source, document: Any) -> Table:
    if isinstance(document, list):
        if all(isinstance(item, dict) for item in document):
            return tables.table_of_records(source, document)
        return table_of_values(source, (row if isinstance(row, list) else [row] for row in document), [])
    if {"nodes", "labels"} <= set(document):  # As the cluster command writes it.
        document = dict(zip(document["nodes"], document["labels"], strict=True))
    if all(isinstance(held, dict) for held in document.values()):
        return _table_of_attributes(source, document)
    return table_of_values(source, document.items(), ["node", "value"])


def _table_of_attributes(source: Source, attributes: Mapping[Any, Mapping[str, Any]]) -> Table:
    names = attribute_names(attributes.values())
    rows = ([str(node), *map(held.get, names)] for node, held in attributes.items())
    return table_of_values(source, rows, ["Node ID", *names])


def _below_header(table: Table, nodes: Nodes, said: list[Any]) -> Table:
    rows, start = table.sample, 0
    if table.knows_header or "no-header" in said or len(rows) < 2:
        return table
    width = sorted(map(len, rows))[len(rows) // 2]
    while start < min(MOST_LEADING_ROWS, len(rows) - 1):
        row, body = rows[start], table.below(start + 1, [])
        is_first = all(len(title) < width for title in rows[:start])
        is_named = any(name in said for name in row) or ("header" in said and is_first)
        if not (is_named or _is_title(row, body, width, nodes) or _is_header(row, body, nodes, is_first)):
            break
        start += 1
    header = rows[start - 1] if start else _header_in_comment(table, width, said)
    if full := [row for row in rows[:start] if len(row) >= width]:  # Others may hold a title, or units.
        header = max(full, key=lambda row: sum(_is_usual(name) or name in said for name in row))
    if len(header) < width:  # R's write.table leaves out the name of its row names.
        is_from_r = len(header) == width - 1 and set(map(len, rows[start:])) == {width}
        header = ["", *header] if header and is_from_r and not NUMBER.fullmatch(header[0]) else []
    return replace(table.below(start, header), knows_header=is_indexed(["", *header]))


def _header_in_comment(table: Table, width: int, said: list[Any]) -> list[str]:
    names = [name.strip() for name in table.last_comment_above.split(table.delimiter.strip(" ") or None)]
    is_header = len(names) == width > 1 and any(_is_usual(name) or name in said for name in names)
    return names if is_header else []


def _is_title(row: list[str], body: Table, width: int, nodes: Nodes) -> bool:
    """A short line of words, or one that counts the rows or the columns, as word2vec's does."""
    if row in body.sample:
        return False
    if row == [str(len(body.sample))] or (width > 2 and row[1:] == [str(width - 1)]):
        return True
    return 0 < len(row) < width and not NUMBER.fullmatch(row[0]) and nodes.find(row[0]) is None


def _is_header(row: list[str], body: Table, nodes: Nodes, is_first: bool) -> bool:
    """A header names no node, and its names are unlike the cells below them."""
    below = [body.cells(column) for column in range(min(len(row), 30))]
    kinds = [body.kind(column) if cells else None for column, cells in enumerate(below)]
    if is_indexed(["", *row]):  # pandas heads unnamed columns with 0, 1 and so on.
        is_unlike = len(row) > 1 and (kinds[0] == "decimals" or below[0].count("0") == 1)
        return is_first and (len(row) > 3 or "text" in kinds or is_unlike)
    words = {c: name for c, name in enumerate(row[:30]) if name and not NUMBER.fullmatch(name)}
    new = {c: name for c, name in words.items() if name not in below[c] and name not in MISSING - {"-"}}
    if is_indexed(row) or any(nodes.find(name) is not None for name in (row[0], *words.values())):
        return is_indexed(row)
    is_above_numbers = any(kinds[c] in ("whole numbers", "decimals") for c in new)
    is_all_new = len(new) == len(list(filter(None, row[:30]))) and len(body.sample) > 3
    return is_above_numbers or any(map(_is_usual, new.values())) or (is_first and is_all_new)


def _is_usual(name: str) -> bool:
    return not name[-1:].isdigit() and (is_column_name(name) or bool(CLASS_NAME.fullmatch(name)))
