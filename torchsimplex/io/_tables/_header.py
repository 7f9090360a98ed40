"""Find where a table's data starts, below any title, header or line of counts."""

import re
from collections import Counter

from torchsimplex.io._options import listed
from torchsimplex.io._tables import _names
from torchsimplex.io._tables._names import is_counter, kind_of, separator_in
from torchsimplex.io._tables._table import Row, Table, loosely
from torchsimplex.io._tokens import MISSING, NUMBER

MOST_LEADING_ROWS = 8  # Titles and headers are short; further down, words are data.
_FEWEST_ROWS = 8  # With fewer, a first edge equals the counts by chance.


def find_header(table: Table) -> Table:
    """The table's body, with its header if it has one."""
    options, rows = table.source.options, table.sample
    if table.knows_header or options.header is False or not rows:
        return table
    asked = [name for value in (options.columns, options.group_by, options.weight) for name in listed(value)]
    names = {loosely(name) for name in asked if isinstance(name, str)}
    leading = enumerate(rows[: 4 * MOST_LEADING_ROWS], 1)
    start = next((number for number, row in leading if names & set(map(loosely, row))), 0)
    may_count = not start and options.header is None and options.format != "simplices"
    if may_count and (counted := _rows_of_counts(table)):
        hint = "if that is data, say so (--no-header)"
        table.source.warn(f"skipped as counts of the nodes or lines; {hint}", table.numbers[0])
        return table.below(counted, [])
    in_comment = [] if start or options.header else _header_in_comment(table, names)
    start = start or (0 if in_comment and names else _find_start(table))
    body = table.below(start, rows[start - 1] if start else in_comment)
    is_one_short = body.header and set(map(len, body.sample)) == {len(body.header) + 1}
    if is_one_short and is_counter(body.cells(0)):
        return body.below(0, ["", *body.header])  # R leaves the column of row numbers unnamed.
    return body


def is_numeric(row: Row) -> bool:
    """Whether the ids that open the row, or most of its fields, are numbers."""
    fields = [value for value in row if value and value not in MISSING]
    are_numbers = [bool(NUMBER.fullmatch(value)) for value in fields]
    return all(are_numbers[:2]) or 2 * sum(are_numbers) > len(fields)


def is_usual_header(row: Row) -> bool:
    """Whether the fields are the usual names of columns of nodes and weights."""
    keys = list(map(_names.key_of, row))
    named = [key for key in keys if _names.NODE.fullmatch(key) or _names.SHORT.fullmatch(key)]
    extra = [key for key in keys if _names.is_weight(key) or _names.OTHER.fullmatch(key)]
    if set(keys) in ({"i", "j", "t"}, {"u", "v", "t"}) or _names.ends_in(row):
        return True
    if len(keys) > 2 and (is_indexed(row) or any(map(_names.is_weight, keys))):
        return True
    series = [key for key in keys if key not in extra]
    stem = "".join(series[:1])[:-1]
    is_series = len(series) > 1 and stem.isalpha() and is_counter(series, 2) and series[0][-1] in "01"
    is_named = len(named) >= min(2, len(keys)) > 0 and len(named) + len(extra) == len(keys)
    are_most_nodes = sum(bool(_names.NODE.fullmatch(key)) for key in keys) > max(1, len(keys) / 2)
    return is_series or is_named or are_most_nodes


def is_indexed(row: Row) -> bool:
    """pandas heads an unnamed table with an empty cell and the columns' numbers."""
    return row == ["", *map(str, range(len(row) - 1))]


def _header_in_comment(table: Table, asked: set[str]) -> Row:
    text = table.last_comment_above
    for names in ([name.strip() for name in text.split(table.delimiter or " ")], re.split(r"[\s,;|]+", text)):
        is_worded = table.delimiter in text and 2 * sum(map(_names.is_column_name, names)) > len(names)
        is_delimited = table.delimiter != " " and (is_worded or is_usual_header(names[:2]))
        is_header = is_delimited or is_usual_header(names)
        if asked & set(map(loosely, names)) or (len(names) == len(table.sample[0]) and is_header):
            return names
    return []


