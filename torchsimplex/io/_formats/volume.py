"""The meshes of finite elements, tetrahedra among them, through meshio."""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from torchsimplex.io._files import Source
from torchsimplex.io._formats.meshes import fans, mesh_records
from torchsimplex.io._records import Records

_SUFFIXES = (".mesh", ".meshb", ".msh", ".vtk", ".vtu", ".inp", ".su2", ".vol", ".ele")
_SIGNS = {
    ".mesh": r"(#.*\n|\s)*+MeshVersionFormatted",
    ".msh": r"\$MeshFormat",
    ".vtk": "# vtk DataFile",
    ".vtu": r"(<\?.*\s*)?<VTKFile",
}
_MEDIT_PART = re.compile(
    r"(Dimension|Vertices|Edges)\s|Triangles|Quadril|Tetrahedra|Prisms|Pyramids|Hexah?edra"
)
# The faces of each kind of cell, by its corners. The further nodes of a curved cell are in none.
_FACES = {
    "triangle": "012",
    "quad": "0123",
    "tetra": "021 013 123 032",
    "pyramid": "0321 014 124 234 304",
    "wedge": "012 354 0341 1452 2530",
    "hexahedron": "0321 4567 0154 1265 2376 3047",
}


def is_volume(source: Source) -> bool:
    """Lines of nothing but whole numbers are simplices, whatever their suffix, or else TetGen's cells."""
    suffix = source.name.suffix
    is_named = suffix == ".ele" or (suffix in _SUFFIXES and not source.holds_only_integers)
    return is_named or _suffix_by_content(source) is not None


def _suffix_by_content(source: Source) -> str | None:
    return next((suffix for suffix, sign in _SIGNS.items() if re.match(sign, source.start)), None)


def read_volume(source: Source) -> Records:
    mesh, triangles = _load(source), [np.empty((0, 3), np.int64)]
    for block in mesh.cells:
        kind = block.type.rstrip("0123456789")
        if kind not in (*_FACES, "polygon", "line", "vertex"):
            raise source.error(f"cells of the kind {block.type!r} are not read; split them into tetrahedra")
        faces = [range(block.data.shape[1])] if kind == "polygon" else _FACES.get(kind, "").split()
        triangles += [_triangles(block.data[:, list(map(int, face))]) for face in faces]
    edges = [pair for block in mesh.cells if block.type.startswith("line") for pair in block.data[:, :2]]
    return mesh_records(source, mesh.points, _distinct(np.concatenate(triangles)), edges)


def _triangles(polygons: np.ndarray) -> np.ndarray:
    """Fans start at the lowest vertex, so that two cells split their common face alike."""
    size = polygons.shape[1]
    turned = np.take_along_axis(polygons, (polygons.argmin(1)[:, None] + np.arange(size)) % size, 1)
    return fans(np.full(len(polygons), size), turned.ravel().astype(np.int64))


def _distinct(triangles: np.ndarray) -> np.ndarray:
    return triangles[np.sort(np.unique(np.sort(triangles), axis=0, return_index=True)[1])]


def _medit_text(source: Source) -> bytes:
    """Only the sections that matter, laid out as meshio expects. It refuses many others."""
    sections = re.split(r"(?<!\S)(?=[A-Za-z]{3})", re.sub('#.*|".*"', "", source.rough_text()))
    kept = ("\n".join(section.split(maxsplit=2)) for section in sections if _MEDIT_PART.match(section))
    return "\n".join(["MeshVersionFormatted 2", *kept, "End"]).encode()


def _load(source: Source) -> Any:
    suffix = _suffix_by_content(source) or source.name.suffix
    if suffix not in _SUFFIXES:
        raise source.error(f"not a mesh in one of the formats OFF, OBJ, PLY, STL, {', '.join(_SUFFIXES)}")
    meshio = source.import_extra("meshio", "mesh")
    format = meshio.extension_to_filetypes[suffix][-1]  # Of .msh, the last is Gmsh.
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        path = source.path  # TetGen's vertices are in a second file.
        if suffix != ".ele":
            path = Path(folder, f"mesh{suffix}")
            path.write_bytes(_medit_text(source) if suffix == ".mesh" else source.content())
        try:
            return getattr(meshio, format).read(str(path))
        except Exception as error:  # meshio lets any kind through.
            raise source.error(f"not a valid {format} mesh: {error!r}") from None
