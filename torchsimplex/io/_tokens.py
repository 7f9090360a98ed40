"""Turn the fields of a text file into node ids and weights."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from torchsimplex.io._files import Line, Source

LineOf = Callable[[int], int | None]

PADDING = " \t\n\xa0\u2009\u202f\u3000\ufeff\u200b\x1a\0"
LIST_MARK = "\x1f"  # Between the items of a cell that held a list.
NUMBER = re.compile(r"[-+\u2212]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)
MISSING = {"NA", "N/A", "#N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "-"}
TOTAL = re.compile(r"(?i)(grand |sub)?totals?:?|sum|all")  # As spreadsheets, R and pandas name a margin.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,300}")
_INTEGER_AS_FLOAT = re.compile(
    r"-?(0|[1-9][0-9]{0,300})[.,](0{1,2}|0{4,})|-?[0-9]+\.000|-?[0-9](\.[0-9]+)?[eE]\+[0-9]{2}"
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' \xa0\u202f\u2019])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_SEVERAL_NUMBERS = re.compile(r"\d+([\s,;|]+\d+)+")
_SPREADSHEET_TEXT = re.compile(r'="(.*)"|\'([-=+@].*)')
_MOSTLY = 0.8  # With this share of numbers, a word among them is likelier a fault than a node.
_ROUNDED_DIGITS = 12  # Spreadsheets show longer numbers as 1.23457E+11, and save them so.
_MOST_DIGITS = 18  # These fit in 64 bits.


def as_float(field: str) -> float:
    return float(field.replace(",", ".").replace("\u2212", "-"))


def without_thousands(source: Source, cells: list[str], lines: Sequence[int], delimiter: str) -> list[str]:
    """A column's numbers without separators of thousands. ``1,200`` is read as the other cells suggest."""
    grouped = {cell: match for cell in cells if (match := _GROUPED.fullmatch(cell))}
    marks = {match[1] for match in grouped.values() if match[1] not in ",." or match[2] or match[3]}
    if grouped and not marks:
        others = "".join(cell for cell in cells if cell not in grouped)
        used = {match[1] for match in grouped.values()}
        marks = {"."} if "," in others else {","} if "." in others else set()
        # Decimals that are padded to three digits do not stand beside whole numbers.
        is_mixed = others and ("," in used or delimiter == ";")
        if not marks and (is_mixed or delimiter in used or len(used) > 1):
            cell = next(iter(grouped))
            hint = "write the numbers without separators of thousands, and with a decimal point"
            raise source.error(f"{cell!r} may be whole or a decimal; {hint}", lines[cells.index(cell)])
    plain = {cell: cell.replace(match[1], "") for cell, match in grouped.items() if match[1] in marks}
    return [plain.get(cell, cell) for cell in cells]


def as_integer(field: str) -> int | None:
    """The integer that a field spells, also as ``1.0``. Leading zeros make it a name."""
    if _INTEGER.fullmatch(field):
        return int(field)
    if _INTEGER_AS_FLOAT.fullmatch(field) and (value := Decimal(field.replace(",", "."))) == int(value):
        return int(value)
    return None


def unwrap(field: str) -> str:
    """The name inside padding, and inside the marks that keep it text in a spreadsheet."""
    field = field.strip(PADDING)
    return match[1] or match[2] or "" if (match := _SPREADSHEET_TEXT.fullmatch(field)) else field


def integers_of(source: Source, line: Line) -> list[int]:
    try:
        return list(map(int, line[1].split()))
    except ValueError:
        raise source.error(f"expected whole numbers, but found {line[1][:60]!r}", line[0]) from None


def integers_in(block: bytes) -> tuple[np.ndarray, np.ndarray] | None:
    """The lengths of the lines that have numbers, and those numbers; ``None`` unless all are plain."""
    if block.translate(None, b"0123456789 \n"):
        return None
    characters = np.frombuffer(block, np.uint8)
    starts, stops = (np.flatnonzero(np.diff(characters >= ord("0"))) + 1).reshape(-1, 2).T
    digits = stops - starts
    if not len(starts) or digits.max() > _MOST_DIGITS or (digits[characters[starts] == ord("0")] > 1).any():
        return None  # Leading zeros make a name.
    lengths = np.diff(np.searchsorted(starts, np.flatnonzero(characters == ord("\n"))))
    return lengths[lengths > 0], np.fromstring(block, np.int64, sep=" ")


def ids_of(source: Source, tokens: list[str], line_of: LineOf) -> list[Any]:
    """The id of each distinct token, or ``None`` for an empty cell. ``line_of`` gives a token's line."""
    if all(map(_INTEGER.fullmatch, tokens)):
        return list(map(int, tokens))
    names = list(map(unwrap, tokens))
    integers = list(map(as_integer, names))
    others = [i for i, name in enumerate(names) if name and integers[i] is None]
    strays = [i for i in others if names[i] not in MISSING and not names[i].isdigit()]
    num_integers = len(integers) - integers.count(None)
    for i, name in enumerate(names):
        if fault := _fault_of(name, integers[i], num_integers > 0):
            raise source.error(fault, line_of(i))
    if num_integers and all(names[i] in MISSING for i in others):
        if others:
            source.warn(f"{names[others[0]]!r} among numbers is read as an empty cell", line_of(others[0]))
        return integers
    if strays and num_integers >= _MOSTLY * (num_integers + len(others)):
        source.warn(
            f"{names[strays[0]]!r} stands among numbers and is read as a node; if it is none, remove it",
            line_of(strays[0]),
        )
    if not any(NUMBER.fullmatch(names[i]) for i in strays):  # Beside 1.5, the id 1.0 is not the id 1.
        names = [name if n is None else str(n) for name, n in zip(names, integers, strict=True)]
    first_spelling: dict[str, str] = {}
    names = [first_spelling.setdefault(as_it_looks(name), name) for name in names]
    warn_of_twins(source, names, "nodes", line_of)
    return [name or None for name in names]


def warn_of_twins(source: Source, names: Iterable[str], kind: str, line_of: LineOf = lambda _: None) -> None:
    """Point out the first name that differs from an earlier one only in letter case or a last full stop."""
    first: dict[str, str] = {}
    for index, name in enumerate(names):
        other = first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if name != other:
            hint = "if they are one, spell them alike, in the same case"
            source.warn(f"{name!r} and {other!r} are read as two {kind}; {hint}", line_of(index))
            return


def canonical(cell: str) -> str:
    """One name for all spellings of a group or class, such as ``1`` and ``1.0``."""
    name = as_it_looks(unwrap(cell))
    return name if (number := as_integer(name)) is None else str(number)


def is_rounded(name: str) -> bool:
    return "E+" in name and len(str(as_integer(name))) >= max(_ROUNDED_DIGITS, len(name.partition("E")[0]))


def _fault_of(name: str, integer: int | None, is_among_numbers: bool) -> str | None:
    if "\n" in name:
        return f"a quote puts a line break into the name {name[:40]!r}; close the quote on its line"
    if is_rounded(name):
        return f"a spreadsheet has rounded the id {name!r}; export the column as text"
    if is_among_numbers and integer is None and _SEVERAL_NUMBERS.fullmatch(name):
        return (
            f"{name!r} is several numbers, or one with thousands separators; use one separator throughout, "
            "or set it (--delimiter), or that within a cell (--split)"
        )
    return None


def as_it_looks(name: str) -> str:
    """One form for spellings that no reader can tell apart."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ").replace("\u202f", " ")
