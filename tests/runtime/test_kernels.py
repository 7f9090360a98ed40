import _thread
import errno
import signal
import sys
import threading
import time
import types

import numba
import numpy as np
import pytest
import torch

from torchsimplex._runtime import Kernel, thread_map


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    def total(values):
        return values.sum()

    def refuse(_):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(cache=True)(total)
    kernel = Kernel(total)
    assert kernel(np.arange(5), work=1e9) == 10 and kernel._dispatcher.signatures


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def double(value):
    return 2 * value


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:40], lambda data: bytes(len(data))])
def test_a_damaged_cache_is_rebuilt(cache, pattern, damage):
    Kernel(double)(1, work=1e7)
    (path,) = cache.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert Kernel(double)(2, work=1e7) == 4
    kernel = Kernel(double)
    assert kernel(3, work=1e7) == 6 and kernel._dispatcher.stats.cache_hits


HELPERS = """
from typing import NamedTuple
import numpy as np
from torchsimplex._runtime import helper

STEP, TABLE, UNREAD = 1, np.array([10]), 0

class Pair(NamedTuple):
    low: int; high: int

@helper
def inner(value, extra=100):
    return value + STEP + TABLE[0] + extra

@helper
def outer(value):
    return inner(value)
"""
KERNELS = """
import probe_helpers
from torchsimplex._runtime import Kernel

@Kernel
def probe(pair):
    return probe_helpers.outer(pair.low)
"""


@pytest.fixture
def run_release(cache, monkeypatch):
    """Load the two modules anew, as a new process would, and give the kernel's result and cache hits."""

    def run(helpers, kernels=KERNELS):
        for name, text in (("probe_helpers", helpers), ("probe_kernels", kernels)):
            (path := cache / f"{name}.py").write_text(text)
            monkeypatch.setitem(sys.modules, name, module := types.ModuleType(name))
            exec(compile(text, path, "exec"), vars(module))
        result = module.probe(sys.modules["probe_helpers"].Pair(1000, 2000), work=1e7)
        return result, len(module.probe._dispatcher.stats.cache_hits)

    return run


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("value + STEP", "value - STEP", 1109),
        ("= 1, np", "= 2, np", 1112),
        ("[10]", "[20]", 1121),
        ("extra=100", "extra=200", 1211),
        ("low: int; high: int", "high: int; low: int", 2111),
    ],
    ids=["helper", "constant", "array", "default", "fields"],
)
def test_a_cached_kernel_follows_all_that_it_depends_on(run_release, old, new, expected):
    assert run_release(HELPERS) == (1111, 0)
    assert run_release(HELPERS.replace(old, new)) == (expected, 0)


def test_other_edits_keep_the_cache_and_stale_files_go(run_release, cache):
    run_release(HELPERS)
    assert run_release(HELPERS.replace("]), 0", "]), 5"), f"# A comment.\n{KERNELS}") == (1111, 1)
    (index,) = cache.rglob("*.nbi")
    index.with_name(index.name.replace("probe_kernels", "gone")).touch()
    run_release(HELPERS.replace("[10]", "[20]"))
    assert len(list(cache.rglob("*.nb[ic]"))) == 2


def test_a_full_disk_only_loses_the_cache(cache, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", refuse)
    assert Kernel(double)(2, work=1e7) == 4


def test_numba_switched_off(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)  # What NUMBA_DISABLE_JIT=1 sets.
    assert Kernel(double)(2**70, work=1e7) == 2**71


def spin(first, end, flags, visited):
    """Raises ``flags[0]``, then runs until ``flags[1]`` is raised, or for some seconds."""
    for _ in range(2_000_000_000):
        flags[0] = 1
        if flags[1]:
            break
        visited[first] += flags[2]  # A store that may alias makes every pass read the flag anew.
    visited[end - 1] = 1
    flags[3] = 1


@pytest.fixture
def heeding_ctrl_c():
    """A process that a shell started in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("heeding_ctrl_c")
@pytest.mark.parametrize("num_threads", [1, 2])
@pytest.mark.parametrize("in_parts", [False, True])
def test_ctrl_c_does_not_wait_for_a_kernel(monkeypatch, num_threads, in_parts):
    monkeypatch.setattr(torch, "get_num_threads", lambda: num_threads)
    kernel, flags, visited = Kernel(spin), np.zeros(4, np.int64), np.zeros(1000, np.int64)
    before = set(threading.enumerate())

    def press():
        while not flags[0]:
            time.sleep(0.001)
        _thread.interrupt_main()

    threading.Thread(target=press, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        if in_parts:
            kernel.over_rows(range(len(visited) + 1), flags, visited, work=1e10)
        else:
            kernel(0, len(visited), flags, visited, work=1e10)
    assert not flags[3]
    flags[1] = 1
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert visited.sum() <= num_threads  # No further part has started.


def test_threads_keep_the_order_and_pass_errors_on(monkeypatch):
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    assert thread_map(double, range(50), 1e9) == list(range(0, 100, 2))
    with pytest.raises(ZeroDivisionError):
        thread_map(lambda item: 1 / item, range(-20, 20), 1e9)
