"""What the name of a column, and its cells, tell about it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain, pairwise

from torchsimplex.io._records import WEIGHT_NAME
from torchsimplex.io._tokens import LIST_MARK, MISSING, NUMBER, as_integer

_ENDS = r"source|target|src|dst|dest|destination|from|to|head|tail|sender|receiver|recipient"
_NODES = (
    r"nodes?|vertex|vertices|members?|simplex|simplices|hyperedge|triangle|face|corner|authors?|items?|person"
    r"|user|name|first|second|third|fourth|col|column"
)
_END = re.compile(rf"({_ENDS})(node|vertex)?(id|name)?")
_OTHER_END = re.compile(r"(calle[re]|followe[re]|ego|alter|origin|dest|destination|citing|cited)(id|name)?")
NODE = re.compile(rf"({_ENDS}|{_NODES})(node|vertex|author)?(id|name)?(\d+|[a-k])?|id\d+")
UNNAMED = re.compile(r"([VX]|Column ?)?\d+")  # As R, pandas and spreadsheets head any table.
SHORT = re.compile(r"[uvwijk]|[a-z]\d")
OTHER = re.compile(
    r"|(edge|simplex|triangle|face|row|group)?(id|index|label|type)|unnamed0|time|timestamp|date|year|"
    r"notes?|remarks?|comments?"
)
_PLACE_IN_SERIES = re.compile(rf"\d+|[a-kuv]|{_ENDS}|origin|first|second|third|fourth|left|right|home|away")
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])(\d\d?|[A-Za-z]{3})\3(\d\d){1,2}|\d\d?:\d\d)([ T:].*)?"
)
_COUNTED = re.compile(r"(\D*)(\d{1,18}):?")
_MOSTLY = 0.9  # A few bad cells must not change a column's kind.


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


GROUPS = _words(
    "paper article publication document doc doi pmid book movie film comic episode scene order invoice "
    "basket transaction cart receipt session event meeting group team club committee board company project "
    "course complex pathway recipe playlist thread question post bill hyperedge edge simplex community "
    "organization organisation firm trip"
)
MEMBERS = _words(
    "author au actor cast hero character member person people user customer student player director employee "
    "product item gene protein subunit drug disease ingredient tag keyword word song track artist species "
    "node vertex"
)
TIMES = _words("time timestamp datetime date year month week day hour")
_MEASURES = _words("weight count score rating quantity amount price frequency distance similarity duration")
_DESCRIPTIONS = _words("id name title type category description number no code label abstract")
_KNOWN = GROUPS | MEMBERS | TIMES | _MEASURES | _DESCRIPTIONS
_IDS = {f"{word}id" for word in _KNOWN}
_RELATIONS = re.compile(r"cit(ed|ing|es|ation)|ref(erence)?|friend|follow.*|parent|child|neighbou?r|other|co")


def key_of(name: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"\(.*\)", "", name.lower()))


def words_of(name: str) -> list[str]:
    """Those of ``userId``, ``user_ids`` or ``User ID`` alike, in the singular."""
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("(s)", "")).lower())
    words = [part for word in words for part in ([word[:-2], "id"] if word in _IDS else [word])]
    return [word[:-1] if word.endswith("s") and word[:-1] in _KNOWN else word for word in words]


def is_column_name(name: str) -> bool:
    return any(word in _KNOWN or re.fullmatch(_ENDS, word) for word in words_of(name))


def ends_in(header: list[str]) -> list[int]:
    """The two columns that are named as an edge's ends, if there are such."""
    found = ([c for c, key in enumerate(map(key_of, header)) if e.fullmatch(key)] for e in (_END, _OTHER_END))
    return next((columns for columns in found if len(columns) == 2), [])


def is_weight(name: str) -> bool:
    return bool(WEIGHT_NAME.fullmatch(key_of(name)))


def is_measure(name: str) -> bool:
    """Whether the column tells when, or how much."""
    return is_weight(name) or any(word in TIMES or word in _MEASURES for word in words_of(name)[-1:])


def names_two_kinds(names: list[str]) -> bool:
    """Whether columns are about different things, as papers and authors are, whose numbers mean nothing
    to each other."""
    words = [set(words_of(name)) for name in names]
    if any(_RELATIONS.fullmatch(word) for own in words for word in own):
        return False
    kinds = [own & (GROUPS | MEMBERS) for own in words]
    return not set.intersection(*kinds) and (all(kinds) or any(kind & GROUPS for kind in kinds))


def series_in(header: list[str]) -> list[list[int]]:
    """The sets of columns whose names differ only in a place, as ``gene_a`` and ``gene_b`` do."""
    series = defaultdict(list)
    for column, name in enumerate(header):
        words = words_of(name)
        stem = tuple(word for word in words if not _PLACE_IN_SERIES.fullmatch(word))
        if len(stem) < len(words) and not OTHER.fullmatch(key_of(name)):
            series[stem].append(column)
    return [columns for columns in series.values() if len(columns) > 1]


def kind_of(cells: list[str]) -> str:
    """``"whole numbers"``, ``"decimals"``, ``"dates"`` or ``"text"``, by nearly all cells."""
    cells = [cell for cell in cells[:1000] if cell not in MISSING]
    numbers = list(filter(NUMBER.fullmatch, cells))
    if numbers and len(numbers) >= _MOSTLY * len(cells):
        whole = sum(cell.isdigit() or as_integer(cell) is not None for cell in numbers)
        return "whole numbers" if whole >= _MOSTLY * len(numbers) else "decimals"
    num_dates = sum(bool(_DATE.fullmatch(cell)) for cell in cells)
    return "dates" if cells and num_dates >= _MOSTLY * len(cells) else "text"


def is_counter(cells: list[str], fewest: int = 4) -> bool:
    """Whether the cells count up by one, as 1, 2, 3 or T1, T2, T3 do."""
    matches = [match for cell in cells if (match := _COUNTED.fullmatch(cell))]
    steps = (b[1] == a[1] and int(b[2]) == int(a[2]) + 1 for a, b in pairwise(matches))
    return len(matches) == len(cells) >= fewest and all(steps)


def separator_in(cells: list[str], marks: Iterable[str] = (";", "|")) -> str | None:
    """The mark that makes lists of the cells: they differ in length, and their items recur in other cells."""
    distinct = set(cells)
    are_codes = all(word.isalnum() and not word.isalpha() for cell in cells[1:200] for word in cell.split())
    for mark in [*marks, " "] if are_codes else marks:  # Blanks separate only such as P41182 Q9UQL6.
        if 4 * sum(mark in cell for cell in distinct) < max(len(distinct), 1):
            continue
        lists = [{item.strip(" []'\"") for item in cell.split(mark)} - {""} for cell in distinct]
        lengths, uses = set(map(len, lists)), Counter(chain.from_iterable(lists))
        recur = max(uses.values(), default=0) > 1
        if mark == LIST_MARK or (max(lengths) > 2 and (mark == ";" or (recur and len(lengths) > 1))):
            return mark
    return None


def overlap(first: set[str], second: set[str]) -> float:
    return len(first & second) / max(min(len(first), len(second)), 1)
