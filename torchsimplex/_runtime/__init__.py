"""Input checks, the memory guard, kernel compilation and torch glue."""

from torchsimplex._runtime._checks import (
    check_choice,
    check_index,
    check_integer,
    check_non_negative,
    check_num_nodes,
    check_weight,
    device_of,
    extremes,
    seeded,
    to_numpy,
    warn,
)
from torchsimplex._runtime._jit import Kernel, helper
from torchsimplex._runtime._memory import fits_in_memory, require_memory
from torchsimplex._runtime._threads import interruptible, thread_map
from torchsimplex._runtime._torch import (
    CACHED_VALUES,
    bag_product,
    coo,
    csr,
    dtype_on,
    product_with,
    sampled_dot,
    to_device,
    untraced,
)
