"""The table of formats. To add one, write functions that read and recognise it, and give it a row."""

import re
from collections.abc import Callable
from typing import NamedTuple

from torchsimplex._runtime import check_choice
from torchsimplex.io._files import Source
from torchsimplex.io._formats import counted, graphs, hif, json_files, lines, matrices, meshes, pajek, tables
from torchsimplex.io._formats.ply import PLY, read_ply
from torchsimplex.io._formats.volume import is_volume, read_volume
from torchsimplex.io._records import Records

_SHAPES = ("table", "simplices", "edges", "matrix", "incidence")
_COLUMNS, _WEIGHT, _SIDES = ("columns", "group_by", "split", "weight"), ("weight",), ("weight", "group_by")


class Format(NamedTuple):
    read: Callable[[Source], Records]
    recognises: Callable[[Source], bool] = lambda _: False  # By content.
    suffixes: tuple[str, ...] = ()  # These decide where no format recognises the content.
    takes: tuple[str, ...] = ()  # The arguments of ``read`` that apply, beside those for all text.
    shapes: tuple[str, ...] = ()  # Given as the format, these say what such a file holds.


def _starts(pattern: str | re.Pattern[str]) -> Callable[[Source], bool]:
    return lambda source: bool(re.match(pattern, source.start))


# Formats are asked in this order, so the surest signs come first.
FORMATS = {
    "nverts": Format(counted.read_nverts, counted.is_nverts),
    "frame": Format(tables.read, tables.is_frame, (), _COLUMNS, _SHAPES),
    "xlsx": Format(tables.read, tables.is_xlsx, (), _COLUMNS, _SHAPES),
    "parquet": Format(tables.read, tables.is_parquet, (), _COLUMNS, _SHAPES),
    "npz": Format(matrices.read_npz, matrices.is_npz, (), _SIDES, _SHAPES[3:]),
    "matrix-market": Format(matrices.read_matrix_market, matrices.is_matrix_market, (), _SIDES, _SHAPES[3:]),
    "pajek": Format(pajek.read, _starts(pajek.START), (".paj",), _SIDES),
    "bibliography": Format(tables.read_bibliography, _starts(tables.BIBLIOGRAPHY), (), _COLUMNS),
    "konect": Format(tables.read_konect, _starts(tables.KONECT), (), _COLUMNS),
    "graphml": Format(graphs.read_graphml, _starts(graphs.GRAPHML), (".graphml",), _WEIGHT),
    "gexf": Format(graphs.read_gexf, _starts(graphs.GEXF), (".gexf",), _WEIGHT),
    "ahorn": Format(lines.read_ahorn, _starts(lines.AHORN), (), _WEIGHT),
    "xgi": Format(json_files.read_xgi, lambda source: source.has_key("edge-dict"), (), _WEIGHT),
    "hypergraphx": Format(json_files.read_hypergraphx, _starts(json_files.HYPERGRAPHX), (), _WEIGHT),
    "node-link": Format(json_files.read_node_link, json_files.is_node_link, (), _WEIGHT),
    "hif": Format(hif.read, lambda source: source.has_key("incidences"), (".hif",), _WEIGHT),
    "json": Format(json_files.read_json, lambda source: source.is_json, (".json",), _COLUMNS, _SHAPES),
    "gml": Format(graphs.read_gml, _starts(graphs.GML), (".gml",), _WEIGHT),
    "ply": Format(read_ply, _starts(PLY), (".ply",), ("weld",), ("mesh",)),
    "off": Format(meshes.read_off, meshes.is_off, (".off",), ("weld",), ("mesh",)),
    "stl": Format(meshes.read_stl, _starts(meshes.STL), (".stl",), ("weld",), ("mesh",)),
    "obj": Format(meshes.read_obj, _starts(meshes.OBJ), (".obj",), ("weld",), ("mesh",)),
    "mesh": Format(read_volume, is_volume, (), ("weld",)),
    "dimacs": Format(counted.read_dimacs, _starts(counted.DIMACS), (), _WEIGHT),
    "edgelist": Format(lines.read_edgelist, _starts(lines.EDGE_WITH_DICT), (), _WEIGHT),
    "metis": Format(counted.read_metis, counted.is_metis, (".metis",), _WEIGHT),
    "hmetis": Format(counted.read_hmetis, counted.is_hmetis, counted.HMETIS_SUFFIXES, _WEIGHT),
    "gmt": Format(lines.read_gmt, lines.is_gmt),
    "sif": Format(lines.read_sif, lines.is_sif),
    "adjlist": Format(lines.read_adjlist, _starts(r"#.*\n# GMT \w{3} \w{3} "), (".adjlist", ".adj")),
    "edges": Format(tables.read_edges, suffixes=(".edges", ".edgelist"), takes=_COLUMNS),
    "simplices": Format(tables.read, takes=_COLUMNS),
    "matrix": Format(tables.read, takes=_WEIGHT),
    "incidence": Format(tables.read, takes=("group_by",)),
    "table": Format(tables.read, takes=_COLUMNS),
}
WITH_NODE_ATTRIBUTES = ("pajek", "graphml", "gexf", "ahorn", "xgi", "hypergraphx", "node-link", "hif", "gml")


