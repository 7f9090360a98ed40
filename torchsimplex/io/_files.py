"""One input, opened as people save it: compressed, zipped or piped, and in any encoding."""

import bz2
import codecs
import csv
import errno
import gzip
import io
import json
import lzma
import os
import re
import struct
import sys
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import IO, Any
from xml.parsers.expat import ExpatError

from torchsimplex._runtime import require_memory, warn
from torchsimplex.io._options import Options, advice

Line = tuple[int, str]

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open, b"BZh[1-9]1AY": bz2.open}
_DAMAGED = (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
# What content of an unforeseen shape raises in a reader, or in the library behind it.
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, struct.error, csv.Error)
_NO_DATA = re.compile(r"(.*/)?(__MACOSX/.*|\.[^/]*|(readme|licen[sc]e)[^/]*|)", re.IGNORECASE)
_PART_OF_ONE_FILE = re.compile(r".*\.npy|xl/workbook\.xml")  # npz and xlsx are zip archives themselves.
# Newman's and KONECT's archives describe their network in further files.
_BESIDE_ITS_NOTES, _NOTES = re.compile(r".*\.gml|(.*/)?out\..*"), re.compile(r".*\.txt|(.*/)?(meta|ent)\..*")
# A line such as [1, 2, 3] or {"a", "b"} is a printed simplex, and no document.
_JSON = re.compile(r'\{\s*("([^"\\]|\\.)*+"\s*:|\})|\[\s*([\[{]|"\{|\]\s*$)')
_START, _BLOCK = 2**16, 2**20  # Bytes: to tell the format by, and to read at a time.
# The peaks that were measured on files of 4 to 16 MiB, rounded up. Tables check their own need as they go.
_MEMORY_PER_BYTE, _MEMORY_PER_WORD, MEMORY_PER_NUMBER = 8, 300, 100
_LEAST_MEMORY_PER_BYTE = 6  # No reader needs less.
_UNLISTED_NODES = 10**6  # A file may declare this many beyond what its size explains.
DEEPEST = 200  # Levels of nesting.
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")


class FormatError(ValueError):
    """A file cannot be read. The message names the file, the cause and, where there is one, the line.

    Example:
        >>> import pandas as pd
        >>> import torchsimplex as ts
        >>> ts.read(pd.DataFrame({"from": ["ann"], "to": ["bob"]}), weight="cost")  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        torchsimplex.io._files.FormatError: the data frame: no column is 'cost'; ...
    """


def plain_name(name: str) -> Path:
    """A file's name in lower case, without a compression suffix."""
    return Path(re.sub(r"(?<=.)\.(gz|xz|bz2)$", "", Path(name).name.lower()))


