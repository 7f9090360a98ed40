"""Sparse matrices: Matrix Market and SciPy's npz."""

import io
import re
from typing import Any

import numpy as np

from torchsimplex.io._files import MEMORY_PER_NUMBER, Source, some
from torchsimplex.io._options import advice
from torchsimplex.io._records import Records
from torchsimplex.io._tables import matrix_records

_BANNER = re.compile(r"%+ *matrixmarket(.*)", re.IGNORECASE)
_SIZES = re.compile(r"(?m)^[ \t]*(\d+[ \t]+\d+([ \t]+\d+)?)[ \t]*$")
_FIRST_DATA = re.compile(r"(?m)^[ \t]*[^%\s].*$")
_SIZES_IN_COMMENT = re.compile(r"(?m)^%[ \t]*(\d+[ \t]+\d+[ \t]+\d+)[ \t]*$")


def is_matrix_market(source: Source) -> bool:
    has_sizes = re.match(r"(%.*\n|\s)*+\d+([ \t]+\d+){2}[ \t]*(\n|$)", source.start)
    return bool(_BANNER.match(source.start) or (source.name.suffix == ".mtx" and has_sizes))


def read_matrix_market(source: Source) -> Records:
    """Matrix Market, also as Network Repository writes it, which SciPy refuses."""
    matrix = load_matrix_market(source)
    return matrix_records(source, matrix, *(list(range(1, size + 1)) for size in matrix.shape))


def load_matrix_market(source: Source) -> Any:
    from scipy.sparse import coo_array

    text = source.text(MEMORY_PER_NUMBER)
    kind = (banner[1].lower() if (banner := _BANNER.match(source.start)) else "").split()
    sizes, body = _sizes(source, text, 2 if "array" in kind else 3)
    source.check_declared(max(sizes[:2]), len(text))
    is_mirrored = bool({"symmetric", "skew-symmetric", "hermitian"}.intersection(kind))
    entries = _entries(body)
    if "array" in kind:
        entries = _with_positions(source, entries, sizes, is_mirrored, int("skew-symmetric" in kind))
    else:
        source.check_count("entries", sizes[2], len(entries), "edges")
    index = entries[:, :2].T - 1
    if not ((index >= 0) & (index < np.array(sizes[:2])[:, None]) & (index == np.floor(index))).all():
        raise source.error(
            f"an entry lies outside its {sizes[0]:,} x {sizes[1]:,} matrix, which counts from 1; "
            f"to read its lines as edges, say {advice(format='edges')}"
        )
    values = entries[:, 2] if entries.shape[1] > 2 else np.ones(len(entries))
    if "complex" in kind:
        values = np.hypot(values, entries[:, 3])
    if is_mirrored:
        is_off = index[0] != index[1]
        index, values = np.hstack([index, index[::-1, is_off]]), np.append(values, values[is_off])
    return coo_array((values, index.astype(np.int64)), tuple(sizes[:2]))


def _entries(body: str) -> np.ndarray:
    if not (first := _FIRST_DATA.search(body)):
        return np.empty((0, 3))
    if re.match(r"\s*\d+,\s*\d+\s*(,|$)", first[0]):
        body = body.replace(",", " ")
    return np.loadtxt(body.replace("D", "e").split("\n"), comments="%", ndmin=2)  # Fortran writes 1D+02.


def _sizes(source: Source, text: str, count: int) -> tuple[list[int], str]:
    """The numbers of rows, columns and entries, and the text below them."""
    first = _FIRST_DATA.search(text)
    line = _SIZES.fullmatch(first[0]) if first else None
    if first and line and len(line[1].split()) == count:
        return list(map(int, line[1].split())), text[first.end() :]
    if count == 3 and (comment := _SIZES_IN_COMMENT.search(text, 0, first.start() if first else len(text))):
        return list(map(int, comment[1].split())), text
    raise source.error(f"it lacks the line of sizes; for an edge list say {advice(format='edges')}")


def _with_positions(source: Source, values: Any, sizes: list[int], is_half: bool, skew: int) -> np.ndarray:
    """A dense matrix runs down its columns; a symmetric one from the diagonal, a skew one from below it."""
    count = sizes[0] * (sizes[0] + 1 - 2 * skew) // 2 if is_half else sizes[0] * sizes[1]
    source.check_count("values, one a line", count, len(values), "matrix")
    columns, rows = np.triu_indices(sizes[0], skew) if is_half else np.divmod(np.arange(count), sizes[0])
    return np.column_stack([rows + 1, columns + 1, values])


def is_npy(source: Source) -> bool:
    return source.magic.startswith(b"\x93NUMPY")


def load_npy(source: Source) -> np.ndarray:
    array = np.load(io.BytesIO(source.content()), allow_pickle=False)
    return array.reshape(len(array), -1)


def is_npz(source: Source) -> bool:
    return any(name.endswith(".npy") for name in source.zipped_names)


def read_npz(source: Source) -> Records:
    """A sparse matrix as ``scipy.sparse.save_npz`` writes it, or its parts under the prefix ``adj_``."""
    matrix = load_npz(source)
    return matrix_records(source, matrix, *(list(range(size)) for size in matrix.shape))


def load_npz(source: Source, name: str = "adj") -> Any:
    import scipy.sparse

    content = source.content()
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        prefix = next((p for p in ("", f"{name}_", f"{name}_matrix.") if f"{p}shape" in arrays), None)
        if prefix is None:
            raise source.error(f"it holds {some(arrays)}, but no sparse matrix; use scipy.sparse.save_npz")
        shape = tuple(map(int, arrays[f"{prefix}shape"]))
        source.check_declared(max(shape), 100 * len(content))
        if prefix:
            parts = tuple(arrays[prefix + part] for part in ("data", "indices", "indptr"))
            matrix = scipy.sparse.csr_array(parts, shape)
        else:
            matrix = scipy.sparse.load_npz(io.BytesIO(content))
    if hasattr(matrix, "check_format"):  # Compiled code trusts the indices.
        matrix.check_format()
    return matrix
