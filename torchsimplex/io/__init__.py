"""Files, and the objects of other libraries.

``__all__`` is public. The other names here serve the data sets, the command line and runs across processes.
"""

from torchsimplex.io._files import FormatError, some
from torchsimplex.io._formats.hif import write_hif
from torchsimplex.io._nodes import Nodes, Request, Values, read_classes, read_features, split_request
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
from torchsimplex.io._options import Options, parse_columns
from torchsimplex.io._output import format_graphml, format_ply, format_table, write_text, write_whole
from torchsimplex.io._read import is_text_table, read, read_records
from torchsimplex.io._records import Records, attribute_names, join, joint_ids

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
