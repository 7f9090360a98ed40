"""Files, and the objects of other libraries."""

from torchsimplex.io._files import FormatError
from torchsimplex.io._hif import write_hif
from torchsimplex.io._objects import (
    from_gudhi,
    from_toponetx,
    from_xgi,
    to_gudhi,
    to_networkx,
    to_scipy,
    to_toponetx,
    to_xgi,
)
from torchsimplex.io._read import read

__all__ = [
    "FormatError",
    "from_gudhi",
    "from_toponetx",
    "from_xgi",
    "read",
    "to_gudhi",
    "to_networkx",
    "to_scipy",
    "to_toponetx",
    "to_xgi",
    "write_hif",
]
