"""Loop kernels that numba compiles only once that pays.

A kernel starts out interpreted, so small inputs wait for neither numba's import nor its compiler. Both
tiers give the same bits because nothing is compiled with fast-math.
"""

import time
from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from torchsimplex._runtime._threads import interruptible, stop_if_abandoned, thread_map, threads_for

Function = TypeVar("Function", bound=Callable[..., Any])
Scratch = Callable[[], tuple[np.ndarray, ...]]

_SECONDS_PER_INTERPRETED_STEP = 1e-6
# Interpret for about as long as the alternative would cost.
_SECONDS_TO_IMPORT_NUMBA = 0.3
_SECONDS_TO_COMPILE = 1.0
_SECONDS_UNNOTICED = 0.005
# Compiled code does not see Ctrl-C, so more steps than these run in another thread, and in parts if they can.
_STEPS_WITHOUT_SIGNALS = 1e8
_MOST_PARTS = 1024  # More would only add calls.

_unregistered_helpers: list[Callable[..., Any]] = []


def helper(function: Function) -> Function:
    """Mark a plain function as callable from kernels, in any module."""
    _unregistered_helpers.append(function)
    return function


class Kernel:
    """Decorator for a loop kernel. Each call states its ``work``: roughly, the steps of its inner loop.

    Pass scratch arrays in: a kernel that makes none compiles much faster. Its helpers may make none either.
    Kernels may call each other, without ``work``.
    """

    _seconds_in_all_kernels = 0.0
    _has_seen_large_input = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._dispatcher: Any = None
        self._use_compiled = False
        self._seconds = 0.0

    @property
    def _numba_type_(self) -> Any:
        """What numba takes a kernel for, where another calls it."""
        if self._dispatcher is None:
            self._create_dispatcher()
        return self._dispatcher._numba_type_

    def __call__(self, *args: Any, work: float = 0) -> Any:
        stop_if_abandoned()
        if self._should_compile(work):
            if work > _STEPS_WITHOUT_SIGNALS:
                return interruptible(lambda: self._dispatcher(*args))
            return self._dispatcher(*args)
        start = time.perf_counter()
        result = self._function(*args)
        elapsed = time.perf_counter() - start
        self._seconds += elapsed
        Kernel._seconds_in_all_kernels += elapsed
        return result

    def over_rows(self, indptr: Any, *args: Any, work: float, scratch: Scratch = tuple) -> None:
        """Call ``kernel(first, end, *args, *scratch())`` on parts of the rows, in threads if that pays.

        The parts have about equal content. A ``range`` as ``indptr`` stands for rows that are all alike.
        """
        size, num_threads = len(indptr) - 1, threads_for(work)
        if size < 2 or (num_threads == 1 and work < 2 * _STEPS_WITHOUT_SIGNALS):
            self(0, size, *args, *scratch(), work=work)
            return
        num_parts = max(4 * num_threads, min(int(work / _STEPS_WITHOUT_SIGNALS), _MOST_PARTS))
        cuts = {bisect_left(indptr, indptr[-1] * part // num_parts) for part in range(num_parts)}
        parts = list(pairwise(sorted({*cuts, size})))
        thread_map(lambda part: self(*part, *args, *scratch(), work=work), parts, work)

    def _should_compile(self, work: float) -> bool:
        expected = work * _SECONDS_PER_INTERPRETED_STEP
        # Large inputs fill the cache for all kernels, or every later run would interpret the lighter ones.
        Kernel._has_seen_large_input |= expected >= _SECONDS_TO_COMPILE
        patience = _SECONDS_UNNOTICED if Kernel._has_seen_large_input else _SECONDS_TO_COMPILE
        if self._dispatcher is None:
            if Kernel._seconds_in_all_kernels + expected < min(patience, _SECONDS_TO_IMPORT_NUMBA):
                return False
            self._create_dispatcher()
        self._use_compiled = self._use_compiled or self._seconds + expected >= patience
        return self._use_compiled

    def _create_dispatcher(self) -> None:
        from torchsimplex._runtime._compiler import dispatcher_for

        dispatcher, self._use_compiled = dispatcher_for(self._function, _unregistered_helpers)
        self._dispatcher = self._dispatcher or dispatcher
