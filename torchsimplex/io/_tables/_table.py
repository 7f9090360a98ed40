"""Rows of text cells, from a text file, a data frame or any values."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, dropwhile, islice
from typing import Any, NamedTuple

import numpy as np

from torchsimplex.io._files import Line, Source, some
from torchsimplex.io._options import Column, Columns, listed
from torchsimplex.io._tables._lines import content_lines, detect_delimiter, split_lines, trimmed, whole_rows
from torchsimplex.io._tables._names import kind_of
from torchsimplex.io._tokens import LIST_MARK, as_it_looks

Row = list[str]
Chunk = tuple[list[int], list[Row]]  # The rows' line numbers, and the rows.

_DECLARED_DELIMITER = re.compile(r'(?i)"?sep=(?:(.)"?)?')  # Spreadsheets honour such a first line.
_SAMPLE_ROWS = 5000  # The checks of a table's shape read these, so that their time is bounded.
_CHUNK_ROWS, _CHUNK_CELLS = 20_000, 1_000_000  # Larger chunks are no faster, and need more memory.


class Roles(NamedTuple):
    nodes: list[int] | slice = slice(None)
    weight: int | None = None
    groups: tuple[int, ...] = ()


@dataclass
class Table:
    source: Source
    numbers: list[int]  # The lines of the sample.
    sample: list[Row]  # The first rows, trimmed.
    read_from: Callable[[int, slice], Iterator[Chunk]]  # The chosen rows from a line on.
    header: Row = field(default_factory=list)
    knows_header: bool = False
    delimiter: str = ""
    comments: list[Line] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        return max(map(len, [self.header, *self.sample]))

    @property
    def is_whole(self) -> bool:
        """Whether the sample is all there is."""
        return len(self.sample) < _SAMPLE_ROWS - 10

    @property
    def is_ragged(self) -> bool:
        return len(set(map(len, self.sample))) > 1

    @property
    def last_comment_above(self) -> str:
        """Many tools write the header so."""
        above = [text for number, text in self.comments if number < self.numbers[0]]
        return above[-1].lstrip("#%/ \t") if above else ""

    def below(self, start: int, header: Row) -> "Table":
        """The table from a row of the sample on."""
        return replace(self, numbers=self.numbers[start:], sample=self.sample[start:], header=header)

    def chunks(self, chosen: slice = slice(None)) -> Iterator[Chunk]:
        """The rows, untrimmed, without the headers that files repeat when they are pasted together."""
        last = len(self.header) - 1
        for numbers, rows in self.read_from(self.numbers[0], chosen) if self.sample else ():
            if self.header and not self.knows_header:
                kept = [
                    i
                    for i, row in enumerate(rows)
                    if len(row) <= last or self.header[last] not in row[last] or trimmed(row) != self.header
                ]
                numbers, rows = [numbers[i] for i in kept], [rows[i] for i in kept]
            yield numbers, rows

    def rows(self) -> Iterator[tuple[int, Row]]:
        for numbers, rows in self.chunks():
            yield from zip(numbers, map(trimmed, rows), strict=True)

    def cells(self, column: int) -> list[str]:
        """Those of the sample that are not empty."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    def kind(self, column: int) -> str:
        return kind_of(self.cells(column))

    def title(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def name_of(self, column: int) -> Column:
        """How the user can ask for a column, on the command line too."""
        name = self.title(column)
        is_usable = name and self.header.count(name) == 1 and "," not in name and not name.isdecimal()
        return name if is_usable else column

    def positions(self, columns: Columns | None) -> list[int]:
        every = range(self.width)
        parts = (every[one] if isinstance(one, slice) else [self._position(one)] for one in listed(columns))
        return list(chain.from_iterable(parts))

    def _position(self, column: Column) -> int:
        if not isinstance(column, str) and -self.width <= column < self.width:
            return int(column) % self.width
        exact = [i for i, name in enumerate(self.header) if name == str(column)]
        found = exact or [i for i, name in enumerate(self.header) if loosely(name) == loosely(str(column))]
        if len(found) == 1:
            return found[0]
        if found:
            raise self.source.error(f"the columns {some(found)} are all named {column!r}; give a position")
        names = f"the header names {some(self.header, 40)}" if self.header else "there is no header"
        last = self.width - 1
        raise self.source.error(f"no column is {column!r}; {names}, and positions run from 0 to {last}")


def loosely(name: str) -> str:
    return as_it_looks(name).strip().casefold()


def table_of_text(source: Source) -> Table:
    comments: list[Line] = []
    with source.open_text() as file:
        content = content_lines(whole_rows(file), comments, source.options.names_columns)
        lines = list(islice(content, _SAMPLE_ROWS))
    declared = _DECLARED_DELIMITER.fullmatch(lines[0][1]) if len(lines) > 1 else None
    lines, options = lines[1:] if declared else lines, source.options
    delimiter = options.delimiter or (declared and (declared[1] or "\t"))
    delimiter = delimiter or detect_delimiter([text for _, text in lines], options.split)

    def read_from(first: int, chosen: slice) -> Iterator[Chunk]:
        with source.open_text() as file:
            below = dropwhile(lambda line: line[0] < first, whole_rows(file))
            own = islice(below, chosen.start, None, chosen.step)
            content = content_lines(own, comments, options.names_columns)
            while chunk := list(islice(content, chunk_rows)):
                yield [number for number, _ in chunk], split_lines(source, chunk, delimiter)

    sample = list(map(trimmed, split_lines(source, lines, delimiter)))
    chunk_rows = min(_CHUNK_ROWS, 1 + _CHUNK_CELLS // max([1, *map(len, sample)]))
    return Table(source, [number for number, _ in lines], sample, read_from, [], False, delimiter, comments)


def rows_of_lines(source: Source, lines: list[Line]) -> Chunk:
    """For formats whose lines have no header, but any separator."""
    sample = [text for _, text in lines[:_SAMPLE_ROWS] if text]
    delimiter = source.options.delimiter or (detect_delimiter(sample) if sample else " ")
    return [number for number, _ in lines], split_lines(source, lines, delimiter)


def table_of_values(source: Source, values: Iterable[Sequence[Any]], header: Sequence[Any] | None) -> Table:
    """Without ``header`` one may be among the rows; an empty one says that there is none."""
    numbered = [(number, row) for number, held in enumerate(values, 1) if any(row := list(map(_text, held)))]

    def read_from(first: int, chosen: slice) -> Iterator[Chunk]:
        own = [line for line in numbered if line[0] >= first][chosen]
        yield [number for number, _ in own], [row for _, row in own]

    first = numbered[:_SAMPLE_ROWS]
    numbers, sample = [number for number, _ in first], [trimmed(row) for _, row in first]
    return Table(source, numbers, sample, read_from, list(map(_text, header or ())), header is not None)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return LIST_MARK.join(map(_text, value)) + LIST_MARK
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
