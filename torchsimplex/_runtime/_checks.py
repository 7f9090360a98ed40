"""Input checks that the whole package shares. Each error names the cause and gives a hint."""

import math
import numbers
import os
import sys
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

MAX_NODES = 2**31 - 1
_OWN_FOLDERS = (str(Path(__file__).parents[1]) + os.sep, str(Path(torch.__file__).parent) + os.sep)


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside this package and torch, which wraps its calls."""
    frame: Any = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_OWN_FOLDERS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def to_numpy(value: Any) -> np.ndarray:
    return value.detach().cpu().numpy() if isinstance(value, Tensor) else np.asarray(value)


def device_of(*values: Any) -> torch.device:
    return next((value.device for value in values if isinstance(value, Tensor)), torch.device("cpu"))


def seeded(seed: int) -> np.random.Generator:
    return np.random.default_rng(check_integer(seed, "seed", 0))


def check_integer(value: Any, name: str, minimum: int) -> int:
    if isinstance(value, Tensor) and value.dim() == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, but is {value!r}")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, but is {value}")
    return int(value)


def check_non_negative(value: float, name: str) -> float:
    if not 0 <= value < math.inf:
        raise ValueError(f"{name} must be finite and not negative, but is {value}")
    return value


def check_choice(value: Any, name: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, but is {value!r}")


def check_index(value: Any, name: str, rows: int) -> np.ndarray:
    """Return a ``[rows, M]`` tensor of node indices as a contiguous int64 array."""
    if isinstance(value, Tensor) and (value.is_floating_point() or value.is_complex()) and value.numel():
        raise TypeError(f"{name} must hold integer node indices, but has dtype {value.dtype}; use .long()")
    try:
        index = to_numpy(value)
    except ValueError:
        raise ValueError(
            f"{name} must have shape [{rows}, M], but its rows differ in length; "
            "for simplices of mixed sizes use SimplicialComplex.from_simplices"
        ) from None
    if index.shape in ((0,), (rows, 0)):
        return np.empty((rows, 0), np.int64)
    if index.ndim != 2 or index.shape[0] != rows:
        hint = f"; pass its transpose, {name}.T" if index.ndim == 2 and index.shape[1] == rows else ""
        raise ValueError(f"{name} must have shape [{rows}, M], but has shape {list(index.shape)}{hint}")
    if index.dtype.kind not in "iu":
        raise TypeError(
            f"{name} must hold integer node indices, but has dtype {index.dtype}; "
            "convert it, or use SimplicialComplex.from_simplices for other kinds of id"
        )
    return np.ascontiguousarray(index, np.int64)


def check_num_nodes(num_nodes: int | None, **indices: np.ndarray) -> int:
    """Check int64 ``indices`` against ``num_nodes``, or infer it from them."""
    limit = MAX_NODES if num_nodes is None else check_integer(num_nodes, "num_nodes", 0)
    if limit > MAX_NODES:
        raise ValueError(f"num_nodes is {limit}, but at most {MAX_NODES} nodes are supported")
    largest = -1
    for name, index in indices.items():
        # Read as unsigned, a negative index is huge, so one pass finds both faults.
        largest = max(largest, int(index.view(np.uint64).max()) if index.size else -1)
        if largest < limit:
            continue
        if index.min() < 0:
            raise ValueError(f"{name} holds the negative index {index.min()}; node indices start at 0")
        bound = f"at most {limit} nodes are supported" if num_nodes is None else f"num_nodes is {limit}"
        raise ValueError(
            f"{name} holds the index {largest}, which is out of range: {bound}. Number the nodes from 0 to "
            "num_nodes - 1, or use SimplicialComplex.from_simplices without num_nodes, which takes any ids"
        )
    return largest + 1 if num_nodes is None else limit


def extremes(tensor: Tensor) -> list[Any]:
    """The lowest and the highest value, for one wait for the device. Both are NaN if any value is."""
    both = torch.stack(torch.aminmax(tensor.detach()))
    try:
        return both.tolist()
    except RuntimeError:  # Inside torch.func, in torch 2.6.
        return [each.item() for each in both]


def check_weight(weight: Any, name: str, length: int) -> Tensor:
    """Return ``length`` finite, non-negative weights as a floating tensor that keeps its gradient."""
    weight = weight if isinstance(weight, Tensor) else torch.tensor(np.array(weight))
    if weight.shape != (length,):
        raise ValueError(f"{name} must have shape [{length}], but has shape {list(weight.shape)}")
    if weight.is_complex():
        raise TypeError(f"{name} must be real, but has dtype {weight.dtype}")
    if not weight.is_floating_point():
        weight = weight.double()
    if length:
        lowest, highest = extremes(weight)
        if not (lowest >= 0 and highest < torch.inf):
            position = int((~((weight >= 0) & weight.isfinite())).nonzero()[0])
            raise ValueError(
                f"{name}[{position}] is {weight[position].item()}; weights must be finite and not negative, "
                "so replace or clamp it (a weight of 0 switches a triangle off)"
            )
    return weight
