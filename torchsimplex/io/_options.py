"""What the user may say about a file, and how advice spells it."""

import re
import shlex
from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

Column = str | int
Columns = Column | slice | Sequence[Column | slice]


class Options(NamedTuple):
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    columns: Columns | None = None
    group_by: Columns | None = None
    split: str | None = None
    weight: Column | bool | None = None
    weld: bool = False
    # Of a table, only every num_shares-th row or group is kept, starting at share.
    share: int = 0
    num_shares: int = 1

    @property
    def wants_weights(self) -> bool:
        return self.weight is not None and self.weight is not False

    @property
    def names_columns(self) -> bool:
        return any(value is not None for value in (self.columns, self.group_by, self.split))

    def check(self) -> None:
        if self.delimiter is not None and len(self.delimiter) != 1:
            raise ValueError(f"delimiter must be one character, but is {self.delimiter!r}")
        if self.split is not None and not (isinstance(self.split, str) and self.split):
            raise ValueError(f"split must be the text between a cell's names, as ';', but is {self.split!r}")
        if not isinstance(self.weight, str | Integral | None):
            raise TypeError(f"weight must be a name, a column's position, True or False, not {self.weight!r}")
        for name, value in (("columns", self.columns), ("group_by", self.group_by)):
            fits = [isinstance(c, str | Integral | slice) and not isinstance(c, bool) for c in listed(value)]
            if value is not None and not (fits and all(fits)):
                raise TypeError(f"{name} must hold columns' names, or their positions from 0, not {value!r}")


def listed(columns: Any) -> list[Any]:
    if columns is None:
        return []
    return list(columns) if hasattr(columns, "__iter__") and not isinstance(columns, str) else [columns]


def parse_columns(text: str) -> list[Any]:
    """Columns as the command line lists them.

    >>> parse_columns("Full name,2,4:")
    ['Full name', 2, slice(4, None, None)]
    """

    def parse(part: str) -> Column | slice:
        if match := re.fullmatch(r"(-?\d+)?:(-?\d+)?", part):
            return slice(*(bound and int(bound) for bound in match.groups()))
        return int(part) if re.fullmatch(r"-?\d+", part) else part

    return [parse(part.strip()) for part in text.split(",") if part.strip()]


def advice(**arguments: Any) -> str:
    """The arguments as Python takes them, then as flags.

    >>> advice(columns=["Full name", 2], split=";")
    "columns=['Full name', 2], split=';' (--columns 'Full name,2' --split ';')"
    """
    in_python = ", ".join(f"{name}={value!r}" for name, value in arguments.items())
    return f"{in_python} ({' '.join(_flag(name, value) for name, value in arguments.items())})"


def _flag(name: str, value: Any) -> str:
    name = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    parts = (f"{p.start or ''}:{p.stop or ''}" if isinstance(p, slice) else str(p) for p in listed(value))
    return f"--{name} {shlex.quote(','.join(parts))}"
