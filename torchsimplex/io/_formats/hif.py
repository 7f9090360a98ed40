"""The Hypergraph Interchange Format."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from torchsimplex.complex import as_complex, weights_of
from torchsimplex.io._files import FormatError, Source
from torchsimplex.io._objects import generating_simplices
from torchsimplex.io._output import write_text
from torchsimplex.io._records import Records, weigh_by_attribute

_ID, _NUMBER, _OBJECT, _ARRAY = "a string or an integer", "a number", "an object", "an array"
_TYPES = {_ID: (str, int), _NUMBER: (int, float), _OBJECT: (dict,), _ARRAY: (list,)}
_WEIGHTED_PAIRS = "weighted-graph"  # Marks our own files, whose weights of edges need no asking.
_KINDS = ("undirected", "directed", "asc")
_REQUIRED = {"incidences": ("edge", "node"), "nodes": ("node",), "edges": ("edge",)}  # In each array's items.
_FIELDS = {"network-type": _KINDS, "metadata": _OBJECT, **dict.fromkeys(_REQUIRED, _ARRAY)}


def read(source: Source) -> Records:
    """Each hyperedge is a simplex, whatever its direction."""
    document = source.json
    _validate(document, ("incidences",), _FIELDS, f"{source}: not valid HIF: the document")
    for name, required in _REQUIRED.items():
        direction = {"direction": ("head", "tail")} if name == "incidences" else {}
        fields = dict.fromkeys(required, _ID) | direction | {"weight": _NUMBER, "attrs": _OBJECT}
        for position, item in enumerate(document.setdefault(name, [])):
            _validate(item, required, fields, f"{source}: not valid HIF: {name}[{position}]")
    hyperedges: dict[Any, dict[Any, None]] = {}
    for item in document["incidences"]:
        hyperedges.setdefault(item["edge"], {})[item["node"]] = None
    records = Records.of(map(list, hyperedges.values()), (item["node"] for item in document["nodes"]))
    records.attributes = {item["node"]: item.get("attrs", {}) for item in document["nodes"]}
    weights = {item["edge"]: item["weight"] for item in document["edges"] if "weight" in item}
    if source.options.weight is None and document.get("metadata", {}).get(_WEIGHTED_PAIRS) is True:
        source.options = source.options._replace(weight="weight")
    if weights and source.options.weight is None and max(map(len, hyperedges.values()), default=0) > 2:
        # Weights of triangles need no asking, so that a written complex comes back whole.
        records.weights = np.array([weights.get(edge, 1) for edge in hyperedges], np.float64)
        if not ((records.weights >= 0) & (records.weights < np.inf)).all():
            source.warn("the hyperedges' weights are ignored, since some are negative or not finite")
            records.weights = None
        return records
    attributes = {item["edge"]: item.get("attrs", {}) for item in document["edges"]}
    held = [attributes.get(e, {}) | ({"weight": weights[e]} if e in weights else {}) for e in hyperedges]
    return weigh_by_attribute(source, records, held)


def _validate(item: Any, required: tuple[str, ...], fields: dict[str, Any], where: str) -> None:
    if not isinstance(item, dict):
        raise FormatError(f"{where} must be an object, but is {json.dumps(item)[:40]}")
    if missing := [name for name in required if name not in item]:
        raise FormatError(f"{where} lacks the required field {' and '.join(map(repr, missing))}")
    for name, value in item.items():
        if name not in fields:
            raise FormatError(f"{where} has the unknown field {name!r}; allowed are {', '.join(fields)}")
        rule = fields[name]
        if rule == _ID and isinstance(value, float) and value.is_integer():
            item[name] = int(value)
        elif value not in rule if isinstance(rule, tuple) else type(value) not in _TYPES[rule]:
            expected = f"one of {', '.join(rule)}" if isinstance(rule, tuple) else rule
            raise FormatError(f"{where} has {name!r} set to {json.dumps(value)[:40]}, but needs {expected}")


def write_hif(X: Any, path: str | os.PathLike[str]) -> None:
    """Write a complex, with its node ids, hollow triangles and weights, as Hypergraph Interchange Format.

    Args:
        X: the complex, which ``ts.read`` gives back whole.
        path: the file, which is written whole or not at all. A name in ``.gz`` is compressed.

    Raises:
        TypeError: if a node id is neither a string nor an integer.
        OSError: if the file cannot be written. A file that was there is left as it was.

    Example:
        >>> write_hif(SimplicialComplex.from_simplices([[1, 2, 3], [3, 4]]), "teams.json")  # doctest: +SKIP
    """
    X = as_complex(X)
    ids = X.node_ids
    if strays := [node for node in ids if type(node) not in _TYPES[_ID]]:
        raise TypeError(f"HIF ids are strings or integers, but one node is {strays[0]!r}; rename the nodes")
    weights = [] if X.weight is None else X.weight.tolist()
    simplices, metadata = generating_simplices(X), {}
    if (own := weights_of(X).own_edge_weights()) is not None:
        pairs = [[ids[start], ids[end]] for start, end in X.edge_index.T.tolist()]
        simplices, weights = simplices[: len(weights)] + pairs, weights + own.tolist()
        metadata = {"metadata": {_WEIGHTED_PAIRS: True}}
    document = {
        "network-type": "asc",
        **metadata,
        "nodes": [{"node": node} for node in ids],
        "edges": [{"edge": edge, "weight": weight} for edge, weight in enumerate(weights)],
        "incidences": [{"edge": edge, "node": node} for edge, held in enumerate(simplices) for node in held],
    }
    write_text(Path(path), json.dumps(document) + "\n")
