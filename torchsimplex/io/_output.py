"""Results as files: CSV, GraphML or PLY, written whole or not at all."""

import colorsys
import gzip
import io
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from torchsimplex._runtime import warn
from torchsimplex.complex import SimplicialComplex, weights_of
from torchsimplex.io._records import Records

_FORMULA = re.compile(r"[-=+@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^([#%/`]|$)')  # Also what we would read as a separator or comment.
_PLAIN_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,10}")
_GRAPHML_TYPES = {int: "int", float: "double", str: "string"}
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_GOLDEN_TURN = 0.618  # However many hues there are, they lie well apart.
_PLY_HEADER = """ply
format ascii 1.0
element vertex {}
property double x
property double y
property double z
property uchar red
property uchar green
property uchar blue
property int cluster
element face {}
property list uchar int vertex_indices
end_header
"""


@contextmanager
def write_whole(path: Path) -> Iterator[IO[bytes]]:
    """Write beside ``path``, and take its place only once all went well."""
    if path.exists() and not path.is_file():  # A device or pipe must not be replaced.
        with path.open("wb") as device:
            yield device
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        if error.filename == str(partial):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    data = text.encode(errors="backslashreplace")
    with write_whole(path) as file:
        file.write(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)


def format_table(node_ids: Sequence[Any], columns: Mapping[str, Sequence[Any]], for_spreadsheet: bool) -> str:
    """``for_spreadsheet`` also keeps names such as 007 or MARCH1 from turning into numbers or dates."""
    named = [
        _as_text(values, for_spreadsheet) if values and isinstance(values[0], str) else values
        for values in columns.values()
    ]
    rows = zip(_as_text(node_ids, for_spreadsheet), *named, strict=True)
    text = "".join(",".join(map(str, row)) + "\n" for row in (["node", *columns], *rows))
    return "\ufeff" + text if for_spreadsheet else text


def _as_text(values: Sequence[Any], for_spreadsheet: bool) -> list[str]:
    names = list(map(str, values))
    if for_spreadsheet:
        return [name if _PLAIN_NUMBER.fullmatch(name) else _quoted("=" + _quoted(name)) for name in names]
    if risky := {name for name in filter(_FORMULA.match, names) if not re.fullmatch(r"-[0-9]+", name)}:
        hint = "--json keeps them as typed"
        warn(f"{len(risky):,} name(s) start like a formula and get a leading apostrophe; {hint}")
    names = ["'" + name if name in risky else name for name in names]
    return [_quoted(name) if _NEEDS_QUOTES.search(name) else name for name in names]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def format_graphml(X: SimplicialComplex, columns: Mapping[str, Sequence[Any]]) -> str:
    """Each edge carries the adjacency as ``simplicial_weight``."""
    ids = [quoteattr(str(node)) for node in X.node_ids]
    if len(set(ids)) < len(ids):
        raise ValueError("GraphML cannot tell the nodes 1 and '1' apart; rename one kind, or write JSON")
    keys = [(name, "node", _GRAPHML_TYPES[type(values[0])]) for name, values in columns.items()]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
    ]
    for name, owner, kind in (*keys, ("simplicial_weight", "edge", "double")):
        lines.append(f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>')
    lines.append('<graph edgedefault="undirected">')
    for node, *values in zip(ids, *columns.values(), strict=True):
        named = zip(columns, values, strict=True)
        data = (f'<data key="{name}">{escape(str(value))}</data>' for name, value in named)
        lines.append(f"<node id={node}>{''.join(data)}</node>")
    for start, end, weight in zip(*X.edge_index.tolist(), weights_of(X).of_edges().tolist(), strict=True):
        value = f'<data key="simplicial_weight">{weight}</data>'
        lines.append(f"<edge source={ids[start]} target={ids[end]}>{value}</edge>")
    text = "\n".join([*lines, "</graph>", "</graphml>", ""]).replace("\r", "&#13;")
    if match := _NOT_IN_XML.search(text):
        raise ValueError(f"a name holds the control character {match[0]!r}, which XML forbids; write JSON")
    return text


def format_ply(mesh: Records, clusters: np.ndarray) -> str:
    """Each triangle is wound as in the mesh's own file. Vertices in no cluster are grey."""
    triangles = mesh.of_size(3).T
    hues = (0.58 + _GOLDEN_TURN * np.arange(clusters.max() + 1)) % 1
    colours = 255 * np.array([*(colorsys.hsv_to_rgb(hue, 0.65, 0.9) for hue in hues), (0.75,) * 3])[clusters]
    text = io.StringIO()
    text.write(_PLY_HEADER.format(len(clusters), len(triangles)))
    np.savetxt(text, np.column_stack([mesh.positions, colours, clusters]), "%s %s %s %d %d %d %d")
    np.savetxt(text, triangles, "3 %d %d %d")
    return text.getvalue()
