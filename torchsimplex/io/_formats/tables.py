"""Tables: plain text, a data frame, Parquet, Excel's xlsx, KONECT's networks and bibliographies."""

import io
import re
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from torchsimplex.complex import is_pandas
from torchsimplex.io._files import Source
from torchsimplex.io._options import advice
from torchsimplex.io._records import Records, attribute_names, weigh
from torchsimplex.io._tables import Table, read_table, table_of_text, table_of_values

KONECT = re.compile(r"%\s*(sym|asym|bip)(\s+\w+)?[ \t]*\n")
BIBLIOGRAPHY = re.compile(r"TY  - |PMID- |FN (Clarivate|Thomson|ISI)|PT [A-Z]\nAU ")
_TAGGED = re.compile(r"([A-Z][A-Z\d]{1,3})(?: *- | |$)")
_OPENS_WORK = ("PT", "TY", "PMID")
_LISTS = ("AU", "AF", "FAU", "A1", "CR", "KW", "MH", "OT")  # These have an item on each line.


def is_frame(source: Source) -> bool:
    return source.frame is not None


def is_xlsx(source: Source) -> bool:
    return "xl/workbook.xml" in source.zipped_names


def is_parquet(source: Source) -> bool:
    return source.magic.startswith(b"PAR1\x15")


def read(source: Source) -> Records:
    if source.options.format in ("table", "frame", "xlsx", "parquet"):  # These say nothing of its columns.
        source.options = source.options._replace(format=None)
    return read_table(load(source))


def read_edges(source: Source) -> Records:
    """The suffix of an edge list gives way to arguments that make groups."""
    if not source.options.names_columns:
        source.options = source.options._replace(format="edges")
    return read(source)


def load(source: Source) -> Table:
    if is_frame(source):
        return _table_of_frame(source, source.frame)
    if is_parquet(source):
        source.import_extra("pyarrow", "tables")
        return _table_of_frame(source, _loaded(source, source.import_extra("pandas", "tables").read_parquet))
    if not is_xlsx(source):
        return table_of_text(source)
    sheets = _loaded(source, partial(_sheets, source.import_extra("openpyxl", "tables")))
    if len(sheets) > 1:
        source.warn(f"it has {len(sheets)} sheets, of which only the first, {next(iter(sheets))!r}, is read")
    return table_of_values(source, next(iter(sheets.values()), []), None)


def _loaded(source: Source, load: Any) -> Any:
    content = io.BytesIO(source.content())
    try:
        return load(content)
    except Exception as error:  # These libraries have no error type of their own.
        raise source.error(f"it is damaged ({error}); save it again") from None


def table_of_records(source: Source, records: list[dict[str, Any]]) -> Table:
    names = attribute_names(records)
    return table_of_values(source, (list(map(record.get, names)) for record in records), names)


def _table_of_frame(source: Source, frame: Any) -> Table:
    if not is_pandas(frame):  # Arrow's and Polars' own.
        frame = frame.to_pandas()
    header, index = list(frame.columns), frame.index
    if any(index.names) or index.dtype.kind not in "iu" or (len(index) > 3 and list(index) == header):
        header = [*index.names, *header]
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return table_of_values(source, values, [] if header == list(range(len(header))) else header)


def _sheets(openpyxl: Any, content: io.BytesIO) -> dict[str, list[Any]]:
    """The rows of each sheet that has any."""
    with warnings.catch_warnings(action="ignore"):  # Those are about styles.
        sheets = {}
        for sheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # Many programs declare wrong ones.
            sheets[sheet.title] = list(sheet.values)
    return {name: rows for name, rows in sheets.items() if any(c is not None for row in rows for c in row)}


def read_konect(source: Source) -> Records:
    """KONECT: rows of two nodes, a weight and a time, below a comment that names the kind of network."""
    asked, table = source.options, replace(table_of_text(source), knows_header=True)
    if asked.group_by is not None or asked.columns is not None:
        if asked.columns is None:
            members = [c for c in (0, 1) if c not in table.positions(asked.group_by)]
            source.options = asked._replace(columns=members)
        return read_table(table)
    if (kind := KONECT.match(source.start)) and kind[1] == "bip":
        raise source.error(
            "this network is bipartite, and its two columns are numbered apart; to make a group of each "
            f"value of the second say {advice(group_by=1)}, and of the first {advice(group_by=0)}"
        )
    source.options = asked._replace(columns=[0, 1], weight=False)
    records = read_table(table)
    source.options = asked._replace(weight=True) if asked.weight == 2 else asked
    weights = None
    if table.width > 2 and asked.weight is not False:
        weights = np.array([row[2] if len(row) > 2 else "1" for _, row in table.rows()], np.float64)
    return weigh(source, records, weights)


def read_bibliography(source: Source) -> Records:
    """Exports of Web of Science, RIS and PubMed: a row for each work, a column for each tag."""
    works: list[dict[str, list[str]]] = [{}]
    tag = opener = ""
    for line in filter(str.strip, source.text().split("\n")):
        if match := _TAGGED.match(line):
            tag, line = match[1], line[match.end() :]
            opener = opener or (tag if tag in _OPENS_WORK else "")
            if tag == opener:
                works.append({})
        works[-1].setdefault(tag, []).append(line.strip())
    tags = attribute_names(works[1:])
    rows = ([work.get(t) if t in _LISTS else " ".join(work.get(t, ())) for t in tags] for work in works[1:])
    source.options = source.options._replace(format=None)
    return read_table(table_of_values(source, rows, tags))
