"""What the transforms share."""

import inspect

import torch
from torch import Tensor
from torch_geometric.data import Data
from torch_geometric.transforms import BaseTransform

from torchsimplex._runtime import warn
from torchsimplex.complex import SimplicialComplex, check_data, weights_between_nodes

EDGE_ATTRIBUTES = ("simplicial_edge_weight", "simplicial_laplacian_edge_weight", "simplicial_edge_count")
ADJACENCY, LAPLACIAN, COUNT = EDGE_ATTRIBUTES


class Transform(BaseTransform):
    # The defaults of the arguments that older pickles lack.
    weight: bool | str | None = None
    edge_mix = 0.0
    _warned_of: tuple[str, ...] = ()

    def __repr__(self) -> str:
        # PyG compares this text to tell whether a processed data set is out of date, so an argument that a
        # release lacked shows only where it is set.
        values = {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}
        arguments = (
            f"{name}={_describe(value)}"
            for name, value in values.items()
            if not (hasattr(Transform, name) and value == getattr(Transform, name))
        )
        return f"{type(self).__name__}({', '.join(arguments)})"

    def _warn_once(self, message: str) -> None:
        """A transform runs on every graph of a data set, and again in each epoch."""
        if message not in self._warned_of:
            warn(f"{type(self).__name__}: {message}")
            self._warned_of += (message,)

    def _weight_of(self, data: Data) -> bool | str:
        """The ``weight`` to build the complex with."""
        check_data(data)
        if self.weight is None and ((weights := weights_between_nodes(data)) != weights[:1]).any():
            self._warn_once(
                "the edge weights differ from each other, and are left out; pass weight=True to use them, or "
                "weight=False to leave them out without this warning"
            )
        return self.weight or False

    def _complex_of(self, data: Data) -> SimplicialComplex:
        return SimplicialComplex.from_data(data, weight=self._weight_of(data))


def check_weight_option(weight: object) -> bool | str | None:
    if weight is None or isinstance(weight, bool | str):
        return weight
    raise TypeError(
        f"weight must be True, False or the name of an edge attribute, but is a {type(weight).__name__}; "
        "put the values in data.edge_weight, and pass weight=True"
    )


def _describe(value: object) -> str:
    if inspect.isfunction(value):
        return value.__qualname__
    return repr(value.tolist() if isinstance(value, Tensor) else value)


def feature_dtype(data: Data) -> torch.dtype:
    """The floating dtype of the node features, or torch's default."""
    for name in ("x", "pos"):
        if isinstance(value := getattr(data, name), Tensor) and value.is_floating_point():
            return value.dtype
    return torch.get_default_dtype()


def add_node_attribute(data: Data, values: Tensor, name: str | None) -> None:
    """Write ``[N, k]`` values under ``name``, or as in PyG for ``None``, append them to ``x``."""
    if name is not None or data.x is None:
        data[name or "x"] = values
    else:
        x = data.x.to_dense()
        data.x = torch.cat([(x[:, None] if x.dim() == 1 else x).to(values.dtype), values], dim=1)
