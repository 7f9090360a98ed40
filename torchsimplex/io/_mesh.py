"""Triangle meshes, through trimesh."""

import io
import re
from pathlib import Path

import numpy as np

from torchsimplex.io._files import FormatError, open_bytes, peek_text, plain_name, read_text
from torchsimplex.io._records import Options, Records

_SIGNATURES = {
    "off": re.compile(r"(#.*\n|\s)*C?OFF\s+(#.*\n|\s)*\d+ +\d+"),
    "ply": re.compile(r"ply\s+format "),
    "stl": re.compile(r"\s*solid\b.*\s+facet "),
    "obj": re.compile(r"((#|mtllib |o |g ).*\n|\s)*v( +-?\d*\.\d\S*){3}"),
}
# Groups, materials, normals and texture coordinates make trimesh split the mesh and copy its vertices.
_OBJ_EXTRAS = re.compile(r"(?m)^(?![ \t]*[vf][ \t]).*$|/\S*")


def mesh_type(path: Path, start: str) -> str | None:
    suffix = plain_name(path).suffix[1:]
    by_content = (name for name, signature in _SIGNATURES.items() if signature.match(start))
    return suffix if suffix in _SIGNATURES else next(by_content, None)


def read_mesh(path: Path, options: Options) -> Records:
    """Nodes are the vertices' positions in the file, from 0. Polygons are split into triangles."""
    try:
        import trimesh
    except ImportError:
        raise ImportError("reading meshes needs trimesh: pip install trimesh") from None

    start = peek_text(path)
    kind = mesh_type(path, start)
    if kind is None:
        raise FormatError(f"{path}: not a mesh in one of the formats {', '.join(_SIGNATURES)}")
    if kind in ("off", "obj") or "format ascii" in start or _SIGNATURES["stl"].match(start):
        text = read_text(path, options.encoding)
        lines = (_OBJ_EXTRAS.sub("", text) if kind == "obj" else text).split("\n")
        data = "".join(" ".join(line.split()) + "\n" for line in lines if line.strip()).encode()
    else:
        with open_bytes(path) as file:
            data = file.read()
    try:
        mesh = trimesh.load_mesh(
            io.BytesIO(data), kind, process=False, maintain_order=True, fix_texture=False
        )
        vertices, faces = np.asarray(mesh.vertices), np.asarray(mesh.faces, np.int64)
    except Exception as error:  # trimesh has no error type of its own.
        raise FormatError(f"{path}: not a valid {kind.upper()} mesh: {error}") from None
    if not len(faces) or not 0 <= faces.min() <= faces.max() < len(vertices):
        raise FormatError(f"{path}: the mesh has no faces, or a face names a vertex that it lacks")
    if len(faces) < _declared_faces(start):
        raise FormatError(
            f"{path}: it declares {_declared_faces(start)} faces but holds {len(faces)}; it is cut off"
        )
    if kind == "stl":  # STL repeats a vertex for each triangle, so its coordinates are its identity.
        vertices, vertex_of = np.unique(vertices, axis=0, return_inverse=True)
        faces = vertex_of.ravel()[faces]
    return Records(3 * np.arange(len(faces) + 1), faces.ravel(), list(range(len(vertices))))


def _declared_faces(start: str) -> int:
    match = re.search(r"OFF\s+(?:#.*\n|\s)*\d+ +(\d+)|element face (\d+)", start)
    return int(match[1] or match[2]) if match else 0