class Source:
    """A file, ``-`` for standard input, bytes or a data frame, with what the user said about it."""

    def __init__(self, origin: Any, options: Options, title: str = "the data frame") -> None:
        options.check()
        self.options, self.frame = options, origin if hasattr(origin, "columns") else None
        self._piped: bytes | None = None
        if self.frame is not None or isinstance(origin, bytes):
            self.path, self._title = Path(os.devnull), title
            self._piped = origin if self.frame is None else b""
            return
        self.path = Path(origin).expanduser()
        self._title = str(self.path)
        if self._title == "-":
            self._title, self._piped = "standard input", sys.stdin.buffer.read()
        elif not (self.path.is_file() or self.path.is_dir()):  # A pipe can be read only once.
            self.path.stat()  # Raises if there is no such file.
            self._piped = self.path.read_bytes() if self.path.is_fifo() else b""

    def __str__(self) -> str:
        return self._title

    def error(self, message: str, line: int | None = None) -> FormatError:
        unit = "line" if self.frame is None else "row"
        return FormatError(f"{self}: {message}" if line is None else f"{self}, {unit} {line}: {message}")

    def warn(self, message: str, line: int | None = None) -> None:
        warn(str(self.error(message, line)))

    @contextmanager
    def refusing_malformed(self, format: str) -> Iterator[None]:
        """Whatever bad content makes a reader raise becomes a ``FormatError``."""
        try:
            yield
        except FormatError:
            raise
        except RecursionError:
            raise self.error("it is nested too deeply to be a network's file") from None
        except (*_DAMAGED, OSError) as error:
            if getattr(error, "errno", None) not in (None, errno.EINVAL):  # Not the data's fault.
                raise
            raise self.error(f"the compressed data is cut off or damaged ({error}); fetch it again") from None
        except (*_MALFORMED, ExpatError) as error:
            raise self.error(f"not valid as {format} ({type(error).__name__}: {error})") from error

    @cached_property
    def name(self) -> Path:
        """The name that may tell the format: in a zip archive, that of the file inside."""
        return plain_name(self._member or self.path.name)

    @cached_property
    def zipped_names(self) -> list[str]:
        with self._open_packed() as file:
            if file.read(4) != b"PK\3\4":
                return []
            members = zipfile.ZipFile(file).infolist()
        if any(member.flag_bits & 1 for member in members):
            raise self.error("the archive has a password; unpack it first")
        if any(_PART_OF_ONE_FILE.fullmatch(member.filename) for member in members):
            self.require_memory(sum(member.file_size for member in members) * _MEMORY_PER_BYTE)
        return [member.filename for member in members if not _NO_DATA.fullmatch(member.filename)]

    @cached_property
    def _member(self) -> str | None:
        names = self.zipped_names
        if not names or any(map(_PART_OF_ONE_FILE.fullmatch, names)):
            return None
        networks = list(filter(_BESIDE_ITS_NOTES.fullmatch, names))
        if len(networks) == 1 and all(map(_NOTES.fullmatch, set(names) - set(networks))):
            return networks[0]
        if len(names) > 1:
            raise self.error(f"the archive holds {len(names)} files ({some(names)}); unpack it and give one")
        return names[0]

    def _open_packed(self) -> IO[bytes]:
        return self.path.open("rb") if self._piped is None else io.BytesIO(self._piped)

    @contextmanager
    def _open(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        """The unpacked content, and the file that it comes from."""
        with self._open_packed() as packed, ExitStack() as stack:
            file = stack.enter_context(zipfile.ZipFile(packed).open(self._member)) if self._member else packed
            start = file.read(8)
            file.seek(0)
            opener = next((opener for magic, opener in _OPENERS.items() if re.match(magic, start)), None)
            yield stack.enter_context(opener(file, "rb")) if opener else file, packed

    def blocks(self, memory_per_byte: float = _LEAST_MEMORY_PER_BYTE) -> Iterator[bytes]:
        """The unpacked content, unless it is compressed and its reader would run out of memory."""
        size = self.path.stat().st_size if self._piped is None else len(self._piped)
        with self._open() as (file, packed):
            for count, block in enumerate(iter(lambda: file.read(_BLOCK), b""), 1):
                if file is not packed and count % 4 == 0:  # The rate so far foretells the whole.
                    self.require_memory(count * _BLOCK * size / max(packed.tell(), 1) * memory_per_byte)
                yield block

    def require_memory(self, num_bytes: float) -> None:
        try:
            require_memory(num_bytes, "unpacked, it", "Check that it is the right file, or read a part.")
        except MemoryError as error:
            raise self.error(str(error)) from None

    def check_declared(self, num_nodes: int, size: int, line: int | None = None) -> None:
        """Nodes in no edge take no room among a file's ``size`` characters, but not nearly all are such."""
        if not 0 <= num_nodes <= _UNLISTED_NODES + 10 * size:
            raise self.error(f"it declares {num_nodes:,} nodes, which it cannot hold; correct that", line)

    def check_count(self, what: str, declared: int, found: int, otherwise: str = "table") -> None:
        """``otherwise`` is the format of such lines without counts."""
        if found != declared:
            hint = f"if it is not cut off, and those are no counts, say {advice(format=otherwise)}"
            raise self.error(f"its counts call for {declared:,} {what}, but it holds {found:,}; {hint}")

    def content(self, memory_per_word: int = MEMORY_PER_NUMBER) -> bytes:
        words_per_byte = len(re.findall(rb"[^\s,;|]+", self.magic)) / max(len(self.magic), 1)
        return b"".join(self.blocks(_MEMORY_PER_BYTE + memory_per_word * words_per_byte))

    @cached_property
    def magic(self) -> bytes:
        with self._open() as (file, _):
            return file.read(_START)

    @cached_property
    def start(self) -> str:
        """The first lines, decoded roughly, to tell the format by."""
        return self._roughly(self.magic).lstrip("\ufeff \t\n")

    @property
    def holds_only_integers(self) -> bool:
        return bool(re.fullmatch(r"[\d\s,;]+", self.start))

    def rough_text(self) -> str:
        """For formats of numbers, whose comments may be in any encoding."""
        return self._roughly(self.content()).rstrip("\0\x1a")

    def _roughly(self, content: bytes) -> str:
        text = content.decode(_marked_encoding(content[:4096]) or "utf-8", "replace")
        return re.sub(r"\r\n?", "\n", text).replace("\xa0", " ").lstrip("\ufeff")

    @cached_property
    def num_lines(self) -> int:
        with self.open_text() as file:
            return sum(block.count("\n") for block in iter(lambda: file.read(_BLOCK), ""))

    @cached_property
    def encoding(self) -> str:
        """The one that the file marks, or the given one, or UTF-8, or with a warning Windows-1252."""
        start = self.magic[:4096]
        fixed = _marked_encoding(start) or self.options.encoding
        declared = _DECLARED_ENCODING.match(start)
        chosen = fixed or (declared[1].decode() if declared else None)
        if chosen is None and (start.count(0) > len(start) / 50 or start.startswith(b"PK\3\4")):
            raise self.error("this is a binary file; save it as text, such as CSV, or unpack it")
        try:
            line = _first_undecodable_line(self.blocks(), chosen or "utf-8")
        except LookupError:
            raise self.error(f"the encoding {chosen!r} is unknown; use one such as utf-8 or cp1251") from None
        if line is None:
            return chosen or "utf-8"
        if fixed or _holds_utf8(next(self.blocks())) or _first_undecodable_line(self.blocks(), "cp1252"):
            raise self.error(f"not valid {chosen or 'UTF-8'} text; set the encoding (--encoding)", line)
        self.warn("not UTF-8, so read as Windows-1252; if names look wrong, set encoding (--encoding)", line)
        return "cp1252"

    @contextmanager
    def open_text(self) -> Iterator[IO[str]]:
        """Lines with any ending."""
        with self._open() as (file, _), io.TextIOWrapper(file, self.encoding) as text:
            yield text

    def text(self, memory_per_word: int = _MEMORY_PER_WORD) -> str:
        with io.TextIOWrapper(io.BytesIO(self.content(memory_per_word)), self.encoding) as file:
            return file.read().lstrip("\ufeff").rstrip("\x1a")

    def import_extra(self, module: str, extra: str) -> Any:
        try:
            return import_module(module)
        except ImportError:
            raise ImportError(f"{self}: it needs {module}: pip install 'torchsimplex[{extra}]'") from None

    def lines(self, comment: str | tuple[str, ...] = (), keep_blank: bool = False) -> list[Line]:
        """The numbered lines, without padding and without those that start a comment."""
        stripped = enumerate(map(str.strip, self.text().split("\n")), 1)
        return [(i, line) for i, line in stripped if (line or keep_blank) and not line.startswith(comment)]

    @property
    def is_json(self) -> bool:
        return bool(_JSON.match(self.start))

    def has_key(self, key: str) -> bool:
        return self.is_json and isinstance(self.json, dict) and key in self.json

    @cached_property
    def json(self) -> Any:
        """The document; of JSON Lines, the list of them."""
        text = self.text()
        try:
            try:
                return json.loads(text)
            except json.JSONDecodeError as error:
                if error.msg != "Extra data" or "\n" in text[: error.pos].strip():
                    raise
                return json.loads("[" + re.sub(r"(?<=[]}])[ \t]*(?=\n\s*[\[{])", ",", text) + "]")
        except json.JSONDecodeError as error:
            raise self.error(f"not valid JSON: {error.msg}", error.lineno) from None


def some(names: Any, most: int = 8) -> str:
    """The first few names, for a message."""
    names = list(names)
    return ", ".join(repr(name)[:60] for name in names[:most]) + (", ..." if len(names) > most else "")


def _marked_encoding(start: bytes) -> str | None:
    if start.startswith(_BYTE_ORDER_MARKS):
        return json.detect_encoding(start)
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:  # UTF-16 without its mark.
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _holds_utf8(block: bytes) -> bool:
    """Whether most of the bytes beyond ASCII are UTF-8, which a code page would garble."""
    beyond_ascii = re.sub("[\0-\x7f]+", "", block.decode(errors="replace"))
    return 2 * beyond_ascii.count("\ufffd") < len(beyond_ascii)


def _first_undecodable_line(blocks: Iterable[bytes], encoding: str) -> int | None:
    decoder, line, block = codecs.getincrementaldecoder(encoding)(), 1, b""
    try:
        for block in blocks:
            line += decoder.decode(block).count("\n")
        block = b""
        decoder.decode(block, final=True)
    except UnicodeError as error:
        return line + block[: getattr(error, "start", 0)].count(b"\n")
    return None
