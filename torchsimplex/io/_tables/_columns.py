"""Decide which columns hold nodes, groups and weights: as the user says, by the header, or by the cells."""

from itertools import combinations

from torchsimplex.io._files import some
from torchsimplex.io._options import advice, listed
from torchsimplex.io._tables import _checks, _hints, _names
from torchsimplex.io._tables._header import is_numeric, is_usual_header
from torchsimplex.io._tables._hints import list_column, refusal, refuse_foreign
from torchsimplex.io._tables._names import overlap
from torchsimplex.io._tables._table import Roles, Table
from torchsimplex.io._tokens import LIST_MARK, MISSING, NUMBER, as_integer


def assign_roles(table: Table) -> Roles:
    options = table.source.options
    weight = _asked_weight(table)
    if options.names_columns:
        return _as_asked(table, weight)
    if not table.sample:
        return Roles()
    if options.format is None:
        _checks.check_is_data(table)
    columns = [column for column in range(table.width) if column != weight]
    width = max(map(len, table.sample))
    is_full = len(table.header) >= max(width, 2) or any(map(_names.is_weight, table.header[2:width]))
    if is_full and not all(map(_names.UNNAMED.fullmatch, table.header)):
        return _by_header(table, columns, weight)
    return _by_content(table, columns, weight)


def _asked_weight(table: Table) -> int | None:
    options = table.source.options
    if options.weight is True:
        named = [column for column, name in enumerate(table.header) if _names.is_weight(name)]
        if not named and (table.width != 3 or 2 in table.positions(options.columns)):
            example = advice(weight=table.name_of(table.width - 1))
            raise table.source.error(f"say which column holds the weights, as in {example}")
        return named[0] if named else 2
    return table.positions(options.weight)[0] if options.wants_weights else None


def _as_asked(table: Table, weight: int | None) -> Roles:
    options, error = table.source.options, table.source.error
    groups, asked = table.positions(options.group_by), listed(options.columns)
    nodes = table.positions(asked) if asked else [c for c in range(table.width) if c not in (*groups, weight)]
    if not asked and len(nodes) > 1:
        found = list_column(table, nodes) if options.split else None
        likely = [found[0]] if found else [c for c in nodes if not _is_aside(table, c)] or nodes
        if len(likely) > 1 or found:
            member = _hints.likeliest_member(table, groups[0], likely) if groups else likely[-1]
            names, example = some(map(table.name_of, nodes), 30), advice(columns=[table.name_of(member)])
            raise error(f"say which of the columns {names} hold the members, as in {example}")
        nodes = likely
    if not nodes or len({*nodes, *groups, weight}) < len(nodes) + len(groups) + 1:
        raise error("each column can hold only one of nodes, groups and weights, and one must hold nodes")
    if options.format == "edges" and (len(nodes) != 2 or groups or options.split):
        raise error("an edge list has two columns of nodes; leave the format out, or name two (--columns)")
    is_single = len(nodes) == 1 and not groups and not options.split
    if is_single and LIST_MARK not in "".join(table.cells(nodes[0])):
        mark = (list_column(table, nodes) or (0, ";"))[1]
        raise error(
            f"one column makes no simplices; if its cells list names, add {advice(split=mark)}, "
            "and if another column names groups, group_by (--group-by)"
        )
    unused = [c for c, name in enumerate(table.header) if _names.is_weight(name) and c not in nodes]
    if unused and options.weight is None and not groups and len(set(table.cells(unused[0]))) > 1:
        hint = f"use them with {advice(weight=table.name_of(unused[0]))}"
        table.source.warn(f"its weights are not used; {hint}")
    is_open_ended = len(asked) == 1 and isinstance(asked[0], slice) and (asked[0].stop or -1) < 0
    return Roles(asked[0] if is_open_ended else nodes, weight, tuple(groups))


def _is_aside(table: Table, column: int) -> bool:
    """Whether a column's name says that it holds no nodes."""
    name = table.header[column] if column < len(table.header) else "?"
    keys = set(map(str.lower, table.header))
    is_time = name.lower() == "t" and len(keys & {"i", "j", "u", "v"}) == 2 and "s" not in keys
    return is_time or _names.is_measure(name) or bool(_names.OTHER.fullmatch(_names.key_of(name)))


