"""The pickled form of a complex. It holds nothing that ``torch.load`` refuses by default."""

from typing import Any

import numpy as np
import torch

from torchsimplex._graph import Rows, lengths_of, row_of_each
from torchsimplex._runtime import check_index, warn
from torchsimplex.complex._cliques import Cliques
from torchsimplex.complex._data import of_face
from torchsimplex.complex._ids import NodeIds, plain_ids
from torchsimplex.complex._simplices import Simplices
from torchsimplex.complex._triangles import Triangles
from torchsimplex.complex._weights import Given, Source, Weights

_FORMAT = 2


def state_of(weights: Weights, node_ids: NodeIds) -> dict[str, Any]:
    return {
        "format": _FORMAT,
        "num_nodes": weights.source.num_nodes,
        "node_ids": None if node_ids is None else plain_ids(node_ids),
        "on_device": torch.empty(0, device=weights.device),  # A tensor, so that map_location moves it.
        "on_triangles": _pack_given(weights.on_triangles),
        "on_edges": _pack_given(weights.on_edges),
        **{name: _pack(value) for name, value in _fields_of(weights.source).items()},
    }


def restore(state: dict[str, Any]) -> tuple[Weights, NodeIds]:
    if state["format"] > _FORMAT:
        raise ValueError("this complex was saved by a newer torchsimplex; upgrade the package to open it")
    state = _upgraded(state) if state["format"] == 1 else state
    source = _source_from({name: _unpack(value) for name, value in state.items()})
    given = (state[name] and Given(*map(_unpack, state[name])) for name in ("on_triangles", "on_edges"))
    device = state["on_device"].device
    # torch leaves meta tensors where they are, as they have no data, but a complex keeps its own.
    return Weights(source, _mapped("meta") if device.type == "meta" else device, *given), state["node_ids"]


def _fields_of(source: Source) -> dict[str, Any]:
    if isinstance(source, Triangles):
        return {"kind": "triangles", "face": source.face(np.int32), "edges": source.extra_edges}
    if isinstance(source, Simplices):
        rows = {"indptr": source.indptr, "members": source.members}
        return {"kind": "simplices", **rows, "count_repeats": source.count_repeats}
    edges = np.stack([row_of_each(source.upper.indptr), source.upper.items >> 32])
    return {"kind": "graph", "edges": edges, "hollow": source.hollow and source.hollow.face()}


def _source_from(state: dict[str, Any]) -> Source:
    """Kernels check no bounds, so a file gets the checks of any other input."""
    if state["kind"] == "triangles":
        return of_face(state["face"], state["edges"], state["num_nodes"], None).source
    if state["kind"] == "graph":
        return Cliques(check_index(state["edges"], "edges", 2), state["num_nodes"], state["hollow"])
    indptr, members = state["indptr"].astype(np.int64), state["members"].astype(np.int64)
    if indptr[0] != 0 or indptr[-1] != len(members) or (lengths_of(indptr) < 0).any():
        raise ValueError("this saved complex is damaged: its simplices do not match their members")
    return Simplices(Rows(indptr, members), state["num_nodes"], None, state["count_repeats"])


def _upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Format 1 has NumPy arrays, one weight for each triangle, and the name of a device."""
    if (weight := state["weight"]) is not None:
        return state | {"on_device": weight, "on_triangles": [weight], "on_edges": None}
    try:
        on_device = torch.empty(0, device=_mapped(state["device"]))
    except (AssertionError, RuntimeError):
        warn(f"this complex was saved on {state['device']}, which is not available, so it is on the CPU")
        on_device = torch.empty(0, device="cpu")
    return state | {"on_device": on_device, "on_triangles": None, "on_edges": None}


def _mapped(device: str) -> torch.device:
    """Where the running ``torch.load`` sends a ``device`` that no tensor records, if torch shows that."""
    location = getattr(getattr(torch.serialization, "_serialization_tls", None), "map_location", None)
    location = location.get(device) if isinstance(location, dict) else location
    return torch.device(location if isinstance(location, str | torch.device) else device)


def _pack_given(given: Given | None) -> list[Any] | None:
    if given is None:
        return None
    # The tensor itself, so that a copy of a model links its complex to its own Parameter.
    values = given.values if given.values.is_leaf else given.values.detach()
    return [values, _pack(given.places), _pack(given.divisors)]


def _pack(value: Any) -> Any:
    """An array as bytes. As a tensor, map_location would move what has to stay on the CPU."""
    if not isinstance(value, np.ndarray):
        return value
    return {"dtype": value.dtype.str, "shape": value.shape, "bytes": value.tobytes() or None}


def _unpack(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return np.frombuffer(value["bytes"] or b"", value["dtype"]).reshape(value["shape"]).copy()
