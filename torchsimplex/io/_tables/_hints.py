"""The arguments that would decide how to read an ambiguous table."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from torchsimplex.io._files import FormatError, some
from torchsimplex.io._options import advice
from torchsimplex.io._tables import _names
from torchsimplex.io._tables._checks import MOST_COMPARED, foreign_column
from torchsimplex.io._tables._names import kind_of, overlap, separator_in
from torchsimplex.io._tables._table import Table
from torchsimplex.io._tokens import LIST_MARK


def refusal(table: Table, reason: str, columns: list[int], foreign: int | None = None) -> FormatError:
    """The error for a table whose ``columns`` may not all be nodes, with the likeliest ways to read it."""
    usable = [c for c in columns[:MOST_COMPARED] if table.kind(c) != "dates"]
    found = list_column(table, usable)
    ways = _ways_with_lists(table, usable, *found) if found else _ways_by_row(table, columns, usable, foreign)
    ways.append(f"if all columns hold nodes, say {advice(format='simplices')}")
    where = f"Its columns are {some(table.header, 30)}" if table.header else "Columns count from 0"
    return table.source.error(f"{reason}; {'; '.join(ways)}. {where}")


def _way(table: Table, shape: str, columns: list[int], **more: str) -> str:
    return f"for {shape}, say {advice(columns=list(map(table.name_of, columns)), **more)}"


def _ways_with_lists(table: Table, columns: list[int], lists: int, mark: str) -> list[str]:
    ways = [_way(table, "a simplex in each cell", [lists], **({} if mark == LIST_MARK else {"split": mark}))]
    others = [c for c in columns if c != lists and table.kind(c) == "text"]
    if len(others) > 1 and not is_about(table, lists, _names.MEMBERS):
        ends = likeliest_ends(table, others)[0]
        pools = [set(table.cells(column)) for column in ends]
        if min(map(len, pools)) > 3 and overlap(*pools) > 0.3:  # Then the lists only describe the edges.
            ways.insert(0, _way(table, "an edge list", ends))
    return ways


def _ways_by_row(table: Table, columns: list[int], usable: list[int], foreign: int | None) -> list[str]:
    nodes = [column for column in usable if column != foreign]
    if len(nodes) < 2:
        return []
    ends, are_alike = likeliest_ends(table, nodes)
    if foreign is not None and is_about(table, foreign, _names.GROUPS) and not _names.series_in(table.header):
        are_alike = False
    ways = [_way(table, "an edge list", ends)]
    if not are_alike or (not table.header and table.kind(ends[0]) != "text"):
        grouping = _grouping(table, ends if are_alike else usable if table.header else nodes)
        ways.insert(1 if are_alike else 0, f"for a member in each row, say {grouping}")
    series = max(_names.series_in(table.header), key=len, default=[])
    rest = series if len(series) > 2 else nodes
    if 2 < len(rest) < 9 and rest != columns and not foreign_column(table, rest):
        ways.insert(0 if rest is series else 2, _way(table, "a simplex in each row", rest))
    return ways


def list_column(table: Table, columns: list[int]) -> tuple[int, str] | None:
    """A column whose cells list names, with what separates them. Columns of members come first."""
    for column in sorted(columns, key=lambda column: not is_about(table, column, _names.MEMBERS)):
        cells, marks = table.cells(column), [LIST_MARK, ";", "|"]
        if is_about(table, column, _names.MEMBERS):
            marks += [" and ", ",", "/"]
        elif all(cell[0] in "[({" or " " not in cell for cell in cells):
            marks += [","]
        if mark := separator_in(cells, marks):
            return column, mark
    return None


def likeliest_ends(table: Table, columns: list[int]) -> tuple[list[int], bool]:
    """The two columns that share the most names, and whether they seem to be of one kind."""
    pools = {column: set(table.cells(column)) for column in columns}

    def shared(pair: Sequence[int]) -> int:
        are_two_kinds = max(pair) < len(table.header) and _names.names_two_kinds(list(map(table.title, pair)))
        return 0 if are_two_kinds else len(pools[pair[0]] & pools[pair[1]])

    series = [own for own in _names.series_in(table.header) if len(own) == 2 and set(own) <= set(columns)]
    pairs: Sequence[Sequence[int]] = series or list(combinations(columns, 2))
    most = max(map(shared, pairs))
    # Numbers of different things coincide too, so a header that names members outweighs them.
    has_groups = not series and any(is_about(table, column, _names.GROUPS) for column in columns)
    is_chance = has_groups and all(kind_of(list(pool)) != "text" for pool in pools.values())
    return list(next(pair for pair in pairs if 3 * shared(pair) >= 2 * most)), most > 0 and not is_chance


def _grouping(table: Table, columns: list[int]) -> str:
    repeating = [c for c in columns if len(set(table.cells(c))) < len(table.cells(c))] or columns
    group = next((c for c in repeating if is_about(table, c, _names.GROUPS)), repeating[0])
    others = [column for column in columns if column != group]
    member = likeliest_member(table, group, others)
    members = {} if table.width == 2 else {"columns": [table.name_of(member)]}
    way = advice(group_by=table.name_of(group), **members)
    dates = [c for c in range(min(table.width, MOST_COMPARED)) if table.kind(c) == "dates"]
    if dates and not is_about(table, group, _names.GROUPS):
        way += f", or {advice(group_by=[table.name_of(group), table.name_of(dates[0])], **members)}"
    return way


def likeliest_member(table: Table, group: int, others: list[int]) -> int:
    """Members differ within a group, as an invoice's customer does not, and are no mere positions in it."""
    rows = [row for row in table.sample if len(row) > group]
    pairs = {c: {(row[group], row[c]) for row in rows if len(row) > c and row[c]} for c in others}
    largest = max(Counter(table.cells(group)).values(), default=0)
    varying = [c for c in others if len(pairs[c]) >= 0.9 * max(map(len, pairs.values()))]
    many = [c for c in varying if len(set(table.cells(c))) > largest] or varying
    return next((c for c in many if is_about(table, c, _names.MEMBERS)), many[0])


def is_about(table: Table, column: int, words: frozenset[str]) -> bool:
    return not words.isdisjoint(_names.words_of(table.title(column)))


def refuse_foreign(table: Table, columns: list[int], among: int | None = None) -> None:
    """Refuse if one of the columns, or of the first ``among`` of them, plainly holds no nodes."""
    foreign = foreign_column(table, columns)
    if foreign and foreign[0] in columns[:among]:
        raise refusal(table, f"column {table.name_of(foreign[0])!r} {foreign[1]}", columns, foreign[0])