def _by_header(table: Table, columns: list[int], weight: int | None) -> Roles:
    options, keys = table.source.options, list(map(_names.key_of, table.header))
    if keys == ["u", "v", "w"] and options.format is None and weight is None:
        raise refusal(table, "the column 'w' may hold weights or third vertices", columns, 2)
    nodes = _named_nodes(table, [column for column in columns if column < len(keys)], keys)
    own_weight = next((column for column, key in enumerate(keys) if _names.is_weight(key)), None)
    if len(nodes) > 2 and options.weight is None:
        weight = own_weight
    if ignored := [c for c, name in enumerate(table.header) if name and c not in (*nodes, weight)]:
        measures = [c for c in ignored if c == own_weight and options.weight is None]
        hint = f"; use the weights with {advice(weight=table.name_of(measures[0]))}" if measures else ""
        if options.weight is not False or ignored != [own_weight]:
            table.source.warn(f"ignored the column(s) {some(table.header[c] for c in ignored)}{hint}")
    return Roles(nodes if len(nodes) < len(keys) else slice(None), weight)


def _named_nodes(table: Table, columns: list[int], keys: list[str]) -> list[int]:
    format = table.source.options.format
    ends = _names.ends_in(table.header)
    if ends and set(ends) <= set(columns) and format != "simplices":
        return ends
    nodes = [column for column in columns if not _is_aside(table, column)]
    if format is None:
        usual = [column for column in columns if _names.NODE.fullmatch(keys[column])]
        nodes = usual if len(usual) > 2 else nodes
    if is_usual_header(table.header) and all(map(is_numeric, table.sample)):
        # Among numbered nodes, a column of words is something else.
        numbered = [c for c in nodes if not table.cells(c) or any(map(NUMBER.fullmatch, table.cells(c)))]
        is_named_pair = _names.series_in(table.header[:2]) and 0 not in numbered
        nodes = numbered if len(numbered) > 1 and not is_named_pair else nodes
    if format == "simplices":
        return nodes
    if format == "edges":
        nodes = nodes if len(nodes) > 1 else columns
        refuse_foreign(table, nodes, among=2)
        return nodes[:2]
    return _checked_nodes(table, nodes, columns)


def _checked_nodes(table: Table, nodes: list[int], columns: list[int]) -> list[int]:
    """``nodes``, or the series among them, where they are of one kind."""
    name, header = table.name_of, table.header
    every_series = [own for own in _names.series_in(header) if set(own) <= set(nodes)]
    if found := list_column(table, nodes):
        if found[1] == LIST_MARK and len(nodes) == 1:
            return nodes
        if not any(found[0] in series for series in every_series):
            raise refusal(table, f"the cells of column {name(found[0])!r} hold lists", nodes)
    if len(nodes) < 2:
        raise refusal(table, "its header names no two columns of nodes", columns)
    if every_series:
        series, kind = every_series[0], table.kind(every_series[0][0])
        # A like series, such as node1_alias and node2_alias, describes the same nodes.
        described = {c for other in every_series if len(other) == len(series) for c in other}
        rest = [c for c in nodes if c not in described and table.cells(c)]
        is_mixed = len(series) == 3 and kind == "text" != table.kind(series[2])
        if kind != "decimals" and not is_mixed and all(table.kind(c) != kind for c in rest):
            return series
    refuse_foreign(table, nodes)
    if not _are_one_kind(table, nodes):
        reason = f"the columns {some(map(name, nodes), 4)} seem to hold different things"
        raise refusal(table, reason, nodes)
    has_words = any(len(header[c]) > 1 for c in nodes)
    if has_words and not is_usual_header(header) and table.kind(nodes[0]) != "text":
        shape = "an edge" if len(nodes) == 2 else "a simplex"
        table.source.warn(
            f"each row is read as {shape} of {some(map(name, nodes))}; if one column names groups, "
            f"say which, as in {advice(group_by=name(nodes[0]))}"
        )
    return nodes


