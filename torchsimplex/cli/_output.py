"""Where and in which format the commands write."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from torchsimplex.cli._input import describe_matches
from torchsimplex.cli._terminal import Terminal
from torchsimplex.io import Nodes, format_graphml, format_table, split_request, write_text, write_whole

Outcome = tuple[str | dict[str, Any], str]  # A command's text or JSON, and its summary.
_WRITTEN_BY = {".graphml": ("cluster", "around", "embed", "hierarchy"), ".ply": ("cluster",)}


def output_format(options: Namespace) -> str:
    """``csv``, ``json``, ``graphml`` or ``ply``. A flag outranks the file's name."""
    if options.json or options.spreadsheet:
        return "json" if options.json else "csv"
    suffix = Path(str(options.output).lower().removesuffix(".gz")).suffix
    if options.command not in _WRITTEN_BY.get(suffix, (options.command,)):
        raise ValueError(f"{options.output}: {options.command} writes no {suffix} file; choose another name")
    return suffix[1:] if suffix in (".json", *_WRITTEN_BY) else "csv"


def check_destinations(options: Namespace) -> None:
    """Fail before the work is done, not after."""
    requests = filter(None, (options.labels, options.features, options.known))
    inputs = (*options.sources, *(split_request(request)[0] for request in requests))
    taken = [Path(source).resolve() for source in inputs if source and source != "-"]
    for path in filter(None, (options.output, options.plot)):
        if path.is_dir() or not path.resolve().parent.is_dir():
            raise ValueError(f"{path}: cannot write there; name a file in a folder that exists")
        if not os.access(path if path.exists() else path.resolve().parent, os.W_OK):
            raise ValueError(f"{path}: no permission to write there; choose another place")
        if path.resolve() in taken and not path.is_char_device():
            cause = "writing there would overwrite an input or the other output"
            raise ValueError(f"{path}: {cause}; choose another name")
        taken.append(path.resolve())
    if plot := options.plot:
        import torchsimplex.plot  # noqa: F401 (says so if matplotlib is missing)

        if plot.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
            raise ValueError(f"{plot}: a picture's name must end in .png, .svg, .pdf or .jpg")


def node_table(X: Any, ids: list[Any], columns: Mapping[str, Sequence[Any]], options: Namespace) -> str:
    """A value in each column for each node, as CSV or on the graph of ``X``."""
    if options.writes == "graphml":
        return format_graphml(X, {"label": list(map(str, ids)), **columns})
    return format_table(ids, columns, options.spreadsheet)


@contextmanager
def save_figure(path: Path, size: tuple[float, float], terminal: Terminal) -> Iterator[Any]:
    """A new figure, which is written whole once it is drawn."""
    from matplotlib.figure import Figure

    terminal.stage("drawing")
    figure = Figure(figsize=size, layout="constrained")
    yield figure
    with write_whole(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)


def emit(outcome: Outcome, nodes: Nodes, options: Namespace, terminal: Terminal) -> None:
    terminal.stage(None)
    text, summary = outcome
    if not isinstance(text, str):
        text = json.dumps(text, ensure_ascii=False, allow_nan=False) + "\n"
    if options.output and str(options.output) != "-":
        write_text(options.output, text)
    elif hasattr(sys.stdout, "buffer"):  # UTF-8 whatever the locale, so that no name is lost.
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        sys.stdout.buffer.flush()
    else:
        sys.stdout.write(text)
    for line in filter(None, (summary, *describe_matches(nodes))):
        terminal.say(line)
