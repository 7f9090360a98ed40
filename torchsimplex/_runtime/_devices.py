"""Devices: some have no float64, and code that runs on NumPy and numba has to stay on the CPU."""

import functools
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import torch
from torch import Tensor

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_WITHOUT_FLOAT64 = frozenset({"mps"})


def dtype_on(device: torch.device | str, dtype: torch.dtype) -> torch.dtype:
    """``dtype``, or float32 in place of a float64 that ``device`` lacks."""
    is_missing = dtype == torch.float64 and torch.device(device).type in _WITHOUT_FLOAT64
    return torch.float32 if is_missing else dtype


def to_device(tensor: Tensor, device: torch.device | str, dtype: torch.dtype | None = None) -> Tensor:
    """Like ``tensor.to(device, dtype)``, but no float64 ever reaches a device that lacks it."""
    dtype = dtype_on(device, dtype or tensor.dtype)
    if dtype_on(tensor.device, dtype) != dtype:
        return tensor.to(device).to(dtype)
    return tensor.to(dtype).to(device)


def untraced(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Run ``function`` outside ``torch.compile``, and with the CPU as the default device.

    ``torch.compiler.disable`` alone would cost every user the import of the compiler.
    """

    def on_cpu(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        # A device context slows every torch call, and older torch.get_default_device does not see one.
        if torch.empty(0).is_cpu:
            return function(*args, **kwargs)
        with torch.device("cpu"):
            return function(*args, **kwargs)

    hidden: list[Callable[Parameters, Result]] = []

    @functools.wraps(function)
    def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        if "torch._dynamo" not in sys.modules:
            return on_cpu(*args, **kwargs)
        if not hidden:
            hidden.append(torch.compiler.disable(on_cpu))
        return hidden[0](*args, **kwargs)

    return call
