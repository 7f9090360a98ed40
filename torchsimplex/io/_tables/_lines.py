"""Split the lines of a text file into fields."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from torchsimplex.io._files import Line, Source
from torchsimplex.io._tokens import PADDING

NO_DELIMITER = "\x1e"  # For a file of one column.
# A spreadsheet's error in the first cell, such as #REF!, starts no comment.
_COMMENT = re.compile(r"#(?!N/A|(DIV/0|REF|VALUE|NUM)!|NAME\?)|%|//|```|\"(#|%|//) ")
_HASHTAGS = re.compile(r"#[^\s#,;|]+([\s,;|]+#[^\s#,;|]+)+[,;|]*")
_TRAILING_COMMENT = re.compile(r'((?:[^"]|"[^"]*")*?)\s+#(\s.*)?')
_QUOTED = re.compile(r'"[^"]*"')
_DELIMITERS = "\t;,|"  # Names hold commas more often than semicolons, so a tie goes to the earlier one.
_QUOTED_OR_BLANKS = re.compile(r'("[^"]*")|[ \t\xa0]+')
_FULL_WIDTH = {code + 0xFEE0: code for code in b"0123456789.,-"}
_BRACKETED = re.compile(r"[\[({]([^][(){}]*)[])}],?")
_SINGLE_QUOTED = re.compile(r"('[^'\"]*'([\s,;|]+|$))+")
_BLANKS_AT_DELIMITER = re.compile(r" ++(?=[;,|])|(?<=[;,|])\s+")
_ONLY_NUMBERS = re.compile(r"[\d\s.+-]*")
_OPENS_CELL = re.compile(r'(^|[\t;,| ])"[^"\t]*$')
_CLOSES_CELL = re.compile(r'[^"]*" *([\t;,| ]|$)')
_MOST_LINES_IN_A_CELL = 1000  # Beyond any abstract; a quote that stays open longer is a stray one.
_MEMORY_PER_LETTER = 32  # Python needs 64 bytes for a cell of two.


def is_comment(line: str) -> bool:
    return line[:1] in '#%/`"' and bool(_COMMENT.match(line)) and not _HASHTAGS.fullmatch(line)


def whole_rows(file: Iterable[str]) -> Iterator[Line]:
    """The numbered lines, those that a quoted cell spans joined into one."""
    held: list[Line] = []
    for line in enumerate(file, 1):
        text = line[1]
        if not held and '"' not in text:
            yield line
            continue
        bare, is_odd = text.replace('""', ""), text.count('"') % 2
        if held and len(held) < _MOST_LINES_IN_A_CELL and ('"' not in bare or _CLOSES_CELL.match(bare)):
            held.append(line)
            if is_odd:
                yield held[0][0], "".join(part for _, part in held)
                held = []
            continue
        yield from held  # Their quote was a stray one.
        held = [line] if is_odd and _OPENS_CELL.search(bare) and not is_comment(text.strip(PADDING)) else []
        if not held:
            yield line
    yield from held


def content_lines(lines: Iterable[Line], comments: list[Line], has_free_text: bool = False) -> Iterator[Line]:
    """Drop blank lines and comments. Leading tabs stay, since they stand for empty fields.

    In a table with free text, a ``#`` within a line starts no comment.
    """
    for number, raw in lines:
        line = raw.strip(PADDING)
        if raw[:1].isalnum() and "#" not in line and line.isascii():  # Most lines, so the quickest way.
            yield number, line
        elif is_comment(line):
            comments.append((number, line))
        elif line.strip(',;|" \t'):
            if line[0] in "[({" and (match := _BRACKETED.fullmatch(line)):  # As Python prints a collection.
                line = match[1].strip()
            if line[:1] == "'" and _SINGLE_QUOTED.fullmatch(line):
                line = line.replace("'", '"')
            if not line.isascii() and not any(map(str.isalpha, line)):
                line = line.translate(_FULL_WIDTH)
            is_cell = has_free_text and any(mark in line for mark in _DELIMITERS)
            if "#" in line and not is_cell and (match := _TRAILING_COMMENT.fullmatch(line)):
                line = match[1]
            yield number, "\t" * (len(raw) - len(raw.lstrip("\t"))) + line if raw[0] == "\t" else line


def detect_delimiter(lines: list[str], split: str | None = None) -> str:
    """The separator inside most lines; a space stands for any run of blanks. ``split`` is within cells."""
    unquoted = [_QUOTED.sub("q", line) for line in lines]
    bare = [_BLANKS_AT_DELIMITER.sub("", line.strip(_DELIMITERS + " ")) for line in unquoted]
    bare = [line.partition("{")[0] or line for line in bare]
    counts = {delimiter: sum(delimiter in line for line in bare) for delimiter in _DELIMITERS}
    best = max(counts, key=counts.__getitem__)
    shares = {mark: _steady_share(unquoted, mark) for mark in _DELIMITERS}
    steady = [mark for mark in _DELIMITERS if shares[mark] >= 0.75]
    if split:
        is_quoted = any('"' in line for line in lines)
        fitting = [mark for mark in steady if is_quoted or mark != split.strip()]
        if fitting or (best == "\t" != split and counts[best]):
            return max(fitting or "\t", key=lambda mark: (shares[mark], mark != split.strip()))
        return " " if _steady_share(bare, " ") == 1 else NO_DELIMITER
    lists = [line.count(",") == line.count(";") + 1 for line in bare if ";" in line]
    if best == "," and sum(lists) > max(0.8 * len(lists), len(bare) / 4) and "," not in steady:
        return ";"  # As in Lee, C; Kim, D
    if steady and len(bare) > 3 and best not in ("\t", *steady) and counts[steady[0]] == len(bare):
        return steady[0]  # The commonest one is within cells.
    only_spaces = sum(" " in line and best not in line for line in bare)
    mixes_blanks = best == "\t" and " " in "".join(bare) and all(map(_ONLY_NUMBERS.fullmatch, bare))
    return best if counts[best] >= max(only_spaces, 1) and not mixes_blanks else " "


def _steady_share(lines: list[str], delimiter: str) -> float:
    """The share of lines that hold it equally often, as those of a table do."""
    counts = Counter(line.count(delimiter) for line in lines)
    return max((num_lines / len(lines) for count, num_lines in counts.items() if count), default=0)


def split_lines(source: Source, lines: list[Line], delimiter: str) -> list[list[str]]:
    """The fields of each line, unquoted but not yet trimmed."""
    texts = [text for _, text in lines]
    source.require_memory(sum(map(len, texts)) * _MEMORY_PER_LETTER)
    if delimiter == " ":
        texts = [text.strip(_DELIMITERS + " ") for text in texts]
    plain = None if delimiter == " " else delimiter
    return [
        text.split(plain) if '"' not in text else _split_quoted(source, number, text, delimiter)
        for (number, _), text in zip(lines, texts, strict=True)
    ]


def _split_quoted(source: Source, number: int, text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = _QUOTED_OR_BLANKS.sub(lambda match: match[1] or " ", text)
    elif delimiter != "\t":
        text = text.replace(delimiter + "\t", delimiter)
    if len(text) > csv.field_size_limit():  # That limit is global, so it is not ours to raise.
        return _split_long(text, delimiter)
    reader = csv.reader([text, ""], delimiter=delimiter, skipinitialspace=True)
    row = next(reader)
    if reader.line_num == 1:  # An open quote would have swallowed the empty line.
        return row
    if delimiter == "\t":  # Most tab-separated exports quote nothing, so this quote is part of a cell.
        return text.split(delimiter)
    raise source.error("a quote is not closed; close it, or double it within a quoted cell", number)


def _split_long(text: str, delimiter: str) -> list[str]:
    mark = re.escape(delimiter)
    cells = re.findall(rf'(?:^|{mark})(?:"((?:[^"]|"")*+)"(?={mark}|$)|([^{mark}]*))', text)
    return [quoted.replace('""', '"') or plain for quoted, plain in cells]


def trimmed(row: list[str]) -> list[str]:
    """The fields without padding, and without the empty ones at the end."""
    fields = [field.strip(PADDING) for field in row]
    while fields and not fields[-1]:
        fields.pop()
    return fields
