"""A digest of all that goes into a kernel's machine code.

numba's own cache watches only the kernel's file, but it compiles in the helpers that the kernel calls, the
global constants that they read, and the positions of named tuples' fields. The digest is taken from the
loaded objects, since their files may have been edited since.
"""

import dis
import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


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