def _are_one_kind(table: Table, nodes: list[int]) -> bool:
    names = [table.header[column] for column in nodes]
    filled = [column for column in nodes if table.cells(column)]
    pools = [set(table.cells(column)) for column in filled]
    if {table.kind(column) for column in filled} == {"whole numbers"}:
        return not any(_names.names_two_kinds(list(pair)) for pair in combinations(names[:20], 2))
    least = 0.5 if _names.names_two_kinds(names) else 0.1
    shares = (overlap(pool, set().union(*pools[:i], *pools[i + 1 :])) for i, pool in enumerate(pools[:20]))
    is_shared = all(share >= least for share in shares)
    is_usual = all(_names.NODE.fullmatch(key) or len(key) < 3 for key in map(_names.key_of, names))
    return is_shared or ((is_usual or len(table.sample) < 4) and not _names.names_two_kinds(names))


def _by_content(table: Table, columns: list[int], weight: int | None) -> Roles:
    source, options, line = table.source, table.source.options, table.numbers[0]
    every = Roles() if weight is None else Roles(columns, weight)
    if options.format == "edges":
        refuse_foreign(table, columns, among=2)
        if len(columns) > 2 and options.weight is None:
            hint = f"use weights with {advice(weight=columns[2])}"
            source.warn(f"an edge list's columns after the second are ignored; {hint}", line)
        return Roles(columns[:2], weight)
    if options.format is not None:
        return every
    has_columns = table.width == 2 or (table.width > 2 and not table.is_ragged)
    if has_columns and (found := list_column(table, columns)):
        raise refusal(table, f"the cells of column {found[0]} hold lists", columns)
    if len(columns) <= 2:
        return every
    if weight is None and (guessed := _unlike_ids(table)):
        refuse_foreign(table, columns[:guessed])
        return _with_guessed_weight(table, guessed)
    _checks.check_not_neighbours(table)
    _checks.check_first_column(table)
    _checks.check_last_cells(table)
    refuse_foreign(table, columns)
    if weight is None and not table.is_ragged:
        _point_out_uniform_rows(table)
    return every


def _with_guessed_weight(table: Table, column: int) -> Roles:
    if table.source.options.weight is False:
        return Roles(list(range(column)))
    use = "weights" if column > 2 else f"weights of edges, which are used only with {advice(weight=2)}"
    rest = ", and later columns are ignored" if column + 1 < table.width else ""
    hint = f"if it holds nodes, say {advice(format='simplices')}"
    table.source.warn(f"column {column} (from 0) is read as {use}{rest}; {hint}", table.numbers[0])
    return Roles(list(range(column)), column if column > 2 else None)


def _point_out_uniform_rows(table: Table) -> None:
    pools = [set(table.cells(column)) for column in range(min(table.width, 20))]
    every = set().union(*pools)
    if table.width == 3 and all(map(NUMBER.fullmatch, pools[2])):
        ends = _hints.likeliest_ends(table, [0, 1, 2])[0]
        table.source.warn(
            "the third column is read as a vertex, not as a weight or time; to be sure, say "
            f"{advice(format='simplices')}, or for an edge list {advice(columns=ends)}",
            table.numbers[0],
        )
    elif len(table.sample) >= max(20, 2 * min(map(len, pools))) and sum(map(len, pools)) == len(every):
        table.source.warn(
            "each row is read as a simplex, though the columns share no names; if they hold different "
            "things, choose among them (--columns, --group-by)"
        )


def _unlike_ids(table: Table) -> int | None:
    """A column of weights: numbers that are unlike the two columns of ids before them."""
    rows, width = table.sample, table.width
    ids = {value for row in rows for value in row[:2]}
    are_names = 2 * sum(bool(NUMBER.fullmatch(value)) for value in ids) < len(ids)
    are_digits = all(value.isdigit() for value in ids)
    are_whole = are_digits or all(as_integer(value) is not None for value in ids)
    for column in range(2, width if width == 3 or not table.is_ragged else 0):
        values = {row[column] for row in rows if len(row) > column} - MISSING
        numbers = set(filter(NUMBER.fullmatch, values))
        values = numbers if 2 * len(numbers) > len(values) else values  # A few bad cells change nothing.
        is_unlike = (
            (are_names and not values & ids)
            or (are_digits and not any(value.isdigit() for value in values))
            or (are_whole and any(not value.isdigit() and as_integer(value) is None for value in values))
        )
        if values and is_unlike and all(map(NUMBER.fullmatch, values)):
            return column
    return None