def _find_start(table: Table) -> int:
    rows, has_header = table.sample, table.source.options.header
    uses = Counter(value for row in rows for value in set(row) if value)
    leading = range(min(MOST_LEADING_ROWS, max(len(rows) - 1, 1)))
    start = (numbering := _below_numbering(rows)) or _below_usual_header(rows, leading, uses)
    start = start or _below_evident_header(table, leading, uses)
    known = 0 if numbering else start  # 0,1 may be an edge after all.
    numeric_from = next((i for i, row in enumerate(rows) if i >= start and is_numeric(row)), len(rows))
    has_full_header = start and len(rows[start - 1]) > 1 and not is_usual_header(rows[start - 1])
    if start < numeric_from <= len(leading) and not has_full_header:
        numeric = sum(map(is_numeric, rows[numeric_from:]))
        if numeric >= max(numeric_from - start, 0.8 * (len(rows) - numeric_from)):
            start = numeric_from
    if has_header:
        return start or next((index + 1 for index in leading if len(rows[index]) > 1), 1)
    first = table.numbers[0]
    if start > min(known, 1) or (start and table.source.options.format == "simplices"):
        skipped = f"line {first}" if start == 1 else f"lines {first} to {table.numbers[start - 1]}"
        table.source.warn(f"{skipped}: skipped as a title or header; if that is data, say so (--no-header)")
    elif not start and _stands_apart(rows, uses):
        hint = "if it is a header, say so (--header), and start a title with #"
        table.source.warn(f"read as data, but its names occur nowhere else; {hint}", first)
    return start


def _below_numbering(rows: list[Row]) -> int:
    """0, 1, 2 is a simplex too, unless names follow, or the decimals that pandas makes of padded columns."""
    leading = enumerate(rows[:MOST_LEADING_ROWS], 1)
    start = next((number for number, row in leading if len(row) > 1 and is_indexed(["", *row])), 0)
    if not 0 < start < len(rows) or any(map(is_numeric, rows[: start - 1])):
        return 0
    is_padded = any(1 < len(row) < len(rows[start - 1]) and row[-1].endswith(".0") for row in rows)
    numeric = sum(map(is_numeric, rows[start:]))
    recurs = any({"0", "1"}.intersection(row[:2]) for row in rows[start:])
    return start if is_padded or not numeric or (2 * numeric < len(rows) - start and not recurs) else 0


def _below_usual_header(rows: list[Row], leading: range, uses: Counter[str]) -> int:
    start = 0
    for index in leading:
        row = rows[index]
        if is_usual_header(row) and not _looks_like_the_rest(row, rows[index + 1 :]):
            start = index + 1
            if len(row) > 1:
                break
        elif is_numeric(row) or (len(row) > 1 and all(uses[value] > 1 for value in row)):
            break
    above = [value for row in rows[: max(start - 1, 0)] if len(row) > 1 for value in row]
    return 0 if any(uses[value] > 1 and not NUMBER.fullmatch(value) for value in above) else start


