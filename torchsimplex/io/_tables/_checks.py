"""Reasons not to take a table's rows for simplices: it is other text, or a column holds no nodes."""

import re
from collections import Counter
from itertools import combinations, pairwise
from typing import NamedTuple

from torchsimplex.io._options import advice
from torchsimplex.io._tables._names import is_counter, kind_of, overlap, separator_in
from torchsimplex.io._tables._table import Row, Table
from torchsimplex.io._tokens import LIST_MARK, NUMBER, as_integer

MOST_COMPARED = 60  # Columns are compared in pairs, which is slow for more.
_MARKUP = re.compile(
    r"[-=<>{}:*]{2,}|[={}:]|</?\w+>?|<\w+ .*>|\S+::\d.*|\d+:[-\d.]+|[\[({]+\d+|\d+[])}]+|\w+ ?\([^)]+"
)
_PROSE = {"the", "of", "and", "is", "to", "in", "for", "this"}
_AS_SIMPLICES = f"if each line is a simplex after all, say {advice(format='simplices')}"


def check_is_data(table: Table) -> None:
    """Refuse text that is no table of nodes at all."""
    rows, error, line = table.sample[:200], table.source.error, table.numbers[0]
    if _opens_with_colons(rows):
        members = advice(delimiter=":", columns=[1], split=table.delimiter or ",")
        raise error(
            "its lines start with a name and a colon; for a node and its neighbours say "
            f"{advice(format='adjlist')}, and for a group and its members say {members}",
            line,
        )
    if len(rows) == 2 and all(len(set(row)) < 0.8 * len(row) and len(row) == table.width for row in rows):
        raise error(
            "its two rows repeat their nodes, as an edge_index does; write an edge on each line, or use "
            f"SimplicialComplex.from_graph; {_AS_SIMPLICES}"
        )
    marks = [next(filter(_MARKUP.fullmatch, row), None) for row in rows]
    if not table.header and 3 * sum(map(bool, marks)) > len(rows):
        mark = next(filter(None, marks))
        hint = f"if colons separate its columns, say {advice(delimiter=':')}; " if "::" in mark else ""
        raise error(f"{mark!r} is no node, so this is in no known format; {hint}{_AS_SIMPLICES}", line)
    sentences = [row for row in rows if len(_PROSE.intersection(" ".join(row).lower().split())) > 1]
    if not table.header and 2 * len(sentences) > len(rows) and any(row[-1][-1] == "." for row in sentences):
        raise error(f"this looks like prose, not like nodes; {_AS_SIMPLICES}", line)
    if table.width == 1 and len(rows) > 3 and LIST_MARK not in "".join(table.cells(0)):
        if split := separator_in(table.cells(0), ";|,"):
            raise error(f"each line is one quoted list; for a simplex of it, say {advice(split=split)}")
        table.source.warn("no line holds two nodes; if one should, set a separator (--delimiter or --split)")


def _opens_with_colons(rows: list[Row]) -> bool:
    """Unlike the GO of GO:0001, each name before such a colon is used once."""
    firsts = [row[0] for row in rows if len(row) > 1 and ":" in row[0] and ":" not in row[-1]]
    is_spaced = 2 * sum(bool(re.match(r"[^:]+:$|\d+: ", cell)) for cell in firsts) > len(rows)
    names = {cell.partition(":")[0] for cell in firsts}
    return is_spaced or (len(names) > max(len(rows) / 2, 7) and kind_of(firsts) == "text")


def check_not_neighbours(table: Table) -> None:
    """In an adjacency list each node opens one line: they count up, name each other, or are all nodes."""
    first, rows = table.cells(0), table.sample
    if len(first) < 8 or len(set(first)) < len(rows) or not table.is_ragged:
        return
    named = {row[0]: set(row[1:]) for row in rows}
    returned = [node in named[other] for node, others in named.items() for other in others if other in named]
    is_closed = len(first) >= 20 and all(others <= named.keys() for others in named.values())
    are_mutual = sum(returned) > 0.9 * len(returned)
    if len(returned) >= len(first) and (is_closed or is_counter(first, 20) or are_mutual):
        raise table.source.error(
            f"each line seems to hold a node and its neighbours; if so, say {advice(format='adjlist')}; if "
            f"the first column only names the rows, say {advice(columns=slice(1, None))}; {_AS_SIMPLICES}"
        )


