"""GraphML, through networkx."""

from pathlib import Path
from xml.etree.ElementTree import ParseError

from torchsimplex.io._files import FormatError, read_text
from torchsimplex.io._objects import records_of_graph
from torchsimplex.io._records import Options, Records


def read_graphml(path: Path, options: Options) -> Records:
    import networkx as nx

    text = read_text(path, options.encoding).lstrip()
    try:
        graph = nx.parse_graphml(text, force_multigraph=True)
    except (nx.NetworkXError, ParseError, KeyError, ValueError) as error:
        raise FormatError(f"{path}: not valid GraphML: {error}") from None
    return records_of_graph(graph)
