"""The command line's arguments."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from torchsimplex import __version__

UNSAID = 0  # The value of -k where none is given.
# io/ has the table of formats, but importing it takes too long for --help.
_FORMATS = (
    "table simplices edges matrix incidence adjlist ahorn bibliography dimacs edgelist gexf gml gmt graphml "
    "hif hmetis hypergraphx json konect matrix-market mesh metis node-link npz nverts obj off pajek parquet "
    "ply sif stl xgi xlsx"
)
_COMMANDS = {
    "cluster": (
        "write each node's cluster",
        "karate -k 2 --plot karate.png",
        "papers.csv --group-by paper --columns author -k auto -o clusters.csv",
        "scopus.csv --columns Authors --split ';' -k 10 -o for-gephi.graphml",
        "books.gml -k 3 --labels value",
        "cites.txt -k 7 --features words.csv --known topics.csv --confidence",
        "bunny.obj -k 8 -o coloured.ply",
    ),
    "around": ("write the cluster around some nodes", "karate 0", "teams.csv ann bob --size 20"),
    "embed": ("write coordinates for each node", "teams.csv -k 4 -o vectors.csv"),
    "hierarchy": ("write each node's cluster on every level that stands out", "karate --plot tree.png"),
    "info": (
        "show how a source is read, and count its nodes, edges, triangles and components",
        "contacts.dat --columns 1,2",
        "- --format incidence < clubs.csv",
    ),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"torchsimplex: error: {message}; see '{self.prog} --help'\n")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, not {text!r}")
    return int(text)


def _separator(text: str) -> str:
    return "\t" if text in ("tab", "\\t") else text


def _examples(names: list[str], most: int | None = None) -> str:
    lines = (f"  torchsimplex {name} {example}" for name in names for example in _COMMANDS[name][1:][:most])
    return "\n".join(["examples:", *lines])


def build_parser() -> argparse.ArgumentParser:
    purpose = "Cluster the nodes of a simplicial complex by its filled triangles."
    parser = _Parser(prog="torchsimplex", description=purpose, epilog=_examples(list(_COMMANDS), 2))
    parser.add_argument("--version", action="version", version=f"torchsimplex {__version__}")
    # For the commands that lack these flags.
    parser.set_defaults(features=None, known=None, labels=None, plot=None, spreadsheet=False)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (purpose, *_) in _COMMANDS.items():
        description = f"{purpose.capitalize()}."
        command = commands.add_parser(name, help=purpose, description=description, epilog=_examples([name]))
        _add_input_and_output(command, name)
        _add_own_flags(command, name)
        _add_reading(command)
    return parser


def _add_input_and_output(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument
    source = "a file, - for standard input, or a data set such as 'karate'"
    if name == "around":
        add("sources", nargs=1, metavar="SOURCE", help=source)
    else:
        add("sources", nargs="+", metavar="SOURCE", help=f"{source}; several are joined")
    kinds = {"cluster": ".json, .graphml or .ply", "info": ".json"}.get(name, ".json or .graphml")
    destination = f"a name in {kinds} sets the format (default: standard output)"
    add("-o", "--output", type=Path, metavar="FILE", help=destination)
    add = command.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="write JSON")
    if name != "info":
        add("--spreadsheet", action="store_true", help="write CSV in which a spreadsheet keeps 007 as text")


def _add_own_flags(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument
    if name == "cluster":
        _add_clustering(command)
    if name == "around":
        add("seeds", nargs="+", metavar="NODE", help="named as in the source")
        add("--size", type=_positive, metavar="N", help="roughly how many nodes to expect")
    if name == "embed":
        add("-k", type=_positive, default=8, help="the number of columns (default: 8)")
        methods = "'spectral': exact eigenvectors (default); 'clusters': better to learn from; takes features"
        add("--method", choices=("spectral", "clusters"), default="spectral", help=methods)
    if name in ("cluster", "hierarchy"):
        add("--plot", type=Path, metavar="FILE", help="draw the result, as PNG, SVG or PDF")
    if name in ("cluster", "embed", "hierarchy"):
        add("--seed", type=int, default=0, help="(default: 0)")
        _add_values(command, name)


def _add_clustering(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "-k",
        type=lambda text: None if text == "auto" else _positive(text),
        default=UNSAID,
        help="the number of clusters, or 'auto' (default: 2; as many as --known has; auto with size limits)",
    )
    methods = "'spectral' is the paper's k-means, 'sweep' its cut in two (default: auto; torchrun: spectral)"
    add("--method", choices=("auto", "spectral", "sweep"), help=methods)
    adjacencies = "cluster by filled triangles (default), by edges, or by all triangles"
    add("--adjacency", choices=("simplicial", "edge", "motif"), default="simplicial", help=adjacencies)
    add("--label-all", action="store_true", help="give each left-out component a cluster of its own")
    add("--min-size", type=_positive, metavar="N", help="the fewest nodes in a cluster")
    add("--max-size", type=_positive, metavar="N", help="the most nodes in a cluster")
    add("--confidence", action="store_true", help="add each node's largest membership")
    add("--overlap", action="store_true", help="write a row for each cluster that a node is in")
    shares = "from 0 (the structure alone) to 1 (the features alone) (default: estimated)"
    add("--feature-weight", type=float, metavar="W", help=shares)


def _add_values(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument_group(
        "values of nodes",
        "Each takes FILE, FILE:COLUMN, or a column or node attribute of the source. Where it is not\n"
        "plain which row is whose, HOW is the column of node ids, or for rows by position from-0,\n"
        "from-1 or order; add ',header' or ',no-header' to say what the first row is.",
    ).add_argument
    purposes = {"features": "rows of a node and its numbers or categories, to cluster by too"}
    if name == "cluster":
        purposes["known"] = "rows of a node and the class that it must keep"
        purposes["labels"] = "true classes, to print NMI and AMI against"
    for flag, purpose in purposes.items():
        add(f"--{flag}", metavar="FILE", help=purpose)
        add(f"--{flag}-by", metavar="HOW", help="how its rows are matched to nodes")


def _add_reading(command: argparse.ArgumentParser) -> None:
    """Each flag has the name of an argument of ``ts.read``."""
    naming = "Columns go by name, or by position from 0, as in 'a,b', '1,2' or '1:'."
    add = command.add_argument_group("tables", naming).add_argument
    add("--columns", help="those that hold nodes")
    add("--group-by", metavar="COLUMNS", help="rows that agree in these form one simplex")
    add("--split", type=_separator, metavar="TEXT", help="between the nodes of a cell, as ';'")
    add("--delimiter", type=_separator, help="between columns: one character, or 'tab'")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first line names columns")
    add = command.add_argument_group("reading").add_argument
    add("--format", choices=_FORMATS.split(), metavar="FORMAT", help="%(choices)s (default: detected)")
    add("--weight", nargs="?", const=True, metavar="NAME", help="use the weights, or those of this name")
    add("--no-weight", dest="weight", action="store_const", const=False, help="use no weights")
    add("--max-simplex-size", type=_positive, metavar="M", help="drop larger simplices")
    add("--count-repeats", action="store_true", help="weight triangles by how often they occur")
    add("--weld", action="store_true", help="join a mesh's vertices that lie in one place")
    add("--encoding", help="of text without a byte-order mark, such as cp1251")
