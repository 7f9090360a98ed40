"""METIS, hMETIS, DIMACS and nverts: counts, and the whole numbers that they count."""

import re
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np

from torchsimplex._graph import offsets
from torchsimplex.io._files import MEMORY_PER_NUMBER, FormatError, Line, Source, plain_name
from torchsimplex.io._options import advice
from torchsimplex.io._records import Records, weigh
from torchsimplex.io._tables import content_lines
from torchsimplex.io._tokens import as_integer, integers_in, integers_of

_SPARE_LINES = 100  # Beyond those that the counts call for: comments and blank lines.
_COUNTS = re.compile(r"(?:%.*\n|\s)*+(\d{1,18}[ \t]+\d{1,18}(?:[ \t]+[01]{1,3}(?:[ \t]+\d{1,3})?)?)[ \t]*\n")
HMETIS_SUFFIXES = (".hgr", ".hmetis")
_FEWEST_TO_TELL = 8  # With fewer hyperedges, a first simplex equals the counts by chance.
DIMACS = re.compile(r"(?:c\b.*\n|\s)*+p[ \t]+([a-z]+)[ \t]+(\d+)[ \t]+(\d+)")
_GRAPHS = ("edge", "edges", "col", "clq", "sp", "max", "min", "asn", "tw", "td", "ds", "cep", "tww")
_SKIPPED_FIELDS = {"hs": 0, "htd": 1}  # The kinds of hypergraph, and the fields before an edge's nodes.
_ROLE = re.compile(r"(.*)(nverts|simplices)(\.\w+)?")
_FIELD = re.compile(r'[^\s,;"]+')


def _opening_counts(text: str) -> list[int]:
    """Those of the first line, if it can be such a line."""
    match = _COUNTS.match(text)
    return list(map(int, match[1].split())) if match else []


def _counts_and_lines(source: Source, meaning: str) -> tuple[list[int], list[Line]]:
    """The first line's numbers, and the lines below it, blank ones too."""
    lines = list(dropwhile(lambda line: not line[1], source.lines("%", keep_blank=True)))
    if not (counts := _opening_counts(lines[0][1] + "\n" if lines else "")):
        raise source.error(f"its first line must count the {meaning}, and may add a code for weights, as 11")
    return counts, lines[1:]


def _numbered_records(source: Source, rows: list[list[int]], lines: list[Line], size: int) -> Records:
    """A simplex of each row. Nodes count from 1, or from 0 if there is such a node."""
    members = [node for row in rows for node in row]
    first = 0 if 0 in members and size not in members else 1
    for row, (number, _) in zip(rows, lines, strict=False):
        if row and not first <= min(row) <= max(row) < first + size:
            raise source.error(f"nodes are numbered from 1 to {size:,}, but this line names another", number)
    source.check_declared(size, sum(len(line) + 1 for _, line in lines))
    indptr = offsets(np.fromiter(map(len, rows), np.int64))
    return Records(indptr, np.array(members, np.int64) - first, list(range(first, first + size)))


def is_metis(source: Source) -> bool:
    """The suffix ``.graph`` is that of edge lists too, and many files have another, so the counts decide."""
    if source.name.suffix in HMETIS_SUFFIXES or not (counts := _opening_counts(source.start)):
        return False
    rows = [line.split() for line in source.start.split("\n")[:-1] if line.strip() and line[0] != "%"]
    if source.name.suffix == ".graph" and len(set(map(len, rows[1:]))) > 1:
        return True
    if counts[1] < 3 or not counts[0] <= source.num_lines <= counts[0] + _SPARE_LINES:
        return False
    try:
        edges = _metis_edges(source)[0].of_size(2).T
    except FormatError:
        return False
    return set(map(tuple, edges.tolist())) == set(map(tuple, edges[:, ::-1].tolist()))


def read_metis(source: Source) -> Records:
    """METIS graphs: below a line of counts, line ``i`` lists the neighbours of node ``i``."""
    return weigh(source, *_metis_edges(source))


def _metis_edges(source: Source) -> tuple[Records, list[str] | None]:
    counts, lines = _counts_and_lines(source, "nodes and the edges")
    size, num_edges, code, num_node_weights = [*counts, *(0, 1)[len(counts) - 2 :]]
    if any(line for _, line in lines[size:]):
        raise source.error(f"a METIS file of {size:,} nodes has a line for each, but this has more")
    skipped, step = code // 100 + code // 10 % 10 * max(num_node_weights, 1), 1 + code % 10
    fields = [(number, line.split()[skipped:]) for number, line in lines[:size]]
    rows = [integers_of(source, (number, " ".join(own[::step]))) for number, own in fields]
    lists = _numbered_records(source, rows, lines, size)
    # The blank lines of the last nodes are often trimmed away; then the count of edges must vouch for it.
    lists_each_once = len(lists.members) == num_edges and len(rows) == size
    source.check_count("ends of edges", num_edges if lists_each_once else 2 * num_edges, len(lists.members))
    if any(len(own) % step for _, own in fields):
        raise source.error("a neighbour lacks its weight; is it cut off, or of another format?")
    edges = np.stack([np.arange(len(rows)).repeat(np.diff(lists.indptr)), lists.members], 1)
    weights = [weight for _, own in fields for weight in own[1::2]] if step == 2 else None
    return Records.of_edges(edges, lists.node_ids), weights