def check_first_column(table: Table) -> None:
    """Rows of any length may open with their own number, size, date or name."""
    first, rest = table.cells(0), {cell for row in table.sample for cell in row[1:] if cell}
    are_sizes = all(row[:1] == [str(len(row) - row.count("") - 1)] for row in table.sample)
    # The simplices of a strip, or of each node's neighbourhood, start with a counter too.
    if is_counter(first, 8) and not _ascend(table.sample) and 2 * len(rest.intersection(first)) < len(first):
        what = "numbers the rows"
    elif len(set(first)) >= 3 and not any(map(NUMBER.fullmatch, first)) and all(map(str.isdigit, rest)):
        what = "holds names, while all else is numbers"
    elif len(first) >= 4 and table.width > 3 and are_sizes and (len(set(first)) > 1 or len(first) >= 8):
        what = "is the length of each row"
    elif table.is_ragged and _is_measure(first, rest):
        what = "holds times or weights"
    elif _names_rows(table, 0):
        what = "names the rows"
    else:
        return
    is_described = _names_rows(table, 1) or (len(set(second := table.cells(1))) == 1 and len(second) >= 20)
    skipped, start = ("it and the next", 2) if is_described else ("it", 1)
    hint = f"to leave {skipped} out, say {advice(columns=slice(start, None))}"
    raise table.source.error(f"column {table.name_of(0)!r} {what}; {hint}; {_AS_SIMPLICES}")


def check_last_cells(table: Table) -> None:
    rows = [row for row in table.sample if row]
    rest = {cell for row in rows for cell in row[:-1]}
    if len(set(map(len, rows))) > 1 and _is_measure([row[-1] for row in rows], rest):
        hint = f"to leave it out, say {advice(columns=slice(None, -1))}"
        raise table.source.error(f"each row ends in a time or a weight; {hint}; {_AS_SIMPLICES}")


def _is_measure(cells: list[str], nodes: set[str]) -> bool:
    """Whether the cells are dates, decimals or Unix times, and the nodes are not."""

    def kind(values: list[str]) -> str:
        are_times = all(10**8 < (as_integer(value) or 0) < 10**14 for value in values)
        return "times" if are_times else kind_of(values)

    own = kind(cells)
    is_apart = own != kind(sorted(nodes)) and nodes.isdisjoint(cells)
    return len(cells) >= 8 and own in ("dates", "decimals", "times") and is_apart


def _names_rows(table: Table, column: int) -> bool:
    """Whether each row has a name there that occurs nowhere else, while the nodes after it recur."""
    names, rest = table.cells(column), [cell for row in table.sample for cell in row[column + 1 :] if cell]
    are_own = len(set(names)) > 0.95 * len(table.sample) >= 19 and overlap(set(names), set(rest)) < 0.02
    return are_own and kind_of(names) == "text" and len(set(rest)) < 0.8 * len(rest)


class _Column(NamedTuple):
    place: int  # Among those that are compared.
    cells: list[str]
    pool: set[str]
    kind: str


def foreign_column(table: Table, columns: list[int]) -> tuple[int, str] | None:
    """Of three or more full columns, one that seems to hold no nodes, and why."""
    if table.header or any("" in row for row in table.sample):  # In records, some columns are seldom filled.
        columns = [c for c in columns[:MOST_COMPARED] if len(table.cells(c)) > 0.99 * len(table.sample)]
    last = max(columns, default=0)
    rows = [[row[column] for column in columns] for row in table.sample if len(row) > last]
    rows = [row for row in rows if all(row)]
    if len(rows) < max(4, 0.9 * len(table.sample)) or len(columns) < 3:
        return None
    by_column = list(map(list, zip(*rows, strict=True)))[:MOST_COMPARED]
    every = [_Column(place, cells, set(cells), kind_of(cells)) for place, cells in enumerate(by_column)]
    cases = [(own, [other for other in every if other is not own]) for own in every]
    tests = [_is_no_id, _is_far_above, _is_other_kind, _is_layer, _is_too_plain, _is_no_corner, _is_outside]
    if {own.kind for own in every} == {"whole numbers"} and _ascend(rows):  # Sorted simplices vary widely.
        tests = [_is_far_above, _is_too_plain] if len(columns) == 3 else [_is_far_above]
    reasons = ((columns[own.place], test(own, others)) for test in tests for own, others in cases)
    return next(((column, reason) for column, reason in reasons if reason), None)


def _ascend(rows: list[list[str]]) -> bool:
    pairs = (pair for row in rows for pair in pairwise(map(as_integer, row)))
    return all(a is not None and b is not None and a < b for a, b in pairs)


