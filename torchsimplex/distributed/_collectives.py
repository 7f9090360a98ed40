"""The few patterns of ``torch.distributed`` calls that the rest is built from."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np
import torch
import torch.distributed as dist

Group = dist.ProcessGroup | None
Summable = TypeVar("Summable", torch.Tensor, np.ndarray)


_last_barrier: list[Any] = []


def barrier(group: Group) -> None:
    """Wait for all ranks, and make sure that none of gloo's threads is left to drop a tensor.

    That takes the GIL, which aborts a process that is exiting and can hang ``destroy_process_group``. A
    barrier owns the collectives that are still running, so this thread keeps it.
    """
    work: Any = dist.barrier(group, async_op=True)
    work.wait()
    _last_barrier[:] = [work]


def global_rank(rank: int, group: Group) -> int:
    """Collectives name their source by its global rank, even within a group."""
    return rank if group is None else dist.get_global_rank(group, rank)


def gather_all(value: Any, group: Group) -> list[Any]:
    values: list[Any] = [None] * dist.get_world_size(group)
    dist.all_gather_object(values, value, group)
    return values


def from_first(value: Any, group: Group) -> Any:
    box = [value]
    dist.broadcast_object_list(box, global_rank(0, group), group)
    return box[0]


def largest(value: int, group: Group, device: torch.device | str = "cpu") -> int:
    tensor = torch.tensor([value], device=device)
    dist.all_reduce(tensor, dist.ReduceOp.MAX, group)
    return int(tensor)


def add_shares(sums: Summable, group: Group) -> Summable:
    """The sum over all ranks of a tensor or array, on every rank."""
    total = torch.as_tensor(sums).clone(memory_format=torch.contiguous_format)
    dist.all_reduce(total, group=group)
    return total if isinstance(sums, torch.Tensor) else total.numpy()


def check_group(group: Group) -> None:
    """Every rank sees the same backend, so this needs no collective, which the wrong backend would fail."""
    _check_running()
    if dist.get_rank(group) < 0:
        raise ValueError("this rank is no member of the group; call this on the group's ranks only")
    if "gloo" not in dist.get_backend_config(group):
        raise ValueError("this needs a gloo group; pass group=dist.new_group(backend='gloo')")


def _check_running() -> None:
    if not dist.is_initialized():
        raise RuntimeError(
            "no process group is running; start with torchrun and call dist.init_process_group('gloo')"
        )


@contextmanager
def failing_together(group: Group, device: torch.device | str = "cpu") -> Iterator[None]:
    """An error in the block on any rank is raised on every rank, so none waits for the one that left."""
    _check_running()
    failure = None
    try:
        yield
    except Exception as error:
        failure = error
    if not largest(failure is not None, group, device):
        return
    reports = gather_all(None if failure is None else _report(failure, dist.get_rank(group)), group)
    barrier(group)
    raise next(report for report in reports if report is not None) from failure


def _report(error: Exception, rank: int) -> Exception:
    """An error that names the rank and survives pickling, of the same type or else of the nearest base."""
    message = f"on rank {rank}: {error}"
    for kind in type(error).__mro__:
        with suppress(Exception):  # The class takes other arguments, or is local to a function.
            report = pickle.loads(pickle.dumps(kind(message)))
            if isinstance(report, Exception) and message in str(report):
                return report
        with suppress(Exception):
            report = pickle.loads(pickle.dumps(error))
            report.add_note(f"on rank {rank}")
            return report
    return RuntimeError(message)
