"""Read a file or a data frame, in any format."""

import os
from typing import Any

from torchsimplex.complex import SimplicialComplex
from torchsimplex.io._files import Source
from torchsimplex.io._formats import FORMATS, format_of
from torchsimplex.io._options import Column, Columns, Options
from torchsimplex.io._records import Records


def read(
    path: str | os.PathLike[str] | Any,
    format: str | None = None,
    max_simplex_size: int | None = None,
    *,
    count_repeats: bool = False,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    columns: Columns | None = None,
    group_by: Columns | None = None,
    split: str | None = None,
    weight: Column | bool | None = None,
    weld: bool = False,
) -> SimplicialComplex:
    """Read a complex from a file, compressed or not, or a data frame. A graph has all its triangles filled.

    Args:
        path: the file, ``"-"`` for standard input, or a data frame; for an nverts pair, also their folder.
        format: such as ``"edges"``, ``"simplices"`` or ``"incidence"``. By default the content and name tell.
        max_simplex_size: drop simplices with more nodes.
        count_repeats: weight each triangle by how often it occurs.
        encoding: of a text file without a byte-order mark.
        delimiter: between the nodes of a line; a space stands for any run of blanks.
        header: whether the first line names columns.
        columns: those of a table that hold nodes: names, positions from 0, or slices.
        group_by: the column, or columns, in which the rows of one simplex agree.
        split: what separates the nodes within a cell, such as ``";"``.
        weight: the column or attribute that holds weights; ``True`` for the format's own, ``False`` for none.
        weld: make one node of a mesh's vertices that lie in one place.

    Returns:
        The complex. Its node ``i`` is the one that the file calls ``node_ids[i]``.

    Raises:
        FormatError: if the file is damaged, too large for the memory, or ambiguous. The message names the
            cause, and the arguments that decide the matter.
        ImportError: if the format needs the ``tables`` or ``mesh`` extra.

    Warns:
        UserWarning: where a guess could change the result, or a column or the weights go unused.

    Example:
        >>> import pandas as pd
        >>> papers = pd.DataFrame({"paper": [1, 1, 1, 2, 2], "author": ["ann", "bob", "cy", "cy", "dee"]})
        >>> X = read(papers, group_by="paper")
        >>> X.node_ids, X.num_triangles
        (['ann', 'bob', 'cy', 'dee'], 1)
    """
    options = Options(format, encoding, delimiter, header, columns, group_by, split, weight, weld)
    return read_records(path, options).to_complex(max_simplex_size, count_repeats)


def read_records(path: Any, options: Options) -> Records:
    source = path if isinstance(path, Source) else Source(path, options)
    name = format_of(source)
    for option in ("columns", "group_by", "split", "weight", "weld"):
        value = getattr(options, option)
        if value is not None and value is not False and option not in FORMATS[name].takes:
            raise source.error(
                f"{option} (--{option.replace('_', '-')}) does not apply to its format, {name!r}; "
                "leave it out, or to read the file as a table, say format='table' (--format table)"
            )
    with source.refusing_malformed(name):
        if name in ("adjlist", "gmt", "sif", "ahorn", "edgelist") and not source.start:
            raise source.error("it is empty")
        records = FORMATS[name].read(source)
    records.format = records.format or name
    return records


def is_text_table(path: Any, format: str | None) -> bool:
    return format_of(Source(path, Options(format))) in ("table", "simplices", "edges")