def _is_apart(own: _Column, others: list[_Column]) -> bool:
    return overlap(own.pool, set().union(*(other.pool for other in others))) < 0.1


def _is_no_id(own: _Column, others: list[_Column]) -> str | None:
    if own.kind in ("dates", "decimals") and _is_apart(own, others):
        return f"holds {own.kind}"
    is_signed = own.kind == "whole numbers" and own.place > 1 and any(cell[0] == "-" for cell in own.pool)
    if is_signed and not any(cell[0] == "-" for other in others[:2] for cell in other.pool):
        return "holds negative numbers, so it may hold signs or ratings"
    return None


def _is_far_above(own: _Column, others: list[_Column]) -> str | None:
    lowest = min(as_integer(cell) or 0 for cell in own.pool)
    if lowest <= 1000 or not _is_apart(own, others):
        return None
    largest = sorted(max(abs(as_integer(cell) or 0) for cell in other.pool) for other in others)[1]
    return "holds far larger numbers than others, so it may hold times" if lowest > 10 * largest > 0 else None


def _is_other_kind(own: _Column, others: list[_Column]) -> str | None:
    unlike = [other for other in others if other.kind != own.kind]
    is_like_first = own.place == 0 or own.kind == others[0].kind
    is_rarer = 2 * len(unlike) >= len(others) + (2 if is_like_first else 1)
    return f"holds {own.kind}, unlike others" if is_rarer and _is_apart(own, unlike) else None


def _is_layer(own: _Column, others: list[_Column]) -> str | None:
    """Multiplex networks list a layer, two nodes and a weight."""
    if own.place or len(others) != 3:
        return None
    start, end, weight = (other.pool for other in others)
    are_few = 5 * max(len(own.pool), len(weight)) <= min(len(start), len(end))
    is_layer = are_few and overlap(start, end) >= 0.4
    return f"takes only {len(own.pool)} value(s), so it may hold layers" if is_layer else None


def _is_too_plain(own: _Column, others: list[_Column]) -> str | None:
    """Weights take few values, or mostly their lowest, where each pair of nodes has one row."""
    (start, end), size = others[:2], len(own.cells)
    if own.place < 2 or own.kind == "text" or size < 8:
        return None
    if 3 * len(own.pool) <= min(len(start.pool), len(end.pool)):
        return f"takes only {len(own.pool)} value(s), so it may hold weights"
    value, count = Counter(own.cells).most_common(1)[0]
    has_distinct_pairs = len(set(zip(start.cells, end.cells, strict=True))) == size
    is_only_here = 4 * (start.cells.count(value) + end.cells.count(value)) < 3 * count
    if 5 * count >= size >= 30 and value in ("0", "1") and has_distinct_pairs and is_only_here:
        return f"is {value} in {count / size:.0%} of the rows, so it may hold weights"
    return None


def _is_no_corner(own: _Column, others: list[_Column]) -> str | None:
    """Only a weight equals an end by chance, or stays in its place when the ends swap."""
    if own.place != 2 or len(others) != 2 or own.kind == "text":
        return None
    rows = set(zip(others[0].cells, others[1].cells, own.cells, strict=True))
    if sum(c in (a, b) for a, b, c in rows) > 2 and not any(a == b for a, b, _ in rows):
        return "repeats an earlier number of its row at times, so it may hold weights"
    swaps_ends = sum((b, a, c) in rows for a, b, c in rows)
    swaps_third = sum((a, c, b) in rows for a, b, c in rows)
    if len(rows) >= 8 and 2 * swaps_ends > len(rows) > 10 * swaps_third:
        return "is the same for both directions of a pair, so it may hold weights"
    return None


def _is_outside(own: _Column, others: list[_Column]) -> str | None:
    """Times rise and types repeat, while the other columns share their names."""
    size, num_values = len(own.cells), len(own.pool)
    if size < 6 or not _is_apart(own, others):
        return None
    if own.kind == "whole numbers":
        numbers = [as_integer(cell) or 0 for cell in own.cells]
        is_telling = numbers == sorted(numbers) and num_values > 3
    else:
        is_telling = own.place > 0 and 3 * num_values <= size
    is_shared = any(overlap(a.pool, b.pool) >= 0.4 for a, b in combinations(others, 2))
    is_few = 10 * num_values <= min(len(other.pool) for other in others)
    if (is_telling and (is_shared or is_few)) or (is_shared and size >= 30 and num_values > 1):
        return f"holds values such as {own.cells[0]!r} that the others lack, so it may hold times or types"
    return None