def _below_evident_header(table: Table, leading: range, uses: Counter[str]) -> int:
    """The first full row is a header if its names hardly recur, and suit columns or are unlike them."""
    for index in leading:
        row, body = table.sample[index], table.below(index + 1, [])
        names = [name for name in row if name]
        recurring = sum(uses[name] > table.sample.count(row) for name in names)
        if is_numeric(row) or not body.sample or recurring > len(names) // 10:
            break
        # A stray separator lengthens a few rows, so the very longest do not count.
        if len(row) >= max(sorted(map(len, body.sample))[-1 - len(body.sample) // 50], 2):
            is_text = all(kind_of([name]) == "text" for name in names)
            return index + 1 if is_text and (_is_above_other_kinds(row, body) or _is_worded(row, body)) else 0
    return 0


def _is_above_other_kinds(row: Row, body: Table) -> bool:
    """Whether some columns hold numbers, dates or lists. Where all do, the row may as well be a title."""
    if any(mark in name for name in row for mark in ";|"):
        return False
    columns = [cells for column, name in enumerate(row) if name and len(cells := body.cells(column)) > 1]
    return len({kind_of(cells) != "text" or bool(separator_in(cells)) for cells in columns}) == 2


def _is_worded(row: Row, body: Table) -> bool:
    """Nodes may be called book or Team A too, but then like names occur below."""
    names = [name for name in row if name]
    shapes = {shape for shape in map(_shape_of, names) if any(shape)}
    echoes = sum(not shapes.isdisjoint(map(_shape_of, filter(None, other))) for other in body.sample[:50])
    num_worded, is_series = sum(map(_names.is_column_name, names)), bool(_names.series_in(row))
    if num_worded == len(names):
        return 2 * echoes < min(len(body.sample), 50)
    echoes = echoes if shapes else _looks_like_the_rest(row, body.sample)
    if echoes or len(body.sample) < 3 or not (is_series or 2 * num_worded >= len(names)):
        return False
    first, second = body.cells(0), body.cells(1)
    is_ragged = 2 * sum(len(other) == len(row) for other in body.sample) <= len(body.sample)
    is_long_form = not is_ragged and set(first).isdisjoint(second) and len({*first, *second}) < 2 * len(first)
    return is_series or is_long_form or is_numeric(body.sample[0])


def _shape_of(name: str) -> tuple[str, ...]:
    """The same for Team A and Team B7."""
    words = [word if len(word) > 1 and not word.isdigit() else "" for word in _names.words_of(name)]
    return tuple(dict.fromkeys(words))


def _looks_like_the_rest(row: Row, rest: list[Row]) -> bool:
    """Nodes may be called v1, v2 or u, v; then such names occur below too."""
    if is_indexed(row):
        return any(other[:1] == [""] for other in rest)

    def stem(name: str) -> str:
        return "x" if len(name) == 1 and name.isalpha() else name.rstrip("0123456789")

    stems = {stem(name) for name in row if name}
    below = {stem(name) for other in rest if other != row for name in other}
    return 2 * len(stems & below) > len(stems)


def _stands_apart(rows: list[Row], uses: Counter[str]) -> bool:
    apart = [all(uses[value] <= 1 for value in row) for row in rows]
    are_others_joined = len(rows) > 3 and not apart[3] and sum(apart[3:]) < max(1, len(rows) // 10)
    return apart[0] and are_others_joined and not is_numeric(rows[0])


def _rows_of_counts(table: Table) -> int:
    """How many rows hold ``nodes``, ``nodes lines`` or ``nodes nodes lines``, in any order."""
    num_rows = 2 if list(map(len, table.sample[:2])) == [1, 1] else 1
    cells, rest = [cell for row in table.sample[:num_rows] for cell in row], table.sample[num_rows:]
    if len(rest) < _FEWEST_ROWS or len(cells) not in (1, 2, 3) or not all(map(_is_count, cells)):
        return 0
    counts, lengths = set(map(int, cells)), set(map(len, rest))
    if len(cells) == 1:
        return int(len(lengths) == 1 and lengths != {1} and _fits_nodes(table, rest, min(counts)))
    if not table.is_whole and (not table.delimiter or max(counts) < len(rest)):
        return 0
    # Without all rows at hand, the last line may lack its end, or be blank.
    lines = len(rest) if table.is_whole else table.source.num_lines - table.numbers[num_rows - 1]
    nodes = {count for count in counts if abs(count - lines) > (not table.is_whole)}
    return num_rows if len(nodes) == 1 and nodes != counts and _fits_nodes(table, rest, min(nodes)) else 0


def _fits_nodes(table: Table, rows: list[Row], count: int) -> bool:
    width = None if len(set(map(len, rows))) > 1 else 2  # A further column may hold weights.
    largest = max((int(cell) for row in rows for cell in row[:width] if _is_count(cell)), default=None)
    return largest is not None and (count - largest in (0, 1) if table.is_whole else count >= largest)


def _is_count(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 19
