"""Stanford's PLY, as text or binary, with polygons of any sizes."""

import re
import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from torchsimplex._graph import offsets
from torchsimplex.io._files import Source
from torchsimplex.io._formats.meshes import CUT_OFF, fans, mesh_records, take
from torchsimplex.io._records import Records

_C_TYPES = ("char", "uchar", "short", "ushort", "int", "uint", "float", "double")
_CODES = dict(zip(_C_TYPES, "bBhHiIfd", strict=True)) | {np.dtype(code).name: code for code in "bBhHiIqQefd"}
PLY = r"ply\s+((comment|obj_info).*\s+)*+format "
_END = re.compile(rb"[\r\n][ \t]*end_header[ \t]*(\r\n|\n|\r)")


class _Property(NamedTuple):
    name: str
    code: str
    length_code: str | None  # Of a list.


_Element = tuple[str, int, list[_Property]]  # Its name, and how many rows it has.
_Columns = dict[str, tuple[np.ndarray, np.ndarray]]  # Each property's lengths, and all its values.


def read_ply(source: Source) -> Records:
    is_text = bool(re.search(r"(?m)^\s*format\s+ascii", source.start))
    content = (source.rough_text() + "\n").encode() if is_text else source.content()
    if not (end := _END.search(content)):
        raise source.error("not a valid PLY mesh: its header has no end_header")
    header, body = content[: end.start()].decode("latin-1"), content[end.end() :]
    elements, offset, found = _elements(header, is_text), 0, {}
    try:
        if is_text:  # As doubles, text is read like binary data.
            body = np.array(_declared_values(body.decode(), elements), "<f8").tobytes()
        for name, count, properties in elements:
            found[name], offset = _read_element(body, offset, count, properties)
    except (struct.error, EOFError, StopIteration):
        raise source.error(CUT_OFF) from None
    points = np.stack([found["vertex"][axis][1] for axis in "xyz" if axis in found["vertex"]], 1)
    faces, none = found.get("face") or found.get("tristrips", {}), np.empty(0, np.int64)
    sizes, corners = faces.get("vertex_indices") or faces.get("vertex_index") or (none, none)
    triangles = fans(sizes, corners) if "face" in found else _strips(sizes, corners)
    ends = [values for name, (_, values) in found.get("edge", {}).items() if name in ("vertex1", "vertex2")]
    pairs = corners[offsets(sizes)[:-1][sizes == 2, None] + np.arange(2)]
    return mesh_records(source, points, triangles, np.vstack([pairs, np.transpose(ends).reshape(-1, 2)]))


def _strips(sizes: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Any three successive vertices are a triangle. A strip ends with its row, or with -1."""
    chain = np.insert(corners.astype(np.int64), sizes.cumsum(), -1)
    triangles = np.stack([chain[:-2], chain[1:-1], chain[2:]], 1)
    return triangles[((triangles >= 0) & (triangles != np.roll(triangles, 1, 1))).all(1)]


def _declared_values(body: str, elements: list[_Element]) -> list[str]:
    """Some writers wrap a row, and some end it with values that their header omits."""
    if body.count("\n") < sum(count for _, count, _ in elements):  # Rows share their lines.
        return body.split()
    lines, values = filter(None, map(str.split, body.split("\n"))), []
    for _, count, properties in elements:
        lists = [position for position, one in enumerate(properties) if one.length_code]
        for _ in range(count):
            row, num_items = next(lines), 0
            for position in lists:
                num_items += int(take(lines, position + num_items + 1, row)[-1])
            values += take(lines, len(properties) + num_items, row)
    return values


def _elements(header: str, is_text: bool) -> list[_Element]:
    """Those with any content, up to the last that the mesh needs."""
    order = ">" if re.search(r"[\r\n]\s*format\s+binary_big_endian", header) else "<"

    def code(name: str) -> str:
        return "<d" if is_text else order + _CODES[name]

    elements: list[_Element] = []
    for kind, *words in filter(None, map(str.split, re.split(r"[\r\n]", header))):
        if kind == "element":
            elements.append((words[0], int(words[1]), []))
        elif kind == "property":
            length_code = code(words[1]) if words[0] == "list" else None
            elements[-1][2].append(_Property(words[-1], code(words[-2]), length_code))
    while elements and elements[-1][0] not in ("vertex", "face", "tristrips", "edge"):
        elements.pop()
    return [element for element in elements if element[1] > 0 and element[2]]


def _read_element(body: bytes, offset: int, count: int, properties: list[_Property]) -> tuple[_Columns, int]:
    """All rows at once where their lists are as long as the first row's; else one by one."""
    if count > len(body) - offset:
        raise EOFError
    first, end = _read_row(body, offset, properties)
    if (stop := offset + count * (end - offset)) <= len(body):
        fields: list[tuple] = []
        for (name, code, length_code), values in zip(properties, first, strict=True):
            if length_code:
                fields.append((f"{name} length", length_code))
            fields.append((name, code, (len(values),)))
        table = np.frombuffer(body, np.dtype(fields), count, offset)
        if all((table[name] == table[name][0]).all() for name, *_ in fields if name.endswith(" length")):
            columns = {one.name: table[one.name] for one in properties}
            return {name: (np.full(count, own.shape[1]), own.ravel()) for name, own in columns.items()}, stop
    rows = []
    for _ in range(count):
        row, offset = _read_row(body, offset, properties)
        rows.append(row)
    lists = zip((one.name for one in properties), zip(*rows, strict=True), strict=True)
    return {name: (np.fromiter(map(len, own), np.int64), np.concatenate(own)) for name, own in lists}, offset


def _read_row(body: bytes, offset: int, properties: list[_Property]) -> tuple[list[Sequence[float]], int]:
    row: list[Sequence[float]] = []
    for _, code, length_code in properties:
        length = 1
        if length_code:
            length = int(struct.unpack_from(length_code, body, offset)[0])
            offset += struct.calcsize(length_code)
        row.append(struct.unpack_from(f"{code[0]}{length}{code[1]}", body, offset))
        offset += length * struct.calcsize(code)
    return row, offset
