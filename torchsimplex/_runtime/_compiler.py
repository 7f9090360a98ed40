"""Hand functions to numba. A cache that is stale, unwritable or damaged costs time, never the result.

numba's own cache watches only the kernel's file, but it compiles in the helpers that the kernel calls, the
global constants that they read, and the positions of named tuples' fields. So a kernel's fingerprint is a
digest of all those. It is taken from the loaded objects, since their files may have been edited since.
"""

import dis
import gc
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

# Nothing calls a kernel from C, and none divides by zero. Code for those would only take time to compile.
_OPTIONS: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
_ALLOCATORS = {"empty", "zeros", "ones", "full", "arange", "copy"}
_PYTHON = f"py{sys.version_info.major}{sys.version_info.minor}"


class _KernelCache(FunctionCache):
    """numba's cache, with files named by the kernel's fingerprint and by the types of its arguments.

    So processes that run other versions, or compile other signatures at the same time, never share a file.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._source = Path(function.__code__.co_filename)
        self._kernel = f"{self._source.stem}.{function.__name__}-"

    @property
    def _version(self) -> str:
        # Not stored: numba reads the globals when it compiles, and a program may have set one by then.
        return f"{self._kernel}{fingerprint(self._py_func, _OPTIONS)}"

    def has_entries(self) -> bool:
        return any(Path(self.cache_path).glob(f"{self._version}-*.{_PYTHON}.nbi"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            self._select(signature)
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # A full disk, or a damaged index that cannot be replaced.
            self._select(signature)
            super().save_overload(signature, result)
            for path in Path(self.cache_path).glob(f"*.{_PYTHON}.*nb[ic]"):
                if self._is_stale(path.name):
                    path.unlink(missing_ok=True)

    def _select(self, signature: Any) -> None:
        name = f"{self._version}-{fingerprint(_layout(signature))}.{_PYTHON}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, source_stamp=None)

    def _is_stale(self, name: str) -> bool:
        """Whether a file holds another version of this kernel, or a kernel of a module that is gone."""
        if name.startswith(self._kernel):
            return not name.startswith(self._version)
        return not self._source.with_stem(name.partition(".")[0]).exists()


def _layout(types: Any) -> list[Any]:
    """numba's types with the classes of named tuples, whose fields numba's own key leaves out."""
    return [
        (getattr(each, "instance_class", None), _layout(each))
        if isinstance(each, numba.types.BaseTuple)
        else str(each)
        for each in types
    ]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler's many objects would have Python walk through all of torch's, again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def dispatcher_for(function: Callable[..., Any], helpers: list[Callable[..., Any]]) -> tuple[Any, bool]:
    """``function`` as numba runs it, and whether it has been compiled before. Uses up ``helpers``."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function, True
    with global_compiler_lock:
        while helpers:
            register_jitable(**_OPTIONS)(helpers.pop())
    # Counting references is a large part of the machine code, and only arrays made in the kernel need it.
    options: dict[str, Any] = {"_nrt": not _ALLOCATORS.isdisjoint(function.__code__.co_names)}
    dispatcher: Any = numba.njit(function, **_OPTIONS, **options)
    dispatcher.compile = _collector_paused()(dispatcher.compile)
    try:
        dispatcher._cache = cache = _KernelCache(function)
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return dispatcher, False
    return dispatcher, cache.has_entries()


def fingerprint(*values: Any) -> str:
    return hashlib.sha256(repr(_describe(values, set())).encode()).hexdigest()[:16]


def _describe(value: Any, seen: set[FunctionType]) -> Any:
    """``value`` as nested plain data, whose ``repr`` is the same in every process."""
    value = getattr(value, "_function", value)  # That of a kernel.
    if isinstance(value, FunctionType) and not value.__module__.startswith("numpy"):
        if value in seen:
            return value.__module__, value.__qualname__
        seen.add(value)
        return value.__module__, value.__qualname__, _describe(list(_ingredients(value)), seen)
    if isinstance(value, CodeType):
        layout = value.co_argcount, value.co_varnames, value.co_names, value.co_exceptiontable
        return value.co_code, layout, _describe(value.co_consts, seen)
    if isinstance(value, tuple | list):
        return getattr(value, "_fields", ()), [_describe(item, seen) for item in value]
    if isinstance(value, dict):
        return _describe(list(value.items()), seen)
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray):
        return value.dtype.descr, value.shape, value.tobytes()
    if isinstance(value, ModuleType):
        return value.__name__
    if callable(value) and hasattr(value, "__name__"):
        layout_of_class = [getattr(value, name, ()) for name in ("_fields", "_field_defaults", "__members__")]
        return getattr(value, "__module__", ""), value.__name__, repr(layout_of_class)
    return repr(value)


def _ingredients(function: FunctionType) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    yield [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _globals_read(function.__code__, function.__globals__)


def _globals_read(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """The value of each global name that ``code`` reads, and of each ``module.name``."""
    value = None
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            yield (value := namespace.get(instruction.argval))
        elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
            yield (value := getattr(value, instruction.argval, None))
        elif instruction.opname != "EXTENDED_ARG":
            value = None
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_read(constant, namespace)
