"""Split the lines of a text file into fields."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from torchsimplex.io._files import FormatError

Line = tuple[int, str]

PADDING = " \t\n\xa0\u2009\u202f\u3000\ufeff\u200b\x1a\0"
_COMMENT = re.compile(r"#|%|//|```|\"(#|%|//) ")
_HASHTAGS = re.compile(r"#[^\s#,;|]+([\s,;|]+#[^\s#,;|]+)+[,;|]*")
_TRAILING_COMMENT = re.compile(r'((?:[^"]|"[^"]*")*?)\s+#(\s.*)?')
_QUOTED = re.compile(r'"[^"]*"')
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_DELIMITERS = "\t;,|"  # Names hold commas more often than semicolons, so a tie goes to the earlier one.
_SPACES = re.compile(r"[ \t\xa0]+(?=(?:[^\"]*\"[^\"]*\")*[^\"]*$)")
_FULL_WIDTH = {code + 0xFEE0: code for code in b"0123456789.,-"}
_BRACKETED = re.compile(r"[\[({]([^][(){}]*)[])}],?")
_SINGLE_QUOTED = re.compile(r"('[^'\"]*'([\s,;|]+|$))+")
_ONLY_NUMBERS = re.compile(r"[\d\s.+-]*")


def is_comment(line: str) -> bool:
    return line[:1] in '#%/`"' and bool(_COMMENT.match(line)) and not _HASHTAGS.fullmatch(line)


def content_lines(lines: Iterable[Line], comments: list[Line] | None = None) -> Iterator[Line]:
    """Drop blank lines and comments. Leading tabs stay, since they stand for empty fields."""
    for number, raw in lines:
        line = raw.strip(PADDING)
        if is_comment(line):
            if comments is not None:
                comments.append((number, line))
        elif line.strip(',;|" \t'):
            if line[0] in "[({" and (match := _BRACKETED.fullmatch(line)):  # As Python prints a collection.
                line = match[1].strip()
            if line[:1] == "'" and _SINGLE_QUOTED.fullmatch(line):
                line = line.replace("'", '"')
            if not line.isascii() and not any(map(str.isalpha, line)):
                line = line.translate(_FULL_WIDTH)
            if "#" in line and (match := _TRAILING_COMMENT.fullmatch(line)):
                line = match[1]
            yield number, "\t" * (len(raw) - len(raw.lstrip("\t"))) + line if raw[0] == "\t" else line


def declared_delimiter(line: str) -> str | None:
    """Spreadsheets honour a first line such as ``sep=;``."""
    match = _DECLARED_DELIMITER.fullmatch(line)
    return match[1] if match else "\t" if line.lower() == "sep=" else None


def detect_delimiter(lines: Iterable[str]) -> str:
    """The separator inside most lines; a space stands for any run of blanks."""
    bare = [_QUOTED.sub("q", line).strip(_DELIMITERS + " ") for line in lines]
    bare = [re.sub(r"\s*([;,|])\s*", r"\1", line).partition("{")[0] or line for line in bare]
    counts = {delimiter: sum(delimiter in line for line in bare) for delimiter in _DELIMITERS}
    best = max(counts, key=counts.__getitem__)
    only_spaces = sum(" " in line and best not in line for line in bare)
    mixes_blanks = (
        best == "\t" and any(" " in line for line in bare) and all(map(_ONLY_NUMBERS.fullmatch, bare))
    )
    return best if counts[best] >= max(only_spaces, 1) and not mixes_blanks else " "


def split_lines(path: Path, lines: list[Line], delimiter: str) -> list[list[str]]:
    """The fields of each line, unquoted but not yet trimmed."""
    texts = [text for _, text in lines]
    if delimiter == " ":
        texts = [text.strip(_DELIMITERS + " ") for text in texts]
    if not any('"' in text for text in texts):
        return [text.split(None if delimiter == " " else delimiter) for text in texts]
    if delimiter == " ":
        texts = [_SPACES.sub(" ", text) for text in texts]
    elif delimiter != "\t":
        texts = [text.replace(delimiter + "\t", delimiter) for text in texts]
    # An open quote swallows the next line, so the last one gets a line to swallow too.
    reader = csv.reader([*texts, ""], delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        while (
            len(rows) < len(texts) and (row := next(reader)) is not None and reader.line_num == len(rows) + 1
        ):
            rows.append(row)
    except csv.Error:
        pass
    if len(rows) < len(texts):
        raise FormatError(
            f"{path}, line {lines[len(rows)][0]}: a quote is not closed on its line; close it, "
            "and keep line breaks out of names"
        )
    return rows


def trimmed(row: list[str]) -> list[str]:
    """The fields without padding, and without the empty ones at the end."""
    fields = [field.strip(PADDING) for field in row]
    while fields and not fields[-1]:
        fields.pop()
    return fields