def is_hmetis(source: Source) -> bool:
    """Without its suffix, only counts that fit exactly tell it from simplices."""
    counts = _opening_counts(source.start)
    if len(counts) not in (2, 3) or counts[0] < _FEWEST_TO_TELL:
        return False
    if not 0 <= source.num_lines - counts[0] - (counts[1] if sum(counts[2:]) >= 10 else 0) <= _SPARE_LINES:
        return False
    try:
        records = _hyperedges(source)[0]
    except FormatError:
        return False
    sizes = set(np.diff(records.indptr))
    has_last_node = records.node_ids[:1] == [1] and records.members.max(initial=0) == counts[1] - 1
    return len(sizes) > 1 and max(sizes) > 2 and has_last_node


def read_hmetis(source: Source) -> Records:
    """hMETIS hypergraphs: below a line of counts, a hyperedge on each line, then any weights of nodes."""
    if source.options.format is None and source.name.suffix not in HMETIS_SUFFIXES:
        hint = f"if they are a simplex, say {advice(format='simplices')}"
        source.warn(f"read as hMETIS, since its first numbers fit as counts; {hint}")
    return weigh(source, *_hyperedges(source))


def _hyperedges(source: Source) -> tuple[Records, list[int] | None]:
    counts, lines = _counts_and_lines(source, "hyperedges and the nodes")
    (count, size, code, *_), lines = (*counts, 0), [line for line in lines if line[1]]
    source.check_count("lines below them", count + size * (code // 10 % 10), len(lines))
    rows, is_weighted = [integers_of(source, line) for line in lines[:count]], code % 10
    records = _numbered_records(source, [row[is_weighted:] for row in rows], lines, size)
    return records, [row[0] for row in rows] if is_weighted else None


def read_dimacs(source: Source) -> Records:
    """Graphs and hypergraphs of the DIMACS and PACE challenges. Lines that describe nodes are skipped."""
    problem = DIMACS.match(source.start)
    if not problem or problem[1] not in (*_GRAPHS, *_SKIPPED_FIELDS):
        raise source.error(f"expected a line 'p KIND NODES EDGES', of {', '.join(_GRAPHS)}, hs or htd")
    kind, size = problem[1], int(problem[2])
    lines = [(number, line.lstrip("ea")) for number, line in source.lines(tuple("cpndvx"))]
    rows = [integers_of(source, line) for line in lines]
    if len(rows) < int(problem[3]):  # No error, since some writers count each edge from both ends.
        source.warn(f"it declares {int(problem[3]):,} edges but holds {len(rows):,}, so it may be cut off")
    simplices = [row[:2] if kind in _GRAPHS else row[_SKIPPED_FIELDS[kind] :] for row in rows]
    records = _numbered_records(source, simplices, lines, size)
    records.fill = kind in _GRAPHS
    is_weighted = kind in _GRAPHS and rows and all(len(row) == 3 for row in rows)
    return weigh(source, records, [row[2] for row in rows] if is_weighted else None)


def is_nverts(source: Source) -> bool:
    return bool(_find_pair(source.path))


def _find_pair(path: Path) -> tuple[Path, Path] | None:
    """The two files, given either of them or their folder."""
    own = _ROLE.fullmatch(plain_name(path.name).name) if path.name and not path.is_dir() else None
    if own is None and not path.is_dir():
        return None
    files: dict[str, dict[str, Path]] = {}
    for other in [*sorted((path.parent if own else path).iterdir(), reverse=True), path]:
        match = _ROLE.fullmatch(plain_name(other.name).name)
        if match and other.is_file() and (not own or match[1] == own[1]):
            files.setdefault(match[1], {})[match[2]] = other
    pairs = [(roles["nverts"], roles["simplices"]) for roles in files.values() if len(roles) == 2]
    if len(pairs) > 1:
        raise FormatError(f"{path}: the folder holds {len(pairs)} nverts files; give one of them")
    if not pairs and own and own[2] == "nverts":
        raise FormatError(f"{path}: its partner, the simplices file, is missing; put both in one folder")
    return pairs[0] if pairs else None


def read_nverts(source: Source) -> Records:
    """A pair of files: NAME-nverts.txt has each simplex's size, and NAME-simplices.txt all their nodes."""
    if (pair := _find_pair(source.path)) is None:
        raise source.error("found no pair NAME-nverts.txt and NAME-simplices.txt; put both here")
    sizes, ids = (_whole_numbers(Source(file, source.options)) for file in pair)
    if sizes.min(initial=0) < 0 or sizes.sum() != len(ids):
        raise FormatError(
            f"{pair[0]}: its sizes must not be negative and add up to the {len(ids):,} nodes of "
            f"{pair[1].name}, but add up to {sizes.sum():,}; one of the files is cut off or of other data"
        )
    return Records.of_integers(sizes.astype(np.int64), ids)


def _whole_numbers(source: Source) -> np.ndarray:
    """All of them in order, whatever the lines and separators. Here 007 is 7."""
    text = source.text(MEMORY_PER_NUMBER)
    if plain := integers_in(f"\n{text}\n".encode()):
        return plain[1]
    values: list[Any] = []
    for number, line in content_lines(enumerate(text.split("\n"), 1), comments=[]):
        found = [int(field) if field.isdecimal() else as_integer(field) for field in _FIELD.findall(line)]
        if None not in found:
            values += found
        elif values or found[0] is not None:  # Text above the numbers is a header.
            raise source.error(f"expected whole numbers, but found {line[:60]!r}", number)
    return np.array(values, np.int64 if max(map(abs, values), default=0) < 2**63 else object)
