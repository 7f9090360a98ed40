"""How torch is running us. Shortcuts that branch on values or hand-write a gradient suit eager mode only."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import torch
from torch import Tensor
from torch._subclasses import FakeTensor
from torch.autograd import forward_ad


def is_transformed() -> bool:
    """Whether ``torch.func`` or forward-mode differentiation is at work. Torch has no public test."""
    return torch._C._are_functorch_transforms_active() or forward_ad._current_level >= 0  # noqa: SLF001


def is_traced() -> bool:
    return torch.compiler.is_compiling() or torch.jit.is_tracing()


def is_eager() -> bool:
    return not is_traced() and not is_transformed()


def has_values(tensor: Tensor) -> bool:
    """Whether code may branch on the values of ``tensor``, and let them decide shapes."""
    return is_eager() and not _is_only_a_shape(tensor)


def _is_only_a_shape(tensor: Tensor) -> bool:
    return tensor.is_meta or isinstance(tensor, FakeTensor)


def without_autocast(tensor: Tensor) -> AbstractContextManager[Any]:
    return nullcontext() if tensor.is_meta else torch.autocast(tensor.device.type, enabled=False)


def untransformed(tensor: Tensor) -> AbstractContextManager[Any]:
    """Hide the work on a constant sparse matrix from ``torch.func``, which cannot wrap its results."""
    if is_traced() or torch._C._functorch.is_functorch_wrapped_tensor(tensor):  # noqa: SLF001
        return nullcontext()
    return torch._C._DisableFuncTorch()  # noqa: SLF001


def readable(tensor: Tensor) -> Tensor | None:
    """The values for an input check, or ``None`` if there are none. Under ``vmap``, those of all samples."""
    if is_traced() or _is_only_a_shape(tensor) or not tensor.numel():
        return None
    while torch._C._functorch.is_functorch_wrapped_tensor(tensor):  # noqa: SLF001
        tensor = torch._C._functorch.get_unwrapped(tensor)  # noqa: SLF001
    return tensor.detach()


def to_any_order(
    shortcut: Tensor, exact: Callable[[Tensor], Tensor], x: Tensor, is_half: bool = False
) -> Tensor:
    """``shortcut``, which equals ``exact(x)`` to first order; ``exact`` runs only for higher derivatives.

    With ``is_half`` it is a symmetric matrix, and the transpose of its derivative is still to be added.
    """
    return _ToAnyOrder.apply(shortcut, exact, x, is_half)


class _ToAnyOrder(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, shortcut: Tensor, exact: Callable[[Tensor], Tensor], x: Tensor, is_half: bool
    ) -> Tensor:
        ctx.exact, ctx.is_half = exact, is_half
        ctx.save_for_backward(x)
        return shortcut.detach()

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        if not torch.is_grad_enabled():
            return grad + grad.mT if ctx.is_half else grad, None, None, None
        (x,) = ctx.saved_tensors
        x = x.view_as(x)  # The derivative must stop here, and not run the hooks of the caller's tensor.
        with without_autocast(x):
            return None, None, torch.autograd.grad(ctx.exact(x), x, grad, create_graph=True)[0], None