# Formats that are not read, but must not pass for lines of simplices.
_OTHER_BINARY = {
    rb"(?s).{257}ustar": "a tar archive; unpack it and give one file",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "an archive of a kind that is not read; unpack it",
    rb"\xd0\xcf\x11\xe0": "an old Excel file; save it as xlsx or CSV",
    rb"MATLAB \d|\x89HDF|\x93NUMPY|\x80[\x02-\x05]": "a MATLAB, HDF5, NumPy or pickle file",
    rb"%PDF-": "a PDF document; save its table as CSV",
}
_OTHER_TEXT = {
    r"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
    r"(?i)<!doctype html|<html": "a web page; download the raw file instead",
    r'((//|#).*\n|/\*(?s:.*?)\*/|\s)*+(strict\s+)?(di)?graph\s*("[^"]*"|\w*)\s*\{': "a Graphviz file",
    r"(?i)dl[\s,]+(n[rcm]?\s*[= ]\s*\d|format\b)": "a UCINET DL file",
    r"(?i)\*(node|tie) data": "a NetDraw VNA file",
    r"(?i)nodedef>": "a GDF file",
    r"(#.*\n)*LEDA\.GRAPH|\(tlp |(Weighted)?Adjacency(Hyper)?[gG]raph\n": "a LEDA, Tulip or Ligra file",
    r">>(graph|sparse|digraph)6<<": "a graph6 file",
    r"(?i)(%.*\n|\s)*+@(relation |\w+\s*\{)": "an ARFF or BibTeX file; export it as CSV",
    r"(?is)(?!.*<(\w+:)?(graphml|gexf|vtkfile))<\?xml": "XML, but neither GraphML nor GEXF",
}
_OTHER_SUFFIXES = (".tgf", ".lgl", ".g6", ".s6", ".yaml", ".yml", ".gmx")
_EXPORT = "export it as GraphML or as a CSV edge list, or load it and use SimplicialComplex.from_graph"


def format_of(source: Source) -> str:
    """The name of the format to read it by. Plain text is the last resort."""
    if (given := source.options.format) is not None:
        check_choice(given, "format", FORMATS)
    if given not in (None, *_SHAPES, "mesh") or source.path.is_dir():
        return given or "nverts"
    with source.refusing_malformed("any format"):
        _refuse_others(source)
        asked = {name: format for name, format in FORMATS.items() if given is None or given in format.shapes}
        by_content = (name for name, format in asked.items() if format.recognises(source))
        by_name = (name for name, format in asked.items() if source.name.suffix in format.suffixes)
        return next(by_content, None) or next(by_name, None) or given or "table"


def _refuse_others(source: Source) -> None:
    found = [what for sign, what in _OTHER_BINARY.items() if re.match(sign, source.magic)]
    if source.options.format is None:
        found += [what for sign, what in _OTHER_TEXT.items() if re.match(sign, source.start)]
        if source.name.suffix in _OTHER_SUFFIXES and not source.holds_only_integers:
            found.append("a format that is not read")
        if source.name.suffix == ".patoh":
            found.append("a PaToH file; write it for hMETIS instead")
    if found:
        what, _, hint = found[0].partition("; ")
        raise source.error(f"this is {what}; {hint or _EXPORT}")
